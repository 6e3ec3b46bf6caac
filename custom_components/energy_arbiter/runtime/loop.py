"""The event-driven loop: cooldown, heartbeat and read barrier."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Mapping
from typing import Any

_LOGGER = logging.getLogger(__name__)

COOLDOWN_S = 1.0
HEARTBEAT_S = 2.0
READ_TIMEOUT_S = 0.5
_CYCLE_TIMEOUT_S = 8.0

type Work = Coroutine[Any, Any, None]


class ControlLoop:
    """Runs a cycle at once on an event, and folds all events of the cooldown into one more."""

    def __init__(self, cycle: Callable[[], Work]) -> None:
        self._cycle = cycle
        self._event = asyncio.Event()
        # What the last cycle failed with, or an empty text.
        self.failure = ""
        self.cycles = 0

    def wake(self) -> None:
        self._event.set()

    async def run(self) -> None:
        while True:
            self._event.clear()
            await self._run_cycle()
            heartbeat = asyncio.get_running_loop().call_later(HEARTBEAT_S, self.wake)
            try:
                await asyncio.sleep(COOLDOWN_S)
                await self._event.wait()
            finally:
                heartbeat.cancel()

    async def _run_cycle(self) -> None:
        self.cycles += 1
        try:
            async with asyncio.timeout(_CYCLE_TIMEOUT_S):
                await self._cycle()
        except Exception as error:
            if not self.failure:
                _LOGGER.exception("A control cycle failed; the next ones will still run")
            self.failure = repr(error)[:200]
        else:
            self.failure = ""


class ReadBarrier:
    """Polls devices side by side. A slow one goes on in the background and delays nobody."""

    def __init__(self, start_task: Callable[[Work], asyncio.Future[None]]) -> None:
        self._start_task = start_task
        self._running: dict[str, asyncio.Future[None]] = {}

    def start(self, jobs: Mapping[str, Callable[[], Work]]) -> list[asyncio.Future[None]]:
        """Start those that are not still running, and return the ones that have to wait."""
        started = {
            key: self._start_task(job())
            for key, job in jobs.items()
            if key not in self._running or self._running[key].done()
        }
        self._running |= started
        return [task for task in started.values() if not task.done()]

    async def meet(self, polls: Mapping[str, Callable[[], Work]]) -> None:
        if waiting := self.start(polls):
            await asyncio.wait(waiting, timeout=READ_TIMEOUT_S)

    def cancel(self) -> None:
        while self._running:
            self._running.popitem()[1].cancel()
