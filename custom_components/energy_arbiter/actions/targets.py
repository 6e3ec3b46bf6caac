"""Finds the site and the devices that an action call means, if its user may have them."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import voluptuous as vol
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant, ServiceCall
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids

from ..const import DOMAIN, own_keys
from ..coordinator import SiteCoordinator, SiteEntry
from .fields import invalid
from .permissions import WATCH_ONLY, Caller, Gate

DEVICE_SCHEMA = vol.Schema({**cv.TARGET_SERVICE_FIELDS})
SITE_SCHEMA = vol.Schema({vol.Optional("config_entry_id"): cv.string})


class Target(NamedTuple):
    site: SiteCoordinator
    # None for the site itself.
    subentry: ConfigSubentry | None
    key: str


class Need(NamedTuple):
    """What an action works on, and the right that this takes."""

    # None is the site itself.
    kinds: Collection[str | None]
    gates: Sequence[Gate]
    policy: str = POLICY_CONTROL


def loaded_entries(hass: HomeAssistant) -> list[SiteEntry]:
    return hass.config_entries.async_loaded_entries(DOMAIN)


async def async_site_of(call: ServiceCall) -> SiteCoordinator:
    """The site that the call names, which it need not if there is only one."""
    caller, named = await Caller.async_of(call, POLICY_CONTROL), call.data.get("config_entry_id")
    entries = [entry for entry in loaded_entries(call.hass) if named in (None, entry.entry_id)]
    if len(entries) != 1:
        raise invalid("several_sites") if entries else invalid("no_site")
    caller.require_device(entries[0].entry_id, [WATCH_ONLY])
    return entries[0].runtime_data


async def async_one_target(call: ServiceCall, need: Need) -> Target:
    found = await async_targets(call, need)
    if len(found) > 1:
        raise invalid("several_targets", action=call.service)
    return found[0]


async def async_targets(call: ServiceCall, need: Need) -> list[Target]:
    """A device can be named itself, by any of its entities, or by its area or label."""
    hass, caller = call.hass, await Caller.async_of(call, need.policy)
    selected = async_extract_referenced_entity_ids(hass, TargetSelection(call.data))
    for entity_id in selected.referenced:
        caller.require_entity(entity_id)
    entities, devices = er.async_get(hass), dr.async_get(hass)

    def owners(entity_ids: set[str]) -> set[str | None]:
        found = filter(None, map(entities.async_get, entity_ids))
        return {entity.config_subentry_id or entity.config_entry_id for entity in found}

    keys = owners(selected.referenced | selected.indirectly_referenced) | {
        key
        for device_id in selected.referenced_devices
        if (device := devices.async_get(device_id))
        for key in own_keys(device.identifiers)
    }
    found = [
        Target(entry.runtime_data, subentry, key)
        for entry in loaded_entries(hass)
        for key, subentry in (*entry.subentries.items(), (entry.entry_id, None))
        if key in keys
        and (subentry and subentry.subentry_type) in need.kinds
        and (subentry is None or entry.runtime_data.engine.knows(key))
    ]
    if not found:
        raise invalid("no_target", action=call.service)
    # To read, the right to the entity that was named is enough.
    permitted = owners(selected.referenced) if need.policy == POLICY_READ else set()
    for target in found:
        if target.key not in permitted:
            caller.require_device(target.key, need.gates)
    return found
