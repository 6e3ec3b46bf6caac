"""What we change, we owe back. The debt is on disk before the first write."""

import asyncio
from collections.abc import Mapping
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple

from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..core.config import BatteryMode
from ..core.decision import BatteryCommand
from ..core.stored import Stored, text
from ..runtime.clock import steady_s
from ..runtime.renames import renamed
from ..runtime.storage import SiteStore
from .driver import BatteryDriver, Saved
from .entities.write import refusal

# By battery: until when a command that has not shown may still arrive.
_UNSHOWN: HassKey[dict[str, float]] = HassKey(f"{DOMAIN}_unshown")
_UNDER_WAY_S = 35.0


class Ward(NamedTuple):
    """A controlled device as it was set up, so that it can be handed back when that is gone."""

    kind: str
    title: str
    data: Mapping[str, Any]


class Custody:
    def __init__(self, hass: HomeAssistant, store: SiteStore) -> None:
        self._store = store
        # It outlasts a reload, as the command does.
        self._unshown_until_s = hass.data.setdefault(_UNSHOWN, {})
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

    async def async_apply(self, driver: BatteryDriver, command: BatteryCommand) -> None:
        key = command.device_id
        if command.keeps_setting:
            if rest := driver.leave_to_owner(self.saved.pop(key, {})):
                self.saved[key] = rest
            self._store.save_soon()
        elif command.mode is BatteryMode.NORMAL:
            if command.repeats and key in self._paid:
                self.saved.setdefault(key, self._paid[key])
            await self.async_put_back(key, driver)
        else:
            if key not in self.saved:
                self.saved[key] = await driver.async_save()
            saved = self.saved[key] = driver.still_owed(self.saved[key])
            driver.async_owe = partial(self._async_owe, key, saved)
            await driver.async_owe({})
            self._unshown_until_s[key] = steady_s() + _UNDER_WAY_S
            await driver.async_apply(command, saved)
            # What cannot be read back is taken at its word.
            reading = driver.read()
            if reading is None or reading.shows(command.mode, command.power_w) is not False:
                self._unshown_until_s.pop(key, None)

    async def _async_owe(self, key: str, saved: Saved, more: Saved) -> None:
        saved |= more
        # A rename may have put a copy in its place.
        owed = self.saved.setdefault(key, saved)
        owed |= more
        if self._on_disk(key) != owed:
            # Not to be cut short by a newer command, which would then find it saved.
            await asyncio.shield(self._store.async_save())
        on_disk = self._on_disk(key)
        if on_disk is None or owed.keys() - on_disk.keys():
            raise refusal("not_saved")

    def _on_disk(self, key: str) -> Saved | None:
        return Stored(self._store.on_disk).part("batteries").get(key, dict, None)

    async def async_put_back(self, key: str, driver: BatteryDriver) -> None:
        """Return once the battery shows its old setting again. The caller sets the time-out."""
        if key not in self.saved:
            return
        saved = self.saved[key] = driver.still_owed(self.saved[key])
        # A command that has not shown may arrive after the put-back, which is then made again.
        if await self._async_may_still_change(key, driver, saved):
            await driver.async_put_back(saved)
            await self._async_wait_out(key, driver, saved)
        self._unshown_until_s.pop(key, None)
        await driver.async_put_back(saved)
        while not await driver.async_is_back(saved):  # noqa: ASYNC110  Some drivers have to ask.
            await asyncio.sleep(1)
        await self._async_note_paid(key, saved)

    async def async_let_go(self, key: str, driver: BatteryDriver) -> None:
        """On a way out, a battery that refuses all writes and was never changed is owed nothing."""
        try:
            await self.async_put_back(key, driver)
        # Other integrations can raise anything.
        except Exception:
            if not (driver.shows_all_settings and (saved := self.saved.get(key))):
                raise
            await self._async_wait_out(key, driver, saved)
            if not await driver.async_is_back(saved):
                raise
            await self._async_note_paid(key, saved)

    async def _async_may_still_change(self, key: str, driver: BatteryDriver, saved: Saved) -> bool:
        is_under_way = steady_s() < self._unshown_until_s.get(key, 0.0)
        try:
            return is_under_way and bool(saved) and await driver.async_is_back(saved)
        # A device that cannot be read is put back all the same.
        except Exception:
            return False

    async def _async_wait_out(self, key: str, driver: BatteryDriver, saved: Saved) -> None:
        while await self._async_may_still_change(key, driver, saved):  # noqa: ASYNC110
            await asyncio.sleep(1)

    async def _async_note_paid(self, key: str, saved: Saved) -> None:
        self._paid[key] = self.saved.pop(key, saved)
        await asyncio.shield(self._store.async_save())
