"""Reads and writes a `climate` or `water_heater` entity. All temperatures here are in °C."""

import re
from collections.abc import Mapping
from math import inf, isfinite
from types import MappingProxyType
from typing import Any, NamedTuple

from homeassistant.const import ATTR_ENTITY_ID, STATE_OFF, STATE_ON, UnitOfTemperature
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers.entity_component import DATA_INSTANCES
from homeassistant.util.unit_conversion import TemperatureConverter

from .hand import own_write
from .read import COLDEST_C, available_state
from .write import refusal

CLIMATE, WATER_HEATER = THERMOSTATS = ("climate", "water_heater")
# Its controls: the targets for heating and for cooling, its preset, and its mode.
HEAT, COOL, PRESET, MODE = "heat", "cool", "preset", "mode"
TARGETS = (HEAT, COOL)
SCHEDULED, NO_PRESET = "auto", "none"
CELSIUS = UnitOfTemperature.CELSIUS

_SINGLE, _RANGE = "temperature", {HEAT: "target_temp_low", COOL: "target_temp_high"}
_PROPERTIES = {
    _SINGLE: "target_temperature",
    "target_temp_low": "target_temperature_low",
    "target_temp_high": "target_temperature_high",
}
_AWAY = re.compile("away|vacation|holiday|frost|freeze", re.IGNORECASE)
_BOTH_WAYS = ("heat_cool", SCHEDULED)
_ACTIONS = {"heating": HEAT, "preheating": HEAT, "defrosting": HEAT, "cooling": COOL}
_POSSIBLE_C = (COLDEST_C, 200.0)
# Keeps a value that is converted twice on the right side of a whole degree or a limit.
_NUDGE_K = 1e-9
_SAME_K = 0.3


class Shown(NamedTuple):
    # By control. One that it does not show now is left out.
    setting: Mapping[str, Any]
    # The controls that show something which they could not be set to again.
    unlisted: frozenset[str]
    has_range: bool
    level_c: float | None
    lowest_c: float
    highest_c: float
    # Off, away, or in a mode that neither heats nor cools.
    is_off: bool
    # The ways in which it may work now, the one in which it says that it does, and whether it says.
    ways: tuple[str, ...]
    working: str | None
    tells_work: bool


def is_away(mode: object) -> bool:
    return bool(_AWAY.search(str(mode)))


def boost_control(entity_id: str) -> str:
    """The control that a boost by name sets."""
    return MODE if entity_id.startswith(WATER_HEATER) else PRESET


def options_of(state: State, control: str) -> list[str]:
    names = {
        PRESET: "preset_modes",
        MODE: "hvac_modes" if state.domain == CLIMATE else "operation_list",
    }
    return [str(option) for option in state.attributes.get(names[control]) or ()]


def _native(entity: Any, name: str) -> Any:
    """Later releases of Home Assistant have renamed these, and warn of the old names."""
    is_renamed = hasattr(type(entity), f"native_{name}")
    return getattr(entity, f"native_{name}" if is_renamed else name, None)


class ThermostatEntity:
    def __init__(self, hass: HomeAssistant, entity_id: str) -> None:
        self._hass, self.entity_id = hass, entity_id

    @property
    def unit(self) -> str:
        """Of its attributes and its actions, whatever the device itself counts in."""
        return self._hass.config.units.temperature_unit

    def shown(self, asked: Mapping[str, Any] = MappingProxyType({})) -> Shown | None:
        """As it will be, once what has been asked of it has arrived."""
        state = available_state(self._hass, self.entity_id)
        if state is None:
            # A water heater that has no operation modes shows no state.
            state = self._hass.states.get(self.entity_id)
            if state is None or self._celsius(state, _SINGLE) is None:
                return None
        attributes, mode = state.attributes, asked.get(MODE, state.state)
        single, ends = (
            self._celsius(state, _SINGLE),
            {w: self._celsius(state, _RANGE[w]) for w in TARGETS},
        )
        ways = self._ways(state, mode)
        has_range = state.domain == CLIMATE and None not in ends.values()
        has_range &= single is None or mode in _BOTH_WAYS
        targets = ends if has_range else dict.fromkeys(ways or TARGETS, single)
        targets |= {way: asked[way] for way in targets.keys() & asked.keys()}
        no_preset = NO_PRESET if NO_PRESET in options_of(state, PRESET) else None
        named = {PRESET: asked.get(PRESET, attributes.get("preset_mode") or no_preset), MODE: mode}
        setting = targets | {name: value and str(value) for name, value in named.items()}
        is_absent = attributes.get("away_mode") == STATE_ON or any(map(is_away, named.values()))
        action = attributes.get("hvac_action")
        lowest_c, highest_c = self._celsius(state, "min_temp"), self._celsius(state, "max_temp")
        return Shown(
            setting={name: value for name, value in setting.items() if value is not None},
            unlisted=frozenset(k for k in named if setting[k] not in options_of(state, k)),
            has_range=has_range,
            level_c=self._celsius(state, "current_temperature"),
            lowest_c=_POSSIBLE_C[0] if lowest_c is None else lowest_c,
            highest_c=_POSSIBLE_C[1] if highest_c is None else highest_c,
            is_off=is_absent or not ways,
            ways=ways,
            working=_ACTIONS.get(str(action)),
            tells_work=action is not None,
        )

    @staticmethod
    def _ways(state: State, mode: str) -> tuple[str, ...]:
        if state.domain == WATER_HEATER:
            return () if mode == STATE_OFF else (HEAT,)
        if mode not in _BOTH_WAYS:
            return (mode,) if mode in TARGETS else ()
        modes = options_of(state, MODE)
        able = tuple(way for way in TARGETS if way in modes)
        return TARGETS if "heat_cool" in modes else able or (HEAT,)

    def _own_entity(self) -> Any:
        """The entity itself, as its attributes are converted and rounded."""
        component = self._hass.data.get(DATA_INSTANCES, {}).get(self.entity_id.partition(".")[0])
        return component.get_entity(self.entity_id) if component else None

    @property
    def _own_unit(self) -> str:
        return str(_native(self._own_entity(), "temperature_unit") or self.unit)

    def _celsius(self, state: State, name: str) -> float | None:
        value, unit = state.attributes.get(name), self.unit
        if not isinstance(value, int | float) or not isfinite(value):
            return None
        celsius = TemperatureConverter.convert(value, unit, CELSIUS)
        if entity := self._own_entity():
            exact = _native(entity, _PROPERTIES.get(name, name))
            if isinstance(exact, int | float):
                exact = TemperatureConverter.convert(exact, self._own_unit, CELSIUS)
                celsius = exact if abs(exact - celsius) < 1 else celsius
        return float(celsius) if _POSSIBLE_C[0] < celsius < _POSSIBLE_C[1] else None

    def on_step(self, celsius: float) -> float:
        """The nearest target that the device takes."""
        state, unit = self._hass.states.get(self.entity_id), self._own_unit
        step = state.attributes.get("target_temp_step") if state else None
        step = step if isinstance(step, int | float) and step > 0 else 0.1
        value = round(TemperatureConverter.convert(celsius, CELSIUS, unit) / step) * step
        return TemperatureConverter.convert(round(value, 6), unit, CELSIUS)

    def asked_by(self, action: str, data: Mapping[str, Any]) -> dict[str, Any]:
        """What a call asks of each control, as far as the device could take it."""
        state = self._hass.states.get(self.entity_id)
        named = {
            MODE: data.get("hvac_mode", data.get("operation_mode")),
            PRESET: data.get("preset_mode"),
        }
        asked = {k: v for k, v in named.items() if state and v in options_of(state, k)}
        asked |= {MODE: STATE_OFF} if action == "turn_off" else {}
        if action != "set_temperature" or (shown := self.shown(asked)) is None:
            return asked
        names = _RANGE if _SINGLE not in data else dict.fromkeys(shown.ways or TARGETS, _SINGLE)
        targets = {
            way: TemperatureConverter.convert(float(data[name]), self.unit, CELSIUS)
            for way, name in names.items()
        }
        # Moving one end of a range takes naming the other again.
        moved = {w: c for w, c in targets.items() if abs(c - shown.setting.get(w, inf)) > _SAME_K}
        targets = targets if _SINGLE in data else moved or targets
        return asked | {w: c for w, c in targets.items() if shown.lowest_c <= c <= shown.highest_c}

    def present(self) -> Shown:
        # Home Assistant skips an unavailable target without an error.
        if (shown := self.shown()) is None:
            raise refusal("entity_unavailable", entity=self.entity_id)
        return shown

    async def async_set(self, changes: Mapping[str, Any], shown: Shown) -> None:
        """Targets first, as setting one takes some thermostats off their schedule or preset."""
        if targets := {way: changes[way] for way in TARGETS if way in changes}:
            if shown.has_range:
                low, high = ({**shown.setting, **targets}[way] for way in TARGETS)
                data = {_RANGE[HEAT]: min(low, high), _RANGE[COOL]: max(low, high)}
            else:
                data = {_SINGLE: next(iter(targets.values()))}
            await self._async_call(
                "set_temperature", {k: self._given(c, shown) for k, c in data.items()}
            )
        if MODE in changes:
            name = "hvac_mode" if self.entity_id.startswith(CLIMATE) else "operation_mode"
            await self._async_call(f"set_{name}", {name: changes[MODE]})
        if PRESET in changes:
            await self._async_call("set_preset_mode", {"preset_mode": changes[PRESET]})

    def _given(self, celsius: float, shown: Shown) -> float:
        if self._own_unit == self.unit:
            return round(TemperatureConverter.convert(celsius, CELSIUS, self.unit), 6)
        celsius = min(celsius + _NUDGE_K, shown.highest_c - _NUDGE_K)
        return TemperatureConverter.convert(celsius, CELSIUS, self.unit)

    async def _async_call(self, action: str, data: Mapping[str, Any]) -> None:
        domain = self.entity_id.partition(".")[0]
        with own_write():
            await self._hass.services.async_call(
                domain, action, {ATTR_ENTITY_ID: self.entity_id, **data}, blocking=True
            )
