"""Sends commands: decreases first, each device on its own, and none of it in the loop's way."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..core.decision import Command, LoadCommand
from .hardware import Hardware

_LOGGER = logging.getLogger(__name__)

COMMAND_TIMEOUT_S = 40.0
# An increase waits this long for the decreases. The engine has made sure that it fits anyway.
_DECREASE_WAIT_S = 3.0
# Some wallboxes take a decrease only 5 s after the write before it.
_FINISH_WAIT_S = 7.0

# Hears whether a command went through. One that was overtaken has no result.
type Listener = Callable[[Command, bool], None]


def _cannot_wait(decrease: Command, older: Command) -> bool:
    """A slow decrease is let through if the next one is only more of the same."""
    if not older.lowers or (older.power_w and not decrease.power_w):
        return True
    if isinstance(decrease, LoadCommand) and isinstance(older, LoadCommand):
        return not decrease.relays.keys() <= older.relays.keys()
    return older.hands_back and not decrease.hands_back


class Dispatcher:
    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, hardware: Hardware) -> None:
        self._hass = hass
        self._entry = entry
        self._hardware = hardware
        self._latest: dict[str, Command] = {}
        self._turns: dict[str, asyncio.Lock] = {}
        self._tasks: dict[asyncio.Task[None], Command] = {}
        self._failing: set[str] = set()

    def turn(self, device_id: str) -> asyncio.Lock:
        """Whoever holds this is the only one to write to the device."""
        return self._turns.setdefault(device_id, asyncio.Lock())

    def send(self, commands: Iterable[Command], listener: Listener) -> None:
        decreases: list[asyncio.Task[None]] = []
        for command in commands:
            self._overtake(command)
            self._latest[command.device_id] = command
            task = self._entry.async_create_background_task(
                self._hass,
                self._async_send(command, () if command.lowers else decreases, listener),
                f"command to {command.device_id}",
            )
            if not task.done():
                self._tasks[task] = command
                task.add_done_callback(self._tasks.pop)
                if command.lowers:
                    decreases.append(task)

    def drop_increases(self) -> None:
        for task, command in self._tasks.items():
            if not command.lowers:
                task.cancel()

    async def async_finish(self) -> None:
        """Give the commands under way a moment, then drop them."""
        if self._tasks:
            await asyncio.wait(list(self._tasks), timeout=_FINISH_WAIT_S)
        for task in list(self._tasks):
            task.cancel()

    def _overtake(self, newer: Command) -> None:
        for task, command in self._tasks.items() if newer.lowers else ():
            if command.device_id == newer.device_id and _cannot_wait(newer, command):
                task.cancel()

    async def _async_send(
        self, command: Command, after: Sequence[asyncio.Task[None]], listener: Listener
    ) -> None:
        device_id, failure = command.device_id, None
        if after:
            await asyncio.wait(after, timeout=_DECREASE_WAIT_S)
        async with self.turn(device_id):
            if self._latest[device_id] is not command:
                return
            try:
                async with asyncio.timeout(COMMAND_TIMEOUT_S):
                    await self._hardware.async_apply(command)
            # Other integrations and the owner's own actions can raise anything.
            except Exception as error:
                failure = error
        self._log(device_id, failure)
        listener(command, failure is None)

    def _log(self, device_id: str, error: Exception | None) -> None:
        subentry = self._entry.subentries.get(device_id)
        name = subentry.title if subentry else device_id
        if error and device_id not in self._failing:
            self._failing.add(device_id)
            _LOGGER.warning("%s did not take a command: %s", name, str(error) or repr(error))
        elif not error and device_id in self._failing:
            self._failing.remove(device_id)
            _LOGGER.info("%s takes commands again", name)
