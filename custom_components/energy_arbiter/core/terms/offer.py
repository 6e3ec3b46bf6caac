"""What a device tells the arbiter, and what it gets back."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..reasons import Reason
from .footprint import Footprint, footprint
from .priority import Tranche

# Differences below this are rounding noise.
EPSILON = 1e-6

# (key of a limit, how much of that limit one watt uses)
type Uses = tuple[tuple[str, float], ...]

_ANY_PHASE = footprint(3, None, 1, 1, 1 / 230)


class Delays(NamedTuple):
    """How long a start or a stop must be called for before it happens.

    With a price for its wear, it also happens as soon as waiting has lost more than it costs.
    """

    on_s: float = 0.0
    off_s: float = 0.0
    wear_wh: float | None = None


@dataclass(slots=True, kw_only=True)
class Offer:
    """The powers that a device can run at, and how much it wants each."""

    id: str
    power_w: float
    # Ascending. A stepless device gives its two ends and `smallest_change_w`.
    levels_w: tuple[float, ...]
    smallest_change_w: float | None = None
    tranches: tuple[Tranche, ...]
    circuit: str | None = None
    footprint: Footprint = _ANY_PHASE
    uses: Uses = ()
    can_stop: bool = True
    # What it runs at while there is no grid reading.
    blind_w: float = 0.0
    # It must not be written to now, except to keep a limit.
    held: bool = False
    delays: Delays = Delays()  # noqa: RUF009  Immutable.
    # Its step, if it may take the nearest one rather than the one below the surplus.
    rounding_step_w: float = 0.0
    # Small corrections wait until they are worth a write.
    saves_writes: bool = False
    # The same device on its other number of phases.
    alternative: Offer | None = None
    # How long it takes nothing on the way there.
    switch_s: float = 0.0

    def using(self, uses: Uses, alternative: Offer | None = None) -> Offer:
        """A copy that draws on these limits."""
        return replace(self, uses=uses, alternative=alternative or self.alternative)

    @property
    def min_w(self) -> float:
        return self.levels_w[0]

    @property
    def max_w(self) -> float:
        return self.levels_w[-1]

    @property
    def base_priority(self) -> int:
        """The priority of running at all."""
        return self.priority_at(self.levels_w[0])

    def runs_at(self, power_w: float) -> bool:
        return power_w > 0 or self.levels_w[0] == 0

    def priority_at(self, power_w: float) -> int:
        """The priority of the last watt of `power_w`."""
        for up_to_w, priority in self.tranches:
            if power_w <= up_to_w + EPSILON:
                return priority
        return self.tranches[-1].priority

    def parts(self, power_w: float) -> Iterator[tuple[int, float]]:
        """Split a power into (priority, watts)."""
        start_w = 0.0
        for up_to_w, priority in self.tranches:
            if start_w >= power_w:
                return
            yield priority, min(up_to_w, power_w) - start_w
            start_w = up_to_w

    def snap(self, power_w: float) -> float:
        """The level at or below a power, or the lowest level for a device that runs."""
        if power_w <= 0:
            return 0.0
        if self.smallest_change_w is not None:
            return min(max(power_w, self.min_w), self.max_w)
        return self.levels_w[max(bisect_right(self.levels_w, power_w + EPSILON) - 1, 0)]

    def above(self, power_w: float, wish_w: float = 0.0) -> float | None:
        """The next level up. A stepless device moves by the wish, within its tranche."""
        levels = self.levels_w
        if power_w >= levels[-1] - EPSILON:
            return None
        if self.smallest_change_w is None:
            return levels[bisect_right(levels, power_w + EPSILON)]
        ends = (end for end, _ in self.tranches if end > power_w + EPSILON)
        least_w = max(power_w + max(wish_w, 1.0), self.power_w + self.smallest_change_w)
        return min(least_w, next(ends, levels[-1]), levels[-1])

    def below(self, power_w: float, wish_w: float = 0.0) -> float | None:
        """The next level down, short of stopping."""
        levels = self.levels_w
        if power_w <= levels[0] + EPSILON:
            return None
        if self.smallest_change_w is None:
            return levels[bisect_left(levels, power_w - EPSILON) - 1]
        start_w = max((end for end, _ in self.tranches if end < power_w - EPSILON), default=0.0)
        most_w = min(power_w - max(wish_w, 1.0), self.power_w - self.smallest_change_w)
        return max(most_w, start_w, levels[0])


class Grant(NamedTuple):
    """The arbiter's answer to an offer."""

    power_w: float
    reason: Reason
    # The device is to stop and come back as its alternative.
    take_alternative: bool = False
