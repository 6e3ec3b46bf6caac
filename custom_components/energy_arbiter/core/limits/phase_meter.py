"""Separates a circuit's other load from the controlled devices, phase by phase."""

from collections.abc import Sequence

from ..metering.baseline import Baseline
from ..metering.lag import MeterLag
from ..readings import PhaseSample
from .footprint import PHASES, PerPhase
from .usage import Usage

# The learned lag may be wrong, so a lasting overload is not put down to it for longer than this.
_OVERLOAD_LAG_S = 5.0
# A car's draw wavers by less than this.
_NOISE_A = 0.5


class PhaseMeter:
    def __init__(self) -> None:
        self._rests = [Baseline() for _ in PHASES]
        self._sample: PhaseSample | None = None
        self._same_since_s = self._shows_from_s = 0.0
        self._rest_a: PerPhase = ()

    def rest_a(
        self,
        now_s: float,
        sample: PhaseSample,
        usage: Sequence[Usage],
        limit_a: float,
        lag: MeterLag,
    ) -> PerPhase:
        """What the circuit carries apart from the controlled devices."""
        for rest, drawn in zip(self._rests, usage, strict=True):
            rest.record(now_s, drawn.least, drawn.most)
        if sample != self._sample:
            # A repeated value is no news, but an overload is believed every time.
            repeated = self._sample is not None and sample.currents_a == self._sample.currents_a
            overloaded = max(sample.currents_a) > limit_a
            if not repeated or overloaded:
                self._same_since_s = sample.at_s
            self._sample, from_s = sample, lag.window_start_s(self._same_since_s)
            self._shows_from_s = lag.window_start_s(sample.at_s)
            if overloaded:
                from_s = max(from_s, sample.at_s - _OVERLOAD_LAG_S)
            measured = zip(self._rests, sample.currents_a, strict=True)
            self._rest_a = tuple(rest.update(amps, from_s, now_s) for rest, amps in measured)
        return self._rest_a

    def unproven_a(self, phase: int) -> float:
        """Room that the estimate leaves but the meter has not shown.

        A device's decrease can hide a new load, or free other phases than it was thought to.
        """
        if self._sample is None:
            return 0.0
        drawn_a = self._rests[phase].lowest_most(self._shows_from_s)
        unproven_a = self._sample.currents_a[phase] - drawn_a - self._rest_a[phase]
        return unproven_a if unproven_a > _NOISE_A else 0.0

    def distrust(self) -> None:
        """The next sample is judged afresh, on the safe side."""
        for rest in self._rests:
            rest.value = None
