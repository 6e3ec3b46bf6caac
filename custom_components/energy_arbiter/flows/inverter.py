"""Adds or changes an inverter."""

from typing import Any, ClassVar

from ..devices.entities.read import WATTS
from ..devices.modbus.profile import Role
from .checks import check_number
from .form import FLAG, SENSOR, TEXT, Data, Field, Form
from .modbus import MODBUS_FORMS, ModbusSteps, shown
from .steps import DeviceFlow
from .suggestions import async_suggest

_NAME = Field("name", TEXT, required=True, default="Inverter")


class InverterFlow(ModbusSteps, DeviceFlow):
    role = Role.INVERTER
    forms: ClassVar = MODBUS_FORMS | {
        "entities": Form(
            [_NAME, Field("power_entity", SENSOR, required=True)],
            {"more": [Field("power_inverted", FLAG, default=False)]},
        ),
        "live": Form([_NAME]),
    }

    async def async_begin(self) -> Any:
        return await self.async_step_source()

    async def async_step_entities(self, user_input: Data | None = None) -> Any:
        self.use_source(None)
        self.data = self.data or await async_suggest(self.hass, "solar")
        return await self.async_form("entities", user_input, self.async_finish, self._async_check)

    async def _async_check(self, data: Data) -> None:
        check_number(self.hass, data["power_entity"], WATTS)
        self.refuse_if_taken(data, "power_entity")

    async def async_step_live(self, user_input: Data | None = None) -> Any:
        values = self.snapshot.inverter
        assert values
        figures = {
            "model": self.model,
            "pv_w": shown(values.pv_w),
            "power_w": shown(values.power_w),
        }
        return await self.async_form("live", user_input, self.async_finish, figures=figures)
