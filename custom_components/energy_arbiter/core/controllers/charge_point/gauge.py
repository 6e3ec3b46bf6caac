"""Reads a power in whole kilowatts together with the one current that goes with it."""

from dataclasses import replace

from ...evidence.source import Source
from ...readings import ChargePointReading

_COARSE_W = 1000.0
# Below this, one phase more makes less than the power's resolution.
_TELLING_A = 5.0


class Gauge:
    def __init__(self) -> None:
        self._power, self._current_a = Source(), 0.0
        # How many phases this cycle's reading shows in use, if it is a new one that tells.
        self.new_phases: int | None = None

    def sharpened(self, reading: ChargePointReading, voltage_v: float) -> ChargePointReading:
        """The power says how many phases carry the current, and the current how much they take."""
        self.new_phases, sample, power = None, reading.power_w, self._power
        if sample is None or reading.currents_a is None or len(reading.currents_a) != 1:
            return reading
        (current_a,) = reading.currents_a
        is_new = power.note(sample) or current_a != self._current_a
        self._current_a = current_a
        if power.resolution < _COARSE_W or not sample.value or current_a < _TELLING_A:
            return reading
        # Halfway between what a rounded and a cut-off value stand for.
        likely_w, phase_w = sample.value + _COARSE_W / 4, current_a * voltage_v
        phases = min(max(round(likely_w / phase_w), 1), 3)
        if abs(phases * phase_w - likely_w) > _COARSE_W + _COARSE_W / 4:
            return reading
        self.new_phases = phases if is_new else None
        return replace(reading, power_w=sample._replace(value=power.nearest(phases * phase_w)))
