"""Energy Arbiter shares a house's solar surplus among cars, batteries and appliances."""

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.typing import ConfigType

from .const import DOMAIN
from .coordinator import SiteCoordinator, SiteEntry
from .issues import Issues
from .services import async_register_actions
from .session_log import SessionsView, session_store
from .storage import SiteStore

PLATFORMS = (
    Platform.DATETIME,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
    Platform.TIME,
)
CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    async_register_actions(hass)
    hass.http.register_view(SessionsView())
    return True


async def async_setup_entry(hass: HomeAssistant, entry: SiteEntry) -> bool:
    store = SiteStore(hass, entry.entry_id)
    await store.async_load()
    site = entry.runtime_data = SiteCoordinator(hass, entry, store)
    dr.async_get(hass).async_get_or_create(
        config_entry_id=entry.entry_id,
        identifiers={(DOMAIN, entry.entry_id)},
        name=entry.title,
        model="Site",
    )
    entry.async_on_unload(entry.add_update_listener(_async_entry_changed))
    await site.async_prepare()
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    site.start()
    return True


async def _async_entry_changed(hass: HomeAssistant, entry: SiteEntry) -> None:
    await entry.runtime_data.async_entry_changed()


async def async_unload_entry(hass: HomeAssistant, entry: SiteEntry) -> bool:
    await entry.runtime_data.async_stop()
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: SiteEntry) -> None:
    await SiteStore(hass, entry.entry_id).async_remove()
    await session_store(hass, entry.entry_id).async_remove()
    Issues(hass, entry).clear()
