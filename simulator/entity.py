"""An entity of a simulated device, with the habits that the house gives it."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

from homeassistant.components.number import NumberEntity
from homeassistant.components.select import SelectEntity
from homeassistant.components.sensor import SensorDeviceClass, SensorEntity
from homeassistant.components.switch import SwitchEntity
from homeassistant.core import split_entity_id
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.entity import Entity, EntityPlatformState

from .house import House
from .wallbox import DeviceRefusedError


class Simulated(Entity):
    _attr_should_poll = False

    def __init__(
        self,
        entity_id: str,
        get: Callable[[], Any],
        put: Callable[[Any], object] = lambda _: None,
        *,
        online: Callable[[], bool] = lambda: True,
        due: Callable[[], bool] = lambda: True,
        **attributes: Any,
    ) -> None:
        self.entity_id = entity_id
        self._attr_name = (
            split_entity_id(entity_id)[1][4:].replace("_", " ").title() + " (simulated)"
        )
        self._get, self._put, self._online, self._due = get, put, online, due
        self._device_id = split_entity_id(entity_id)[1].rpartition("_")[0]
        for name, value in attributes.items():
            setattr(self, f"_attr_{name}", value)

    def attach(self, house: House) -> None:
        self._house, self._habit = house, house.habits[self.entity_id]
        self._attr_unique_id = self.entity_id
        self._repeats = self.entity_id.endswith("_power") or self.entity_id.startswith(
            "sensor.sim_l"
        )
        self._shown, self._attr_available = self._get(), self._online()

    def pose_as(self, unique_id: str, translation_key: str) -> None:
        """A preset knows another integration's entities by these."""
        self._attr_unique_id, self._attr_translation_key = unique_id, translation_key

    def publish(self) -> None:
        if self._platform_state is not EntityPlatformState.ADDED:
            return
        habit, was_available = self._habit, self._attr_available
        self._attr_available = self._online() and not habit.missing
        shown, reports = habit.measure(self._house.now_s, self._get(), self._shown)
        # Only a measurement's age matters, and writing the others again would slow a long run.
        reports &= shown != self._shown or self._repeats
        if (reports and self._due()) or self._attr_available != was_available:
            self._shown = shown
            self.async_write_ha_state()

    async def _async_command(self, value: Any) -> None:
        habit, network = self._habit, self._house.network
        if network.is_down:
            return
        self._house.commands.append((self._house.now_s, self._attr_unique_id or "", value))
        try:
            if habit.refuses:
                raise DeviceRefusedError("busy")
            deliver = partial(self._deliver, value)
            if wait_s := network.send(self._house.now_s, self._device_id, habit.delay_s, deliver):
                await asyncio.sleep(wait_s)
            if habit.complains:
                raise DeviceRefusedError("no answer in time")
        except DeviceRefusedError as error:
            raise HomeAssistantError(str(error)) from error

    def _deliver(self, value: Any) -> None:
        if self._habit.pretends:
            self._shown = self._as_told(value)
        else:
            self._put(value)
            # One that is polled shows it with its next poll.
            is_at_once = self._habit.period_s == 1 or self._habit.is_optimistic
            self._shown = self._get() if is_at_once else self._shown
        self.async_write_ha_state()

    def _as_told(self, value: Any) -> Any:
        return value


class Sensor(Simulated, SensorEntity):
    @property
    def native_value(self) -> Any:
        return self._shown


class Number(Simulated, NumberEntity):
    @property
    def native_value(self) -> Any:
        return self._shown

    async def async_set_native_value(self, value: float) -> None:
        await self._async_command(value)


class Select(Simulated, SelectEntity):
    @property
    def current_option(self) -> str:
        return str(self._shown)

    async def async_select_option(self, option: str) -> None:
        await self._async_command(option)


class Switch(Simulated, SwitchEntity):
    @property
    def is_on(self) -> bool:
        return bool(self._shown)

    async def async_turn_on(self, **kwargs: Any) -> None:
        await self._async_command(True)

    async def async_turn_off(self, **kwargs: Any) -> None:
        await self._async_command(False)


WATTS: dict[str, Any] = {"device_class": SensorDeviceClass.POWER, "native_unit_of_measurement": "W"}
