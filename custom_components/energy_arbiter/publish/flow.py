"""The power flow as one picture that adds up, although its meters report at different times."""

from collections import deque
from math import inf
from statistics import median_low
from typing import Any

from ..core.config import BatteryConfig, SiteConfig
from ..core.decision import Decision, Outcome
from .report import whole

_AGREEING_W = 150.0
# No house takes less.
_LEAST_HOUSE_W = 20.0
# The grid meter has shown a device's step after this long.
_LATE_S = 15.0
# Readings that still leave nothing for the house after this long are not merely late.
_PATIENCE_S = 60.0


def _power_w(outcome: Outcome, site: SiteConfig) -> float | None:
    """Without a sensor, a device that runs is taken to draw what it was given."""
    if outcome.measured_w is not None:
        return outcome.measured_w
    if outcome.status in ("connected", "unplugged"):
        return 0.0
    return None if site.watch_only else outcome.allocated_w


class _Steps:
    def __init__(self) -> None:
        self._power_w, self._at_s = 0.0, -inf

    def has_stepped(self, now_s: float, power_w: float) -> bool:
        """So lately that the grid meter may not show it yet."""
        if abs(power_w - self._power_w) > _AGREEING_W:
            self._power_w, self._at_s = power_w, now_s
        return now_s - self._at_s < _LATE_S


class Flow:
    """The house changes least, so while readings disagree it keeps its usual value."""

    def __init__(self) -> None:
        self.shown: dict[str, Any] = {}
        # Its latest plausible values, with their times.
        self._house: deque[tuple[float, float]] = deque()
        self._devices, self._batteries = _Steps(), _Steps()

    def note(self, decision: Decision, site: SiteConfig) -> None:
        """A device whose power is not known is part of the house."""
        inverters = {item.id for item in site.inverters}
        outcomes = {key: item for key, item in decision.devices.items() if key not in inverters}
        devices_w = {key: _power_w(outcome, site) for key, outcome in outcomes.items()}
        now_s, grid_w, pv_w = decision.at_s, decision.grid_w, decision.pv_w
        drawn_w = sum(watts or 0.0 for watts in devices_w.values())
        # A battery mostly moves because the house has, which is then no late reading.
        stored_w = sum(
            devices_w.get(item.id) or 0.0
            for item in site.devices
            if isinstance(item, BatteryConfig)
        )
        has_stepped = self._devices.has_stepped(now_s, drawn_w - stored_w)
        has_battery_stepped = self._batteries.has_stepped(now_s, stored_w)
        house_w = estimated = None
        if grid_w is not None and pv_w is not None:
            house_w = grid_w + pv_w - drawn_w
            is_low = house_w < _LEAST_HOUSE_W
            held_w = self._usual_w(now_s, None if is_low else house_w)
            assumed = [k for k, w in devices_w.items() if w and outcomes[k].measured_w is None]
            is_off = held_w is not None and abs(house_w - held_w) > _AGREEING_W
            is_late = (has_stepped and (is_low or is_off)) or (has_battery_stepped and is_low)
            if held_w is not None and is_late:
                grid_w, house_w, estimated = grid_w + held_w - house_w, held_w, "grid"
            elif is_low and assumed:
                # The meters rule out what was only assumed, as when a rod's thermostat cuts out.
                freed_w = sum(devices_w[key] or 0.0 for key in assumed)
                devices_w |= dict.fromkeys(assumed)
                house_w, drawn_w = house_w + freed_w, drawn_w - freed_w
            elif is_low and held_w is not None:
                pv_w, house_w, estimated = pv_w + held_w - house_w, held_w, "sun"
        self.shown = {
            "grid_w": whole(grid_w),
            "pv_w": whole(pv_w),
            "house_w": None
            if house_w is None or house_w < -_AGREEING_W
            else round(max(house_w, 0)),
            # The house less the sun, which is all that is known without the sun's power.
            "rest_w": None if grid_w is None else round(grid_w - drawn_w),
            "devices_w": {key: whole(watts) for key, watts in devices_w.items()},
            # The one whose figure is where its reading is heading.
            "estimated": estimated,
        }

    def _usual_w(self, now_s: float, house_w: float | None) -> float | None:
        """A median, over long enough that no late reading decides it."""
        if house_w is not None:
            self._house.append((now_s, house_w))
            while now_s - self._house[0][0] > 2 * _LATE_S:
                self._house.popleft()
        if not self._house or now_s - self._house[-1][0] > _PATIENCE_S:
            return None
        return median_low(watts for _, watts in self._house)
