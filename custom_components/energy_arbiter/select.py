"""Modes."""

from homeassistant.components.select import SelectEntity, SelectEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import Kind
from .coordinator import SiteEntry
from .core.config import Mode
from .entity import ArbiterEntity, add_entities

PARALLEL_UPDATES = 0

MODES: dict[str, list[str]] = {
    Kind.CHARGE_POINT: [mode.value for mode in Mode],
    Kind.LOAD: [mode.value for mode in Mode if mode is not Mode.MIN_SOLAR],
}


async def async_setup_entry(
    hass: HomeAssistant, entry: SiteEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    descriptions = {
        kind: [SelectEntityDescription(key="mode", options=modes)] for kind, modes in MODES.items()
    }
    add_entities(entry, async_add_entities, SettingSelect, descriptions)


class SettingSelect(ArbiterEntity[SelectEntityDescription], SelectEntity):
    @property
    def current_option(self) -> str:
        return str(getattr(self.settings, self.description.key))

    async def async_select_option(self, option: str) -> None:
        self.coordinator.change_settings(self.key, **{self.description.key: option})
