"""The base of all entities."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from homeassistant.core import callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.entity import EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .const import DOMAIN
from .coordinator import SiteCoordinator, SiteEntry
from .runtime.settings import SITE


class ArbiterEntity[DescriptionT: EntityDescription](CoordinatorEntity[SiteCoordinator]):
    """An entity of the site, or of one subentry."""

    _attr_has_entity_name = True
    _written: object = None

    def __init__(self, site: SiteCoordinator, key: str, description: DescriptionT) -> None:
        super().__init__(site)
        entry = site.config_entry
        self.key = key
        self.description = self.entity_description = description
        self._attr_translation_key = description.translation_key or description.key
        owner = entry.entry_id if key == SITE else key
        self._attr_unique_id = f"{owner}_{description.key}"
        self._attr_device_info = dr.DeviceInfo(identifiers={(DOMAIN, owner)})
        self.kind = SITE
        if subentry := entry.subentries.get(key):
            self.kind = subentry.subentry_type
            self._attr_device_info = dr.DeviceInfo(
                identifiers={(DOMAIN, key)},
                name=subentry.title,
                model=subentry.subentry_type.replace("_", " ").capitalize(),
                via_device_id=dr.async_get_device_id_by_identifier(
                    site.hass, (DOMAIN, entry.entry_id), config_entry_id=entry.entry_id
                ),
            )

    @property
    def settings(self) -> Any:
        """The settings in force for this entity's device."""
        engine = self.coordinator.engine
        return engine.config if self.key == SITE else engine.settings[self.key]

    @callback
    def _handle_coordinator_update(self) -> None:
        if self.has_news():
            self.async_write_ha_state()

    @property
    def applies(self) -> bool:
        """Whether this particular device has the entity at all."""
        return True

    def shown(self) -> object:
        """Something that changes whenever the state does."""
        return self.coordinator.engine.config

    def has_news(self) -> bool:
        """Cycles run every second; most change nothing."""
        written, self._written = self._written, self.shown()
        return written is not self._written and written != self._written


def add_entities[DescriptionT: EntityDescription](
    entry: SiteEntry,
    add: AddConfigEntryEntitiesCallback,
    build: Callable[[SiteCoordinator, str, DescriptionT], ArbiterEntity[DescriptionT]],
    descriptions: Mapping[str, Iterable[DescriptionT]],
) -> None:
    """Add the entities described for the site and for each kind of subentry."""
    site = entry.runtime_data
    add(build(site, SITE, description) for description in descriptions.get(SITE, ()))
    for key, subentry in entry.subentries.items():
        if not site.engine.knows(key):
            # Its settings make no sense, or it was added during this set-up and a reload is coming.
            continue
        entities = (build(site, key, item) for item in descriptions.get(subentry.subentry_type, ()))
        add([entity for entity in entities if entity.applies], config_subentry_id=key)
