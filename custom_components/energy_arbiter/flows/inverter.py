"""Adds or changes an inverter."""

from typing import Any, ClassVar

from ..devices.entities.read import WATTS
from .checks import check_number
from .form import FLAG, SENSOR, TEXT, Data, Field, Form
from .steps import DeviceFlow


class InverterFlow(DeviceFlow):
    forms: ClassVar = {
        "entities": Form(
            [
                Field("name", TEXT, required=True, default="Inverter"),
                Field("power_entity", SENSOR, required=True),
            ],
            {"more": [Field("power_inverted", FLAG, default=False)]},
        )
    }

    async def async_begin(self) -> Any:
        return await self.async_step_entities()

    async def async_step_entities(self, user_input: Data | None = None) -> Any:
        return await self.async_form("entities", user_input, self.async_finish, self._async_check)

    async def _async_check(self, data: Data) -> None:
        check_number(self.hass, data["power_entity"], WATTS)
        self.refuse_if_taken(data, "power_entity")
