"""Picks the driver for a device's settings."""

from collections.abc import Callable, Mapping
from typing import Any

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant

from ..const import CONTROLLED, MODBUS, OCPP, Kind
from .driver import Driver
from .entities.battery import EntityBattery
from .entities.charge_point import EntityChargePoint
from .entities.heat_pump import build_load
from .entities.limit import EntityLimit
from .entities.meters import EntityGrid, EntityInverter
from .entities.phases import EntityPhases, EntitySignals
from .entities.vehicle import EntityVehicle
from .limit import limit_kind
from .modbus.drivers import ModbusBattery, ModbusChargePoint, ModbusGrid, ModbusInverter
from .modbus.limit import ModbusLimit
from .ocpp.driver import OcppChargePoint

type Data = Mapping[str, Any]

# The drivers of the site itself.
GRID, PHASES, SIGNALS = OWN = "grid", "phases", "signals"
# An inverter's second driver, beside the one that reads its PV.
LIMIT = "limit"
_ON_ENTITIES: Mapping[str, Callable[[HomeAssistant, Data], Driver[Any]]] = {
    GRID: EntityGrid,
    PHASES: EntityPhases,
    SIGNALS: EntitySignals,
    Kind.CIRCUIT: EntityPhases,
    Kind.INVERTER: EntityInverter,
    LIMIT: EntityLimit,
    Kind.CHARGE_POINT: EntityChargePoint,
    Kind.BATTERY: EntityBattery,
    Kind.LOAD: build_load,
    Kind.VEHICLE: EntityVehicle,
}
_ON_MODBUS: Mapping[str, Callable[[HomeAssistant, Data], Driver[Any]]] = {
    GRID: ModbusGrid,
    Kind.INVERTER: ModbusInverter,
    LIMIT: ModbusLimit,
    Kind.CHARGE_POINT: ModbusChargePoint,
    Kind.BATTERY: ModbusBattery,
}
_DIRECT: Mapping[str, Mapping[str, Callable[[HomeAssistant, Data], Driver[Any]]]] = {
    MODBUS: _ON_MODBUS,
    OCPP: {Kind.CHARGE_POINT: OcppChargePoint},
}


def controlled_kind(subentry: ConfigSubentry) -> str | None:
    """The kind of the driver that takes this device's commands, if it takes any."""
    if subentry.subentry_type == Kind.INVERTER:
        return LIMIT if limit_kind(subentry.data) else None
    return subentry.subentry_type if subentry.subentry_type in CONTROLLED else None


def with_mains(data: Data, site: Data) -> Data:
    """A device's settings, with the site's that its driver needs."""
    mains = {"voltage_v": 230.0, "supply_phases": 3}
    return {**data, **{key: site.get(key, default) for key, default in mains.items()}}


def build_driver(hass: HomeAssistant, kind: str, data: Data, site: Data) -> Driver[Any]:
    direct = _DIRECT.get(data.get("driver", ""), {})
    return direct.get(kind, _ON_ENTITIES[kind])(hass, with_mains(data, site))
