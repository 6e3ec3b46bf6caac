"""Adds or changes a charge point."""

from collections import Counter
from itertools import pairwise
from typing import Any, ClassVar

from homeassistant.core import split_entity_id
from homeassistant.helpers.selector import SelectOptionDict, Selector, SelectSelector

from ..const import OCPP, Kind
from ..core.config import LOWEST_CURRENT_A, ChargePointConfig
from ..core.controllers.charge_point.wish import currents_a
from ..core.readings import PlugStatus
from ..devices import presets
from ..devices.entities.read import SET_AMPERES, WATTS, read_range
from ..devices.entities.write import BUTTONS, NUMBERS, SELECTS, SWITCHES, numeric_options
from ..devices.modbus.profile import ChargePointDevice, Role
from ..devices.modbus.profiles import PROFILES
from .checks import async_check_actions, check_number, check_phase_sensors
from .form import (
    ACTIONS,
    FLAG,
    SENSOR,
    SENSORS,
    TEXT,
    Data,
    Field,
    Form,
    FormError,
    entity,
    number,
    texts,
)
from .modbus import MODBUS_FORMS, shown
from .ocpp import OCPP_FORMS, TAG_FIELDS, OcppSteps
from .statuses import guess_statuses, known_texts
from .steps import DELAYS, PHASES, PLACEMENT, WRITE_LIMITS, subentries_of

_DEFAULTS = ChargePointConfig(id="")
_NAME = Field("name", TEXT, required=True, default="Wallbox")
_DEFAULT_VEHICLE = Field("default_vehicle", subentries_of(Kind.VEHICLE))
_SUPPLY = [
    Field("phases", PHASES, required=True, default="3"),
    Field("rated_current_a", number(6, 80, "A"), required=True, default=16),
]
_PHASE_TIMES = [
    Field("phase_pause_s", number(10, 600, "s"), default=_DEFAULTS.phase_pause_s),
    Field("phase_lockout_s", number(60, 7200, "s"), default=_DEFAULTS.phase_lockout_s),
]
_STATUS_KEYS = [f"{status}_states" for status in (*PlugStatus, "locked", "unavailable")]


def _status_texts(flow: ChargePointFlow) -> Selector[Any]:
    known = known_texts(flow.hass.states.get(flow.data["status_entity"]))
    chosen = [text for key in _STATUS_KEYS for text in flow.data.get(key, ())]
    return texts(list(dict.fromkeys(known + chosen)), multiple=True)


def _enable_options(flow: ChargePointFlow) -> Selector[Any] | None:
    entity_id = flow.data.get("enable_entity")
    if entity_id is None or split_entity_id(entity_id)[0] not in SELECTS:
        return None
    return texts(known_texts(flow.hass.states.get(entity_id)))


def _phase_options(flow: ChargePointFlow) -> Selector[Any] | None:
    entity_id = flow.data.get("phase_entity")
    return texts(known_texts(flow.hass.states.get(entity_id))) if entity_id else None


def _chargers(flow: ChargePointFlow) -> Selector[Any]:
    found = presets.find(flow.hass).items()
    return SelectSelector(
        {"options": [SelectOptionDict(value=key, label=name) for key, name in found]}
    )


def _modbus_phase_switch(flow: ChargePointFlow) -> Selector[Any] | None:
    device = flow.device
    return FLAG if isinstance(device, ChargePointDevice) and device.switches_phases else None


class ChargePointFlow(OcppSteps):
    role = Role.CHARGE_POINT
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
                        Field("reaction_s", number(5, 1800, "s")),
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
                    Field(
                        "status_entity", entity("sensor", "binary_sensor", *SELECTS), required=True
                    ),
                    Field("current_entity", entity(*NUMBERS, *SELECTS)),
                    Field("enable_entity", entity(*SWITCHES, *SELECTS)),
                    Field("power_entity", SENSOR),
                    *_SUPPLY,
                ],
                {
                    "actions": [
                        Field("start_button", entity(*BUTTONS)),
                        Field("stop_button", entity(*BUTTONS)),
                        Field("current_action", ACTIONS),
                        Field("start_action", ACTIONS),
                        Field("stop_action", ACTIONS),
                        Field("wake_action", ACTIONS),
                    ],
                    "feedback": [
                        Field("power_inverted", FLAG),
                        Field("offered_entity", SENSOR),
                        Field("session_entity", entity("sensor")),
                        Field("online_entity", entity("binary_sensor")),
                        Field("silent_after_s", number(30, 86400, "s")),
                        Field("refresh_s", number(10, 3600, "s")),
                    ],
                    "placement": [
                        *PLACEMENT,
                        Field("phase_current_entities", SENSORS),
                        Field(
                            "presence_entity",
                            entity("device_tracker", "binary_sensor", "input_boolean"),
                        ),
                    ],
                    "vehicles": [
                        _DEFAULT_VEHICLE,
                        Field("tag_entity", entity("sensor", "input_text", "text")),
                    ],
                    "phase_switching": [
                        Field("phase_entity", entity(*SELECTS, *SWITCHES, *NUMBERS)),
                        Field("phase_action", ACTIONS),
                        *_PHASE_TIMES,
                    ],
                    "timing": [
                        Field("step_a", number(0.1, 8, "A", 0.1), default=_DEFAULTS.step_a),
                        Field("reaction_s", number(5, 1800, "s"), default=_DEFAULTS.reaction_s),
                        *DELAYS,
                        *WRITE_LIMITS,
                    ],
                },
            ),
            "statuses": Form(
                [
                    *(Field(key, _status_texts) for key in _STATUS_KEYS),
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
        try:
            filled = presets.fill(self.hass, data["charger"], switch_phases=data["phase_switch"])
            filled |= await presets.async_ask(self.hass, data["charger"])
        except presets.PresetError as error:
            raise FormError(error.key, **error.figures) from error
        kept = {key: data[key] for key in ("circuit", "wiring", "default_vehicle") if key in data}
        data.clear()
        data |= kept | filled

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
            "power_w": shown(values.power_w),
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
        if data["status_entity"] != self.data.get("status_entity"):
            data |= guess_statuses(known_texts(self.hass.states.get(data["status_entity"])))
        check_number(self.hass, data.get("power_entity"), WATTS)
        check_number(self.hass, data.get("offered_entity"), SET_AMPERES)
        self.refuse_if_taken(data, "current_entity", "enable_entity", "power_entity")
        await async_check_actions(self.hass, data)
        check_phase_sensors(self.hass, data, {1, 2, 3})
        if data.keys() & {"phase_entity", "phase_action"} and data["phases"] != "3":
            raise FormError("switch_needs_three")
        if not data.keys() & {"current_entity", "current_action"}:
            raise FormError("no_current_control")
        lowest_a = self._fit_to_entity(data)
        stops, starts = ({f"{verb}_button", f"{verb}_action"} for verb in ("stop", "start"))
        if "enable_entity" not in data:
            if not data.keys() & stops and lowest_a > 0:
                raise FormError("cannot_stop")
            if data.keys() & {"stop_button"} and not data.keys() & starts:
                raise FormError("cannot_start")
        data["lowest_current_a"] = max(lowest_a, LOWEST_CURRENT_A)
        if not currents_a(data["lowest_current_a"], data["rated_current_a"], data.get("step_a", 1)):
            raise FormError("no_current_in_range")

    def _fit_to_entity(self, data: Data) -> float:
        """Take over the current entity's step, and return the lowest value that it accepts."""
        entity_id = data.get("current_entity")
        state = self.hass.states.get(entity_id) if entity_id else None
        if state is None:
            return 0.0
        if state.domain in SELECTS:
            options = sorted(numeric_options(state))
            gaps = {b - a for a, b in pairwise(options) if a >= LOWEST_CURRENT_A}
            if len(gaps) != 1 or options[-1] % min(gaps):
                raise FormError("uneven_options", entity=entity_id)
            stated = {"min": options[0], "step": gaps.pop()}
            data["rated_current_a"] = min(data["rated_current_a"], options[-1])
        else:
            check_number(self.hass, entity_id, SET_AMPERES)
            stated = read_range(self.hass, entity_id, SET_AMPERES)
        data["step_a"] = max(data.get("step_a", _DEFAULTS.step_a), stated.get("step", 0.0))
        return stated.get("min", 0.0)

    async def async_step_statuses(self, user_input: Data | None = None) -> Any:
        state = self.hass.states.get(self.data["status_entity"])
        figures = {"status": state.state if state else "-"}
        return await self.async_form(
            "statuses", user_input, self.async_finish, self._async_check_statuses, figures
        )

    async def _async_check_statuses(self, data: Data) -> None:
        for key in _STATUS_KEYS:
            data.setdefault(key, [])
        counts = Counter(text.casefold() for key in _STATUS_KEYS for text in data[key])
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
