"""Finds the site and the devices that an action call means."""

from collections.abc import Collection
from typing import NamedTuple

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant, ServiceCall
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids

from ..const import DOMAIN
from ..coordinator import SiteCoordinator, SiteEntry


class Target(NamedTuple):
    site: SiteCoordinator
    subentry: ConfigSubentry

    @property
    def key(self) -> str:
        return self.subentry.subentry_id


def invalid(key: str, **figures: object) -> ServiceValidationError:
    placeholders = {name: str(value) for name, value in figures.items()}
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders=placeholders
    )


def loaded_entries(hass: HomeAssistant) -> list[SiteEntry]:
    return hass.config_entries.async_loaded_entries(DOMAIN)


def targets(call: ServiceCall, kinds: Collection[str]) -> list[Target]:
    """A device can be named itself, by any of its entities, or by its area or label."""
    hass = call.hass
    selected = async_extract_referenced_entity_ids(hass, TargetSelection(call.data))
    entities, devices = er.async_get(hass), dr.async_get(hass)
    keys = {
        entity.config_subentry_id
        for entity_id in selected.referenced | selected.indirectly_referenced
        if (entity := entities.async_get(entity_id))
    } | {
        key
        for device_id in selected.referenced_devices
        if (device := devices.async_get(device_id))
        for _, key in device.identifiers
    }
    found = [
        Target(entry.runtime_data, subentry)
        for entry in loaded_entries(hass)
        for key, subentry in entry.subentries.items()
        if key in keys and subentry.subentry_type in kinds
    ]
    if not found:
        raise invalid("no_target", action=call.service)
    return found
