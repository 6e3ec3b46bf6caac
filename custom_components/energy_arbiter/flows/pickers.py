"""Entity pickers that list only what fits."""

from collections.abc import Callable
from typing import Any

from homeassistant.const import ATTR_DEVICE_CLASS
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.selector import EntitySelector, Selector

from ..const import DOMAIN
from ..devices.entities.read import AMPERES, PERCENT, SET_AMPERES, WATTS, unit_of
from ..devices.entities.write import NUMBERS, SELECTS, SWITCHES
from ..outlook.price_sources import is_price_source
from ..outlook.pv_sources import is_forecast
from ..outlook.values import number

type Fits = Callable[[HomeAssistant, State], bool]

_MEASURING = ("sensor", *NUMBERS)
# To the frontend, an empty list would mean every entity.
_NOTHING = ["sensor.nothing_fits"]


class _Picker(EntitySelector):
    def __call__(self, data: Any) -> str | list[str]:
        """What does not fit is left to the dialog's checks, which can say why."""
        config = {key: item for key, item in self.config.items() if key != "include_entities"}
        return EntitySelector(config)(data)  # type: ignore[arg-type]


def entity(
    *domains: str, fits: Fits = lambda *_: True, multiple: bool = False
) -> Callable[[Any], Selector[Any]]:
    def build(flow: Any) -> Selector[Any]:
        hass, registry = flow.hass, er.async_get(flow.hass)
        fitting = [
            state.entity_id
            for state in hass.states.async_all(domains)
            if not ((entry := registry.async_get(state.entity_id)) and entry.platform == DOMAIN)
            and fits(hass, state)
        ]
        listed = fitting or _NOTHING
        return _Picker({"domain": list(domains), "multiple": multiple, "include_entities": listed})

    return build


def in_units(*units: str | None) -> Fits:
    """A switch or a select has no unit, and so fits wherever its domain is allowed."""
    return lambda _, state: state.domain not in _MEASURING or unit_of(state) in units


def _is_charge_level(_: HomeAssistant, state: State) -> bool:
    kind = state.attributes.get(ATTR_DEVICE_CLASS)
    return unit_of(state) in PERCENT and kind in (None, "battery")


def _is_vehicle_level(hass: HomeAssistant, state: State) -> bool:
    """Some cars' integrations give it no unit."""
    kind, value = state.attributes.get(ATTR_DEVICE_CLASS), number(state.state)
    could_be = kind == "battery" or (kind is None and value is not None and 0 <= value <= 100)
    return _is_charge_level(hass, state) or (unit_of(state) is None and could_be)


def _is_text(_: HomeAssistant, state: State) -> bool:
    kind = state.attributes.get(ATTR_DEVICE_CLASS)
    return state.domain != "sensor" or (unit_of(state) is None and kind in (None, "enum"))


def _is_fill_level(_: HomeAssistant, state: State) -> bool:
    """Nearly any number can be one."""
    kind, unit = state.attributes.get(ATTR_DEVICE_CLASS), unit_of(state)
    is_electric = unit in WATTS or unit in AMPERES or kind in ("voltage", "frequency", "monetary")
    return (unit is not None or number(state.state) is not None) and not is_electric


POWER = entity(*_MEASURING, fits=in_units(*WATTS))
POWERS = entity(*_MEASURING, fits=in_units(*WATTS), multiple=True)
CURRENTS = entity(*_MEASURING, fits=in_units(*AMPERES), multiple=True)
SET_CURRENT = entity(*_MEASURING, fits=in_units(*SET_AMPERES))
CHARGE_LEVEL = entity(*_MEASURING, fits=_is_charge_level)
VEHICLE_LEVEL = entity(*_MEASURING, fits=_is_vehicle_level)
FILL_LEVEL = entity(*_MEASURING, fits=_is_fill_level)
STATUS = entity("sensor", "binary_sensor", *SELECTS, fits=_is_text)
TAG = entity("sensor", "input_text", "text", fits=_is_text)
COUNTER = entity("sensor", fits=_is_text)
CURRENT_CONTROL = entity(*NUMBERS, *SELECTS, fits=in_units(*SET_AMPERES))
POWER_CONTROL = entity(*NUMBERS, fits=in_units(*WATTS))
# A limit or a dimmer may also be in percent.
SHARE_CONTROL = entity(*NUMBERS, fits=in_units(*WATTS, *PERCENT))
STEP_CONTROL = entity(*SELECTS, *NUMBERS, fits=in_units(*WATTS, *PERCENT))
PHASE_CONTROL = entity(*SELECTS, *SWITCHES, *NUMBERS, fits=in_units(None, *AMPERES))
OPERATOR_SIGNAL = entity("binary_sensor", *SWITCHES, *_MEASURING, fits=in_units(*WATTS))
PRICE_SOURCES = entity("event", *_MEASURING, fits=is_price_source, multiple=True)
FORECAST_SOURCES = entity("sensor", "event", fits=is_forecast, multiple=True)
