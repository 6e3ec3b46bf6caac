"""The form that says how a thermostat is boosted."""

from typing import Any

from homeassistant.const import ATTR_SUPPORTED_FEATURES, STATE_OFF
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import Selector
from homeassistant.util.unit_conversion import TemperatureConverter

from ..devices.entities.boost import THERMOSTAT
from ..devices.entities.thermostat import (
    CELSIUS,
    NO_PRESET,
    TARGETS,
    ThermostatEntity,
    boost_control,
    is_away,
    options_of,
)
from .errors import FormError
from .form import Data, Field, Form, texts
from .quantity import Quantity

_LEVELS = ("boost_temperature", "comfort_level", "full_level")
# The bits for a target, and for a range.
_TARGET_FEATURES = {"climate": 0b11, "water_heater": 0b1}


def _could_boost(mode: str) -> bool:
    return mode not in (STATE_OFF, NO_PRESET) and not is_away(mode)


def _modes(hass: HomeAssistant, entity_id: str) -> list[str]:
    state = hass.states.get(entity_id)
    options = options_of(state, boost_control(entity_id)) if state else []
    return [option for option in options if _could_boost(option)]


def _temperature(flow: Any) -> Selector[Any]:
    return Quantity(-100, 250, flow.data["level_unit"], is_whole=False)


def _mode(flow: Any) -> Selector[Any] | None:
    modes = _modes(flow.hass, flow.data[THERMOSTAT])
    return texts(modes) if modes or "boost_mode" in flow.data else None


BOOST = Form([Field("boost_temperature", _temperature), Field("boost_mode", _mode)])


def in_present_unit(hass: HomeAssistant, data: Data) -> None:
    """The owner may have changed Home Assistant's units since the temperatures were given."""
    unit = hass.config.units.temperature_unit
    for key in data.keys() & _LEVELS:
        given = data.get("level_unit") or unit
        data[key] = round(TemperatureConverter.convert(data[key], given, unit), 1)
    data["level_unit"] = unit


def _takes_target(hass: HomeAssistant, entity_id: str) -> bool:
    """Some only show one."""
    state = hass.states.get(entity_id)
    wanted = _TARGET_FEATURES[entity_id.partition(".")[0]]
    return bool(state and state.attributes.get(ATTR_SUPPORTED_FEATURES, wanted) & wanted)


def check_boost(hass: HomeAssistant, data: Data) -> None:
    """A thermostat that is off or out of reach may not show all that it can do."""
    entity_id, unit = data[THERMOSTAT], data["level_unit"]
    if ("boost_temperature" in data) == ("boost_mode" in data):
        raise FormError("one_boost")
    shown = ThermostatEntity(hass, entity_id).shown()
    if (mode := data.get("boost_mode")) is not None:
        if not _could_boost(mode) or (shown and mode not in _modes(hass, entity_id)):
            raise FormError("unknown_option", entity=entity_id, option=mode)
        return
    if shown is None:
        return
    if not shown.is_off and not (shown.setting.keys() & TARGETS and _takes_target(hass, entity_id)):
        raise FormError("no_target_temperature", entity=entity_id)
    lowest, highest = (
        round(TemperatureConverter.convert(celsius, CELSIUS, unit), 1)
        for celsius in (shown.lowest_c, shown.highest_c)
    )
    if not lowest - 0.5 <= data["boost_temperature"] <= highest + 0.5:
        limits = {"lowest": f"{lowest:g}", "highest": f"{highest:g}"}
        raise FormError("boost_range", entity=entity_id, unit=unit, **limits)
