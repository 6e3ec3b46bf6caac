"""The power flow as one picture that adds up, although its meters report at different times."""

from math import inf
from typing import Any

from ..core.config import SiteConfig
from ..core.decision import Decision, Outcome
from .report import whole

_AGREEING_W = 150.0
# No house takes less.
_LEAST_HOUSE_W = 20.0
# The grid meter has shown a device's step after this long. Readings that still disagree after
# twice that are not merely late.
_LATE_S = 30.0


def _power_w(outcome: Outcome, site: SiteConfig) -> float | None:
    """Without a sensor, a device that runs is taken to draw what it was given."""
    if outcome.measured_w is not None:
        return outcome.measured_w
    if outcome.status in ("connected", "unplugged"):
        return 0.0
    return None if site.watch_only else outcome.allocated_w


class Flow:
    """The house changes least, so while readings disagree it keeps its last value."""

    def __init__(self) -> None:
        self.shown: dict[str, Any] = {}
        self._house_w: float | None = None
        self._drawn_w = 0.0
        self._agreed_at_s = self._stepped_at_s = -inf

    def note(self, decision: Decision, site: SiteConfig) -> None:
        """A device whose power is not known is part of the house."""
        inverters = {item.id for item in site.inverters}
        outcomes = {key: item for key, item in decision.devices.items() if key not in inverters}
        devices_w = {key: _power_w(outcome, site) for key, outcome in outcomes.items()}
        now_s, grid_w, pv_w = decision.at_s, decision.grid_w, decision.pv_w
        drawn_w = sum(watts or 0.0 for watts in devices_w.values())
        if abs(drawn_w - self._drawn_w) > _AGREEING_W:
            self._drawn_w, self._stepped_at_s = drawn_w, now_s
        house_w = estimated = None
        if grid_w is not None and pv_w is not None:
            house_w = grid_w + pv_w - drawn_w
            is_low = house_w < _LEAST_HOUSE_W
            steady_w = house_w if decision.house_w is None else decision.house_w
            held_w = self._house_w if now_s - self._agreed_at_s < 2 * _LATE_S else None
            assumed = [k for k, w in devices_w.items() if w and outcomes[k].measured_w is None]
            if not is_low and abs(house_w - steady_w) <= _AGREEING_W:
                self._house_w, self._agreed_at_s = house_w, now_s
            elif held_w is not None and now_s - self._stepped_at_s < _LATE_S:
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
