"""A load that is switched through switches, a select, a number or an action."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import STATE_OFF, STATE_ON
from homeassistant.core import HomeAssistant
from homeassistant.util.unit_conversion import TemperatureConverter

from ...core.decision import LoadCommand
from ...core.readings import LoadReading
from ..driver import Actuator
from .read import WATTS, Reader, available_state, unit_of
from .write import Writer


class EntityLoad(Actuator[LoadReading, LoadCommand]):
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._data = data
        self._writer = Writer(hass, data)
        self._switches: list[str] = data.get("switch_entities", [])
        self._selector: str | None = data.get("step_entity")
        self._options: list[str] = data.get("step_options", [])
        self.watched_entity_ids = tuple(
            data[k] for k in ("power_entity", "level_entity") if k in data
        )

    def read(self) -> LoadReading | None:
        controls = self._switches or ([self._selector] if self._selector else [])
        states = [state.state for item in controls if (state := available_state(self._hass, item))]
        if len(states) < len(controls):
            return None
        reader = Reader(self._hass)
        reading = LoadReading(
            step=self._step(states, reader),
            power_w=reader.sample(self._data.get("power_entity"), WATTS),
            fill_level=self._fill_level(reader),
        )
        self.complaint = reader.complaint
        return reading

    def _step(self, states: list[str], reader: Reader) -> int | None:
        if self._switches:
            return states.count(STATE_ON)
        if self._options:
            return self._options.index(states[0]) if states[0] in self._options else None
        power_w = reader.value(self._selector, WATTS)
        if power_w is None:
            return None
        return sum(float(step_w) <= power_w + 1 for step_w in self._data["steps_w"])

    def _fill_level(self, reader: Reader) -> float | None:
        """The limits were given in the unit that the sensor had at set-up."""
        state = available_state(self._hass, self._data.get("level_entity"))
        if state is None:
            return None
        unit, wanted = unit_of(state), self._data.get("level_unit")
        if unit != wanted and {unit, wanted} <= TemperatureConverter.VALID_UNITS:
            level = reader.value(state.entity_id, {unit: 1.0})
            return None if level is None else TemperatureConverter.convert(level, unit, wanted)
        return reader.value(state.entity_id, {wanted: 1.0})

    async def async_apply(self, command: LoadCommand) -> None:
        step, writer = command.step, self._writer
        for entity_id in reversed(self._switches[step:]):
            await writer.async_select(entity_id, STATE_OFF)
        for entity_id in self._switches[:step]:
            await writer.async_select(entity_id, STATE_ON)
        if self._selector and self._options:
            await writer.async_select(self._selector, self._options[step])
        elif self._selector:
            await writer.async_set_number(self._selector, command.power_w, WATTS)
        await writer.async_run("step_action", step=step, power_w=round(command.power_w))

    async def async_release(self) -> None:
        step = int(self._data.get("failsafe_on", False))
        power_w = self._data["steps_w"][0] * step
        await self.async_apply(
            LoadCommand(device_id="", power_w=power_w, lowers=not step, step=step)
        )

    async def async_close(self) -> None:
        await self._writer.async_close()
