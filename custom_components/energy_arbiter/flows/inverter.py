"""Adds or changes an inverter."""

from typing import Any, ClassVar

from homeassistant.config_entries import ConfigSubentry

from ..const import Kind
from ..devices.entities.meters import EntityInverter
from ..devices.entities.read import WATTS
from ..devices.modbus.profile import Role
from .checks import check_number
from .form import FLAG, SENSOR, TEXT, Data, Field, Form
from .hybrid_steps import (
    ADD_BATTERY,
    BATTERY_FIELDS,
    METER_FORM,
    PRESET_FORMS,
    USE_METER,
    AddsBattery,
    new_subentry,
)
from .modbus import MODBUS_FORMS, shown
from .steps import DeviceFlow
from .suggestions import async_suggest

_NAME = Field("name", TEXT, required=True, default="Inverter")


class InverterFlow(AddsBattery, DeviceFlow):
    role = Role.INVERTER
    forms: ClassVar = (
        MODBUS_FORMS
        | PRESET_FORMS
        | {
            "entities": Form(
                [_NAME, Field("power_entity", SENSOR, required=True)],
                {"more": [Field("power_inverted", FLAG, default=False)]},
            ),
            "live": Form([_NAME, ADD_BATTERY, USE_METER]),
            "found": Form([_NAME, ADD_BATTERY, USE_METER]),
            "meter": METER_FORM,
            "battery": Form(BATTERY_FIELDS),
        }
    )

    async def async_begin(self) -> Any:
        return await self.async_step_source()

    async def async_step_entities(self, user_input: Data | None = None) -> Any:
        self.use_source(None)
        self.data = self.data or await async_suggest(self.hass, "solar")
        return await self.async_form(
            "entities", user_input, self.async_finish, self.async_check_found
        )

    async def async_check_found(self, data: Data) -> None:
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
        return await self.async_form("live", user_input, self._async_take, figures=figures)

    async def async_step_found(self, user_input: Data | None = None) -> Any:
        async def check(data: Data) -> None:
            self.check_ticks(data)

        assert self.hybrid
        sample = EntityInverter(self.hass, self.data).read()
        figures = {"model": self.hybrid.name, "pv_w": shown(sample.value if sample else None)}
        return await self.async_form("found", user_input, self._async_take, check, figures)

    async def _async_take(self) -> Any:
        return await self.async_meter_first(self._async_add_parts)

    async def _async_add_parts(self) -> Any:
        if Role.BATTERY in self.take_ticks():
            return await self.async_step_battery()
        self.move_meter(self.entry)
        return await self.async_finish()

    async def async_finish_with(self, battery: Data, inverter: ConfigSubentry | None) -> Any:
        """The battery refers to the inverter by an id, which a dialog's own result lacks."""
        self.move_meter(self.entry)
        inverter = new_subentry(Kind.INVERTER, self.data)
        for subentry in (inverter, new_subentry(Kind.BATTERY, battery, inverter)):
            self.hass.config_entries.async_add_subentry(self.entry, subentry)
        return self.async_abort(reason="hybrid_added")
