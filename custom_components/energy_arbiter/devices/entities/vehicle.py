"""A vehicle's charge level and plug, read from any entities."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import STATE_OFF, STATE_ON
from homeassistant.core import HomeAssistant

from ...core.readings import VehicleReading
from ..driver import Driver
from .read import PERCENT, Reader, available_state

# Helpers often have no unit.
LEVEL_UNITS = {**PERCENT, None: 1.0}


class EntityVehicle(Driver[VehicleReading]):
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._data = data
        self.watched_entity_ids = tuple(
            data[k] for k in ("level_entity", "plugged_entity") if k in data
        )

    def read(self) -> VehicleReading:
        reader = Reader(self._hass)
        percent = reader.value(self._data.get("level_entity"), LEVEL_UNITS)
        self.complaint = reader.complaint
        state = available_state(self._hass, self._data.get("plugged_entity"))
        return VehicleReading(
            percent if percent is not None and 0 <= percent <= 100 else None,
            {STATE_ON: True, STATE_OFF: False}.get(state.state) if state else None,
        )
