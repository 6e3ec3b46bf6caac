"""Adds or changes a vehicle."""

from typing import Any, ClassVar

from ..core.config import VehicleConfig
from ..devices.entities.vehicle import LEVEL_UNITS
from ..devices.entities.write import SWITCHES
from .checks import check_number
from .form import FLAG, SENSOR, TEXT, Data, Field, Form, FormError, choice, entity, number
from .ocpp import tag_picker
from .steps import DeviceFlow

_DEFAULTS = VehicleConfig(id="", capacity_wh=0)


class VehicleFlow(DeviceFlow):
    forms: ClassVar = {
        "vehicle": Form(
            [
                Field("name", TEXT, required=True),
                Field("capacity_kwh", number(1, 1000, "kWh", 0.1), required=True),
                Field("level_entity", SENSOR),
                Field("plugged_entity", entity("binary_sensor", *SWITCHES)),
            ],
            {
                "more": [
                    Field("tags", tag_picker("tags")),
                    Field("phases", choice("phases", ["1", "2", "3"]), default="3"),
                    Field("min_current_a", number(6, 80, "A"), default=_DEFAULTS.min_current_a),
                    Field("max_current_a", number(6, 80, "A"), default=_DEFAULTS.max_current_a),
                    Field("phase_switching", FLAG, default=True),
                    Field(
                        "efficiency_percent",
                        number(50, 100, "%"),
                        default=_DEFAULTS.efficiency_percent,
                    ),
                ]
            },
        )
    }

    async def async_begin(self) -> Any:
        return await self.async_step_vehicle()

    async def async_step_vehicle(self, user_input: Data | None = None) -> Any:
        return await self.async_form("vehicle", user_input, self.async_finish, self._async_check)

    async def _async_check(self, data: Data) -> None:
        check_number(self.hass, data.get("level_entity"), LEVEL_UNITS)
        self.refuse_if_taken(data, "tags", "plugged_entity")
        if data.get("min_current_a", 0) > data.get("max_current_a", _DEFAULTS.max_current_a):
            raise FormError("current_range")
