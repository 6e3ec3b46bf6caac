"""Priorities and limits that the owner changes from day to day."""

from homeassistant.components.number import (
    NumberDeviceClass,
    NumberEntity,
    NumberEntityDescription,
    NumberMode,
)
from homeassistant.const import PERCENTAGE, EntityCategory, UnitOfElectricCurrent
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import DOMAIN, Kind
from .coordinator import SiteEntry
from .core.loads.charge_offer import currents_a
from .core.market.priority import HIGHEST_OWNER_PRIORITY, LOWEST_OWNER_PRIORITY
from .entity import ArbiterEntity, add_entities
from .site_config import current_range_a

PARALLEL_UPDATES = 0

_PRIORITY = NumberEntityDescription(
    key="priority",
    native_min_value=LOWEST_OWNER_PRIORITY,
    native_max_value=HIGHEST_OWNER_PRIORITY,
    native_step=1,
    entity_category=EntityCategory.CONFIG,
)
_BATTERY_LEVELS = [
    NumberEntityDescription(
        key=key,
        native_min_value=0,
        native_max_value=100,
        native_step=1,
        native_unit_of_measurement=PERCENTAGE,
    )
    for key in ("first_until_percent", "support_above_percent")
]
_SETTINGS: dict[str, list[NumberEntityDescription]] = {
    Kind.CHARGE_POINT: [_PRIORITY],
    Kind.BATTERY: [_PRIORITY, *_BATTERY_LEVELS],
    Kind.LOAD: [_PRIORITY],
}
_CURRENT_LIMITS = [
    NumberEntityDescription(
        key=key,
        device_class=NumberDeviceClass.CURRENT,
        native_unit_of_measurement=UnitOfElectricCurrent.AMPERE,
        native_step=1,
        mode=NumberMode.BOX,
        entity_category=EntityCategory.CONFIG,
    )
    for key in ("min_current_a", "max_current_a")
]


async def async_setup_entry(
    hass: HomeAssistant, entry: SiteEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    add_entities(entry, async_add_entities, SettingNumber, _SETTINGS)
    add_entities(entry, async_add_entities, CurrentLimit, {Kind.CHARGE_POINT: _CURRENT_LIMITS})


class SettingNumber(ArbiterEntity[NumberEntityDescription], NumberEntity):
    @property
    def native_value(self) -> float | None:
        value: float | None = getattr(self.settings, self.description.key)
        return value

    async def async_set_native_value(self, value: float) -> None:
        rounded = round(value) if self.description.native_step == 1 else value
        self.coordinator.change_settings(self.key, **{self.description.key: rounded})


class CurrentLimit(SettingNumber):
    @property
    def _range_a(self) -> tuple[float, float]:
        return current_range_a(self.coordinator.config_entry.subentries[self.key].data)

    @property
    def native_min_value(self) -> float:
        return self._range_a[0]

    @property
    def native_max_value(self) -> float:
        return self._range_a[1]

    async def async_set_native_value(self, value: float) -> None:
        settings = self.settings
        limits = {"min_current_a": settings.min_current_a, "max_current_a": settings.max_current_a}
        limits[self.description.key] = round(value)
        if not currents_a(*limits.values(), settings.step_a):
            raise ServiceValidationError(
                translation_domain=DOMAIN,
                translation_key="current_range",
                translation_placeholders={key: f"{amps:g}" for key, amps in limits.items()},
            )
        await super().async_set_native_value(value)
