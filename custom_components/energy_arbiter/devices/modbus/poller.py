"""Polls one unit for all the roles that use it."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

from modbus_connection import ModbusError, ModbusExceptionError

from ...runtime.loop import COOLDOWN_S
from .link import quiet_library
from .profile import Device, Profile, Snapshot

_LOGGER = logging.getLogger(__name__)

_FIRST_RETRY_S, _LONGEST_RETRY_S = 2.0, 60.0
# A poll that is still under way does not keep an old reading alive for longer than this.
_OLDEST_S = 30.0


class Poller:
    def __init__(
        self,
        name: str,
        profile: Profile,
        device: Device,
        clock: Callable[[], float],
        *,
        shared: bool,
    ) -> None:
        self.device = device
        # Rises with each fresh start, after which the device may have forgotten its settings.
        self.generation = 0
        self.read_at_s = 0.0
        # The link was closed on purpose, which fails a read that is under way.
        self.is_retired = False
        self._name = name
        self._poll_s = profile.poll_s
        self._clock = clock
        self._shared = shared
        self._snapshot: Snapshot | None = None
        self._identified = False
        self._identifying = asyncio.Lock()
        self._polling = False
        self._failures = 0
        self._tried_at_s = float("-inf")

    @property
    def snapshot(self) -> Snapshot | None:
        return self._snapshot if self._clock() - self.read_at_s <= _OLDEST_S else None

    async def async_identify(self) -> None:
        async with self._identifying:
            if not self._identified:
                await self.device.async_identify()
                self._identified = True
                self.generation += 1

    async def async_poll(self) -> None:
        wait_s = self._poll_s - COOLDOWN_S / 2
        if self._failures:
            wait_s = min(_FIRST_RETRY_S * 2.0 ** min(self._failures - 1, 10), _LONGEST_RETRY_S)
        if self._polling or 0 <= self._clock() - self._tried_at_s < wait_s:
            return
        self._polling = True
        try:
            with quiet_library():
                await self._async_read()
        finally:
            self._polling = False

    async def _async_read(self) -> None:
        try:
            await self.async_identify()
            # A reading is as old as its request.
            self._tried_at_s = self._clock()
            self._snapshot = await self.device.async_read()
        # A reply that a profile cannot make sense of must end like any other failure.
        except Exception as error:
            if not self.is_retired:
                await self._async_fail(error)
        else:
            self.read_at_s = self._tried_at_s
            if self._failures:
                _LOGGER.info("%s answers again", self._name)
            self._failures = 0

    async def _async_fail(self, error: Exception) -> None:
        if not self._failures:
            _LOGGER.warning("%s is unavailable: %s", self._name, str(error) or repr(error))
        self._snapshot, self._identified = None, False
        self._failures += 1
        self._tried_at_s = self._clock()
        # A link can die without closing. One that is shared is its owner's to renew.
        answered = isinstance(error, ModbusExceptionError)
        if isinstance(error, ModbusError) and not answered and not self._shared:
            with suppress(ModbusError):
                await self.device.unit.disconnect()
