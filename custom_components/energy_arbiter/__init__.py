"""Energy Arbiter shares a house's solar surplus among cars, batteries and appliances."""

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.typing import ConfigType

from .const import DOMAIN, SIGNAL_SITES_CHANGED
from .coordinator import SiteCoordinator, SiteEntry
from .devices.hardware import Hardware
from .panel.registration import async_serve_files, async_show_panel, remove_panel
from .panel.websocket import async_register_commands
from .publish.issues import Issues
from .publish.session_log import SessionsView, session_store
from .services import async_register_actions
from .storage import SITE, SiteStore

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
    async_register_commands(hass)
    hass.http.register_view(SessionsView())
    await async_serve_files(hass)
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
    await async_show_panel(hass)
    site.start()
    return True


async def _async_entry_changed(hass: HomeAssistant, entry: SiteEntry) -> None:
    await entry.runtime_data.async_entry_changed()


async def async_unload_entry(hass: HomeAssistant, entry: SiteEntry) -> bool:
    await entry.runtime_data.async_stop()
    async_dispatcher_send(hass, SIGNAL_SITES_CHANGED)
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: SiteEntry) -> None:
    """Leave nothing behind, and no device held."""
    store = SiteStore(hass, entry.entry_id)
    await store.async_load()
    hardware, issues = Hardware(hass, entry, store, lambda: None), Issues(hass, entry)
    await hardware.async_configure()
    for key in await hardware.async_put_back(entry.subentries):
        issues.left_held(key, entry.subentries[key].title)
    if not store.settings.get(SITE, {}).get("watch_only"):
        await hardware.async_release(entry.subentries)
    await hardware.async_close()
    await store.async_remove()
    await session_store(hass, entry.entry_id).async_remove()
    issues.clear()
    if not any(other is not entry for other in hass.config_entries.async_entries(DOMAIN)):
        remove_panel(hass)
