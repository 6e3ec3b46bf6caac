"""The stored settings that a test's findings would change."""

from collections.abc import Mapping
from typing import Any

from ..core.commissioning.report import Report

_WIRINGS = ("l1_l2_l3", "l2_l3_l1", "l3_l1_l2")


def device_changes(report: Report, data: Mapping[str, Any]) -> dict[str, Any]:
    changes: dict[str, Any] = {
        "reaction_s": report.reaction_s,
        "phases": report.phases and str(report.phases),
        "wiring": None if report.first_phase is None else _WIRINGS[report.first_phase],
        "hold_takes_sun": report.hold_takes_sun,
    }
    signs = {
        "power_inverted": report.reverses_sensor,
        "setpoint_inverted": report.reverses_setpoint,
    }
    # The signs of a device that is reached directly are fixed, so a wrong one takes a bug report.
    if "driver" not in data:
        changes |= {key: not data.get(key) for key, is_wrong in signs.items() if is_wrong}
    return {key: value for key, value in changes.items() if value is not None}


def site_changes(report: Report, data: Mapping[str, Any]) -> dict[str, Any]:
    return {"grid_inverted": not data.get("grid_inverted")} if report.reverses_grid else {}
