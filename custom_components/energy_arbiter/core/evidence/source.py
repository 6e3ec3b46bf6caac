"""Learns a sensor's habits: how finely it shows a value, and how often it really measures."""

from collections import deque
from math import inf, isclose

from ..readings import Sample

_RESOLUTIONS = (1000.0, 100.0, 10.0, 1.0, 0.1)
_KEPT_GAPS, _WAVERING_CHANGES = 32, 10
# A sensor that can change this quickly shows the present.
_PROMPT_S = 3.0
# No sensor is this slow, so one that is contradicted for so long is reported.
STUCK_S = 900.0
# What a 16-bit register holds when it has nothing to say.
_MARKERS = frozenset({32767.0, 32768.0, 65535.0})


def is_marker(value: float) -> bool:
    return abs(value) in _MARKERS


class Source:
    def __init__(self) -> None:
        self.value: float | None = None
        self.reported_at_s = -inf
        # A value that is merely reported again is not a new measurement.
        self.changed_at_s = -inf
        self.changes = 0
        # The largest power of ten that all its values were multiples of.
        self.resolution = _RESOLUTIONS[0]
        self.smallest_change = inf
        # The shortest time in which it has changed twice; infinite until it has.
        self.period_s = inf
        # The time between its reports, when that last was the same twice in a row.
        self.poll_s = self._report_gap_s = 0.0
        self._gaps_s: deque[float] = deque(maxlen=_KEPT_GAPS)
        self._doubted = False

    def note(self, sample: Sample) -> bool:
        """Take in a report, and return whether it has a new value."""
        if (gap_s := sample.at_s - self.reported_at_s) > 0:
            if isclose(gap_s, self._report_gap_s, rel_tol=0.1):
                self.poll_s = gap_s
            self._report_gap_s = gap_s
        value, self.reported_at_s = sample
        if value == self.value:
            return False
        if self.value is not None:
            self.changes += 1
            self.smallest_change = min(self.smallest_change, abs(value - self.value))
            self._gaps_s.append(sample.at_s - self.changed_at_s)
            self.period_s = min(self._gaps_s)
        self.value, self.changed_at_s, self._doubted = value, sample.at_s, False
        while (
            self.resolution and abs(value / self.resolution - round(value / self.resolution)) > 1e-6
        ):
            self.resolution = next((step for step in _RESOLUTIONS if step < self.resolution), 0.0)
        return True

    @property
    def is_prompt(self) -> bool:
        return self.period_s <= _PROMPT_S

    def shows_present(self, now_s: float) -> bool:
        """Until its pace is known, a report that has just come counts as a measurement."""
        return self.is_prompt or (self.changes < 2 and now_s - self.reported_at_s < _PROMPT_S)

    def wavers_since(self, since_s: float) -> bool:
        """Whether it has changed many times since then, as a live and fine reading does."""
        gaps_s = list(self._gaps_s)[-_WAVERING_CHANGES:]
        return len(gaps_s) == _WAVERING_CHANGES and self.changed_at_s - sum(gaps_s) > since_s

    @property
    def is_set_aside(self) -> bool:
        return self._doubted

    def set_aside(self) -> None:
        """Other readings contradict this value. The next one is believed again."""
        self._doubted = True

    def readmit(self) -> None:
        self._doubted = False

    def allows(self, value: float) -> bool:
        """Whether the reading may stand for this value, rounded or cut off."""
        return self.value is not None and (
            -self.resolution / 2 - 1e-6 <= value - self.value < self.resolution
        )

    def nearest(self, value: float) -> float:
        """What the reading may stand for that is closest to this. A zero is taken as it is."""
        if not self.value or not value:
            return self.value or 0.0
        if self.allows(value):
            return value
        # Among few values, a round one may be exact.
        half = self.resolution / 2 if self.changes > 1 else 0.0
        return min(max(value, self.value - half), self.value + half)
