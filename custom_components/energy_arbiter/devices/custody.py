"""What we change, we owe back. The debt is on disk before the first write."""

import asyncio
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, NamedTuple

from ..core.config import BatteryMode
from ..core.decision import BatteryCommand
from ..core.stored import text
from ..runtime.renames import renamed
from ..runtime.storage import SiteStore
from .driver import BatteryDriver, Saved
from .entities.write import refusal

_READ_BACK_S = 15


class Ward(NamedTuple):
    """A controlled device as it was set up, so that it can be handed back when that is gone."""

    kind: str
    title: str
    data: Mapping[str, Any]


class Custody:
    def __init__(self, store: SiteStore) -> None:
        self._store = store
        # Each battery's own setting. One that is in here at the start was left changed.
        self.saved: dict[str, Saved] = store.found.table("batteries", lambda item: {**item})
        self.wards: dict[str, Ward] = store.found.table(
            "wards", lambda item: Ward(text(item["kind"]), text(item["title"]), {**item["data"]})
        )
        # A command that was given up may still arrive after its battery has been put back.
        self._paid: dict[str, Saved] = {}
        store.keep("batteries", lambda: deepcopy(self.saved))
        store.keep("wards", lambda: deepcopy({k: w._asdict() for k, w in self.wards.items()}))

    def owes(self, key: str) -> bool:
        return key in self.saved

    def rename(self, old: str, new: str) -> None:
        self.saved, self._paid = renamed(self.saved, old, new), renamed(self._paid, old, new)
        self.wards = {k: w._replace(data=renamed(w.data, old, new)) for k, w in self.wards.items()}

    def reopen(self, key: str) -> None:
        """Owe again what was paid last."""
        if key in self._paid:
            self.saved.setdefault(key, self._paid[key])

    async def async_apply(self, driver: BatteryDriver, command: BatteryCommand) -> None:
        key = command.device_id
        if command.keeps_setting:
            self.saved.pop(key, None)
            self._store.save_soon()
        elif command.mode is BatteryMode.NORMAL:
            if command.repeats:
                self.reopen(key)
            await self.async_put_back(key, driver)
        else:
            if key not in self.saved:
                self.saved[key] = await driver.async_save()
            if key not in self._store.on_disk.get("batteries", ()):
                # Not to be cut short by a newer command, which would then find it saved.
                await asyncio.shield(self._store.async_save())
            await driver.async_apply(command, self.saved[key])

    async def async_put_back(self, key: str, driver: BatteryDriver) -> None:
        """Raise unless the battery shows its old setting again."""
        if key not in self.saved:
            return
        await driver.async_put_back(self.saved[key])
        for _ in range(_READ_BACK_S):
            if key not in self.saved:
                return
            if await driver.async_is_back(self.saved[key]):
                if (paid := self.saved.pop(key, None)) is not None:
                    self._paid[key] = paid
                await asyncio.shield(self._store.async_save())
                return
            await asyncio.sleep(1)
        raise refusal("not_read_back")
