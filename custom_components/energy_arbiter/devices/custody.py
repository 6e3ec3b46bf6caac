"""Remembers how each battery was set before we changed it, and puts that back."""

import asyncio

from ..core.config import BatteryMode
from ..core.decision import BatteryCommand
from ..storage import SiteStore
from .driver import BatteryDriver, Saved
from .entities.write import refusal

_READ_BACK_S = 15


class Custody:
    def __init__(self, store: SiteStore) -> None:
        self._store = store
        # A battery that is in here at the start was left changed by a crash.
        self.saved: dict[str, Saved] = store.keep("batteries", lambda: dict(self.saved)) or {}

    async def async_apply(self, driver: BatteryDriver, command: BatteryCommand) -> None:
        key = command.device_id
        if command.mode is BatteryMode.NORMAL:
            await self.async_put_back(key, driver)
            return
        if key not in self.saved:
            self.saved[key] = await driver.async_save()
            # On disk before the battery changes, or a crash would lose it.
            await self._store.async_save()
        await driver.async_apply(command, self.saved[key])

    async def async_put_back(self, key: str, driver: BatteryDriver) -> None:
        """Raise unless the battery shows its old setting again."""
        if key not in self.saved:
            return
        await driver.async_put_back(self.saved[key])
        for _ in range(_READ_BACK_S):
            if await driver.async_is_back(self.saved[key]):
                del self.saved[key]
                self._store.save_soon()
                return
            await asyncio.sleep(1)
        raise refusal("not_read_back")
