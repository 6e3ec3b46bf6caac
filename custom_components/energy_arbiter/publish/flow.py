"""The power flow as one picture that adds up, although its meters report at different times."""

from math import inf
from typing import Any

from ..core.config import SiteConfig
from ..core.decision import Decision, Outcome
from .report import whole

_AGREEING_W = 150.0
# No house takes less.
_LEAST_HOUSE_W = 20.0
# Readings that still disagree after this long are not merely late.
_PATIENCE_S = 60.0


def _power_w(outcome: Outcome) -> float | None:
    """Without a sensor, a device that runs is taken to draw what it was given."""
    if outcome.measured_w is not None:
        return outcome.measured_w
    return 0.0 if outcome.status in ("connected", "unplugged") else outcome.allocated_w


class Flow:
    def __init__(self) -> None:
        self.shown: dict[str, Any] = {}
        self._house_w: float | None = None
        self._agreed_at_s = -inf

    def note(self, decision: Decision, site: SiteConfig) -> None:
        """A device whose power is not known is part of the house."""
        inverters = {item.id for item in site.inverters}
        devices_w = {
            key: _power_w(outcome)
            for key, outcome in decision.devices.items()
            if key not in inverters
        }
        grid_w, pv_w, is_estimate = decision.grid_w, decision.pv_w, False
        drawn_w = sum(watts or 0.0 for watts in devices_w.values())
        rest_w = None if grid_w is None else grid_w - drawn_w
        house_w = None if rest_w is None or pv_w is None else rest_w + pv_w
        if house_w is not None and pv_w is not None:
            steady_w = house_w if decision.house_w is None else decision.house_w
            if house_w >= _LEAST_HOUSE_W and abs(house_w - steady_w) <= _AGREEING_W:
                self._house_w, self._agreed_at_s = house_w, decision.at_s
            elif self._house_w is not None and decision.at_s - self._agreed_at_s < _PATIENCE_S:
                # The house changes least, so the grid is put where its meter is heading.
                house_w = self._house_w
                grid_w, is_estimate = house_w + drawn_w - pv_w, True
            elif house_w < -_AGREEING_W:
                house_w = None
        self.shown = {
            "grid_w": whole(grid_w),
            "pv_w": whole(pv_w),
            "house_w": whole(house_w and max(house_w, 0.0)),
            # The house less the sun, which is all that is known without the sun's power.
            "rest_w": whole(rest_w),
            "devices_w": {key: whole(watts) for key, watts in devices_w.items()},
            "is_estimate": is_estimate,
        }
