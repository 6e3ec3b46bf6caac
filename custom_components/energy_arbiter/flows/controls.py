"""Keeps two devices from setting one entity."""

from collections.abc import Mapping
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers.config_validation import ensure_list

from ..const import DOMAIN, Kind
from ..devices.entities.limit import limit_entities
from ..devices.entities.steps import settings_in
from .form import FormError

_OWING = {Kind.BATTERY, Kind.INVERTER}
_OWING_KEYS = {"thermostat_entity", "share_entity"}
_SET_KEYS = (
    *("mode_entity", "setpoint_entity"),
    *("current_entity", "enable_entity", "phase_entity"),
    *("switch_entities", "step_entity", "thermostat_entity", "share_entity"),
)


def sequences_of(data: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key.endswith("_action")}


def refuse_shared_controls(
    hass: HomeAssistant, kind: str, data: Mapping[str, Any], own_id: str | None
) -> None:
    """One that owes a setting back would take the other's command for the owner's setting."""
    devices = {
        key: subentry
        for entry in hass.config_entries.async_entries(DOMAIN)
        for key, subentry in entry.subentries.items()
    }
    # What it has shared so far does not stand in the way of another change.
    before = devices.pop(own_id or "", None)
    added = _controls(hass, data) - _controls(hass, before.data if before else {})
    for other in devices.values():
        kinds = {kind, other.subentry_type}
        owes = kinds & _OWING or any(item.keys() & _OWING_KEYS for item in (data, other.data))
        if owes and (shared := added & _controls(hass, other.data)):
            key = "control_taken" if kinds == {Kind.BATTERY} else "entity_taken"
            raise FormError(key, entity=min(shared), other=other.title)


def _controls(hass: HomeAssistant, data: Mapping[str, Any]) -> set[str]:
    named = {item for key in _SET_KEYS for item in ensure_list(data.get(key))}
    return {*named, *limit_entities(data).values(), *settings_in(hass, sequences_of(data))}
