"""Keeps two devices from using one entity."""

from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.config_validation import ensure_list

from ..const import DOMAIN, Kind
from ..devices.entities.limit import limit_entities
from ..devices.entities.steps import settings_in
from .errors import FormError

# A power sensor measures one thing, whichever of these it stands under.
POWER_KEYS = ("grid_entity", "export_entity", "power_entity", "discharge_entity")
_OWING = {Kind.BATTERY, Kind.INVERTER}
_OWING_KEYS = {"thermostat_entity", "share_entity"}
_SET_KEYS = (
    *("mode_entity", "setpoint_entity"),
    *("current_entity", "enable_entity", "phase_entity"),
    *("switch_entities", "step_entity", "thermostat_entity", "share_entity"),
)


def sequences_of(data: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key.endswith("_action")}


def refuse_if_taken(
    hass: HomeAssistant, own_id: str | None, data: Mapping[str, Any], *keys: str
) -> None:
    """Two devices on one entity would fight over it, or count its power twice."""
    for entry in hass.config_entries.async_entries(DOMAIN):
        everyone: Mapping[str, ConfigEntry | ConfigSubentry] = {entry.entry_id: entry}
        for other_id, other in {**everyone, **entry.subentries}.items():
            for key in keys if other_id != own_id else ():
                alike = POWER_KEYS if key in POWER_KEYS else [key]
                taken = {item for name in alike for item in ensure_list(other.data.get(name))}
                if shared := taken.intersection(ensure_list(data.get(key))):
                    raise FormError("entity_taken", entity=shared.pop(), other=other.title)


def refuse_among(hass: HomeAssistant, devices: Iterable[tuple[str, Mapping[str, Any]]]) -> None:
    """The same, for named devices that are added together."""
    users: dict[str, str] = {}
    for name, data in devices:
        entity_ids = {data[key] for key in POWER_KEYS if data.get(key)} | _controls(hass, data)
        if shared := entity_ids & users.keys():
            raise FormError("entity_taken", entity=min(shared), other=users[min(shared)])
        users |= dict.fromkeys(entity_ids, name)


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
