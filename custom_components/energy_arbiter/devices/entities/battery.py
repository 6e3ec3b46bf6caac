"""A home battery that is read from sensors, and switched or driven through entities or actions."""

from collections.abc import Coroutine, Mapping
from typing import Any

from homeassistant.core import HomeAssistant

from ...core.config import BatteryControl, BatteryMode
from ...core.decision import BatteryCommand
from ...core.readings import BatteryReading, Sample
from ..driver import BatteryDriver, Saved
from .read import PERCENT, WATTS, Reader, available_state, same_state
from .write import Writer, async_try_all, refusal

# A control may round a setpoint this small to 0.
_NEAR_ZERO_W = 100.0


class EntityBattery(BatteryDriver):
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._data = data
        self._writer = Writer(hass, data)
        self._is_driven = data["control"] == BatteryControl.SETPOINT
        self._control: str | None = data.get(
            "setpoint_entity" if self._is_driven else "mode_entity"
        )
        self._options = {
            mode: data[f"{mode}_option"] for mode in BatteryMode if f"{mode}_option" in data
        }
        self._in_control = False
        # The latest command, and whether its control has shown that.
        self._command: BatteryCommand | None = None
        self._has_shown = False
        has_actions = any(value for key, value in data.items() if key.endswith("_action"))
        self.shows_all_settings = not has_actions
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
        return self._mode_of(state.state) if state else None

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
        return BatteryMode.CHARGE in map(self._mode_of, saved.values())

    def still_owed(self, saved: Saved) -> Saved:
        state = available_state(self._hass, self._control)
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
        return {state.entity_id: state.state} if is_replaced else saved

    async def async_apply(self, command: BatteryCommand, saved: Saved) -> None:
        power_w, self._command, self._has_shown = round(command.power_w), command, False
        if not self._is_driven:
            if self._control and command.mode in self._options:
                await self._writer.async_select(self._control, self._options[command.mode])
            await self._writer.async_run(f"{command.mode}_action", power_w=abs(power_w))
            return
        if command.repeats or not self._in_control:
            await self._writer.async_run("take_control_action")
            self._in_control = True
        if self._data.get("setpoint_inverted"):
            power_w = -power_w
        if self._control:
            await self._writer.async_set_number(self._control, power_w, WATTS)
        await self._writer.async_run("setpoint_action", power_w=power_w)

    async def async_put_back(self, saved: Saved) -> None:
        self._in_control, self._command, self._has_shown = False, None, False
        writes: list[Coroutine[Any, Any, object]] = [
            self._writer.async_select(entity_id, state) for entity_id, state in saved.items()
        ]
        if self._is_driven:
            writes.append(self._writer.async_run("setpoint_action", power_w=0))
        await async_try_all(*writes, self._writer.async_run("normal_action", power_w=0))

    async def async_is_back(self, saved: Saved) -> bool:
        states = {entity_id: available_state(self._hass, entity_id) for entity_id in saved}
        return all(state and same_state(state.state, saved[key]) for key, state in states.items())

    def inherit(self, saved: Saved, old_data: Mapping[str, Any]) -> Saved | None:
        if "driver" in old_data or old_data["control"] != self._data["control"]:
            return None
        if not saved or self._control is None:
            return None if saved else {}
        setting, state = next(iter(saved.values())), self._hass.states.get(self._control)
        options = state.attributes.get("options") if state else None
        return None if options and setting not in options else {self._control: setting}

    async def async_close(self) -> None:
        await self._writer.async_close()
