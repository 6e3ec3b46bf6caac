"""What a site keeps between restarts: settings made through entities, and the engine's state."""

from collections.abc import Callable
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers.storage import Store

from .const import DOMAIN

STORAGE_VERSION = 1
STORAGE_MINOR_VERSION = 1
# The key of the site's own settings, beside the subentry ids.
SITE = "site"


class SiteStore:
    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._store: Store[dict[str, Any]] = Store(
            hass,
            STORAGE_VERSION,
            f"{DOMAIN}.{entry_id}",
            minor_version=STORAGE_MINOR_VERSION,
            atomic_writes=True,
        )
        self.settings: dict[str, dict[str, Any]] = {}
        self._loaded: dict[str, Any] = {}
        self._parts: dict[str, Callable[[], Any]] = {}

    async def async_load(self) -> None:
        self._loaded = await self._store.async_load() or {}
        self.settings = self._loaded.get("settings", {})

    def keep(self, name: str, snapshot: Callable[[], Any]) -> Any:
        """Save this part from now on, and return what was saved of it before, or None."""
        self._parts[name] = snapshot
        return self._loaded.get(name)

    def save_soon(self) -> None:
        self._store.async_delay_save(self._data, 0)

    async def async_save(self) -> None:
        await self._store.async_save(self._data())

    async def async_remove(self) -> None:
        await self._store.async_remove()

    def _data(self) -> dict[str, Any]:
        settings = {key: dict(values) for key, values in self.settings.items()}
        parts = {name: snapshot() for name, snapshot in self._parts.items()}
        return self._loaded | parts | {"settings": settings}
