"""What a site keeps between restarts: settings made through entities, and the engine's state."""

import asyncio
import sys
from collections.abc import Callable
from copy import deepcopy
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.storage import Store

from ..const import DOMAIN
from ..core.stored import Stored
from .parts import Parts
from .settings import SITE, Settings, settings_from

STORAGE_VERSION = 1
STORAGE_MINOR_VERSION = 7
# In the entry's options until the site has a file. From then on, `watch_only` stands there.
_STARTS_WATCHING = "starts_watching"


def first_options(*, is_watch_only: bool) -> dict[str, bool]:
    return {_STARTS_WATCHING: True} if is_watch_only else {}


class _File(Store[dict[str, Any]]):
    """Reads any version as far as it can, and tells of a failed write, which `Store` only logs."""

    failure: Exception | None = None

    async def _async_migrate_func(self, major: int, minor: int, data: Any) -> Any:
        return data

    async def _async_write_data(self, *args: Any) -> None:
        try:
            await super()._async_write_data(*args)
        except Exception as error:
            self.failure = error
            raise


class SiteStore:
    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self._store = _File(
            hass,
            STORAGE_VERSION,
            f"{DOMAIN}.{entry.entry_id}",
            minor_version=STORAGE_MINOR_VERSION,
            max_readable_version=sys.maxsize,
            atomic_writes=True,
        )
        self.parts = Parts()
        self.settings: Settings = {}
        # The file as it was found, and as it is now.
        self.found = Stored(None)
        self.on_disk: dict[str, Any] = {}
        # The site has had a file, which is gone.
        self.was_lost = False
        self.on_saved: Callable[[], None] = lambda: None
        self._snapshots: dict[str, Callable[[], Any]] = {}
        self._writing = asyncio.Lock()

    async def async_load(self) -> None:
        data, options = None, self._entry.options
        with self.parts.isolated("storage: file"):
            data = await self._store.async_load()
        self.was_lost = data is None and "watch_only" in options
        self.found, self.on_disk = Stored(data), data if isinstance(data, dict) else {}
        self.settings = settings_from(self.found.part("settings"))
        # The entry has a copy of this one setting, as losing it would start to switch.
        was_watching = options.get("watch_only", options.get(_STARTS_WATCHING))
        if was_watching or "settings.site.watch_only" in self.found.lost:
            self.settings.setdefault(SITE, {}).setdefault("watch_only", True)

    @property
    def is_watch_only(self) -> bool:
        return bool(self.settings.get(SITE, {}).get("watch_only"))

    def keep(self, name: str, snapshot: Callable[[], Any]) -> None:
        """Save this part from now on. What was saved of it before is in `found`."""
        self._snapshots[name] = snapshot

    def save_soon(self) -> None:
        self._entry.async_create_task(self._hass, self.async_save(), "save")

    async def async_save(self) -> None:
        """Write, unless nothing has changed. Parts that are not known here stay as they are."""
        async with self._writing:
            data = self.on_disk | {"settings": deepcopy(self.settings)}
            for name, snapshot in self._snapshots.items():
                with self.parts.isolated(f"storage: {name}"):
                    data[name] = snapshot()
            if data != self.on_disk:
                with self.parts.isolated("storage: file"):
                    self._store.failure = None
                    await self._store.async_save(data)
                    if self._store.failure:
                        raise self._store.failure
                    self.on_disk = data
                    self.on_saved()

    def copy_watch_only(self) -> None:
        entry = self._entry
        options = {**entry.options, "watch_only": self.is_watch_only}
        options.pop(_STARTS_WATCHING, None)
        self._hass.config_entries.async_update_entry(entry, options=options)

    async def async_remove(self) -> None:
        await self._store.async_remove()
