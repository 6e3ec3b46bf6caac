"""The sensors of plans, prices, vehicles and charged energy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import PERCENTAGE, UnitOfEnergy

from ..const import Kind
from ..coordinator import SiteCoordinator
from ..core.controllers.charge_point.sessions import Tally
from ..core.planner.planning import Progress
from ..entity import ArbiterEntity
from ..publish.plans import plan_status
from ..publish.report import whole
from ..runtime.clock import wall_s
from ..runtime.settings import SITE


@dataclass(frozen=True, kw_only=True)
class Description(SensorEntityDescription):
    value_fn: Callable[[SiteCoordinator, str], float | str | None]


def _total(site: SiteCoordinator, key: str) -> Tally:
    """As it is on disk, so that no crash makes it fall. That also spares the recorder."""
    return site.saver.totals.get(key) or Tally()


def _energy(key: str, energy_wh: Callable[[Tally], float]) -> Description:
    return Description(
        key=key,
        device_class=SensorDeviceClass.ENERGY,
        state_class=SensorStateClass.TOTAL_INCREASING,
        native_unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
        suggested_display_precision=1,
        value_fn=lambda site, device: energy_wh(_total(site, device)) // 100 / 10,
    )


def _price(site: SiteCoordinator, _: str) -> float | None:
    price = site.engine.planning.outlook.import_prices.at(wall_s())
    return None if price is None else round(price, 5)


def _cost(site: SiteCoordinator, key: str) -> float | None:
    counted = site.engine.fleets.charge_points.sessions.totals.get(key) or Tally()
    is_known = counted.priced or counted.cost is not None
    return round(_total(site, key).priced, 1) if is_known else None


_PLAN_STATUS = Description(
    key="plan_status",
    device_class=SensorDeviceClass.ENUM,
    options=[item.value for item in Progress],
    value_fn=lambda site, key: plan_status(site.engine, key, wall_s()).value,
)
LEDGER_SENSORS: dict[str, list[Description]] = {
    SITE: [Description(key="import_price", suggested_display_precision=3, value_fn=_price)],
    Kind.CHARGE_POINT: [
        _energy("energy", lambda total: total.energy_wh),
        _energy("solar_energy", lambda total: total.solar_wh),
        Description(
            key="cost",
            device_class=SensorDeviceClass.MONETARY,
            state_class=SensorStateClass.TOTAL,
            value_fn=_cost,
        ),
        _PLAN_STATUS,
    ],
    Kind.VEHICLE: [
        Description(
            key="level",
            device_class=SensorDeviceClass.BATTERY,
            state_class=SensorStateClass.MEASUREMENT,
            native_unit_of_measurement=PERCENTAGE,
            value_fn=lambda site, key: whole(
                site.engine.fleets.charge_points.vehicles.all[key].shown_percent
            ),
        ),
        _PLAN_STATUS,
    ],
}


class LedgerSensor(ArbiterEntity[Description], SensorEntity):
    @property
    def native_value(self) -> float | str | None:
        return self.description.value_fn(self.coordinator, self.key)

    @property
    def native_unit_of_measurement(self) -> str | None:
        currency = self.coordinator.hass.config.currency
        units = {"cost": currency, "import_price": f"{currency}/kWh"}
        return units.get(self.description.key, self.description.native_unit_of_measurement)

    def shown(self) -> Any:
        return self.native_value
