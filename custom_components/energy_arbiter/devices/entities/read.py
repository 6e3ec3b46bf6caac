"""Reads numbers from entities. Units are converted at every read, as they can change."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
    UnitOfTemperature,
)
from homeassistant.core import HomeAssistant, State
from homeassistant.util.unit_conversion import TemperatureConverter

from ...core.evidence.source import is_marker
from ...core.readings import Problem, Sample
from ...runtime.clock import reported_at_s
from ..driver import Complaint

# The factor from each known unit to the engine's.
type Units = Mapping[str | None, float]

WATTS: Units = {"mW": 1e-3, "W": 1.0, "kW": 1e3, "MW": 1e6}
AMPERES: Units = {"mA": 1e-3, "A": 1.0}
PERCENT: Units = {"%": 1.0}
# Helpers and some wallboxes give a current setting no unit.
SET_AMPERES: Units = {**AMPERES, None: 1.0}
# Nothing in a house measures this much; such values are error markers.
_IMPLAUSIBLE = 1e7
# A probe that has come loose shows -127 °C.
COLDEST_C = -100.0


def available_state(hass: HomeAssistant, entity_id: str | None) -> State | None:
    state = hass.states.get(entity_id) if entity_id else None
    return None if state is None or state.state in (STATE_UNAVAILABLE, STATE_UNKNOWN) else state


def unit_of(state: State) -> str | None:
    return state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) or None


def same_state(one: str, other: str) -> bool:
    """A number entity shows 3 as 3.0."""
    try:
        return float(one) == float(other)
    except ValueError:
        return one == other


def read_number(hass: HomeAssistant, entity_id: str | None, units: Units) -> Sample | Problem:
    state = available_state(hass, entity_id)
    if state is None:
        return Problem.UNAVAILABLE
    try:
        value = float(state.state)
    except ValueError:
        return Problem.NOT_A_NUMBER
    factor = units.get(unit_of(state))
    if factor is None:
        return Problem.UNKNOWN_UNIT
    if not isfinite(value) or abs(value * factor) >= _IMPLAUSIBLE:
        return Problem.NOT_A_NUMBER
    return Sample(value * factor, reported_at_s(hass, state))


def read_range(hass: HomeAssistant, entity_id: str | None, units: Units) -> dict[str, float]:
    """The `min`, `max` and `step` that a number entity states, converted."""
    state = hass.states.get(entity_id) if entity_id else None
    if state is None or (factor := units.get(unit_of(state))) is None:
        return {}
    stated = {key: state.attributes.get(key) for key in ("min", "max", "step")}
    return {key: value * factor for key, value in stated.items() if isinstance(value, int | float)}


class Reader:
    """Reads a device's optional numbers, and remembers one whose unit the owner has to mend."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self.complaint: Complaint | None = None

    def sample(self, entity_id: str | None, units: Units) -> Sample | None:
        result = read_number(self._hass, entity_id, units)
        if result is Problem.UNKNOWN_UNIT and (state := available_state(self._hass, entity_id)):
            figures = {"entity": state.entity_id, "unit": unit_of(state) or "-"}
            self.complaint = Complaint("unknown_unit", figures)
        return result if isinstance(result, Sample) else None

    def power(self, data: Mapping[str, Any]) -> Sample | None:
        """A device's `power_entity`, with our sign."""
        sample = self.sample(data.get("power_entity"), WATTS)
        return sample and (
            Sample(-sample.value, sample.at_s) if data.get("power_inverted") else sample
        )

    def value(self, entity_id: str | None, units: Units) -> float | None:
        """For a number that the engine has nothing to check against."""
        sample = self.sample(entity_id, units)
        return None if sample is None or is_marker(sample.value) else sample.value


def read_level(
    hass: HomeAssistant, reader: Reader, entity_id: str | None, wanted: str | None
) -> float | None:
    """A fill level in the unit that its limits were given in."""
    if (state := available_state(hass, entity_id)) is None:
        return None
    unit = unit_of(state)
    if not {unit, wanted} <= TemperatureConverter.VALID_UNITS:
        return reader.value(state.entity_id, {wanted: 1.0})
    level, convert = reader.value(state.entity_id, {unit: 1.0}), TemperatureConverter.convert
    if level is None or convert(level, unit, UnitOfTemperature.CELSIUS) < COLDEST_C:
        return None
    return convert(level, unit, wanted)
