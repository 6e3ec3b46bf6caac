"""Judges the grid reading and works out the surplus from it."""

from math import inf
from typing import NamedTuple

from ..readings import Problem, Sample
from .baseline import Baseline, History
from .lag import MeterLag
from .trend import Trend

# A meter that shows exactly the same while our devices change by this much is stuck.
_UNMISSABLE_W = 600.0
_STEADY_W = 100.0
# A surplus above the PV power is first blamed on a late meter, then on a missing inverter.
_PV_CAP_S = 180.0


class SelfRegulation(NamedTuple):
    """The batteries that regulate themselves. Their charging is surplus; their discharge is not."""

    power_w: float = 0.0
    # Their oldest reading.
    at_s: float = inf


class SurplusMeter:
    def __init__(self) -> None:
        self.lag = MeterLag()
        self.trend = Trend()
        self.problem: Problem | None = None
        self.problem_since_s = 0.0
        # The earliest moment that the latest sample may show.
        self.window_start_s = 0.0
        self._rest, self._devices = Baseline(), History()
        self._sample: Sample | None = None
        self._same_since_s = 0.0
        self._above_pv_since_s: float | None = None

    def restart(self) -> None:
        """Start again after a device has joined or left what is measured."""
        self._rest, self._devices = Baseline(), History()
        self._sample = None
        self.lag.forget_step()

    def update(
        self,
        now_s: float,
        grid_w: Sample | Problem,
        drawn_w: tuple[float, float],
        batteries: SelfRegulation,
        stale_after_s: float,
    ) -> float | None:
        """Return what the devices could take with no import, or None without a usable reading."""
        least_w, most_w = drawn_w
        self._devices.record(now_s, least_w, most_w)
        self._rest.record(now_s, least_w + batteries.power_w, most_w + batteries.power_w)
        problem: Problem | None
        if isinstance(grid_w, Problem):
            problem = grid_w
        elif now_s - grid_w.at_s > stale_after_s:
            problem = Problem.STALE
        else:
            problem = self._take(now_s, grid_w, (least_w + most_w) / 2, batteries, stale_after_s)
        if problem and not self.problem:
            self.problem_since_s = now_s
            self.lag.forget_step()
        self.problem = problem
        return None if problem or self._rest.value is None else -self._rest.value

    def _take(
        self,
        now_s: float,
        sample: Sample,
        devices_w: float,
        batteries: SelfRegulation,
        stale_after_s: float,
    ) -> Problem | None:
        # A battery that evens out the meter hides our steps, so they are looked for in the sum.
        net_w = sample.value - batteries.power_w
        self.lag.watch(now_s, net_w, sample.at_s, devices_w)
        if sample == self._sample:
            return Problem.FROZEN if self.problem is Problem.FROZEN else None
        # A repeated value is no news, except 0, at which batteries and inverters hold the meter.
        if self._sample is None or sample.value != self._sample.value or not sample.value:
            self._same_since_s = sample.at_s
        self._sample = sample
        self.window_start_s = self.lag.window_start_s(min(self._same_since_s, batteries.at_s))
        self.trend.add(sample.at_s, -self._rest.update(sample.value, self.window_start_s, now_s))
        if self.is_steady(now_s):
            self.lag.settle(net_w, devices_w)
        stuck = self.problem is Problem.FROZEN and self._same_since_s < sample.at_s
        if not stuck and sample.at_s - self._same_since_s > stale_after_s:
            # The step must be old enough to have shown, and younger than the value.
            change_w = self._devices.certain_change(self._same_since_s, now_s - stale_after_s)
            stuck = change_w >= _UNMISSABLE_W
        return Problem.FROZEN if stuck else None

    def is_steady(self, now_s: float) -> bool:
        """The devices have not changed since the earliest moment that the meter may show."""
        least_w, most_w = self._devices.drawn(self.window_start_s, now_s)
        return most_w - least_w < _STEADY_W

    def cap_by_pv(self, now_s: float, surplus_w: float, pv_w: float | None, held_w: float) -> float:
        """Hand out no more than the inverters make. What is already held stays."""
        if pv_w is None or surplus_w <= pv_w:
            self._above_pv_since_s = None
            return surplus_w
        if self._above_pv_since_s is None:
            self._above_pv_since_s = now_s
        if now_s - self._above_pv_since_s > _PV_CAP_S:
            return surplus_w
        return min(surplus_w, max(pv_w, held_w))
