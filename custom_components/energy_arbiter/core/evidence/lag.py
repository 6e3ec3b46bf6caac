"""Learns how late the grid meter is, from how long our own steps take to show in it."""

from collections import deque
from dataclasses import dataclass
from math import inf
from statistics import median_low

# Every meter is allowed this much.
BASE_LAG_S = 2.0
_CLEAR_STEP_W = 600.0
_LONGEST_LAG_S = 120.0
_OBSERVATIONS = 5
# A device's own sensor may tell of a step this long after the meter has shown it.
_AHEAD_S, _AHEAD_TOLERANCE_SHARE = 20.0, 0.25


@dataclass(slots=True)
class _Step:
    at_s: float
    unseen_until_s: float


class MeterLag:
    def __init__(self) -> None:
        self.observed_s: deque[float] = deque(maxlen=_OBSERVATIONS)
        # The meter and the devices when they last agreed.
        self._before_w: tuple[float, float] | None = None
        # (when, the meter less the devices) of the latest such moments.
        self._rests_w: deque[tuple[float, float]] = deque(maxlen=int(_AHEAD_S))
        self._step: _Step | None = None
        self._forgotten_until_s = -inf

    def window_start_s(self, sample_at_s: float) -> float:
        """The earliest moment that a sample may show."""
        start_s = sample_at_s - (median_low(self.observed_s) if self.observed_s else 0.0)
        # A cloud can hide a step, so a known meter is not waited for much longer than usual.
        if self._step and (len(self.observed_s) < 3 or start_s - self._step.at_s < BASE_LAG_S * 2):
            start_s = min(start_s, self._step.at_s - BASE_LAG_S)
        return start_s - BASE_LAG_S

    def shown_by_s(self, now_s: float) -> float:
        """When the meter will surely show what the devices have done so far."""
        if self._step and len(self.observed_s) < 3:
            return self._step.at_s + _LONGEST_LAG_S
        return max(2 * now_s - self.window_start_s(now_s), self._forgotten_until_s)

    def watch(
        self, now_s: float, meter_w: float, sample_at_s: float, drawn_w: tuple[float, float]
    ) -> None:
        if self._before_w is None:
            return
        # Only what the devices have surely done.
        before_w = self._before_w[1]
        change_w = min(max(before_w, drawn_w[0]), drawn_w[1]) - before_w
        if abs(change_w) < _CLEAR_STEP_W:
            self._step = None
            return
        step = self._step = self._step or _Step(now_s, now_s)
        if (meter_w - self._before_w[0]) / change_w >= 0.5:
            self.observed_s.append(step.unseen_until_s - step.at_s)
        elif now_s - step.at_s < _LONGEST_LAG_S and not self._was_ahead(
            step, meter_w - before_w - change_w, change_w
        ):
            step.unseen_until_s = max(step.unseen_until_s, sample_at_s)
            return
        self.forget_step()

    def _was_ahead(self, step: _Step, rest_w: float, change_w: float) -> bool:
        """With the step taken off, the meter is where it was shortly before."""
        return any(
            abs(rest_w - earlier_w) <= _AHEAD_TOLERANCE_SHARE * abs(change_w)
            for at_s, earlier_w in self._rests_w
            if step.at_s - at_s <= _AHEAD_S
        )

    def settle(self, now_s: float, meter_w: float, devices_w: float) -> None:
        """Note a sample whose whole window shows the devices unchanged."""
        if self._step is None:
            self._before_w = (meter_w, devices_w)
            self._rests_w.append((now_s, meter_w - devices_w))

    def restart(self, now_s: float) -> None:
        """A step that is on its way can no longer be looked for, but is still to come."""
        self._forgotten_until_s = self.shown_by_s(now_s)
        self.forget_step()

    def forget_step(self) -> None:
        self._before_w = self._step = None
