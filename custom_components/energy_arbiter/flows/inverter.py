"""Adds or changes an inverter."""

from typing import Any, ClassVar

from homeassistant.config_entries import SOURCE_USER, ConfigSubentry

from ..const import Kind
from ..devices.entities.meters import EntityInverter
from ..devices.limit import OVER_MODBUS
from ..devices.modbus.profile import Role
from . import pickers
from .dashboard import async_suggest
from .device_flow import DeviceFlow
from .errors import FormError
from .form import FLAG, TEXT, Data, Field, Form
from .hybrid import PresetHybrid
from .hybrid_steps import (
    ADD_BATTERY,
    BATTERY_FIELDS,
    LIMIT_OFFER,
    METER_FORM,
    PRESET_FORMS,
    USE_LIMIT,
    USE_METER,
    AddsBattery,
    new_subentry,
)
from .limit import LIMIT_SECTIONS, check_limit, is_same_limit, replace_limit
from .modbus import MODBUS_FORMS

_NAME = Field("name", TEXT, required=True, default="Inverter")


class InverterFlow(AddsBattery, DeviceFlow):
    role = Role.INVERTER
    forms: ClassVar = (
        MODBUS_FORMS
        | PRESET_FORMS
        | {
            "entities": Form(
                [_NAME, Field("power_entity", pickers.POWER, required=True)],
                {"more": [Field("power_inverted", FLAG, default=False)], **LIMIT_SECTIONS},
            ),
            "live": Form([_NAME, *LIMIT_OFFER, ADD_BATTERY, USE_METER]),
            "found": Form([_NAME, *LIMIT_OFFER, ADD_BATTERY, USE_METER]),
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
            "entities", user_input, self.async_finish, self._async_check_entities
        )

    async def _async_check_entities(self, data: Data) -> None:
        await self.async_check_found(data)
        if source_id := data.get("limit_source"):
            replace_limit(data, self.limit_of(PresetHybrid(self.hass, source_id), data))
            del data["limit_source"]
        check_limit(self.hass, data)

    async def async_check_found(self, data: Data) -> None:
        self.check_power_sensor(data)

    async def async_step_live(self, user_input: Data | None = None) -> Any:
        values = self.snapshot.inverter
        assert values
        figures = {
            "model": self.model,
            "pv": self.power_in_words(values.pv_w),
            "power": self.power_in_words(values.power_w),
        }
        return await self._async_show("live", user_input, figures)

    async def async_step_found(self, user_input: Data | None = None) -> Any:
        assert self.hybrid
        sample = EntityInverter(self.hass, self.data).read()
        figures = {
            "model": self.hybrid.name,
            "pv": self.power_in_words(sample.value if sample else None),
        }
        return await self._async_show("found", user_input, figures)

    @property
    def offers_limit(self) -> bool:
        """One that does not answer for its limit just now does not lose it unasked."""
        return bool(self.hybrid and (self.hybrid.has_limit or self.data.get(OVER_MODBUS)))

    @property
    def _has_offered_limit(self) -> bool:
        try:
            return bool(self.hybrid and is_same_limit(self.data, self.hybrid.limit()))
        except FormError:
            return OVER_MODBUS in self.data

    async def _async_show(self, step_id: str, user_input: Data | None, figures: Data) -> Any:
        is_new = self.source == SOURCE_USER
        ticked = self.suggested_limit if is_new else {USE_LIMIT.key: self._has_offered_limit}
        self.data = ticked | self.data
        figures |= self.limit_in_words()
        return await self.async_form(
            step_id, user_input, self._async_take, self.async_check_ticks, figures
        )

    async def _async_take(self) -> Any:
        """A limit that was given by hand stays, unless the offered one is ticked."""
        assert self.hybrid
        if self.data.pop(USE_LIMIT.key, False):
            replace_limit(self.data, self.limit_of(self.hybrid, self.data))
        elif self._has_offered_limit:
            replace_limit(self.data, {})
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
