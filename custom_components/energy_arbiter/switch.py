"""The watch-only switch."""

from typing import Any

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import Kind
from .coordinator import SiteEntry
from .core.config import BatteryMode
from .entity import ArbiterEntity, add_entities
from .runtime.settings import SITE

PARALLEL_UPDATES = 0

_SWITCHES = {
    Kind.CHARGE_POINT: [
        SwitchEntityDescription(key="cheap_charging"),
        SwitchEntityDescription(key="phase_switching", entity_category=EntityCategory.CONFIG),
    ],
    Kind.BATTERY: [
        SwitchEntityDescription(key="grid_charging", entity_category=EntityCategory.CONFIG),
        SwitchEntityDescription(key="sells", entity_category=EntityCategory.CONFIG),
    ],
    Kind.INVERTER: [SwitchEntityDescription(key="curtails", entity_category=EntityCategory.CONFIG)],
    SITE: [SwitchEntityDescription(key="watch_only", entity_category=EntityCategory.CONFIG)],
}
_NEEDED_MODES = {"grid_charging": BatteryMode.CHARGE, "sells": BatteryMode.DISCHARGE}


async def async_setup_entry(
    hass: HomeAssistant, entry: SiteEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    add_entities(entry, async_add_entities, SettingSwitch, _SWITCHES)


class SettingSwitch(ArbiterEntity[SwitchEntityDescription], SwitchEntity):
    @property
    def applies(self) -> bool:
        if self.kind == Kind.INVERTER:
            return self.key in self.coordinator.engine.settings
        if mode := _NEEDED_MODES.get(self.description.key):
            return mode in self.settings.modes
        return self.description.key != "phase_switching" or self.settings.switches_phases

    @property
    def is_on(self) -> bool:
        return bool(getattr(self.settings, self.description.key))

    async def async_turn_on(self, **kwargs: Any) -> None:
        self.coordinator.change_settings(self.key, {self.description.key: True})

    async def async_turn_off(self, **kwargs: Any) -> None:
        self.coordinator.change_settings(self.key, {self.description.key: False})
