"""Checks of the numbers that a battery's sequences give a power."""

from collections.abc import Mapping
from typing import Any

from homeassistant.core import HomeAssistant

from ..devices.entities.read import unit_of
from ..devices.entities.steps import POWER_UNITS, as_write, pieces, takes_power
from .controls import sequences_of
from .errors import FormError


def check_power_units(hass: HomeAssistant, data: Mapping[str, Any]) -> None:
    for steps in (piece for item in sequences_of(data).values() for piece in pieces(item)):
        write = as_write(steps[0])
        state = hass.states.get(write.entity_id) if write and takes_power(write) else None
        if state and (unit := unit_of(state)) not in POWER_UNITS:
            known = ", ".join(filter(None, POWER_UNITS))
            raise FormError("unknown_unit", entity=state.entity_id, unit=unit, known=known)
