"""Checks of what a battery's settings would write to."""

from collections.abc import Mapping
from typing import Any

from homeassistant.core import HomeAssistant

from ..const import DOMAIN, Kind
from ..devices.entities.read import unit_of
from ..devices.entities.steps import POWER_UNITS, as_write, pieces, settings_in, takes_power
from .form import FormError


def sequences_of(data: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key.endswith("_action")}


def check_control(hass: HomeAssistant, data: Mapping[str, Any], own_id: str | None) -> None:
    """Two batteries on one control would each take the other's command for the owner's setting."""
    _check_power_units(hass, data)
    batteries = {
        battery.subentry_id: battery
        for entry in hass.config_entries.async_entries(DOMAIN)
        for battery in entry.get_subentries_of_type(Kind.BATTERY)
    }
    # What it has shared so far does not stand in the way of another change.
    before = batteries.pop(own_id or "", None)
    added = _controls(hass, data) - _controls(hass, before.data if before else {})
    for other in batteries.values():
        if shared := added & _controls(hass, other.data):
            raise FormError("control_taken", entity=min(shared), other=other.title)


def _check_power_units(hass: HomeAssistant, data: Mapping[str, Any]) -> None:
    for steps in (piece for item in sequences_of(data).values() for piece in pieces(item)):
        write = as_write(steps[0])
        state = hass.states.get(write.entity_id) if write and takes_power(write) else None
        if state and (unit := unit_of(state)) not in POWER_UNITS:
            known = ", ".join(filter(None, POWER_UNITS))
            raise FormError("unknown_unit", entity=state.entity_id, unit=unit, known=known)


def _controls(hass: HomeAssistant, data: Mapping[str, Any]) -> set[str]:
    named = {data[key] for key in ("mode_entity", "setpoint_entity") if key in data}
    return named | set(settings_in(hass, sequences_of(data)))
