"""What we change, we owe back. The debt is on disk before the first write."""

import asyncio
from collections.abc import Mapping
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple

from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..core.decision import Command
from ..core.stored import Stored, text
from ..runtime.clock import steady_s
from ..runtime.renames import renamed
from ..runtime.storage import SiteStore
from .driver import AnyBorrower, Saved
from .entities.write import refusal

# By device: until when a command that has not shown may still arrive.
_UNSHOWN: HassKey[dict[str, float]] = HassKey(f"{DOMAIN}_unshown")
_UNDER_WAY_S = 35.0
# By a driver's controls: the debt that was paid last, and until when its values may read back.
_ECHOES: HassKey[dict[frozenset[str], tuple[Saved, float]]] = HassKey(f"{DOMAIN}_echoes")
# The stored part holds the debts of all devices, under the name that it was released with.
_DEBTS = "batteries"


class Ward(NamedTuple):
    """A controlled device as it was set up, so that it can be handed back when that is gone."""

    kind: str
    title: str
    data: Mapping[str, Any]


class Custody:
    def __init__(self, hass: HomeAssistant, store: SiteStore) -> None:
        self._store = store
        # These outlast a reload, as a command and its read-back do.
        self._unshown_until_s = hass.data.setdefault(_UNSHOWN, {})
        self._echoes = hass.data.setdefault(_ECHOES, {})
        # Each device's own setting. One that is in here at the start was left changed.
        self.saved: dict[str, Saved] = store.found.table(_DEBTS, lambda item: {**item})
        self.wards: dict[str, Ward] = store.found.table(
            "wards", lambda item: Ward(text(item["kind"]), text(item["title"]), {**item["data"]})
        )
        # A command that was given up may still arrive after its device has been put back.
        self._paid: dict[str, Saved] = {}
        store.keep(_DEBTS, lambda: deepcopy(self.saved))
        store.keep("wards", lambda: deepcopy({k: w._asdict() for k, w in self.wards.items()}))

    def owes(self, key: str) -> bool:
        return key in self.saved

    def rename(self, old: str, new: str) -> None:
        self.saved, self._paid = renamed(self.saved, old, new), renamed(self._paid, old, new)
        self.wards = {k: w._replace(data=renamed(w.data, old, new)) for k, w in self.wards.items()}

    def read(self, key: str, driver: AnyBorrower) -> Any:
        saved = self.saved.get(key) or self._echo(driver)
        if saved is None:
            return driver.read()
        if more := driver.watch(saved):
            saved |= more
            self._store.save_soon()
        for name in driver.paid(saved):
            del saved[name]
            if not saved:
                self.saved.pop(key, None)
            self._store.save_soon()
        return driver.read_owing(saved)

    def _echo(self, driver: AnyBorrower) -> Saved | None:
        saved, until_s = self._echoes.get(driver.controls, (None, 0.0))
        return saved if driver.echo_s and steady_s() < until_s else None

    async def async_apply(self, driver: AnyBorrower, command: Command) -> None:
        key = command.device_id
        if (rest := driver.left_owing(command, self.saved.get(key, {}))) is not None:
            self.saved.pop(key, None)
            if rest:
                self.saved[key] = rest
            self._store.save_soon()
        elif driver.puts_back(command):
            if command.repeats and key in self._paid:
                self.saved.setdefault(key, self._paid[key])
            await self.async_put_back(key, driver)
        elif not driver.borrows(command):
            if key not in self.saved and (echo := self._echo(driver)):
                self.saved[key] = echo
                self._store.save_soon()
            await driver.async_apply(command, self.saved.get(key, {}))
        else:
            if key not in self.saved:
                self.saved[key] = self._echo(driver) or await driver.async_save()
            saved = self.saved[key] = driver.still_owed(self.saved[key])
            driver.async_owe = partial(self._async_owe, key, saved)
            await driver.async_owe({})
            self._unshown_until_s[key] = steady_s() + _UNDER_WAY_S
            await driver.async_apply(command, saved)
            if driver.has_shown(command, saved):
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
        if on_disk is None or owed.keys() - on_disk.keys() or on_disk | more != on_disk:
            raise refusal("not_saved")

    def _on_disk(self, key: str) -> Saved | None:
        return Stored(self._store.on_disk).part(_DEBTS).get(key, dict, None)

    async def async_put_back(self, key: str, driver: AnyBorrower) -> None:
        """Return once the device shows its old setting again. The caller sets the time-out."""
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
        await self._async_note_paid(key, driver, saved)

    async def async_let_go(self, key: str, driver: AnyBorrower) -> None:
        """On a way out, a device that refuses all writes and was never changed is owed nothing."""
        try:
            await self.async_put_back(key, driver)
        # Other integrations can raise anything.
        except Exception:
            if not (driver.shows_all_settings and (saved := self.saved.get(key))):
                raise
            await self._async_wait_out(key, driver, saved)
            if not await driver.async_is_back(saved):
                raise
            await self._async_note_paid(key, driver, saved)

    async def _async_may_still_change(self, key: str, driver: AnyBorrower, saved: Saved) -> bool:
        is_under_way = steady_s() < self._unshown_until_s.get(key, 0.0)
        try:
            return is_under_way and bool(saved) and await driver.async_is_back(saved)
        # A device that cannot be read is put back all the same.
        except Exception:
            return False

    async def _async_wait_out(self, key: str, driver: AnyBorrower, saved: Saved) -> None:
        while await self._async_may_still_change(key, driver, saved):  # noqa: ASYNC110
            await asyncio.sleep(1)

    async def _async_note_paid(self, key: str, driver: AnyBorrower, saved: Saved) -> None:
        self._paid[key] = self.saved.pop(key, saved)
        if driver.echo_s:
            self._echoes[driver.controls] = (saved, steady_s() + driver.echo_s)
        await asyncio.shield(self._store.async_save())
