"""One writer at a time for each unit. Commands go before upkeep, such as arming a watchdog."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from modbus_connection import ModbusError

from .backoff import Backoff
from .link import quiet_library
from .profile import NotReadyError, WrongModelError


class Turns:
    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._upkeep: set[asyncio.Timeout] = set()
        self._commands = 0

    @property
    def is_taken(self) -> bool:
        return bool(self._commands or self._upkeep)

    @asynccontextmanager
    async def command(self) -> AsyncIterator[None]:
        while self._upkeep:
            if not (upkeep := self._upkeep.pop()).expired():
                upkeep.reschedule(0)
        self._commands += 1
        try:
            async with self._lock:
                yield
        finally:
            self._commands -= 1

    async def async_keep_up(
        self,
        work: Callable[[], Awaitable[None]],
        backoff: Backoff | None = None,
        within_s: float | None = None,
    ) -> None:
        """The work may be cut short at any point, or fail. Either way its caller comes again."""
        with suppress(TimeoutError), quiet_library():
            async with asyncio.timeout(within_s) as cut:
                self._upkeep.add(cut)
                try:
                    async with self._lock:
                        await _async_try(work, backoff or Backoff())
                finally:
                    self._upkeep.discard(cut)


async def _async_try(work: Callable[[], Awaitable[None]], backoff: Backoff) -> None:
    if not backoff.is_due:
        return
    try:
        await work()
    except ModbusError, NotReadyError, WrongModelError:
        backoff.note_failure()
    else:
        backoff.reset()
