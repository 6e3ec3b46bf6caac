"""Identifies a unit again now and then, beside its polls. What it lacked may be back."""

import asyncio
import logging
from math import inf

from ...runtime.clock import steady_s
from .line import in_passing
from .profile import Device, Role, Snapshot

_LOGGER = logging.getLogger(__name__)

_FIRST_GAP_S, _LONGEST_GAP_S = 60.0, 900.0


class SecondLook:
    def __init__(self, name: str, device: Device) -> None:
        self._name, self._device = name, device
        self._roles: set[Role] | None = None
        self._due_at_s, self._gap_s = inf, _FIRST_GAP_S
        self._task: asyncio.Task[None] | None = None

    def follow(self, snapshot: Snapshot) -> None:
        """Look soon after a reading has come or gone, and ever more rarely while none does."""
        roles = {role for role in Role if _has_reading(snapshot, role)}
        if roles != self._roles:
            self._roles, self._gap_s = roles, _FIRST_GAP_S
            self._due_at_s = min(self._due_at_s, steady_s() + self._gap_s)
        if steady_s() >= self._due_at_s and (self._task is None or self._task.done()):
            self._gap_s = min(2 * self._gap_s, _LONGEST_GAP_S)
            self._due_at_s = steady_s() + self._gap_s
            self._task = asyncio.create_task(self._async_look())

    def reset(self) -> None:
        """Drop a look that is under way, and begin anew with the next snapshot."""
        self._roles, self._due_at_s = None, inf
        if self._task:
            self._task.cancel()

    async def _async_look(self) -> None:
        try:
            with in_passing():
                await self._device.async_identify()
        # What was known still holds. It is for the polls to say that the unit is gone.
        except Exception as error:
            _LOGGER.debug("%s could not be identified again: %r", self._name, error)


def _has_reading(snapshot: Snapshot, role: Role) -> bool:
    values = getattr(snapshot, role)
    return values is not None and values.power_w is not None
