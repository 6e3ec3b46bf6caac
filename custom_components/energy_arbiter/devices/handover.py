"""Hands devices back on the ways out: when they are changed or removed, and when the site stops."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Iterable
from math import inf
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, valid_entity_id

from ..runtime.clock import steady_s
from ..runtime.storage import SiteStore
from .custody import Custody, Ward
from .driver import AnyBorrower, Borrower, Driver
from .drivers import build_driver, controlled_kind

_LOGGER = logging.getLogger(__name__)

# Home Assistant gives shutdown jobs 20 s, and the site has yet to be saved.
_SHUTDOWN_S = 18.0
# A site that is deleted has no later chance.
_LAST_TIMEOUT_S = 50.0

# Gets the device's key, its name, and the code of the repair issue; None takes that back.
type Report = Callable[[str, str, str | None], None]


class Handover:
    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        store: SiteStore,
        custody: Custody,
        report: Report,
    ) -> None:
        self._hass, self._entry, self._store = hass, entry, store
        self._custody, self._report = custody, report
        self._least_timeout_s, self._ends_at_s = 0.0, inf

    def note_shutdown(self) -> None:
        self._ends_at_s = steady_s() + _SHUTDOWN_S

    def _present(self, key: str) -> Ward | None:
        subentry = self._entry.subentries.get(key)
        if subentry is None or (kind := controlled_kind(subentry)) is None:
            return None
        return Ward(kind, subentry.title, dict(subentry.data))

    def enrol(self) -> None:
        """Note how each new device is set up."""
        for key in self._entry.subentries:
            known, present = self._custody.wards.get(key), self._present(key)
            if present and (known is None or known.data == present.data):
                self._custody.wards[key] = present

    def outdated(self) -> list[str]:
        """The devices that were changed or removed since they were noted."""
        return [
            key
            for key, ward in self._custody.wards.items()
            if (present := self._present(key)) is None or present.data != ward.data
        ]

    async def async_settle(self, key: str) -> bool:
        """Hand back a changed or removed device as it was set up. Return whether it was touched."""
        custody, present = self._custody, self._present(key)
        if key not in self.outdated():
            return False
        touched = await self._async_hand_back(key, custody.wards[key], present)
        if present:
            custody.wards[key] = present
        elif not custody.owes(key):
            custody.wards.pop(key, None)
        await self._store.async_save()
        return touched

    async def async_remove_all(self) -> None:
        self.enrol()
        self._least_timeout_s = _LAST_TIMEOUT_S
        wards = self._custody.wards.items()
        await asyncio.gather(*(self._async_hand_back(key, ward, None) for key, ward in wards))

    async def async_put_back(self, drivers: Iterable[tuple[str, AnyBorrower]]) -> None:
        """The site stops. Cars and loads go on, and all debts are paid side by side."""

        async def put_back(key: str, driver: AnyBorrower) -> None:
            if not await self._async_tried(driver, self._custody.async_let_go(key, driver)):
                self._report(key, self._custody.wards[key].title, "left_held")

        await asyncio.gather(*(put_back(key, driver) for key, driver in drivers))

    async def _async_hand_back(self, key: str, ward: Ward, present: Ward | None) -> bool:
        drivers: list[Driver[Any]] = []
        try:
            for item in filter(None, (ward, present)):
                drivers.append(build_driver(self._hass, item.kind, item.data, self._entry.data))
            old, new = drivers[0], drivers[1] if present else None
            if isinstance(old, Borrower):
                await self._async_pay(key, ward, old, new)
            kept = new.controls if new else frozenset()
            if self._store.is_watch_only or old.controls <= kept:
                return isinstance(old, Borrower)
            is_there = present is None or not self._has_moved(ward, present, old.controls - kept)
            if not await self._async_tried(old, old.async_release(kept)) and is_there:
                self._report(key, ward.title, "not_released")
        # Settings that no driver can be built from have never switched anything.
        except (LookupError, TypeError, ValueError) as error:
            _LOGGER.warning("%s cannot be handed back: %r", ward.title, error)
        finally:
            await asyncio.gather(*(driver.async_close() for driver in drivers))
        return True

    def _has_moved(self, ward: Ward, present: Ward, dropped: frozenset[str]) -> bool:
        """Replacing entities that are gone, or an address, leaves nothing behind."""
        if "profile" in ward.data:
            return bool(ward.data["profile"] == present.data.get("profile"))
        return all(valid_entity_id(item) and not self._hass.states.get(item) for item in dropped)

    async def _async_pay(
        self, key: str, ward: Ward, old: AnyBorrower, new: Driver[Any] | None
    ) -> None:
        custody = self._custody
        if await self._async_tried(old, custody.async_let_go(key, old)):
            self._report(key, ward.title, None)
        elif new is None:
            self._report(key, ward.title, "left_held")
        elif custody.owes(key):
            # The debt follows the device to its new entities or address, if it can.
            saved = custody.saved.pop(key)
            inherited = new.inherit(saved, ward.data) if isinstance(new, Borrower) else None
            if inherited is not None:
                custody.saved[key] = inherited
            else:
                # From here on it is owed to a device that is no longer the site's.
                custody.saved[f"{key} before"], custody.wards[f"{key} before"] = saved, ward
                self._report(f"{key} before", ward.title, "left_held")

    async def _async_tried(self, driver: Driver[Any], work: Coroutine[Any, Any, None]) -> bool:
        timeout_s = max(driver.hand_back_s, self._least_timeout_s)
        try:
            async with asyncio.timeout(min(timeout_s, self._ends_at_s - steady_s())):
                await work
        # Other integrations and the owner's own actions can raise anything.
        except Exception as error:
            _LOGGER.info("A device could not be handed back: %s", str(error) or repr(error))
            return False
        return True
