"""A wallbox that is read from entities and driven through entities or actions."""

import asyncio
from collections.abc import Coroutine, Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any

from homeassistant.const import STATE_HOME, STATE_OFF, STATE_ON
from homeassistant.core import HomeAssistant

from ...core.decision import ChargeCommand
from ...core.evidence.source import is_marker
from ...core.readings import ChargePointReading, PlugStatus
from ...runtime.clock import steady_s
from ..driver import WAKE_PAUSE_S, Actuator, Complaint, nominal_w
from .phases import read_all
from .reach import Reach
from .read import AMPERES, SET_AMPERES, Reader, available_state, read_range, same_state
from .write import SELECTS, Writer, async_try_all, controls_of, numeric_options, refusal

_PHASE_OPTIONS = {1: "one_phase_option", 3: "three_phase_option"}
_WATCHED = ("status_entity", "power_entity", "presence_entity", "online_entity", "session_entity")
_FULL_TEXTS = frozenset({"complete", "completed", "finished"})
# No car charges with less.
_CHARGING_W = 500.0
# Until then, a wallbox may reject a current for a session whose name it has yet to hear.
_NAMING_S = 3.0
# A car that is commanded itself may take 30 s to wake.
_CAR_HAND_BACK_S = 40.0


class EntityChargePoint(Actuator[ChargePointReading, ChargeCommand]):
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._data = data
        self._writer = Writer(hass, data)
        self._reach = Reach(hass, data)
        self.polls = self._reach.refreshes
        self._statuses = {
            text.casefold(): status for status in PlugStatus for text in data[f"{status}_states"]
        }
        self._locked = {text.casefold() for text in data.get("locked_states", ())}
        self._statuses |= dict.fromkeys(self._locked, PlugStatus.CONNECTED)
        self._unavailable = {text.casefold() for text in data.get("unavailable_states", ())}
        self._on, self._off = data.get("on_option", STATE_ON), data.get("off_option", STATE_OFF)
        # The last start or stop that went through, for controls that show no state.
        self._started: bool | None = None
        # It was on our plug when its place was last known, and has shown as plugged in ever since.
        self._was_here = False
        # The session, and since when it has been shown.
        self._named = (self._session(), -inf)
        self.watched_entity_ids = tuple(data[key] for key in _WATCHED if key in data)
        keys = ("current_entity", "enable_entity", "stop_button", "current_action", "stop_action")
        self.controls = controls_of(data, *keys)
        if "presence_entity" in data:
            self.hand_back_s = _CAR_HAND_BACK_S

    def read(self) -> ChargePointReading | None:
        at_home = self._is_at_home()
        is_plugged = self._status() not in (None, PlugStatus.UNPLUGGED)
        self._was_here = is_plugged and (self._was_here if at_home is None else at_home)
        if not at_home:
            # What a car draws elsewhere is not on our meter.
            self._started, self.complaint = None, None
            return None if at_home is None else ChargePointReading(status=PlugStatus.UNPLUGGED)
        reader, data = Reader(self._hass), self._data
        power_w = reader.power(data)
        offered_a = self._offered_a(reader)
        currents = read_all(reader, data.get("phase_current_entities", ()), AMPERES)
        self.complaint = reader.complaint
        status, unknown_text = self._status(), self._unknown_text()
        if unknown_text is not None:
            figures = {"entity": data["status_entity"], "text": unknown_text}
            self.complaint = Complaint("unknown_status", figures)
        # Offline or faulted: all that it shows may be old.
        shows_nothing = self._says(self._unavailable) or (power_w is None and offered_a is None)
        if self._reach.lost_entity_id or (not status and unknown_text is None and shows_nothing):
            return None
        if status is PlugStatus.UNPLUGGED or self._awaits_session():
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
            is_locked=self._says(self._locked),
            session=self._session_stage(status) if "session_entity" in data else None,
            is_full=status is PlugStatus.UNPLUGGED and self._says(_FULL_TEXTS),
            unknown_text=unknown_text,
        )

    async def async_poll(self) -> None:
        await self._reach.async_refresh()

    def _session(self) -> str | None:
        state = available_state(self._hass, self._data.get("session_entity"))
        return state.state if state and state.state and not same_state(state.state, "0") else None

    def _session_stage(self, status: PlugStatus | None) -> str | None:
        """A charge may begin before its session has a name, and the wallbox learns that last."""
        name, now_s = self._session(), steady_s()
        if name != self._named[0]:
            self._named = (name, now_s)
        if name is None:
            return status
        return f"new {name}" if now_s - self._named[1] < _NAMING_S else name

    def _awaits_session(self) -> bool:
        is_open = self._session() or self._status() is PlugStatus.CHARGING
        return "session_entity" in self._data and not is_open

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
        return self._statuses.get(state.state.casefold()) if state else None

    def _unknown_text(self) -> str | None:
        state = available_state(self._hass, self._data["status_entity"])
        is_known = self._status() or self._says(self._unavailable)
        return state.state if state and not is_known else None

    def _says(self, texts: Set[str]) -> bool:
        state = available_state(self._hass, self._data["status_entity"])
        return state is not None and state.state.casefold() in texts

    def _offered_a(self, reader: Reader) -> float | None:
        enabled = self._is_enabled()
        if not enabled:
            return None if enabled is None else 0.0
        entity_id = self._data.get("offered_entity") or self._data.get("current_entity")
        state = available_state(self._hass, entity_id)
        if state and state.domain in SELECTS:
            return {text: amps for amps, text in numeric_options(state).items()}.get(state.state)
        return reader.value(entity_id, SET_AMPERES)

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
        """A car takes commands only on our plug, and an idle wallbox may have no switch."""
        at_home = self._is_at_home()
        stops = not command.current_a and not command.switch_phases
        if at_home is None and stops and self._was_here:
            return False
        if at_home is None:
            raise refusal("entity_unavailable", entity=self._data["presence_entity"])
        if not at_home:
            return True
        if self._status() is not PlugStatus.UNPLUGGED and not self._says(self._locked):
            return False
        if "presence_entity" in self._data:
            power = Reader(self._hass).power(self._data)
            return power is None or is_marker(power.value) or power.value < _CHARGING_W
        switch = self._data.get("enable_entity")
        return bool(stops and switch and available_state(self._hass, switch) is None)

    async def async_apply(self, command: ChargeCommand) -> None:
        if self._is_needless(command):
            return
        await self._async_write(command)
        # It was worth a try, but such an integration raises no error for a command that is lost.
        if entity_id := self._reach.lost_entity_id:
            raise refusal("entity_unavailable", entity=entity_id)

    def _variables(self, current_a: float, phases: int, power_w: float) -> dict[str, Any]:
        return {
            "current_a": current_a,
            "phases": phases,
            "power_w": round(power_w),
            "offered_w": round(nominal_w(current_a, phases, self._data)),
        }

    async def _async_write(self, command: ChargeCommand) -> None:
        variables = self._variables(command.current_a, command.phases, command.power_w)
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
            await self._async_write(replace(command, current_a=0.0, power_w=0.0, wake=False))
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
        lowest = self._variables(lowest_a, variables["phases"], lowest_w)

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
        if self._awaits_session():
            # It is not started, as a new session would begin without a limit.
            await self._async_set_current(current_a, self._variables(current_a, phases, power_w))
            return
        await self.async_apply(
            ChargeCommand(
                device_id="", power_w=power_w, lowers=False, current_a=current_a, phases=phases
            )
        )

    async def async_close(self) -> None:
        await self._writer.async_close()
