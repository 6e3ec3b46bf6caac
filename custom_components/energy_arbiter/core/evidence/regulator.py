"""Estimates a device that evens out the grid meter, between the reports of its sensor."""

from math import inf
from typing import NamedTuple

from ..terms.draw import Regulation
from .source import STUCK_S, Source

# Further from zero than this, the meter is not being evened out.
_EVEN_W = 60.0
_SMALL_W, _LARGE_W = 100.0, 600.0
# What a sensor that measures this often shows is not about an earlier step.
_SLOW_S = 10.0
_RECENT_S = 30.0
# No battery needs this long to even out the meter, if it can.
_EVENING_S = 20.0


class Flows(NamedTuple):
    grid_w: float
    devices_w: float
    # None unless it is measured often.
    pv_w: float | None


class Regulator:
    """A change of the sun or of our devices that the meter does not show, it has taken up."""

    def __init__(self) -> None:
        self.source = Source()
        # How far the estimate is from the sensor's value.
        self.absorbed_w = 0.0
        self.is_at_work = self.is_stuck = False
        self._agreed_at_s = inf
        self._anchor: Flows | None = None
        self._anchored_w = 0.0
        self._devices_w = 0.0
        self._stepped_at_s = -inf
        # Which way the meter is far from even, and since when.
        self._uneven = (0, inf)

    def forget(self) -> None:
        self._anchor = None

    def power_w(self, now_s: float, regulation: Regulation, flows: Flows) -> float:
        source, value_w = self.source, regulation.sample.value
        if abs(flows.devices_w - self._devices_w) > _SMALL_W:
            self._devices_w, self._stepped_at_s = flows.devices_w, now_s
        is_new = source.note(regulation.sample) and not self._predates_step(now_s, value_w)
        if self._anchor is None or is_new:
            self._anchor, self._anchored_w = flows, value_w
        anchor = self._anchor
        freed_w = anchor.devices_w - flows.devices_w
        if anchor.pv_w is not None and flows.pv_w is not None:
            freed_w += flows.pv_w - anchor.pv_w
        hidden_w = freed_w + flows.grid_w - anchor.grid_w
        hidden_w = min(max(hidden_w, min(freed_w, 0.0)), max(freed_w, 0.0))
        least_w, most_w = min(regulation.least_w, value_w), max(regulation.most_w, value_w)
        power_w = min(max(self._anchored_w + hidden_w, least_w), most_w)
        if (possible_w := self._possible_w(now_s, power_w, regulation, flows.grid_w)) != power_w:
            self._anchor, self._anchored_w, power_w = flows, possible_w, possible_w
        self.absorbed_w = power_w - value_w
        if abs(self.absorbed_w) < _LARGE_W or self._agreed_at_s > now_s:
            self._agreed_at_s = now_s
        self.is_stuck = now_s - self._agreed_at_s >= STUCK_S
        has_play = bool(power_w) and least_w < power_w < most_w
        self.is_at_work = has_play or (
            source.changes > 0 and now_s - source.changed_at_s < _RECENT_S
        )
        if abs(self.absorbed_w) < _SMALL_W and (abs(flows.grid_w) > _EVEN_W or source.is_prompt):
            self._anchor, self._anchored_w = flows, value_w
            return value_w
        return power_w

    def _possible_w(
        self, now_s: float, power_w: float, regulation: Regulation, grid_w: float
    ) -> float:
        """Unseen, it does not discharge into a lasting export, or ease off at a lasting import."""
        side = (grid_w > _LARGE_W) - (grid_w < -_LARGE_W)
        if side != self._uneven[0]:
            self._uneven = (side, now_s)
        if not side or now_s - self._uneven[1] < _EVENING_S:
            return power_w
        value_w = regulation.sample.value
        if side > 0:
            return min(power_w, max(value_w, regulation.least_w))
        return max(power_w, min(value_w, 0.0))

    def _predates_step(self, now_s: float, value_w: float) -> bool:
        """A slow sensor's new value may still have been measured before our latest step."""
        period_s = self.source.period_s
        return (
            period_s > _SLOW_S
            and now_s - self._stepped_at_s < period_s
            and abs(self.absorbed_w) > _LARGE_W
            and abs(value_w - self._anchored_w) < abs(self.absorbed_w) / 4
        )
