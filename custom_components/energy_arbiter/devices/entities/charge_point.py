"""A wallbox that is read from entities and driven through entities or actions."""

import asyncio
from collections.abc import Coroutine, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from homeassistant.const import STATE_HOME, STATE_OFF, STATE_ON
from homeassistant.core import HomeAssistant

from ...core.decision import ChargeCommand
from ...core.readings import ChargePointReading, PlugStatus
from ..driver import WAKE_PAUSE_S, Actuator, Complaint, nominal_w
from .phases import read_all
from .read import AMPERES, SET_AMPERES, WATTS, Reader, available_state, read_range, same_state
from .write import SELECTS, Writer, async_try_all, controls_of, numeric_options, refusal

_PHASE_OPTIONS = {1: "one_phase_option", 3: "three_phase_option"}
# No car charges with less.
_CHARGING_W = 500.0


class EntityChargePoint(Actuator[ChargePointReading, ChargeCommand]):
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._data = data
        self._writer = Writer(hass, data)
        self._statuses = {
            text.casefold(): status for status in PlugStatus for text in data[f"{status}_states"]
        }
        self._unavailable = {text.casefold() for text in data.get("unavailable_states", ())}
        self._on, self._off = data.get("on_option", STATE_ON), data.get("off_option", STATE_OFF)
        # The last start or stop that went through, for controls that show no state.
        self._started: bool | None = None
        # It was on our plug when its place was last known, and has shown as plugged in ever since.
        self._was_here = False
        watched = ("status_entity", "power_entity", "presence_entity")
        self.watched_entity_ids = tuple(data[key] for key in watched if key in data)
        keys = ("current_entity", "enable_entity", "stop_button", "current_action", "stop_action")
        self.controls = controls_of(data, *keys)

    def read(self) -> ChargePointReading | None:
        at_home = self._is_at_home()
        is_plugged = self._status() not in (None, PlugStatus.UNPLUGGED)
        self._was_here = is_plugged and (self._was_here if at_home is None else at_home)
        if not at_home:
            # What a car draws elsewhere is not on our meter.
            self._started, self.complaint = None, None
            return None if at_home is None else ChargePointReading(status=PlugStatus.UNPLUGGED)
        reader, data = Reader(self._hass), self._data
        power_w = reader.sample(data.get("power_entity"), WATTS)
        offered_a = self._offered_a(reader)
        currents = read_all(reader, data.get("phase_current_entities", ()), AMPERES)
        self.complaint = reader.complaint
        status = self._status()
        # Offline or faulted: all that it shows may be old.
        if status is None and (self._says_offline() or (power_w is None and offered_a is None)):
            return None
        if status is PlugStatus.UNPLUGGED:
            self._started = None
        elif status is PlugStatus.CHARGING and self._started is None:
            self._started = True
        return ChargePointReading(
            status=status,
            power_w=power_w,
            currents_a=tuple(abs(sample.value) for sample in currents) or None,
            offered_a=offered_a,
            phases=self._phases(),
            tag=tag.state if (tag := available_state(self._hass, data.get("tag_entity"))) else None,
            max_a=read_range(self._hass, data.get("current_entity"), SET_AMPERES).get("max"),
        )

    def _is_at_home(self) -> bool | None:
        if "presence_entity" not in self._data:
            return True
        state = available_state(self._hass, self._data["presence_entity"])
        return state.state in (STATE_HOME, STATE_ON) if state else None

    def _phases(self) -> int | None:
        state = available_state(self._hass, self._data.get("phase_entity"))
        found = (
            n
            for n, key in _PHASE_OPTIONS.items()
            if state and same_state(state.state, self._data[key])
        )
        return next(found, None)

    def _status(self) -> PlugStatus | None:
        state = available_state(self._hass, self._data["status_entity"])
        status = self._statuses.get(state.state.casefold()) if state else None
        if state and not status and not self._says_offline():
            figures = {"entity": state.entity_id, "text": state.state}
            self.complaint = Complaint("unknown_status", figures)
        return status

    def _says_offline(self) -> bool:
        state = available_state(self._hass, self._data["status_entity"])
        return state is not None and state.state.casefold() in self._unavailable

    def _offered_a(self, reader: Reader) -> float | None:
        enabled = self._is_enabled()
        if not enabled:
            return None if enabled is None else 0.0
        state = available_state(self._hass, self._data.get("current_entity"))
        if state and state.domain in SELECTS:
            return {text: amps for amps, text in numeric_options(state).items()}.get(state.state)
        return reader.value(self._data.get("current_entity"), SET_AMPERES)

    def _is_enabled(self) -> bool | None:
        if self._pauses_by_current():
            return True
        state = available_state(self._hass, self._data.get("enable_entity"))
        return {self._on: True, self._off: False}.get(state.state) if state else None

    def _pauses_by_current(self) -> bool:
        return not any(
            self._data.get(key) for key in ("enable_entity", "stop_button", "stop_action")
        )

    def _is_needless(self, command: ChargeCommand) -> bool:
        """A car takes commands only on our plug, and some wallboxes have no switch without one."""
        at_home = self._is_at_home()
        stops = not command.current_a and not command.switch_phases
        if at_home is None and stops and self._was_here:
            return False
        if at_home is None:
            raise refusal("entity_unavailable", entity=self._data["presence_entity"])
        if not at_home:
            return True
        if self._status() is not PlugStatus.UNPLUGGED:
            return False
        if "presence_entity" in self._data:
            power_w = Reader(self._hass).value(self._data.get("power_entity"), WATTS)
            return (power_w or 0.0) < _CHARGING_W
        switch = self._data.get("enable_entity")
        return bool(stops and switch and available_state(self._hass, switch) is None)

    async def async_apply(self, command: ChargeCommand) -> None:
        if self._is_needless(command):
            return
        variables = {
            "current_a": command.current_a,
            "phases": command.phases,
            "power_w": round(command.power_w),
        }
        if command.switch_phases:
            if entity_id := self._data.get("phase_entity"):
                await self._writer.async_select(
                    entity_id, self._data[_PHASE_OPTIONS[command.phases]]
                )
            await self._writer.async_run("phase_action", **variables)
            return
        # A woken car gets its current again, as a sleeping one may have missed it.
        if command.wake and not await self._writer.async_run("wake_action", **variables):
            # Many cars wake when the offer goes and comes back.
            await self.async_apply(replace(command, current_a=0.0, power_w=0.0, wake=False))
            await asyncio.sleep(WAKE_PAUSE_S)
        if not command.current_a:
            await self._async_stop(variables, repeats=command.repeats)
        else:
            await self._async_set_current(command.current_a, variables)
            if command.repeats or not self._started or self._is_enabled() is False:
                await self._async_start(variables)
        self._started = bool(command.current_a)

    async def _async_set_current(self, current_a: float, variables: dict[str, Any]) -> None:
        if entity_id := self._data.get("current_entity"):
            await self._writer.async_set_number(entity_id, current_a, SET_AMPERES)
        await self._writer.async_run("current_action", **variables)

    async def _async_start(self, variables: dict[str, Any]) -> None:
        # A state that still shows "on" may be older than our own stop.
        already_on = self._is_enabled() and self._started is not False
        if (entity_id := self._data.get("enable_entity")) and not already_on:
            await self._writer.async_select(entity_id, self._on)
        if entity_id := self._data.get("start_button"):
            await self._writer.async_press(entity_id)
        await self._writer.async_run("start_action", **variables)

    async def _async_stop(self, variables: dict[str, Any], *, repeats: bool) -> None:
        """A wallbox that does not stop may still take its lowest current."""
        lowest_a = self._data["lowest_current_a"]
        lowest_w = nominal_w(lowest_a, variables["phases"], self._data)
        lowest = variables | {"current_a": lowest_a, "power_w": round(lowest_w)}

        async def lower() -> None:
            runs = self._is_enabled() or self._status() is PlugStatus.CHARGING
            if runs and not self._pauses_by_current():
                with suppress(Exception):
                    await self._async_set_current(lowest_a, lowest)

        try:
            await async_try_all(*([lower()] if repeats else ()), *self._stops(variables))
        except Exception:
            if not repeats:
                await lower()
            raise

    def _stops(self, variables: dict[str, Any]) -> Iterator[Coroutine[Any, Any, object]]:
        # Some wallboxes resume on any current that is written, so a paused one gets none.
        if self._pauses_by_current():
            yield self._async_set_current(0.0, variables)
        if entity_id := self._data.get("enable_entity"):
            yield self._writer.async_select(entity_id, self._off)
        if entity_id := self._data.get("stop_button"):
            yield self._writer.async_press(entity_id)
        yield self._writer.async_run("stop_action", **variables)

    async def async_release(self, kept: frozenset[str]) -> None:
        """Its lowest current is safe with nobody watching the fuses, and is not a pause."""
        current_a = self._data["lowest_current_a"]
        phases = self._phases() or int(self._data["phases"])
        power_w = nominal_w(current_a, phases, self._data)
        pauses = controls_of(self._data, "enable_entity", "stop_button", "stop_action")
        # Whoever keeps the means to pause it decides whether it runs.
        if pauses and pauses <= kept and self._status() is not PlugStatus.CHARGING:
            return
        await self.async_apply(
            ChargeCommand(
                device_id="", power_w=power_w, lowers=False, current_a=current_a, phases=phases
            )
        )

    async def async_close(self) -> None:
        await self._writer.async_close()
