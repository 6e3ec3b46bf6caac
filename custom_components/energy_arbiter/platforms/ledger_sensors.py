"""The sensors of plans, prices, vehicles, energy and savings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import PERCENTAGE, UnitOfEnergy, UnitOfTime

from ..const import Kind
from ..coordinator import SiteCoordinator
from ..core.controllers.charge_point.sessions import Tally
from ..core.controllers.load.controller import Load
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
    return site.saver.saved.charge_points.get(key) or Tally()


def _energy(key: str, energy_wh: Callable[[SiteCoordinator, str], float]) -> Description:
    return Description(
        key=key,
        device_class=SensorDeviceClass.ENERGY,
        state_class=SensorStateClass.TOTAL_INCREASING,
        native_unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
        suggested_display_precision=1,
        value_fn=lambda site, device: energy_wh(site, device) // 100 / 10,
    )


def _price(site: SiteCoordinator, _: str) -> float | None:
    price = site.engine.planning.outlook.import_prices.at(wall_s())
    return None if price is None else round(price, 5)


def _cost(site: SiteCoordinator, key: str) -> float | None:
    counted = site.engine.fleets.charge_points.sessions.totals.get(key) or Tally()
    is_known = counted.priced or counted.cost is not None
    return round(_total(site, key).priced, 1) if is_known else None


def _savings(site: SiteCoordinator, _: str) -> float | None:
    if site.engine.ledger.totals.saved is None:
        return None
    # Adding 0 turns -0.0 into 0.0.
    return round(site.saver.saved.site.saved or 0.0, 2) + 0.0


def _solar_share(site: SiteCoordinator, _: str) -> float | None:
    share = site.saver.saved.site.solar_share
    return None if share is None else round(100 * share)


def _run_time_h(site: SiteCoordinator, key: str) -> float | None:
    load = site.engine.fleets.controllers[key]
    return load.daily.ran_s // 360 / 10 if isinstance(load, Load) and site.data else None


_PLAN_STATUS = Description(
    key="plan_status",
    device_class=SensorDeviceClass.ENUM,
    options=[item.value for item in Progress],
    value_fn=lambda site, key: plan_status(site.engine, key, wall_s()).value,
)
LEDGER_SENSORS: dict[str, list[Description]] = {
    SITE: [
        Description(key="import_price", suggested_display_precision=3, value_fn=_price),
        Description(
            key="savings",
            device_class=SensorDeviceClass.MONETARY,
            state_class=SensorStateClass.TOTAL,
            value_fn=_savings,
        ),
        Description(
            key="solar_share",
            state_class=SensorStateClass.MEASUREMENT,
            native_unit_of_measurement=PERCENTAGE,
            value_fn=_solar_share,
        ),
        _energy("consumption", lambda site, _: site.saver.saved.site.used_wh),
        _energy("solar_consumption", lambda site, _: site.saver.saved.site.solar_wh),
    ],
    Kind.LOAD: [
        _energy("energy", lambda site, key: site.saver.saved.site.loads_wh.get(key, 0.0)),
        Description(
            key="run_time_today",
            device_class=SensorDeviceClass.DURATION,
            native_unit_of_measurement=UnitOfTime.HOURS,
            suggested_display_precision=1,
            value_fn=_run_time_h,
        ),
    ],
    Kind.CHARGE_POINT: [
        _energy("energy", lambda site, key: _total(site, key).energy_wh),
        _energy("solar_energy", lambda site, key: _total(site, key).solar_wh),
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
    _unrecorded_attributes = frozenset({"compared_with"})

    @property
    def native_value(self) -> float | str | None:
        return self.description.value_fn(self.coordinator, self.key)

    @property
    def native_unit_of_measurement(self) -> str | None:
        currency = self.coordinator.hass.config.currency
        units = {"cost": currency, "savings": currency, "import_price": f"{currency}/kWh"}
        return units.get(self.description.key, self.description.native_unit_of_measurement)

    @property
    def extra_state_attributes(self) -> dict[str, str] | None:
        if self.description.key != "savings":
            return None
        return {"compared_with": self.coordinator.publisher.sentences.text("savings_basis", {})}

    def shown(self) -> Any:
        return self.native_value
