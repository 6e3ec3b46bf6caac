"""Checks of the entities and actions that an owner picks."""

import voluptuous as vol
from homeassistant.core import HomeAssistant, State
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..core.readings import Problem
from ..devices.entities.read import AMPERES, WATTS, Units, read_number, unit_of
from ..devices.entities.write import async_validate_sequence
from .errors import FormError
from .form import Data


def check_entity(hass: HomeAssistant, entity_id: str) -> State:
    entry, state = er.async_get(hass).async_get(entity_id), hass.states.get(entity_id)
    if entry and entry.platform == DOMAIN:
        raise FormError("own_entity", entity=entity_id)
    if state is None:
        raise FormError("unavailable", entity=entity_id)
    return state


def check_number(
    hass: HomeAssistant, entity_id: str | None, units: Units, *, must_be_live: bool = False
) -> None:
    """A device may be asleep during set-up, so an unavailable entity passes unless it must not."""
    if entity_id is None:
        return
    state, result = check_entity(hass, entity_id), read_number(hass, entity_id, units)
    if result is Problem.UNAVAILABLE and must_be_live:
        raise FormError("unavailable", entity=entity_id)
    if result is Problem.NOT_A_NUMBER:
        raise FormError("not_a_number", entity=entity_id, value=state.state)
    if result is Problem.UNKNOWN_UNIT:
        known = ", ".join(unit for unit in units if unit)
        raise FormError("unknown_unit", entity=entity_id, unit=unit_of(state) or "-", known=known)


async def async_check_actions(hass: HomeAssistant, data: Data) -> None:
    for key, sequence in data.items():
        if key.endswith("_action"):
            try:
                await async_validate_sequence(hass, sequence)
            except (vol.Invalid, HomeAssistantError) as error:
                raise FormError("invalid_action", cause=error).at(key) from error


def check_phase_sensors(hass: HomeAssistant, data: Data, allowed: set[int]) -> None:
    counts = set()
    for key, units in (("phase_current_entities", AMPERES), ("phase_power_entities", WATTS)):
        for entity_id in data.get(key, ()):
            check_number(hass, entity_id, units)
        if key in data:
            counts |= {len(data[key]), len(set(data[key]))}
    if len(counts) > 1 or not counts <= allowed:
        raise FormError("phase_count")
