"""Polls one unit for all the roles that use it."""

import asyncio
import logging

from ...runtime.clock import steady_s
from ...runtime.loop import COOLDOWN_S
from .backoff import Backoff
from .link import quiet_library
from .profile import Device, Profile, Snapshot, WrongModelError
from .registers import ABSENT
from .second_look import SecondLook
from .turns import Turns

_LOGGER = logging.getLogger(__name__)

# A poll that is still under way does not keep an old reading alive for longer than this.
_OLDEST_S = 30.0


class Poller:
    def __init__(self, name: str, profile: Profile, device: Device) -> None:
        self.device = device
        self.turns = Turns()
        # Rises with each fresh start, after which the device may have forgotten its settings.
        self.generation = 0
        self.read_at_s = 0.0
        # It has been identified, and nothing else has answered in its place since.
        self.is_known = False
        self._is_retired = False
        self._name = name
        self._poll_s = profile.poll_s
        self._snapshot: Snapshot | None = None
        self._identified = False
        self._identifying = asyncio.Lock()
        self._polling = False
        self._backoff = Backoff()
        self._second_look = SecondLook(name, device)
        self._tried_at_s = float("-inf")

    @property
    def snapshot(self) -> Snapshot | None:
        return self._snapshot if steady_s() - self.read_at_s <= _OLDEST_S else None

    def retire(self) -> None:
        """The link is closed on purpose, which fails a read that is under way."""
        self._is_retired = True
        self._second_look.reset()

    async def async_identify(self) -> None:
        async with self._identifying:
            if self._identified:
                return
            try:
                await self.device.async_identify()
            except (WrongModelError, *ABSENT):
                self.is_known = False
                raise
            self._identified = self.is_known = True
            self.generation += 1

    @property
    def _is_due(self) -> bool:
        if self._backoff.failures:
            return self._backoff.is_due
        return not 0 <= steady_s() - self._tried_at_s < self._poll_s - COOLDOWN_S / 2

    async def async_poll(self) -> None:
        if self._polling or not self._is_due:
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
            self._tried_at_s = steady_s()
            self._snapshot = await self.device.async_read()
        # A reply that a profile cannot make sense of must end like any other failure.
        except Exception as error:
            if not self._is_retired:
                self._fail(error)
        else:
            self.read_at_s = self._tried_at_s
            if self._backoff.failures:
                _LOGGER.info("%s answers again", self._name)
            self._backoff.reset()
            self._second_look.follow(self._snapshot)

    def _fail(self, error: Exception) -> None:
        if not self._backoff.failures:
            _LOGGER.warning("%s is unavailable: %s", self._name, str(error) or repr(error))
        self._snapshot, self._identified = None, False
        self._backoff.note_failure()
        self._second_look.reset()
