"""Priorities and limits that the owner changes from day to day."""

from typing import Any

from homeassistant.components.number import (
    NumberDeviceClass,
    NumberEntity,
    NumberEntityDescription,
    NumberMode,
)
from homeassistant.const import (
    PERCENTAGE,
    EntityCategory,
    UnitOfElectricCurrent,
    UnitOfEnergy,
    UnitOfTime,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .actions.fields import invalid, within
from .const import Kind
from .coordinator import SiteEntry
from .core.config import HIGHEST_OWNER_PRIORITY, LOWEST_OWNER_PRIORITY, WHOLE_DAY_H
from .core.controllers.charge_point.wish import currents_a
from .entity import ArbiterEntity, add_entities
from .platforms.plan_entity import PlanEntity
from .runtime.site_config import current_range_a

PARALLEL_UPDATES = 0

_PRIORITY = NumberEntityDescription(
    key="priority",
    native_min_value=LOWEST_OWNER_PRIORITY,
    native_max_value=HIGHEST_OWNER_PRIORITY,
    native_step=1,
    entity_category=EntityCategory.CONFIG,
)


def _percent(key: str, lowest: int = 0) -> NumberEntityDescription:
    return NumberEntityDescription(
        key=key,
        native_min_value=lowest,
        native_max_value=100,
        native_step=1,
        native_unit_of_measurement=PERCENTAGE,
    )


_CHEAP_BELOW = NumberEntityDescription(
    key="cheap_below",
    native_min_value=-1000,
    native_max_value=1000,
    native_step=0.001,
    mode=NumberMode.BOX,
)
_SETTINGS: dict[str, list[NumberEntityDescription]] = {
    Kind.CHARGE_POINT: [_PRIORITY, _CHEAP_BELOW],
    Kind.BATTERY: [
        _PRIORITY,
        _percent("first_until_percent"),
        _percent("support_above_percent"),
        _percent("reserve_percent"),
    ],
    Kind.LOAD: [_PRIORITY],
    Kind.VEHICLE: [_percent("min_percent"), _percent("limit_percent", 1)],
}
_PLAN_TARGETS: dict[str, list[NumberEntityDescription]] = {
    Kind.VEHICLE: [_percent("plan_percent", 1)],
    Kind.CHARGE_POINT: [
        NumberEntityDescription(
            key="plan_energy_kwh",
            device_class=NumberDeviceClass.ENERGY,
            native_unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
            native_min_value=0.1,
            native_max_value=1000,
            native_step=0.1,
        )
    ],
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
_DAILY_TIMES = [
    NumberEntityDescription(
        key=key,
        native_unit_of_measurement=UnitOfTime.HOURS,
        native_min_value=0,
        native_max_value=WHOLE_DAY_H,
        native_step=0.25,
        mode=NumberMode.BOX,
    )
    for key in ("daily_minimum_h", "daily_maximum_h")
]


async def async_setup_entry(
    hass: HomeAssistant, entry: SiteEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    add_entities(entry, async_add_entities, SettingNumber, _SETTINGS)
    add_entities(entry, async_add_entities, PlanTarget, _PLAN_TARGETS)
    add_entities(entry, async_add_entities, CurrentLimit, {Kind.CHARGE_POINT: _CURRENT_LIMITS})
    add_entities(entry, async_add_entities, DailyTime, {Kind.LOAD: _DAILY_TIMES})


def _checked(entity: NumberEntity, value: float) -> float:
    """Home Assistant's own check of the range lets "nan" through."""
    return within(entity.entity_id, entity.native_min_value, entity.native_max_value)(value)


class SettingNumber(ArbiterEntity[NumberEntityDescription], NumberEntity):
    @property
    def native_value(self) -> float | None:
        value: float | None = getattr(self.settings, self.description.key)
        return value

    async def async_set_native_value(self, value: float) -> None:
        value = _checked(self, value)
        rounded = round(value) if self.description.native_step == 1 else value
        self.coordinator.change_settings(self.key, {self.description.key: rounded})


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
        limits[self.description.key] = round(_checked(self, value))
        if not currents_a(*limits.values(), settings.step_a):
            raise invalid("current_range", **{key: f"{amps:g}" for key, amps in limits.items()})
        await super().async_set_native_value(value)


class DailyTime(SettingNumber):
    @property
    def applies(self) -> bool:
        return not self.settings.run_s

    async def async_set_native_value(self, value: float) -> None:
        hours = {item.key: getattr(self.settings, item.key) for item in _DAILY_TIMES}
        hours[self.description.key] = _checked(self, value)
        if hours["daily_minimum_h"] > hours["daily_maximum_h"]:
            raise invalid("daily_range", **{key: f"{item:g}" for key, item in hours.items()})
        await super().async_set_native_value(value)


class PlanTarget(PlanEntity[NumberEntityDescription], NumberEntity):
    """Empty while the plan's target is in the other unit."""

    @property
    def native_value(self) -> float | None:
        return self.plan.get(self.description.key.removeprefix("plan_"))

    async def async_set_native_value(self, value: float) -> None:
        target: dict[str, Any] = {"percent": None, "energy_kwh": None}
        target[self.description.key.removeprefix("plan_")] = _checked(self, value)
        self.edit(**target)
