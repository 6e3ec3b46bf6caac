"""Adds or changes a home battery."""

from typing import Any, ClassVar

from homeassistant.helpers.selector import Selector

from ..const import Kind
from ..core.config import BatteryConfig, BatteryControl, BatteryMode
from ..devices.entities.read import PERCENT, WATTS, read_range
from ..devices.entities.write import NUMBERS, SELECTS, SWITCHES
from ..devices.modbus.profile import BatteryDevice, Role
from .checks import async_check_actions, check_number
from .form import (
    ACTIONS,
    FLAG,
    PRICE,
    SENSOR,
    TEXT,
    Data,
    Field,
    Form,
    FormError,
    choice,
    entity,
    number,
    texts,
)
from .modbus import MODBUS_FORMS, ModbusSteps, shown
from .statuses import known_texts
from .steps import PHASES, PLACEMENT, WRITE_LIMITS, DeviceFlow, subentries_of
from .suggestions import async_suggest

_DEFAULTS = BatteryConfig(id="")
_NAME = Field("name", TEXT, required=True, default="Battery")
_PLACEMENT = [Field("phases", PHASES, default="3"), *PLACEMENT]
_RATINGS = [
    Field("capacity_kwh", number(0.1, 1000, "kWh", 0.1), required=True, default=10),
    Field("max_charge_w", number(100, 500_000, "W"), required=True, default=5000),
    Field("max_discharge_w", number(100, 500_000, "W"), required=True, default=5000),
]
_LIMITS = [
    Field("empty_percent", number(0, 90, "%"), default=_DEFAULTS.empty_percent),
    Field("round_trip_percent", number(50, 100, "%"), default=_DEFAULTS.round_trip_percent),
    Field("wear_per_kwh", PRICE, default=_DEFAULTS.wear_per_kwh),
    Field("ac_limit_w", number(100, 500_000, "W")),
    Field("inverter", subentries_of(Kind.INVERTER)),
]


def _mode_options(flow: BatteryFlow) -> Selector[Any]:
    return texts(known_texts(flow.hass.states.get(flow.data["mode_entity"])))


def _modbus_control(flow: BatteryFlow) -> Selector[Any]:
    return choice("control", ["measured", "modes"] if flow.data["modes"] else ["measured"])


class BatteryFlow(ModbusSteps, DeviceFlow):
    role = Role.BATTERY
    forms: ClassVar = MODBUS_FORMS | {
        "live": Form(
            [
                _NAME,
                *_RATINGS,
                Field("control", _modbus_control, required=True, default="measured"),
            ],
            {"more": _LIMITS, "placement": _PLACEMENT},
        ),
        "entities": Form(
            [
                _NAME,
                Field("power_entity", SENSOR, required=True),
                Field("power_inverted", FLAG, default=False),
                Field("level_entity", SENSOR, required=True),
                *_RATINGS,
                Field(
                    "control",
                    choice("control", [c.value for c in BatteryControl]),
                    required=True,
                    default="measured",
                ),
            ],
            {
                "more": [Field("discharge_entity", SENSOR), *_LIMITS],
                "placement": _PLACEMENT,
                "timing": WRITE_LIMITS,
            },
        ),
        "modes": Form(
            [Field("mode_entity", entity(*SELECTS, *SWITCHES, *NUMBERS))],
            {"actions": [Field(f"{mode}_action", ACTIONS) for mode in BatteryMode]},
        ),
        "mode_options": Form(
            [Field(f"{mode}_option", _mode_options) for mode in list(BatteryMode)[1:]]
        ),
        "setpoint": Form(
            [
                Field("setpoint_entity", entity(*NUMBERS)),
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

    async def async_begin(self) -> Any:
        return await self.async_step_source()

    async def async_step_live(self, user_input: Data | None = None) -> Any:
        values, device = self.snapshot.battery, self.device
        assert values
        stated = {
            key: getattr(values, key) for key in ("max_charge_w", "max_discharge_w", "ac_limit_w")
        }
        stated["capacity_kwh"] = values.capacity_wh and round(values.capacity_wh / 1000, 1)
        self.data = {key: value for key, value in stated.items() if value} | self.data
        self.data["modes"] = (
            sorted(map(str, device.modes)) if isinstance(device, BatteryDevice) else []
        )
        figures = {
            "model": self.model,
            "power_w": shown(values.power_w),
            "percent": shown(values.percent),
        }
        return await self.async_form("live", user_input, self.async_finish, figures=figures)

    async def async_step_entities(self, user_input: Data | None = None) -> Any:
        self.use_source(None)
        self.data = self.data or await async_suggest(self.hass, "battery")
        return await self.async_form("entities", user_input, self._async_control, self._async_check)

    async def _async_check(self, data: Data) -> None:
        check_number(self.hass, data["power_entity"], WATTS)
        check_number(self.hass, data.get("discharge_entity"), WATTS)
        check_number(self.hass, data["level_entity"], PERCENT)
        self.refuse_if_taken(data, "power_entity")
        if data["control"] != self.data.get("control"):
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
        if "mode_entity" not in data:
            self.forms["mode_options"].remove_from(data)
            if not {"hold_action", "normal_action"} <= data.keys():
                raise FormError("no_mode_control")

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
