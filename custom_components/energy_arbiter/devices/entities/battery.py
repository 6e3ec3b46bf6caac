"""A home battery that is read from sensors, and switched or driven through entities or actions."""

import asyncio
import logging
from collections.abc import Coroutine, Mapping
from math import ceil, inf
from typing import Any

from homeassistant.core import HomeAssistant

from ...core.config import BatteryControl, BatteryMode, SiteConfig
from ...core.decision import BatteryCommand
from ...core.readings import BatteryReading, Sample
from ...runtime.clock import steady_s
from ..driver import BatteryDriver, Saved
from .read import PERCENT, WATTS, Reader, available_state, same_state
from .sequences import SETPOINT, Sequences
from .write import Writer, async_try_all, refusal

_LOGGER = logging.getLogger(__name__)

# A command that expires is renewed this often in its lifetime, so that one renewal may be lost.
_RENEWALS = 3
# Several entities may each take a poll to read back.
_SEQUENCES_BACK_S = 30.0
# A control may round a setpoint this small to 0.
_NEAR_ZERO_W = 100.0
_TIDYING_S = 10.0


async def _tidied(work: Coroutine[Any, Any, None]) -> bool:
    """A hold must go out whatever else fails. What is left stays owed, and shows in the power."""
    try:
        async with asyncio.timeout(_TIDYING_S):
            await work
    # Other integrations and the owner's own actions can raise anything.
    except Exception as error:
        _LOGGER.warning("What a battery's last mode had set could not be undone: %r", error)
        return False
    return True


class EntityBattery(BatteryDriver):
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._data = data
        self._writer = Writer(hass, data)
        self._is_driven = data["control"] == BatteryControl.SETPOINT
        self._control_key = "setpoint_entity" if self._is_driven else "mode_entity"
        self._control: str | None = data.get(self._control_key)
        self._options = {
            mode: data[f"{mode}_option"] for mode in BatteryMode if f"{mode}_option" in data
        }
        self._in_control = False
        # The latest command, and whether its control has shown that.
        self._command: BatteryCommand | None = None
        self._has_shown = False
        # The sequence of the last mode that was begun.
        self._last_key: str | None = None
        self._sequences = Sequences(hass, data, self._control)
        self.shows_all_settings = not self._sequences
        if self._sequences:
            self.hand_back_s = _SEQUENCES_BACK_S
        self.polls = bool(data.get("expiry_s") and data.get("expiring_modes"))
        # The debt of a command that expires, when that is next renewed, and the task that does it.
        self._in_force: Saved = {}
        self._renew_at_s = inf
        self._renewal: asyncio.Task[Any] | None = None
        self.watched_entity_ids = (data["power_entity"],)

    def read(self) -> BatteryReading | None:
        reader, data = Reader(self._hass), self._data
        power = reader.sample(data["power_entity"], WATTS)
        percent = reader.value(data["level_entity"], PERCENT)
        if power and "discharge_entity" in data:
            out = reader.sample(data["discharge_entity"], WATTS)
            power = out and Sample(abs(power.value) - abs(out.value), max(power.at_s, out.at_s))
        self.complaint = reader.complaint
        if power and data.get("power_inverted"):
            power = Sample(-power.value, power.at_s)
        reading = BatteryReading(power_w=power, percent=percent, mode=self._mode())
        if self._is_driven and (setpoint_w := reader.value(self._control, WATTS)) is not None:
            reading.setpoint_w = -setpoint_w if data.get("setpoint_inverted") else setpoint_w
        if command := self._command:
            self._has_shown |= bool(reading.shows(command.mode, command.power_w))
        return reading if power or reading.mode or percent is not None else None

    def _mode(self) -> BatteryMode | None:
        state = None if self._is_driven else available_state(self._hass, self._control)
        mode = self._mode_of(state.state) if state else None
        has_no_value = self._command is not None and self._command.mode not in self._options
        return None if has_no_value and mode is BatteryMode.NORMAL else mode

    def _mode_of(self, setting: str) -> BatteryMode:
        found = (mode for mode, option in self._options.items() if same_state(option, setting))
        return next(found, BatteryMode.NORMAL)

    async def async_save(self) -> Saved:
        if self._control is None:
            return {}
        state = available_state(self._hass, self._control)
        if state is None:
            raise refusal("entity_unavailable", entity=self._control)
        return {self._control: state.state}

    def is_charge(self, saved: Saved) -> bool:
        return self._control in saved and self._mode_of(saved[self._control]) is BatteryMode.CHARGE

    def leave_to_owner(self, saved: Saved) -> Saved:
        self._stop_renewing()
        return {key: state for key, state in saved.items() if key != self._control}

    def still_owed(self, saved: Saved) -> Saved:
        saved, state = self._sequences.still_owed(saved), available_state(self._hass, self._control)
        if state is None or state.entity_id not in saved:
            return saved
        if self._is_driven:
            # Any other value may be one of ours that reads back late.
            was_elsewhere = (
                self._has_shown and self._command and abs(self._command.power_w) > _NEAR_ZERO_W
            )
            is_replaced = bool(was_elsewhere) and same_state(state.state, "0")
        else:
            # Our own actions may lead to a mode that has no name.
            was_ours = (self._has_shown or self._command is None) and self.shows_all_settings
            was_forced = self._mode_of(saved[state.entity_id]) is not BatteryMode.NORMAL
            is_replaced = self._mode() is BatteryMode.NORMAL and (was_ours or was_forced)
        return saved | {state.entity_id: state.state} if is_replaced else saved

    async def async_apply(self, command: BatteryCommand, saved: Saved) -> None:
        self._stop_renewing()
        self._command, self._has_shown = command, False
        if self._control and self._control not in saved:
            await self.async_owe(await self.async_save())
        if self._is_driven:
            await self._async_drive(command, saved)
            return
        key, started_s = f"{command.mode}_action", steady_s()
        last_key, self._last_key = self._last_key or key, key
        if not await _tidied(
            self._sequences.async_make_way(last_key, key, saved, self._variables(0))
        ):
            self._last_key = last_key
        if self._control and command.mode in self._options:
            await self._writer.async_select(self._control, self._options[command.mode])
        elif self._control and self._mode() and not self._sequences.sets(key, self._control):
            # The entity has no value for this mode, and must not stay at another's.
            await self._writer.async_select(self._control, saved[self._control])
        await self._async_run(key, saved, abs(command.power_w), repeats=command.repeats)
        if self.polls and command.mode in self._data["expiring_modes"]:
            self._in_force, self._renew_at_s = saved, started_s + self._renewal_s
        await _tidied(self._sequences.async_clear_up(key, saved))

    async def _async_drive(self, command: BatteryCommand, saved: Saved) -> None:
        power_w = round(
            -command.power_w if self._data.get("setpoint_inverted") else command.power_w
        )
        if command.repeats or not self._in_control:
            await self._async_run("take_control_action", saved, power_w, repeats=command.repeats)
            self._in_control = True
        if self._control:
            await self._writer.async_set_number(self._control, power_w, WATTS)
        await self._async_run(SETPOINT, saved, power_w, repeats=command.repeats)

    async def _async_run(self, key: str, saved: Saved, power_w: float, *, repeats: bool) -> None:
        variables = self._variables(power_w)
        await self._sequences.async_run(key, saved, self.async_owe, variables, repeats=repeats)

    def _variables(self, power_w: float) -> dict[str, float]:
        """What is not known is left out, so that a template that needs it fails."""
        variables: dict[str, float] = {"power_w": round(power_w), "power_kw": round(power_w) / 1000}
        level = Reader(self._hass).value(self._data["level_entity"], PERCENT)
        if level is not None and 0 <= level <= 100:
            # Rounded down, as a reserve above the level would charge from the grid.
            variables["level"] = int(level)
        if expiry_s := self._data.get("expiry_s"):
            variables |= {"expiry_s": round(expiry_s), "expiry_min": ceil(expiry_s / 60)}
        return variables

    @property
    def _renewal_s(self) -> float:
        return float(self._data["expiry_s"]) / _RENEWALS

    async def async_keep_alive(self, site: SiteConfig) -> None:
        if (command := self._command) is None or steady_s() < self._renew_at_s:
            return
        self._renewal, started_s = asyncio.current_task(), steady_s()
        try:
            async with asyncio.timeout(self._renewal_s):
                key, variables = f"{command.mode}_action", self._variables(abs(command.power_w))
                await self._sequences.async_renew(key, self._in_force, variables)
            self._renew_at_s = started_s + self._renewal_s
        # Other integrations can raise anything. A command that runs out shows in the power.
        except Exception as error:
            _LOGGER.debug("A battery's command could not be renewed: %r", error)
            self._renew_at_s = steady_s() + self._renewal_s / _RENEWALS
        finally:
            self._renewal = None

    def _stop_renewing(self) -> None:
        self._renew_at_s = inf
        if self._renewal:
            self._renewal.cancel()

    async def async_put_back(self, saved: Saved) -> None:
        self._stop_renewing()
        self._in_control, self._command, self._has_shown = False, None, False
        self._last_key = None
        writes: list[Coroutine[Any, Any, object]] = []
        if self._control and self._control in saved:
            writes.append(self._writer.async_select(self._control, saved[self._control]))
        await async_try_all(*writes, *self._sequences.way_back(saved, self._variables(0)))

    async def async_is_back(self, saved: Saved) -> bool:
        if self._control and self._control in saved:
            state = available_state(self._hass, self._control)
            if not (state and same_state(state.state, saved[self._control])):
                return False
        return await self._sequences.async_is_back(saved)

    def inherit(self, saved: Saved, old_data: Mapping[str, Any]) -> Saved | None:
        if "driver" in old_data or old_data["control"] != self._data["control"]:
            return None
        others = dict(saved)
        setting = others.pop(old_data.get(self._control_key, ""), None)
        inherited = self._sequences.inherit(others)
        if inherited is None or setting is None:
            return inherited
        state = self._hass.states.get(self._control) if self._control else None
        options = state.attributes.get("options") if state else None
        if self._control is None or (options and setting not in options):
            return None
        return {self._control: setting} | inherited

    async def async_close(self) -> None:
        self._stop_renewing()
        await self._sequences.async_close()
