"""For the empty demo: what the set-up can find, as it would in a house with other integrations."""

import logging
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.helpers.entity_platform import EntityPlatform

from ..entity import WATTS, Number, Select, Sensor, Simulated, Switch
from ..house import House
from .tariff import ENTITY_ID as SPOT_PRICE

_PEBLAR_STATES = {"unplugged": "no_ev_connected", "connected": "suspended", "charging": "charging"}
_GOODWE_MODES = {
    "auto": "auto",
    "battery_standby": "hold",
    "charge_battery": "charge",
    "discharge_battery": "discharge",
}
ENERGY_DASHBOARD: dict[str, Any] = {
    "energy_sources": [
        {
            "type": "grid",
            "name": "Smart meter",
            **dict.fromkeys(("stat_energy_from", "stat_energy_to", "stat_cost")),
            **dict.fromkeys(("stat_compensation", "entity_energy_price_export")),
            "entity_energy_price": SPOT_PRICE,
            "number_energy_price": None,
            "number_energy_price_export": 0.08,
            "stat_rate": "sensor.sim_grid_power",
            "cost_adjustment_day": 0,
        },
        {
            "type": "solar",
            "name": "Roof",
            "stat_energy_from": "sensor.sim_pv_energy",
            "stat_rate": "sensor.sim_pv_power",
            "config_entry_solar_forecast": None,
        },
    ],
    "device_consumption": [],
}

# An entity, its integration, and the key by which a preset knows it.
type _LookAlike = tuple[Simulated, str, str]


def _peblar(house: House) -> Iterator[_LookAlike]:
    """The carport's wallbox."""
    box = house.wallboxes[1]
    status = Sensor(
        "sensor.sim_peblar_state",
        lambda: _PEBLAR_STATES[box.status],
        device_class=SensorDeviceClass.ENUM,
        options=[*_PEBLAR_STATES.values()],
    )
    current = Number(
        "number.sim_peblar_limit",
        lambda: box.setpoint_a,
        box.set_current,
        native_min_value=6,
        native_max_value=box.max_a,
        native_unit_of_measurement="A",
    )
    yield status, "peblar", "cp_state"
    yield current, "peblar", "charge_current_limit"
    yield (
        Switch("switch.sim_peblar_charge", lambda: box.enabled, box.set_enabled),
        "peblar",
        "charge",
    )
    yield Sensor("sensor.sim_peblar_power", lambda: box.power_w, **WATTS), "peblar", "power_total"


def _goodwe(house: House) -> Iterator[_LookAlike]:
    """The battery."""
    battery, own_words = house.batteries[0], {ours: its for its, ours in _GOODWE_MODES.items()}
    level = Sensor(
        "sensor.sim_goodwe_level", lambda: round(battery.percent), native_unit_of_measurement="%"
    )
    mode = Select(
        "select.sim_goodwe_mode",
        lambda: own_words.get(battery.mode, "auto"),
        lambda option: battery.set_mode(_GOODWE_MODES[option]),
        options=[*_GOODWE_MODES],
    )
    yield level, "goodwe", "battery_soc"
    yield (
        Sensor("sensor.sim_goodwe_power", lambda: -battery.power_w, **WATTS),
        "goodwe",
        "pbattery1",
    )
    yield mode, "goodwe", "ems_mode"
    limit = Number(
        "number.sim_goodwe_limit",
        lambda: battery.setpoint_w,
        battery.set_setpoint,
        native_max_value=battery.max_w,
        native_unit_of_measurement="W",
    )
    yield limit, "goodwe", "ems_power_limit"


async def async_add_look_alikes(hass: HomeAssistant, house: House) -> list[Simulated]:
    entities = []
    for entity, integration, key in (*_peblar(house), *_goodwe(house)):
        entity.attach(house)
        unique_id = f"goodwe-{key}-1" if integration == "goodwe" else f"1_{key}"
        entity.pose_as(unique_id, key)
        platform = EntityPlatform(
            hass=hass,
            logger=logging.getLogger(__name__),
            domain=split_entity_id(entity.entity_id)[0],
            platform_name=integration,
            platform=None,
            scan_interval=timedelta(hours=1),
            entity_namespace=None,
        )
        platform.async_prepare()
        await platform.async_add_entities([entity])
        entities.append(entity)
    return entities
