"""Follows entities that get a new id, in every site's settings and in what it owes."""

import re
from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant


def renamed(value: Any, old: str, new: str) -> Any:
    """A copy with the new id, also inside the templates of action sequences."""
    if isinstance(value, str):
        return re.sub(rf"(?:(?<=states\.)|(?<![\w.])){re.escape(old)}(?!\w)", new, value)
    if isinstance(value, Mapping):
        return {
            renamed(key, old, new): item
            if key in ("action", "service") and _names_action(item, old)
            else renamed(item, old, new)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [renamed(item, old, new) for item in value]
    return value


def _names_action(action: Any, entity_id: str) -> bool:
    """An action, such as a script's, keeps its name when an entity of that name gets another."""
    return action == entity_id or entity_id.startswith("script.")


def rename_in_entry(hass: HomeAssistant, entry: ConfigEntry, old: str, new: str) -> bool:
    """Return whether the site names that entity."""
    entries = hass.config_entries
    changed = entries.async_update_entry(entry, data=renamed(entry.data, old, new))
    for subentry in list(entry.subentries.values()):
        data = renamed(subentry.data, old, new)
        changed |= entries.async_update_subentry(entry, subentry, data=data)
    return changed
