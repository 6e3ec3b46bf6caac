"""Separates a circuit's other load from the controlled devices, phase by phase."""

from collections.abc import Sequence

from ..evidence.baseline import Baseline, History
from ..evidence.lag import MeterLag
from ..evidence.source import Source
from ..readings import Sample
from .usage import Usage

# The learned lag may be wrong, so a lasting overload is not put down to it for longer than this.
_OVERLOAD_LAG_S = 5.0
# A car's draw wavers by less than this.
_NOISE_A = 0.5
# A reading that stays exactly the same while our devices change by this much is stuck.
_UNMISSABLE_A = 3.0
# No fine reading of a phase with a car on it stays exactly the same for this long.
_STILL_S, _FINE_A = 180.0, 0.05


class PhaseMeter:
    """For one phase of one circuit."""

    def __init__(self) -> None:
        self._rest, self._devices = Baseline(), History()
        self.source = Source()
        self._sample: Sample | None = None
        self.same_since_s = self._shows_from_s = 0.0
        # The least and the most that the devices drew when the value came.
        self._then_a = (0.0, 0.0)
        # The devices' share of the latest reading, if they were steady for it.
        self._steady: tuple[float, float] | None = None
        self.rest_a = 0.0
        self._is_measured = False

    def update(
        self, now_s: float, sample: Sample, usage: Usage, limit_a: float, lag: MeterLag
    ) -> float:
        """Return what the phase carries apart from the controlled devices."""
        self._rest.record(now_s, usage.least, usage.most)
        self._devices.record(now_s, usage.least_if_here, usage.most)
        self._is_measured = not usage.presumed
        if sample == self._sample:
            return self.rest_a
        self.source.note(sample)
        # A repeated value is no news, but an overload is believed every time.
        overloaded = sample.value > limit_a
        if overloaded or self._sample is None or sample.value != self._sample.value:
            self.same_since_s, self._then_a = sample.at_s, (usage.least, usage.most)
        self._sample, from_s = sample, lag.window_start_s(self.same_since_s)
        self._shows_from_s = lag.window_start_s(sample.at_s)
        if overloaded:
            from_s = max(from_s, sample.at_s - _OVERLOAD_LAG_S)
        least_a, most_a = self._devices.drawn(max(from_s, self._shows_from_s), now_s)
        is_steady = most_a - least_a < _NOISE_A
        # While the devices rest, any change is the other load's, whichever phase they are on.
        if is_steady and self._steady and abs(self._steady[0] - most_a) < _NOISE_A:
            self._rest.value = sample.value - self._steady[1]
        self.rest_a = self._rest.update(sample.value, from_s, now_s)
        if is_steady:
            self._steady = (most_a, sample.value - self.rest_a)
        else:
            self._steady = None
        return self.rest_a

    @property
    def shown_a(self) -> float:
        """How much of the devices' draw the meter has shown."""
        return self._sample.value - self.rest_a if self._sample else 0.0

    @property
    def unproven_a(self) -> float:
        """Room that the estimate leaves but the meter has not shown.

        A device's decrease can hide a new load, or free other phases than it was thought to.
        """
        unproven_a = self.shown_a - self._rest.lowest_most(self._shows_from_s)
        return unproven_a if unproven_a > _NOISE_A else 0.0

    def has_missed_a_step(self, now_s: float, stale_after_s: float) -> bool:
        """The devices have long been far from where they were when the value came."""
        if now_s - self.same_since_s <= stale_after_s:
            return False
        least_a, most_a = self._rest.drawn(now_s - stale_after_s, now_s)
        return max(least_a - self._then_a[1], self._then_a[0] - most_a) >= _UNMISSABLE_A

    def is_still_under_load(self, now_s: float) -> bool:
        """It has long not changed, and the devices have drawn on it all that time."""
        is_still = now_s - self.source.changed_at_s > _STILL_S
        return (
            is_still
            and self._rest.drawn(now_s - _STILL_S, now_s)[0] >= _UNMISSABLE_A
            and self._is_measured
        )

    def distrust(self) -> None:
        """The next sample is judged afresh, on the safe side."""
        self._rest.value = self._steady = None


def is_dead(
    now_s: float,
    meter: PhaseMeter,
    phases: Sequence[PhaseMeter],
    stale_after_s: float,
    *,
    is_main: bool,
) -> bool:
    """It has missed a step of our devices, or stands still under them as no live sensor does."""
    missed, is_still = (
        meter.has_missed_a_step(now_s, stale_after_s),
        meter.is_still_under_load(now_s),
    )
    if not (missed or is_still):
        return False
    own, others = meter.source, [item.source for item in phases if item is not meter]
    is_alone = bool(others) and all(item.wavers_since(own.changed_at_s) for item in others)
    if is_main:
        # A battery may hold all phases still. Those are checked against the total instead.
        # So may cars that follow the sun, for a meter in whole amperes.
        is_fine = all(item.smallest_change < _NOISE_A / 2 for item in others)
        return is_alone and is_fine and (missed or not own.value)
    return missed or not own.value or (is_alone and own.smallest_change < _FINE_A)
