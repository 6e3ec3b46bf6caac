"""Reads one entity of another integration, no more often than it can have news."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping
from math import inf
from typing import Any

from homeassistant.core import HomeAssistant, State

from ..core.errors import InputError
from ..devices.driver import Complaint
from ..devices.entities.read import available_state

_LOGGER = logging.getLogger(__name__)

# Without a sign of news. A source behind an action may ask its server each time.
_ASK_S, _RETRY_S = 1800.0, 600.0
_TIMEOUT_S = 60.0
# A source that has given nothing for this long is reported.
_DOWN_S = 900.0

type Reader[T] = Callable[[HomeAssistant, str], Awaitable[list[T]]]


async def async_ask(
    hass: HomeAssistant, domain: str, action: str, **data: Any
) -> Mapping[str, Any]:
    response = await hass.services.async_call(
        domain, action, data, blocking=True, return_response=True
    )
    return response or {}


class Source[T]:
    def __init__(self, hass: HomeAssistant, entity_id: str, read: Reader[T]) -> None:
        self._hass = hass
        self._entity_id = entity_id
        self._read = read
        self.has_data = False
        # Why what it gave at the last read could not be used.
        self.refusal: InputError | None = None
        self._state: State | None = None
        self._was_available = False
        self._read_at_s = -inf
        self._silent_since_s = inf
        self._has_failed = False

    def is_due(self, now_s: float, *, asks_server: bool = False) -> bool:
        """A state that is only reported again stays the same object."""
        if now_s - self._read_at_s >= (_ASK_S if self.has_data else _RETRY_S):
            return True
        if asks_server:
            is_back = not self._was_available and available_state(self._hass, self._entity_id)
            return bool(is_back and not self.has_data)
        return self._hass.states.get(self._entity_id) is not self._state

    async def async_read(self, now_s: float, timeout_s: float = _TIMEOUT_S) -> list[T]:
        self._state, self._read_at_s = self._hass.states.get(self._entity_id), now_s
        self._was_available = available_state(self._hass, self._entity_id) is not None
        found: list[T] = []
        refusal = None
        try:
            async with asyncio.timeout(timeout_s):
                found = await self._read(self._hass, self._entity_id)
        except InputError as error:
            refusal = error
        # Another integration can raise anything, and is then simply down.
        except Exception as error:
            if not self._has_failed:
                _LOGGER.warning("Cannot read %s: %r", self._entity_id, error)
            self._has_failed = True
        else:
            self._has_failed = False
        self.has_data, self.refusal = bool(found), refusal
        return found

    def complaint(self, now_s: float, *, is_excused: bool = False) -> Complaint | None:
        is_well = self.has_data or is_excused
        self._silent_since_s = inf if is_well else min(self._silent_since_s, now_s)
        if self.refusal:
            return Complaint(self.refusal.code, self.refusal.figures)
        if now_s - self._silent_since_s >= _DOWN_S:
            return Complaint("source_down", {"entity": self._entity_id})
        return None
