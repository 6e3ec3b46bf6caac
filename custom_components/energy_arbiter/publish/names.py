"""A device's id and name, as the owner sees them elsewhere in Home Assistant."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr

from ..const import DOMAIN


def _device(hass: HomeAssistant, entry: ConfigEntry, key: str) -> dr.DeviceEntry | None:
    return dr.async_get(hass).async_get_device_by_identifier((DOMAIN, key), entry.entry_id)


def device_id_of(hass: HomeAssistant, entry: ConfigEntry, key: str) -> str | None:
    return device.id if (device := _device(hass, entry, key)) else None


def name_of(hass: HomeAssistant, entry: ConfigEntry, key: str) -> str:
    """Of a subentry, or else of the site."""
    device = _device(hass, entry, key)
    return (device and device.name_by_user) or entry.subentries.get(key, entry).title


def identity_of(hass: HomeAssistant, entry: ConfigEntry, key: str) -> dict[str, str | None]:
    return {"device_id": device_id_of(hass, entry, key), "name": name_of(hass, entry, key)}
