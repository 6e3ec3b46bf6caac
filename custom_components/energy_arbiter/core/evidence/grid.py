"""Judges the grid reading, and takes our own devices out of it."""

from math import inf
from typing import NamedTuple

from ..config import SiteConfig
from ..readings import Problem, Sample
from .baseline import Baseline, History
from .lag import MeterLag
from .source import Source, is_marker
from .surplus import Surplus

# A meter that shows exactly the same while what it measures changes by this much is stuck.
_UNMISSABLE_W = 600.0
_STEADY_W = 100.0
# A fuse that carries this many times its rating has blown.
IMPOSSIBLE_FUSE_SHARE = 5.0
# Fewer values than this may be round by chance.
_TELLING_CHANGES = 6


class Measured(NamedTuple):
    """What the other readings say of the power that passes the grid meter."""

    # The controlled devices.
    least_w: float
    most_w: float
    # The devices that regulate themselves.
    regulated_w: float
    pv_w: float
    # Something is at work that may hold the meter at one value.
    may_hold: bool
    # The phases, or the devices' own sensors, have long said that it cannot be right.
    is_contradicted: bool


class GridMeter:
    def __init__(self) -> None:
        self.source = Source()
        self.lag = MeterLag()
        self.surplus = Surplus()
        self.problem: Problem | None = None
        self.problem_since_s = 0.0
        # The earliest moment that the latest sample may show.
        self.window_start_s = 0.0
        self.same_since_s = 0.0
        self._rest, self._devices = Baseline(), History()
        self._sample: Sample | None = None
        # What was known to pass the meter when its value came, and since when that is far off.
        self._known_w = (-inf, inf)
        self._missed_since_s: float | None = None

    def restart(self, now_s: float) -> None:
        """Start again after a device has joined or left what is measured."""
        self._rest, self._devices = Baseline(), History()
        self._sample = None
        self.lag.restart(now_s)
        self.surplus.restart()

    @property
    def rest_w(self) -> float | None:
        """The meter's value without the devices, or None without a usable reading."""
        return None if self.problem else self._rest.value

    @property
    def resolution_w(self) -> float:
        source = self.source
        is_coarse = source.changes >= _TELLING_CHANGES and source.resolution >= _STEADY_W
        return source.resolution if is_coarse else 0.0

    def update(
        self, now_s: float, grid_w: Sample | Problem, others: Measured, site: SiteConfig
    ) -> None:
        least_w, most_w, regulated_w, *_ = others
        self._devices.record(now_s, least_w, most_w)
        self._rest.record(now_s, least_w + regulated_w, most_w + regulated_w)
        problem: Problem | None
        fuse_w = (site.main_fuse_a or inf) * site.phases * site.voltage_v
        if isinstance(grid_w, Problem):
            problem = grid_w
        elif is_marker(grid_w.value) or abs(grid_w.value) > IMPOSSIBLE_FUSE_SHARE * fuse_w:
            problem = Problem.NOT_A_NUMBER
        elif now_s - grid_w.at_s > site.stale_after_s:
            problem = Problem.STALE
        else:
            # A battery that evens out the meter hides our steps, so they are looked for in the sum.
            self.lag.watch(now_s, grid_w.value - regulated_w, grid_w.at_s, (least_w, most_w))
            if grid_w != self._sample:
                self._take(now_s, grid_w, others)
                if others.is_contradicted or self._missed_s(grid_w, others) > site.stale_after_s:
                    self.source.set_aside()
            problem = Problem.FROZEN if self.source.is_set_aside else None
        if problem and not self.problem:
            self.problem_since_s = now_s
            self.lag.forget_step()
        self.problem = problem

    def _take(self, now_s: float, sample: Sample, others: Measured) -> None:
        is_news = self.source.note(sample) or self._sample is None or others.may_hold
        if is_news:
            self.same_since_s, self._missed_since_s = sample.at_s, None
        self._sample = sample
        self.window_start_s = self.lag.window_start_s(self.same_since_s)
        if is_news:
            least_w, most_w = self._rest.drawn(self.window_start_s, now_s)
            self._known_w = (least_w - others.pv_w, most_w - others.pv_w)
        from_s, slack_w = self.window_start_s, self.resolution_w / 2
        self._rest.update(sample.value, from_s, now_s, slack_w)
        self.surplus.take(now_s, sample, from_s, self._rest.drawn(from_s, now_s), slack_w)
        if self.is_steady(now_s):
            devices_w = (others.least_w + others.most_w) / 2
            self.lag.settle(now_s, sample.value - others.regulated_w, devices_w)

    def _missed_s(self, sample: Sample, others: Measured) -> float:
        """For how long the meter has repeated a value that cannot be right any more."""
        besides_w = others.regulated_w - others.pv_w
        apart_w = max(
            others.least_w + besides_w - self._known_w[1],
            self._known_w[0] - others.most_w - besides_w,
        )
        if apart_w < max(_UNMISSABLE_W, 2 * self.resolution_w):
            self._missed_since_s = None
            return 0.0
        if self._missed_since_s is None:
            self._missed_since_s = sample.at_s
        return sample.at_s - self._missed_since_s

    def is_steady(self, now_s: float) -> bool:
        """The devices have not changed since the earliest moment that the meter may show."""
        least_w, most_w = self._devices.drawn(self.window_start_s, now_s)
        return most_w - least_w < _STEADY_W
