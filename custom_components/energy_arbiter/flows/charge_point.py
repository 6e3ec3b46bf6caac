"""Adds or changes a charge point."""

from collections import Counter
from typing import Any, ClassVar

from homeassistant.core import split_entity_id
from homeassistant.helpers.selector import Selector

from ..const import OCPP, Kind
from ..core.config import ChargePointConfig
from ..devices import presets
from ..devices.entities.write import BUTTONS, SELECTS, SWITCHES
from ..devices.modbus.profile import ChargePointDevice, Role
from ..devices.modbus.profiles import PROFILES
from . import pickers
from .device_flow import DELAYS, PHASES, PLACEMENT, WRITE_LIMITS, subentries_of
from .errors import FormError
from .form import ACTIONS, FLAG, TEXT, Data, Field, Form, options, texts
from .modbus import MODBUS_FORMS, shown
from .ocpp import OCPP_FORMS, TAG_FIELDS, OcppSteps
from .quantity import Quantity
from .statuses import STATUS_KEYS, async_seen_texts, guess_statuses, known_texts
from .wallbox_checks import async_check_controls, async_from_preset

_DEFAULTS = ChargePointConfig(id="")
_NAME = Field("name", TEXT, required=True, default="Wallbox")
_DEFAULT_VEHICLE = Field("default_vehicle", subentries_of(Kind.VEHICLE))
# A wallbox is sold by its kilowatts.
_KILOWATTS_AS_AMPERES = {7.4: 32.0, 11.0: 16.0, 22.0: 32.0}
_SUPPLY = [
    Field("phases", PHASES, required=True, default="3"),
    Field(
        "rated_current_a",
        Quantity(6, 80, "A", mix_ups=_KILOWATTS_AS_AMPERES),
        required=True,
        default=16,
    ),
]
_PHASE_TIMES = [
    Field("phase_pause_s", Quantity(10, 600, "s"), default=_DEFAULTS.phase_pause_s),
    Field("phase_lockout_s", Quantity(60, 7200, "s"), default=_DEFAULTS.phase_lockout_s),
]


def _status_texts(flow: ChargePointFlow) -> Selector[Any]:
    chosen = [text for key in STATUS_KEYS for text in flow.data.get(key, ())]
    return texts(list(dict.fromkeys(flow.status_texts + chosen)), multiple=True)


def _enable_options(flow: ChargePointFlow) -> Selector[Any] | None:
    entity_id = flow.data.get("enable_entity")
    if entity_id is None or split_entity_id(entity_id)[0] not in SELECTS:
        return None
    return texts(known_texts(flow.hass.states.get(entity_id)))


def _phase_options(flow: ChargePointFlow) -> Selector[Any] | None:
    entity_id = flow.data.get("phase_entity")
    return texts(known_texts(flow.hass.states.get(entity_id))) if entity_id else None


def _chargers(flow: ChargePointFlow) -> Selector[Any]:
    return options(presets.find(flow.hass))


def _modbus_phase_switch(flow: ChargePointFlow) -> Selector[Any] | None:
    device = flow.device
    return FLAG if isinstance(device, ChargePointDevice) and device.switches_phases else None


class ChargePointFlow(OcppSteps):
    role = Role.CHARGE_POINT
    status_texts: list[str]
    forms: ClassVar = (
        MODBUS_FORMS
        | OCPP_FORMS
        | {
            "ocpp_confirm": Form(
                [_NAME, _SUPPLY[1]],
                {
                    "placement": [Field("phases", PHASES), *PLACEMENT],
                    "vehicles": [_DEFAULT_VEHICLE, *TAG_FIELDS],
                    "timing": [
                        Field("reaction_s", Quantity(5, 1800, "s")),
                        *DELAYS,
                        *_PHASE_TIMES,
                        *WRITE_LIMITS,
                    ],
                },
            ),
            "preset": Form(
                [
                    Field("charger", _chargers, required=True),
                    Field("phase_switch", FLAG, default=False),
                ]
            ),
            "live": Form(
                [_NAME, *_SUPPLY, Field("phase_switch", _modbus_phase_switch, default=False)],
                {
                    "placement": PLACEMENT,
                    "vehicles": [_DEFAULT_VEHICLE],
                    "timing": [*DELAYS, *_PHASE_TIMES, *WRITE_LIMITS],
                },
            ),
            "entities": Form(
                [
                    _NAME,
                    Field("status_entity", pickers.STATUS, required=True),
                    Field("current_entity", pickers.CURRENT_CONTROL),
                    Field("enable_entity", pickers.entity(*SWITCHES, *SELECTS)),
                    Field("power_entity", pickers.POWER),
                    *_SUPPLY,
                ],
                {
                    "actions": [
                        Field("start_button", pickers.entity(*BUTTONS)),
                        Field("stop_button", pickers.entity(*BUTTONS)),
                        Field("current_action", ACTIONS),
                        Field("start_action", ACTIONS),
                        Field("stop_action", ACTIONS),
                        Field("wake_action", ACTIONS),
                    ],
                    "feedback": [
                        Field("power_inverted", FLAG),
                        Field("offered_entity", pickers.SET_CURRENT),
                        Field("session_entity", pickers.COUNTER),
                        Field("online_entity", pickers.entity("binary_sensor")),
                        Field("silent_after_s", Quantity(30, 86400, "s")),
                        Field("refresh_s", Quantity(10, 3600, "s")),
                    ],
                    "placement": [
                        *PLACEMENT,
                        Field("phase_current_entities", pickers.CURRENTS),
                        Field(
                            "presence_entity",
                            pickers.entity("device_tracker", "binary_sensor", "input_boolean"),
                        ),
                    ],
                    "vehicles": [
                        _DEFAULT_VEHICLE,
                        Field("tag_entity", pickers.TAG),
                    ],
                    "phase_switching": [
                        Field("phase_entity", pickers.PHASE_CONTROL),
                        Field("phase_action", ACTIONS),
                        *_PHASE_TIMES,
                    ],
                    "timing": [
                        Field(
                            "step_a",
                            Quantity(0.1, 8, "A", is_whole=False),
                            default=_DEFAULTS.step_a,
                        ),
                        Field("reaction_s", Quantity(5, 1800, "s"), default=_DEFAULTS.reaction_s),
                        *DELAYS,
                        *WRITE_LIMITS,
                    ],
                },
            ),
            "statuses": Form(
                [
                    *(Field(key, _status_texts) for key in STATUS_KEYS),
                    Field("on_option", _enable_options, required=True),
                    Field("off_option", _enable_options, required=True),
                    Field("one_phase_option", _phase_options, required=True),
                    Field("three_phase_option", _phase_options, required=True),
                ]
            ),
        }
    )

    async def async_begin(self) -> Any:
        return await self.async_step_source()

    @property
    def sources(self) -> list[str]:
        return [*["preset"] * bool(presets.find(self.hass)), *super().sources, OCPP]

    async def async_step_preset(self, user_input: Data | None = None) -> Any:
        """The owner then sees what was filled in, and can change it."""
        return await self.async_form(
            "preset", user_input, self.async_step_entities, self._async_fill
        )

    async def _async_fill(self, data: Data) -> None:
        switches = data["phase_switch"]
        filled = await async_from_preset(self.hass, data["charger"], switch_phases=switches)
        keys = ["circuit", "wiring", "default_vehicle"]
        if data.get("status_entity") == filled["status_entity"]:
            # No preset knows how this wallbox is connected.
            keys += ("name", *(item.key for item in _SUPPLY))
        kept = {key: data[key] for key in keys if key in data}
        data.clear()
        data |= filled | kept

    async def async_step_live(self, user_input: Data | None = None) -> Any:
        values, device = self.snapshot.charge_point, self.device
        assert values
        assert isinstance(device, ChargePointDevice)
        self.data.setdefault(
            "min_write_interval_s", PROFILES[self.data["profile"]].write_interval_s
        )
        self.data["step_a"] = device.step_a
        figures = {
            "model": self.model,
            "power": self.power_in_words(values.power_w),
            "current_a": shown(values.offered_a),
        }
        return await self.async_form(
            "live", user_input, self.async_finish, self._async_check_live, figures
        )

    async def _async_check_live(self, data: Data) -> None:
        if not data.get("phase_switch"):
            data.pop("phase_switch", None)
        elif data["phases"] != "3":
            raise FormError("switch_needs_three")

    async def async_step_entities(self, user_input: Data | None = None) -> Any:
        self.use_source(None)
        return await self.async_form(
            "entities", user_input, self.async_step_statuses, self._async_check_entities
        )

    async def _async_check_entities(self, data: Data) -> None:
        self.check_power_sensor(data)
        self.refuse_if_taken(data, "current_entity", "enable_entity")
        await async_check_controls(self.hass, data)
        self.status_texts = await async_seen_texts(self.hass, data["status_entity"])
        if data["status_entity"] != self.data.get("status_entity"):
            data |= guess_statuses(self.status_texts)

    async def async_step_statuses(self, user_input: Data | None = None) -> Any:
        state = self.hass.states.get(self.data["status_entity"])
        figures = {"status": state.state if state else "-"}
        return await self.async_form(
            "statuses", user_input, self.async_finish, self._async_check_statuses, figures
        )

    async def _async_check_statuses(self, data: Data) -> None:
        for key in STATUS_KEYS:
            data.setdefault(key, [])
        counts = Counter(text.casefold() for key in STATUS_KEYS for text in data[key])
        if twice := [text for text, count in counts.items() if count > 1]:
            raise FormError("status_twice", text=twice[0])
        if not data["charging_states"] and not (
            data["connected_states"] and "power_entity" in data
        ):
            raise FormError("no_charging_status")
        if "on_option" in data:
            self.check_options(data["enable_entity"], [data["on_option"], data["off_option"]])
        if "phase_entity" in data:
            self.check_options(
                data["phase_entity"], [data["one_phase_option"], data["three_phase_option"]]
            )
