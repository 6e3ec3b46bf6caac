"""A load that is switched through switches, a select, a number or an action."""

from collections.abc import Coroutine, Mapping
from math import ceil, floor
from typing import Any

from homeassistant.const import STATE_OFF, STATE_ON, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, State

from ...core.config import ThermostatConfig
from ...core.decision import LoadCommand
from ...core.readings import LoadReading
from ..driver import Actuator
from .read import WATTS, Reader, Units, available_state, read_level
from .write import Writer, async_try_all, controls_of

_FINE_STEPS = 100


def rated_w(data: Mapping[str, Any]) -> float:
    return float(data.get("steps_w", ThermostatConfig(id="").steps_w)[-1])


def power_units(data: Mapping[str, Any]) -> Units:
    """Of a number that sets or limits a load's power."""
    return {**WATTS, "%": rated_w(data) / 100}


def steps_w(data: Mapping[str, Any]) -> tuple[float, ...]:
    """A variable load's are up to a hundred, each on a step of its number."""
    if not data.get("is_variable"):
        return tuple(map(float, data["steps_w"]))
    *lowest, top_w = data["steps_w"]
    grain_w = data.get("grain_w", 1.0)
    top_w = round(floor(round(top_w / grain_w, 6)) * grain_w, 3) or top_w
    step_w = ceil(round(top_w / _FINE_STEPS / grain_w, 6)) * grain_w
    found_w = (round(n * step_w, 3) for n in range(1, ceil(round(top_w / step_w, 6))))
    return (*(w for w in found_w if w >= min(lowest, default=0.0)), float(top_w))


class EntityLoad(Actuator[LoadReading, LoadCommand]):
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._data = data
        self._writer = Writer(hass, data)
        self._switches: list[str] = data.get("switch_entities", [])
        self._selector: str | None = data.get("step_entity")
        self._options: list[str] = data.get("step_options", [])
        self._steps_w, self._units = steps_w(data), power_units(data)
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
            fill_level=read_level(
                self._hass, reader, self._data.get("level_entity"), self._data.get("level_unit")
            ),
        )
        self.complaint = reader.complaint
        return reading

    def _step(self, selected: State | None, reader: Reader) -> int | None:
        if selected and self._options:
            return self._options.index(selected.state) if selected.state in self._options else None
        power_w = reader.value(self._selector, self._units)
        if power_w is None:
            return None
        if self._data.get("is_variable"):
            # A dimmer may round what it is given.
            offs_w = [abs(step_w - power_w) for step_w in (0.0, *self._steps_w)]
            step = offs_w.index(min(offs_w))
        else:
            step = sum(step_w <= power_w + 1 for step_w in self._steps_w)
        return None if power_w > 1 and not step else step

    async def async_apply(self, command: LoadCommand) -> None:
        """Relays open before others close, and one that fails does not hold up the rest."""
        step, writer = command.step, self._writer
        # What it is rated at, which is not always what it draws.
        power_w = (0.0, *self._steps_w)[step]
        relays = command.relays or {index: index < step for index in range(len(self._switches))}
        writes: list[Coroutine[Any, Any, object]] = [
            writer.async_select(self._switches[index], STATE_ON if is_on else STATE_OFF)
            for index, is_on in sorted(relays.items(), key=lambda r: r[0] if r[1] else -1 - r[0])
        ]
        if self._selector and self._options:
            writes.append(writer.async_select(self._selector, self._options[step]))
        elif self._selector:
            writes.append(writer.async_set_number(self._selector, power_w, self._units))
        figures = {"power_w": round(power_w), "percent": round(power_w / self._units["%"], 1)}
        await async_try_all(*writes, writer.async_run("step_action", step=step, **figures))

    async def async_release(self, kept: frozenset[str]) -> None:
        step = int(self._data.get("failsafe_on", False) and not kept)
        command = LoadCommand(
            device_id="",
            power_w=self._steps_w[0] * step,
            lowers=not step,
            step=step,
            relays={n: n < step for n, item in enumerate(self._switches) if item not in kept},
        )
        await self.async_apply(command)

    async def async_close(self) -> None:
        await self._writer.async_close()
