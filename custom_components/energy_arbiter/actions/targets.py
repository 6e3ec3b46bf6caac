"""Finds the site and the devices that an action call means."""

from collections.abc import Collection
from math import isfinite
from typing import NamedTuple

import voluptuous as vol
from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant, ServiceCall
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids

from ..const import DOMAIN
from ..coordinator import SiteCoordinator, SiteEntry

# Nothing is scheduled further ahead.
HORIZON_DAYS = 7
DEVICE_SCHEMA = vol.Schema({**cv.TARGET_SERVICE_FIELDS})
SITE_SCHEMA = vol.Schema({vol.Optional("config_entry_id"): cv.string})


class Target(NamedTuple):
    site: SiteCoordinator
    # None for the site itself.
    subentry: ConfigSubentry | None
    key: str


def finite(value: object) -> float:
    number: float = vol.Coerce(float)(value)
    if not isfinite(number):
        raise vol.Invalid("expected a finite number")
    return number


def invalid(key: str, **figures: object) -> ServiceValidationError:
    placeholders = {name: str(value) for name, value in figures.items()}
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders=placeholders
    )


def loaded_entries(hass: HomeAssistant) -> list[SiteEntry]:
    return hass.config_entries.async_loaded_entries(DOMAIN)


def site_of(call: ServiceCall) -> SiteCoordinator:
    """The site that the call names, which it need not if there is only one."""
    named = call.data.get("config_entry_id")
    entries = [entry for entry in loaded_entries(call.hass) if named in (None, entry.entry_id)]
    if len(entries) != 1:
        raise invalid("several_sites") if entries else invalid("no_site")
    return entries[0].runtime_data


def one_target(call: ServiceCall, kinds: Collection[str], *, or_site: bool = False) -> Target:
    found = targets(call, kinds, or_site=or_site)
    if len(found) > 1:
        raise invalid("several_targets", action=call.service)
    return found[0]


def targets(call: ServiceCall, kinds: Collection[str], *, or_site: bool = False) -> list[Target]:
    """A device can be named itself, by any of its entities, or by its area or label."""
    hass = call.hass
    selected = async_extract_referenced_entity_ids(hass, TargetSelection(call.data))
    entities, devices = er.async_get(hass), dr.async_get(hass)
    keys = {
        entity.config_subentry_id or entity.config_entry_id
        for entity_id in selected.referenced | selected.indirectly_referenced
        if (entity := entities.async_get(entity_id))
    } | {
        key
        for device_id in selected.referenced_devices
        if (device := devices.async_get(device_id))
        for _, key in device.identifiers
    }
    found = [
        Target(entry.runtime_data, subentry, key)
        for entry in loaded_entries(hass)
        for key, subentry in entry.subentries.items()
        if key in keys and subentry.subentry_type in kinds
    ]
    if or_site:
        sites = (entry for entry in loaded_entries(hass) if entry.entry_id in keys)
        found += (Target(entry.runtime_data, None, entry.entry_id) for entry in sites)
    if not found:
        raise invalid("no_target", action=call.service)
    return found
