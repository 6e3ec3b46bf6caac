"""An inverter's power limit over Modbus. It is read and renewed beside the polls."""

from collections.abc import Mapping
from math import inf
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from modbus_connection import ModbusError

from ...core.config import SiteConfig
from ...core.decision import ThrottleCommand
from ...runtime.clock import steady_s
from ..driver import Saved
from ..limit import LimitDriver
from ..limit_debt import FOUND, Setting, Shown
from .backoff import Backoff
from .drivers import OnModbus
from .profile import Device, NotReadyError, PowerLimit, WrongModelError

_READ_EVERY_S = 5.0
# Two renewals may be lost before the device reverts.
_RENEWALS = 4


class ModbusLimit(OnModbus, LimitDriver):
    # A battery's commands wait for this.
    value_wait_s = 3

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        OnModbus.__init__(self, hass, data)
        LimitDriver.__init__(self, hass, data)
        self._limit: PowerLimit | None = None
        self._shown: Shown | None = None
        self._read_at_s = self._applied_at_s = -inf
        # What is renewed, the found setting that it was last kept within, and the debt.
        self._limit_w: float | None = None
        self._within: Setting = {}
        self._saved: Saved = {}
        self._reading, self._renewing = Backoff(), Backoff()

    def shown(self) -> Shown | None:
        return None if self._poller and not self._poller.snapshot else self._shown

    def watch(self, saved: Saved) -> Saved:
        self._saved = saved
        return super().watch(saved)

    async def _async_fetch(self) -> Shown:
        try:
            async with self._device(Device, is_urgent=True) as device:
                self._limit = self._limit or await device.async_find_limit()
                if self._limit is None:
                    raise NotReadyError("the inverter offers no power limit at present")
                self._shown = await self._limit.async_read()
        except ModbusError, NotReadyError, WrongModelError:
            # Its registers may have moved.
            self._limit = self._shown = None
            raise
        self._read_at_s = steady_s()
        return self._shown

    async def _async_write(self, changes: Setting) -> None:
        async with self._device(Device, is_urgent=True):
            assert self._limit
            await self._limit.async_write(changes)

    def _lapse(self, shown: Shown, found: Setting) -> Setting:
        assert self._limit
        return self._limit.lapse(shown, found)

    async def async_keep_alive(self, site: SiteConfig) -> None:
        poller = self._poller
        if not (poller and poller.snapshot):
            self._limit = self._shown = None
        elif self._is_to_renew:
            await poller.turns.async_keep_up(self._async_renew, self._renewing)
        elif steady_s() - self._read_at_s >= _READ_EVERY_S:
            await poller.turns.async_keep_up(self._async_read, self._reading)

    async def _async_read(self) -> None:
        await self._async_fetch()

    @property
    def _is_to_renew(self) -> bool:
        """Also as soon as someone else sets a limit, which our timer must not end."""
        if self._limit_w is None or not (self._limit and self._shown and self._renewing.is_due):
            return False
        found = self._debt.settled(self._saved, self._shown)[FOUND]
        age_s, lapse_s = steady_s() - self._applied_at_s, self._limit.lapse_s(self._shown)
        return found != self._within or 0 < lapse_s / _RENEWALS <= age_s

    async def _async_renew(self) -> None:
        if self._limit_w is not None:
            try:
                await self._async_keep(self._limit_w, self._saved)
            except HomeAssistantError as error:
                raise NotReadyError(str(error)) from error

    async def _async_keep(self, limit_w: float, saved: Saved) -> None:
        """It is always written, as that restarts the timer."""
        started_s = steady_s()
        await self._async_limit(limit_w, saved, repeats=True)
        self._applied_at_s, self._within = started_s, saved[FOUND]
        await self._async_fetch()

    async def async_apply(self, command: ThrottleCommand, saved: Saved) -> None:
        assert command.limit_w is not None
        async with self._command(Device, is_urgent=False):
            await self._async_keep(command.limit_w, saved)
            self._limit_w, self._saved = command.limit_w, saved
            self._renewing.reset()

    async def async_put_back(self, saved: Saved) -> None:
        self._limit_w = None
        async with (await self._hold.async_poller()).turns.command():
            # A read follows our writes on the line, so one that has refused them is owed nothing.
            if not await self.async_is_back(saved):
                await super().async_put_back(saved)

    def inherit(self, saved: Saved, old_data: Mapping[str, Any]) -> Saved | None:
        return saved if old_data.get("profile") == self._data["profile"] else None
