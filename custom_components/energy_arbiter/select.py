"""Modes, the days of a plan, and which vehicle is plugged in."""

from typing import Any

from homeassistant.components.select import ATTR_OPTIONS, SelectEntity, SelectEntityDescription
from homeassistant.const import WEEKDAYS
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .actions.fields import invalid
from .const import PLAN_HOLDERS, Kind
from .coordinator import SiteEntry
from .core.controllers.charge_point.matching import GUEST, Vehicles
from .entity import ArbiterEntity, add_entities
from .platforms.plan_entity import PlanEntity
from .runtime.settings import MODES, offered_modes

PARALLEL_UPDATES = 0

_DAYS = {"daily": WEEKDAYS, "weekdays": WEEKDAYS[:5], "weekends": WEEKDAYS[5:]}


async def async_setup_entry(
    hass: HomeAssistant, entry: SiteEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    descriptions = {
        kind: [SelectEntityDescription(key="mode", options=modes)] for kind, modes in MODES.items()
    }
    add_entities(entry, async_add_entities, ModeSelect, descriptions)
    repeat = SelectEntityDescription(key="plan", options=["off", "once", *_DAYS, "custom"])
    add_entities(
        entry, async_add_entities, PlanDays, {kind.value: [repeat] for kind in PLAN_HOLDERS}
    )
    vehicle = SelectEntityDescription(key="vehicle")
    add_entities(entry, async_add_entities, PluggedVehicle, {Kind.CHARGE_POINT.value: [vehicle]})


class ModeSelect(ArbiterEntity[SelectEntityDescription], SelectEntity):
    @property
    def capability_attributes(self) -> dict[str, Any]:
        """An automation may still choose a mode that is not offered."""
        config = self.coordinator.engine.config
        return {ATTR_OPTIONS: offered_modes(self.kind, self.settings.mode, config)}

    @property
    def current_option(self) -> str:
        return str(self.settings.mode)

    async def async_select_option(self, option: str) -> None:
        self.coordinator.change_settings(self.key, {"mode": option})


class PlanDays(PlanEntity[SelectEntityDescription], SelectEntity):
    @property
    def current_option(self) -> str:
        if days := self.plan.get("weekdays"):
            return next((name for name, chosen in _DAYS.items() if chosen == days), "custom")
        return "once" if self.is_once else "off"

    async def async_select_option(self, option: str) -> None:
        if option != "custom":
            self.edit(weekdays=list(_DAYS.get(option, ())), once_at_s=None, once=option == "once")
        elif self.current_option != "custom":
            raise invalid("custom_days")


class PluggedVehicle(ArbiterEntity[SelectEntityDescription], SelectEntity):
    """Shows the match. Choosing another overrules it until the car is unplugged."""

    @property
    def _vehicles(self) -> Vehicles:
        return self.coordinator.engine.fleets.charge_points.vehicles

    @property
    def applies(self) -> bool:
        return bool(self._vehicles.all)

    @property
    def _names(self) -> dict[str, str]:
        names = {GUEST: GUEST}
        for subentry in self.coordinator.config_entry.get_subentries_of_type(Kind.VEHICLE):
            taken = subentry.title in names.values()
            names[subentry.subentry_id] = (
                f"{subentry.title} ({len(names)})" if taken else subentry.title
            )
        return names

    @property
    def options(self) -> list[str]:
        return list(self._names.values())

    @property
    def available(self) -> bool:
        return self._vehicles.has_car(self.key)

    @property
    def current_option(self) -> str | None:
        return self._names.get(self._vehicles.matches.get(self.key, GUEST))

    def shown(self) -> object:
        return self.available, self.current_option, self.coordinator.engine.config

    async def async_select_option(self, option: str) -> None:
        vehicle_id = next(key for key, name in self._names.items() if name == option)
        self._vehicles.choose(self.key, vehicle_id)
        self.coordinator.engine_changed()
