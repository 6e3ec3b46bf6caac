"""A load that is switched through switches, a select, a number or an action."""

from collections.abc import Coroutine, Mapping
from typing import Any

from homeassistant.const import STATE_OFF, STATE_ON, STATE_UNKNOWN, UnitOfTemperature
from homeassistant.core import HomeAssistant, State
from homeassistant.util.unit_conversion import TemperatureConverter

from ...core.decision import LoadCommand
from ...core.readings import LoadReading
from ..driver import Actuator
from .read import WATTS, Reader, available_state, unit_of
from .write import Writer, async_try_all, controls_of

# A probe that has come loose shows -127 °C.
_COLDEST_C = -100.0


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
        self.controls = controls_of(data, "switch_entities", "step_entity", "step_action")

    def read(self) -> LoadReading | None:
        states = (available_state(self._hass, item) for item in self._switches)
        relays = tuple(state.state == STATE_ON if state else None for state in states)
        selected = available_state(self._hass, self._selector)
        controls = self._switches or ([self._selector] if self._selector else [])
        mute = [self._hass.states.is_state(item, STATE_UNKNOWN) for item in controls]
        is_shown = any(relay is not None for relay in relays) if relays else selected
        if controls and not (is_shown or any(mute)):
            return None
        reader = Reader(self._hass)
        step = relays.count(True) if relays and is_shown else self._step(selected, reader)
        reading = LoadReading(
            step=step,
            relays=relays,
            mute_relays=tuple(index for index in range(len(relays)) if mute[index]),
            is_at_no_step=step is None and selected is not None,
            power_w=reader.power(self._data),
            fill_level=self._fill_level(reader),
        )
        self.complaint = reader.complaint
        return reading

    def _step(self, selected: State | None, reader: Reader) -> int | None:
        if selected and self._options:
            return self._options.index(selected.state) if selected.state in self._options else None
        power_w = reader.value(self._selector, WATTS)
        if power_w is None:
            return None
        step = sum(float(step_w) <= power_w + 1 for step_w in self._data["steps_w"])
        return None if power_w > 1 and not step else step

    def _fill_level(self, reader: Reader) -> float | None:
        """The limits were given in the unit that the sensor had at set-up."""
        state = available_state(self._hass, self._data.get("level_entity"))
        if state is None:
            return None
        unit, wanted = unit_of(state), self._data.get("level_unit")
        if not {unit, wanted} <= TemperatureConverter.VALID_UNITS:
            return reader.value(state.entity_id, {wanted: 1.0})
        level, convert = reader.value(state.entity_id, {unit: 1.0}), TemperatureConverter.convert
        if level is None or convert(level, unit, UnitOfTemperature.CELSIUS) < _COLDEST_C:
            return None
        return convert(level, unit, wanted)

    async def async_apply(self, command: LoadCommand) -> None:
        """Relays open before others close, and one that fails does not hold up the rest."""
        step, writer = command.step, self._writer
        relays = command.relays or {index: index < step for index in range(len(self._switches))}
        writes: list[Coroutine[Any, Any, object]] = [
            writer.async_select(self._switches[index], STATE_ON if is_on else STATE_OFF)
            for index, is_on in sorted(relays.items(), key=lambda r: r[0] if r[1] else -1 - r[0])
        ]
        if self._selector and self._options:
            writes.append(writer.async_select(self._selector, self._options[step]))
        elif self._selector:
            writes.append(writer.async_set_number(self._selector, command.power_w, WATTS))
        await async_try_all(
            *writes, writer.async_run("step_action", step=step, power_w=round(command.power_w))
        )

    async def async_release(self, kept: frozenset[str]) -> None:
        step = int(self._data.get("failsafe_on", False) and not kept)
        command = LoadCommand(
            device_id="",
            power_w=self._data["steps_w"][0] * step,
            lowers=not step,
            step=step,
            relays={n: n < step for n, item in enumerate(self._switches) if item not in kept},
        )
        await self.async_apply(command)

    async def async_close(self) -> None:
        await self._writer.async_close()
