"""Checks the entities of a wallbox, and takes over what they state."""

from itertools import pairwise

from homeassistant.core import HomeAssistant

from ..core.config import LOWEST_CURRENT_A, ChargePointConfig
from ..core.controllers.charge_point.wish import currents_a
from ..devices import presets
from ..devices.entities.read import SET_AMPERES, read_range
from ..devices.entities.write import SELECTS, numeric_options
from .checks import async_check_actions, check_number, check_phase_sensors
from .errors import FormError
from .form import Data

_DEFAULTS = ChargePointConfig(id="")


async def async_from_preset(hass: HomeAssistant, source_id: str, *, switch_phases: bool) -> Data:
    try:
        data = presets.fill(hass, source_id, switch_phases=switch_phases)
        return data | await presets.async_ask(hass, source_id)
    except presets.PresetError as error:
        raise FormError(error.key, **error.figures) from error


async def async_check_controls(hass: HomeAssistant, data: Data) -> None:
    check_number(hass, data.get("offered_entity"), SET_AMPERES)
    await async_check_actions(hass, data)
    check_phase_sensors(hass, data, {1, 2, 3})
    if data.keys() & {"phase_entity", "phase_action"} and data["phases"] != "3":
        raise FormError("switch_needs_three")
    if not data.keys() & {"current_entity", "current_action"}:
        raise FormError("no_current_control")
    lowest_a = _fit_to_entity(hass, data)
    stops, starts = ({f"{verb}_button", f"{verb}_action"} for verb in ("stop", "start"))
    if "enable_entity" not in data:
        if not data.keys() & stops and lowest_a > 0:
            raise FormError("cannot_stop")
        if data.keys() & {"stop_button"} and not data.keys() & starts:
            raise FormError("cannot_start")
    data["lowest_current_a"] = max(lowest_a, LOWEST_CURRENT_A)
    if not currents_a(data["lowest_current_a"], data["rated_current_a"], data.get("step_a", 1)):
        raise FormError("no_current_in_range")


def _fit_to_entity(hass: HomeAssistant, data: Data) -> float:
    """Take over the current entity's step, and return the lowest value that it accepts."""
    entity_id = data.get("current_entity")
    state = hass.states.get(entity_id) if entity_id else None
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
        check_number(hass, entity_id, SET_AMPERES)
        stated = read_range(hass, entity_id, SET_AMPERES)
    data["step_a"] = max(data.get("step_a", _DEFAULTS.step_a), stated.get("step", 0.0))
    return stated.get("min", 0.0)
