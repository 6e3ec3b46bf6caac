"""Finds the entities that a site's settings name but that no longer exist."""

from collections.abc import Iterator, Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import ATTR_ENTITY_ID, ATTR_RESTORED
from homeassistant.core import HomeAssistant, valid_entity_id
from homeassistant.helpers import entity_registry as er

from ..driver import Complaint

# An integration may take this long to load or reload.
_PATIENCE_S = 120.0
_CHECK_S = 10.0
_TRYING = (ConfigEntryState.SETUP_IN_PROGRESS, ConfigEntryState.SETUP_RETRY)


def named_texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Every text in these settings, however deep, with the key that it stands under."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from named_texts(item, name)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from named_texts(item, key)
    elif isinstance(value, str):
        yield key, value


def named_entities(value: Any, key: str = "") -> Iterator[str]:
    """Those of the settings, and the targets of their action sequences."""
    for name, text in named_texts(value, key):
        is_for_entity = name == ATTR_ENTITY_ID or name.endswith(("_entity", "_entities", "_button"))
        if is_for_entity and valid_entity_id(text):
            yield text


class MissingEntities:
    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self._since_s: dict[str, float] = {}
        self._checked_at_s: float | None = None
        self._found: dict[str, Complaint] = {}

    def complaints(self, now_s: float) -> Mapping[str, Complaint]:
        if self._checked_at_s is not None and now_s - self._checked_at_s < _CHECK_S:
            return self._found
        known, entry = self._since_s, self._entry
        self._checked_at_s, self._since_s, self._found = now_s, {}, {}
        owners = [(None, entry.data), *((key, s.data) for key, s in entry.subentries.items())]
        for owner, data in owners:
            for entity_id in filter(self._is_missing, named_entities(data)):
                since_s = self._since_s[entity_id] = known.get(entity_id, now_s)
                if now_s - since_s >= _PATIENCE_S:
                    complaint = Complaint("entity_missing", {"entity": entity_id}, owner)
                    self._found[f"missing_{entity_id}"] = complaint
        return self._found

    def _is_missing(self, entity_id: str) -> bool:
        """One whose integration is still trying to reach its device is only unavailable."""
        state = self._hass.states.get(entity_id)
        if state is None or not state.attributes.get(ATTR_RESTORED):
            return state is None
        registered = er.async_get(self._hass).async_get(entity_id)
        owner_id = registered.config_entry_id if registered else None
        owner = self._hass.config_entries.async_get_entry(owner_id) if owner_id else None
        return owner is None or owner.state not in _TRYING
