"""Adds or changes a home battery."""

from typing import Any, ClassVar

from homeassistant.config_entries import SOURCE_RECONFIGURE
from homeassistant.helpers.selector import Selector

from ..const import Kind
from ..core.config import BatteryControl, BatteryMode
from ..devices.entities.read import PERCENT, WATTS, read_range
from ..devices.entities.steps import settings_in
from ..devices.entities.write import NUMBERS, SELECTS, SWITCHES
from ..devices.modbus.profile import Role
from ..runtime.site_config import battery_modes
from . import pickers
from .battery_checks import check_power_units
from .battery_fields import LIMITS, NAME, PLACE, RATINGS, TIMING
from .checks import async_check_actions, check_number
from .controls import sequences_of
from .dashboard import async_suggest
from .device_flow import DeviceFlow
from .errors import FormError
from .form import ACTIONS, FLAG, Data, Field, Form, choice, texts
from .hybrid_steps import (
    ADD_INVERTER,
    BATTERY_FIELDS,
    LIMIT_OFFER,
    METER_FORM,
    PRESET_FORMS,
    USE_METER,
    HybridSteps,
    mode_choice,
)
from .modbus import MODBUS_FORMS
from .quantity import Quantity
from .statuses import known_texts

_SECTIONS = {"more": LIMITS, "placement": PLACE}
_MODES = [mode.value for mode in list(BatteryMode)[1:]]
_EXPIRY = [
    Field("expiry_s", Quantity(15, 86_400, "s")),
    Field("expiring_modes", choice("battery_mode", _MODES, multiple=True)),
]


def _mode_options(flow: BatteryFlow) -> Selector[Any]:
    return texts(known_texts(flow.hass.states.get(flow.data["mode_entity"])))


def _modbus_control(flow: BatteryFlow) -> Selector[Any]:
    return choice(
        "control", ["measured", "modes"] if flow.hybrid and flow.hybrid.modes else ["measured"]
    )


class BatteryFlow(HybridSteps, DeviceFlow):
    role = Role.BATTERY
    forms: ClassVar = (
        MODBUS_FORMS
        | PRESET_FORMS
        | {
            "live": Form(
                [
                    NAME,
                    *RATINGS,
                    Field("control", _modbus_control, required=True, default="measured"),
                    Field("allowed_modes", mode_choice, default=[]),
                    ADD_INVERTER,
                    *LIMIT_OFFER,
                    USE_METER,
                ],
                _SECTIONS,
            ),
            "found": Form([*BATTERY_FIELDS, ADD_INVERTER, *LIMIT_OFFER, USE_METER], _SECTIONS),
            "meter": METER_FORM,
            "entities": Form(
                [
                    NAME,
                    Field("power_entity", pickers.POWER, required=True),
                    Field("power_inverted", FLAG, default=False),
                    Field("level_entity", pickers.CHARGE_LEVEL, required=True),
                    *RATINGS,
                    Field(
                        "control",
                        choice("control", [c.value for c in BatteryControl]),
                        required=True,
                        default="measured",
                    ),
                ],
                {
                    "more": [Field("discharge_entity", pickers.POWER), *LIMITS],
                    "placement": PLACE,
                    "timing": TIMING,
                },
            ),
            "modes": Form(
                [
                    Field("mode_entity", pickers.entity(*SELECTS, *SWITCHES, *NUMBERS)),
                    Field("hold_takes_sun", FLAG, default=True),
                ],
                {
                    "actions": [
                        *(Field(f"{mode}_action", ACTIONS) for mode in BatteryMode),
                        *_EXPIRY,
                    ]
                },
            ),
            "mode_options": Form(
                [Field(f"{mode}_option", _mode_options) for mode in list(BatteryMode)[1:]]
            ),
            "setpoint": Form(
                [
                    Field("setpoint_entity", pickers.POWER_CONTROL),
                    Field("setpoint_inverted", FLAG, default=False),
                ],
                {
                    "actions": [
                        Field(f"{name}_action", ACTIONS)
                        for name in ("setpoint", "take_control", "normal")
                    ]
                },
            ),
        }
    )

    async def async_begin(self) -> Any:
        return await self.async_step_source()

    async def async_step_live(self, user_input: Data | None = None) -> Any:
        assert self.hybrid
        self.data = self.hybrid.settings(self.role) | self._suggested_ticks | self.data
        kept = [mode for mode in self.hybrid.modes if mode in self.data.get("modes", ())]
        self.data["allowed_modes"] = kept or self.hybrid.modes
        figures = self.battery_in_words()
        return await self.async_form(
            "live", user_input, self._async_take_live, self.async_check_ticks, figures
        )

    async def _async_take_live(self) -> Any:
        is_measured = self.data["control"] == BatteryControl.MEASURED
        self.finish_battery(self.data)
        if is_measured:
            self.data["control"] = BatteryControl.MEASURED.value
        return await self.async_meter_first(self._async_add_parts)

    async def async_check_found(self, data: Data) -> None:
        self._check_sensors(data)

    async def async_step_found(self, user_input: Data | None = None) -> Any:
        assert self.hybrid
        modes = self.hybrid.suggested_modes
        if self.source == SOURCE_RECONFIGURE:
            before = self._get_reconfigure_subentry().data
            if before.get("preset") == self.data["preset"]:
                modes = [mode for mode in self.hybrid.modes if mode in battery_modes(before)]
        self.data = self._suggested_ticks | {"allowed_modes": modes} | self.data
        figures = self.battery_in_words()
        return await self.async_form(
            "found", user_input, self._async_take_found, self.async_check_battery, figures
        )

    @property
    def _suggested_ticks(self) -> Data:
        """An inverter that the site has already may be this very PV, read in another way."""
        has_pv = bool(self.entry.get_subentries_of_type(Kind.INVERTER))
        return {"add_inverter": self.offers(Role.INVERTER) and not has_pv} | self.suggested_limit

    async def _async_take_found(self) -> Any:
        self.finish_battery(self.data)
        return await self.async_meter_first(self._async_add_parts)

    async def _async_add_parts(self) -> Any:
        self.move_meter(self.entry)
        if inverter := self.take_inverter():
            self.hass.config_entries.async_add_subentry(self.entry, inverter)
            self.data["inverter"] = inverter.subentry_id
        return await self.async_finish()

    async def async_step_entities(self, user_input: Data | None = None) -> Any:
        self.use_source(None)
        self.data = self.data or await async_suggest(self.hass, "battery")
        return await self.async_form("entities", user_input, self._async_control, self._async_check)

    def _check_sensors(self, data: Data) -> None:
        check_number(self.hass, data["power_entity"], WATTS)
        check_number(self.hass, data.get("discharge_entity"), WATTS)
        check_number(self.hass, data["level_entity"], PERCENT)
        self.refuse_if_taken(data, "power_entity", "discharge_entity")

    async def _async_check(self, data: Data) -> None:
        self._check_sensors(data)
        if data["control"] != self.data.get("control"):
            data.pop("preset", None)
            for step in ("modes", "mode_options", "setpoint"):
                self.forms[step].remove_from(data)

    async def _async_control(self) -> Any:
        if self.data["control"] == BatteryControl.MODES:
            return await self.async_step_modes()
        if self.data["control"] == BatteryControl.SETPOINT:
            return await self.async_step_setpoint()
        return await self.async_finish()

    async def async_step_modes(self, user_input: Data | None = None) -> Any:
        return await self.async_form(
            "modes", user_input, self.async_step_mode_options, self._async_check_modes
        )

    async def _async_check_modes(self, data: Data) -> None:
        await async_check_actions(self.hass, data)
        self.refuse_if_taken(data, "mode_entity")
        check_power_units(self.hass, data)
        if "mode_entity" not in data:
            self.forms["mode_options"].remove_from(data)
            if "hold_action" not in data and "preset" not in data:
                raise FormError("no_mode_control")
        sequences = [data.get(f"{mode}_action") for mode in _MODES]
        has_way_back = data.keys() & {"mode_entity", "normal_action"}
        sets_entities = (any(settings_in(self.hass, item)) for item in sequences if item)
        if not (has_way_back or all(sets_entities)):
            raise FormError("no_mode_control")
        expiring = [f"{mode}_action" in data for mode in data.get("expiring_modes", ())]
        if ("expiry_s" in data) != bool(expiring) or not all(expiring):
            raise FormError("expiry")
        if sequences_of(data) != sequences_of(self.data):
            # They are the owner's now, and what holds for a preset's may not.
            data.pop("preset", None)

    async def async_step_mode_options(self, user_input: Data | None = None) -> Any:
        if "mode_entity" not in self.data:
            return await self.async_finish()
        return await self.async_form(
            "mode_options", user_input, self.async_finish, self._async_check_options
        )

    async def _async_check_options(self, data: Data) -> None:
        if not data.keys() & {"hold_option", "hold_action"}:
            raise FormError("no_hold")
        self.check_options(
            data["mode_entity"], [v for k, v in data.items() if k.endswith("_option")]
        )

    async def async_step_setpoint(self, user_input: Data | None = None) -> Any:
        return await self.async_form(
            "setpoint", user_input, self.async_finish, self._async_check_setpoint
        )

    async def _async_check_setpoint(self, data: Data) -> None:
        await async_check_actions(self.hass, data)
        if not data.keys() & {"setpoint_entity", "setpoint_action"}:
            raise FormError("no_setpoint_control")
        check_number(self.hass, data.get("setpoint_entity"), WATTS)
        self.refuse_if_taken(data, "setpoint_entity")
        check_power_units(self.hass, data)
        stated = read_range(self.hass, data.get("setpoint_entity"), WATTS)
        up_w, down_w = data["max_charge_w"], data["max_discharge_w"]
        if data.get("setpoint_inverted"):
            up_w, down_w = down_w, up_w
        if stated.get("max", up_w) < up_w or stated.get("min", -down_w) > -down_w:
            raise FormError(
                "setpoint_range",
                entity=data["setpoint_entity"],
                low_w=round(-down_w),
                high_w=round(up_w),
            )
