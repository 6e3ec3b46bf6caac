"""What the house asks of one battery, and whether it has to be held for that."""

from typing import NamedTuple

# It is held once cars have taken this much beyond the surplus for this long...
_LEAK_W, _LEAK_S = 150.0, 6.0
# ...and let go once they have not for this long.
_RELEASE_S = 60.0


class Demand(NamedTuple):
    # The discharge that a driven one is to give.
    cover_w: float
    # What it would give to those who must not have it.
    barred_w: float
    is_asked_for: bool


class Duty:
    def __init__(self) -> None:
        self.cover_w = 0.0
        # The discharge that the limits leave a sale, or None if there is to be none.
        self.sale_w: float | None = None
        self.lacks_room = False
        self.holds = False
        self._differs_since_s: float | None = None

    def take(self, now_s: float, demand: Demand) -> None:
        self.cover_w, leaks = demand.cover_w, demand.barred_w > _LEAK_W
        if leaks == self.holds:
            self._differs_since_s = None
            return
        if self._differs_since_s is None:
            self._differs_since_s = now_s
        waited_s = now_s - self._differs_since_s
        if not demand.is_asked_for or waited_s >= (_LEAK_S if leaks else _RELEASE_S):
            self.holds, self._differs_since_s = leaks, None
