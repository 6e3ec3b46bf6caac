"""A wallbox's own clock, by which its profiles begin and end, as its messages show it."""

from math import inf

from ...runtime.clock import steady_s, wall_s

# Messages this far apart that agree within the second time come from a running clock.
_APART_S, _AGREEING_S = 2.0, 5.0
# A message that is older than this was queued.
_QUEUED_S = 90.0


class StationClock:
    def __init__(self) -> None:
        # Of our steady clock, which nobody sets. Until it is known, our time of day is taken.
        self._ahead_s: float | None = None
        # When a message first showed it to be further behind, and by how much it was then ahead.
        self._doubt = (-inf, inf)

    @property
    def now_s(self) -> float:
        return wall_s() if self._ahead_s is None else steady_s() + self._ahead_s

    def note(self, stamp_s: float) -> bool:
        """Return whether the message speaks of the present.

        One that is behind may have been queued. A queue goes by faster than a clock, though.
        """
        now_s = steady_s()
        ahead_s = stamp_s - now_s
        if abs(ahead_s - self._doubt[1]) > _AGREEING_S:
            self._doubt = (now_s, ahead_s)
        is_confirmed = now_s - self._doubt[0] >= _APART_S
        if self._ahead_s is None or ahead_s > self._ahead_s or is_confirmed:
            self._ahead_s = ahead_s
        return ahead_s > self._ahead_s - _QUEUED_S
