"""Energy Arbiter shares a house's solar surplus among cars, batteries and appliances."""

from functools import partial

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import Platform
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.typing import ConfigType

from .actions.register import async_register_actions
from .const import DOMAIN, ENTRY_MINOR_VERSION, SIGNAL_SITES_CHANGED, Kind
from .coordinator import SiteCoordinator, SiteEntry
from .core.market.bidders import last_shares
from .devices import presets
from .devices.custody import Custody
from .devices.handover import Handover
from .devices.modbus.profiles import PROFILES
from .panel.registration import async_show_panel, remove_panel
from .panel.websocket import async_register_commands
from .publish.events import fire_shares
from .publish.issues import Issues, report_handover
from .publish.session_log import SessionsView, session_store
from .runtime.renames import rename_in_entry
from .runtime.storage import SiteStore

PLATFORMS = (
    Platform.BUTTON,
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
    hass.bus.async_listen(
        er.EVENT_ENTITY_REGISTRY_UPDATED,
        partial(_async_follow_rename, hass),
        callback(lambda data: "old_entity_id" in data),
    )
    return True


async def _async_follow_rename(
    hass: HomeAssistant, event: Event[er.EventEntityRegistryUpdatedData]
) -> None:
    """What is owed is renamed first, so that the change is not taken for another device."""
    old, new = str(event.data.get("old_entity_id")), event.data["entity_id"]
    for entry in hass.config_entries.async_entries(DOMAIN):
        if entry.state is ConfigEntryState.LOADED:
            store = entry.runtime_data.store
            entry.runtime_data.hardware.custody.rename(old, new)
        else:
            store = SiteStore(hass, entry)
            await store.async_load()
            Custody(hass, store).rename(old, new)
        if rename_in_entry(hass, entry, old, new) and store.on_disk:
            await store.async_save()


async def async_migrate_entry(hass: HomeAssistant, entry: SiteEntry) -> bool:
    """1.3 mends what set-up gave charge points. The others only add keys."""
    if entry.version == 1 and entry.minor_version < 3:
        for point in entry.get_subentries_of_type(Kind.CHARGE_POINT):
            data = presets.mended(hass, point.data)
            if (data.get("profile"), data.get("min_write_interval_s")) == ("go_e", 5):
                data["min_write_interval_s"] = PROFILES["go_e"].write_interval_s
            hass.config_entries.async_update_subentry(entry, point, data=data)
    if entry.version == 1 and entry.minor_version < ENTRY_MINOR_VERSION:
        hass.config_entries.async_update_entry(entry, minor_version=ENTRY_MINOR_VERSION)
    return entry.version == 1


async def async_setup_entry(hass: HomeAssistant, entry: SiteEntry) -> bool:
    store = SiteStore(hass, entry)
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
    with store.parts.isolated("panel"):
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
    """Leave nothing behind, no device held and no bidder waiting."""
    store = SiteStore(hass, entry)
    await store.async_load()
    fire_shares(hass, entry, last_shares(store.found.part("engine")))
    report = partial(report_handover, hass)
    await Handover(hass, entry, store, Custody(hass, store), report).async_remove_all()
    await store.async_remove()
    await session_store(hass, entry.entry_id).async_remove()
    Issues(hass, entry).clear()
    report(entry.entry_id, "", None)
    if not any(other is not entry for other in hass.config_entries.async_entries(DOMAIN)):
        remove_panel(hass)
