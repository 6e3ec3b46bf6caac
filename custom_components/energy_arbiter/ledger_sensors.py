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

from .const import Kind
from .core.engine import Engine
from .core.planner.planning import Progress
from .core.sessions import Tally
from .entity import ArbiterEntity
from .publish.plans import plan_status
from .publish.report import whole
from .storage import SITE
from .times import now_s

_EARLY_S = 10


@dataclass(frozen=True, kw_only=True)
class Description(SensorEntityDescription):
    value_fn: Callable[[Engine, str], float | str | None]


def _total(engine: Engine, key: str) -> Tally:
    return engine.sessions.totals.get(key) or Tally()


def _energy(key: str, energy_wh: Callable[[Tally], float]) -> Description:
    return Description(
        key=key,
        device_class=SensorDeviceClass.ENERGY,
        state_class=SensorStateClass.TOTAL_INCREASING,
        native_unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
        suggested_display_precision=1,
        value_fn=lambda engine, device: energy_wh(_total(engine, device)) // 100 / 10,
    )


def _price(engine: Engine, _: str) -> float | None:
    price = engine.planning.outlook.import_prices.at(now_s())
    return None if price is None else round(price, 5)


def _cost(engine: Engine, key: str) -> float | None:
    total = _total(engine, key)
    return round(total.priced, 1) if total.priced or total.cost is not None else None


_PLAN_STATUS = Description(
    key="plan_status",
    device_class=SensorDeviceClass.ENUM,
    options=[item.value for item in Progress],
    value_fn=lambda engine, key: plan_status(engine, key, now_s()).value,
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
            value_fn=lambda engine, key: whole(engine.vehicles.all[key].percent),
        ),
        _PLAN_STATUS,
    ],
}


class LedgerSensor(ArbiterEntity[Description], SensorEntity):
    @property
    def native_value(self) -> float | str | None:
        return self.description.value_fn(self.coordinator.engine, self.key)

    @property
    def native_unit_of_measurement(self) -> str | None:
        currency = self.coordinator.hass.config.currency
        units = {"cost": currency, "import_price": f"{currency}/kWh"}
        return units.get(self.description.key, self.description.native_unit_of_measurement)

    def shown(self) -> Any:
        if self.state_class not in (SensorStateClass.TOTAL, SensorStateClass.TOTAL_INCREASING):
            return self.native_value
        # To spare the recorder, a running total is written just before each quarter hour ends.
        decision = self.coordinator.data
        outcome = decision.devices.get(self.key) if decision else None
        charging = outcome is not None and outcome.status == "charging"
        value = self.native_value
        return (value is None, (now_s() + _EARLY_S) // 900) if charging else value
