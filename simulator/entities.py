"""Shows a simulated house in Home Assistant, as the entities that an owner would already have."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import partial
from statistics import fmean

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.helpers.entity_component import DATA_INSTANCES
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from .appliance import Appliance
from .battery import MODES, Battery
from .entity import WATTS, Number, Select, Sensor, Simulated, Switch
from .house import House
from .inverter import Inverter
from .thermostats import heat_pump_entities
from .wallbox import DeviceRefusedError, Wallbox


def _meter_entities(house: House) -> Iterator[Simulated]:
    meter = house.meter

    def reported() -> bool:
        return not meter.online or (meter.report is not None and meter.report.at_s == house.now_s)

    def online() -> bool:
        return meter.online

    yield Sensor(
        "sensor.sim_grid_power",
        lambda: meter.report and meter.report.power_w,
        online=online,
        due=reported,
        **WATTS,
    )

    def phase_w(phase: int) -> float | None:
        return round(meter.report.phases_w[phase], 1) if meter.report else None

    def unsigned_a(phase: int) -> float:
        return round(abs(phase_w(phase) or 0.0) / house.voltage_v, 2)

    for phase in range(house.phases) if meter.per_phase else ():
        name = f"sensor.sim_l{phase + 1}"
        yield Sensor(f"{name}_power", partial(phase_w, phase), online=online, due=reported, **WATTS)
        yield Sensor(
            f"{name}_current",
            partial(unsigned_a, phase),
            online=online,
            due=reported,
            native_unit_of_measurement="A",
        )
    if house.export_limit_w is not None:
        yield Switch("switch.sim_curtailed", lambda: house.curtailed)
    yield Switch("switch.sim_meter_online", online, lambda on: setattr(meter, "online", on))
    yield Sensor(
        "sensor.sim_pv_power",
        lambda: round(house.pv_w, 1),
        due=lambda: house.now_s % meter.interval_s == 0,
        **WATTS,
    )


class PvForecast(Sensor):
    """In the shape of Open-Meteo's sensor: the house's own sun, smoothed over each hour."""

    _unrecorded_attributes = frozenset({"watts"})

    def __init__(self, house: House, pv_w: Sequence[float]) -> None:
        now, first_s = dt_util.utcnow(), house.now_s
        watts = {
            (now + timedelta(hours=hour)).isoformat(): round(
                fmean(pv_w[(first_s + hour * 3600 + s) % len(pv_w)] for s in range(-1800, 1800, 60))
            )
            for hour in range(-1, 72)
        }
        super().__init__(
            "sensor.sim_pv_forecast",
            lambda: "ready",
            due=lambda: False,
            extra_state_attributes={"watts": watts},
        )


def _wallbox_entities(box: Wallbox) -> Iterator[Simulated]:
    def online() -> bool:
        return box.online

    yield Sensor(
        f"sensor.sim_{box.id}_status",
        lambda: box.status,
        online=online,
        device_class=SensorDeviceClass.ENUM,
        options=["unplugged", "connected", "charging"],
    )
    yield Sensor(f"sensor.sim_{box.id}_power", lambda: box.power_w, online=online, **WATTS)
    yield Number(
        f"number.sim_{box.id}_current",
        lambda: box.setpoint_a,
        box.set_current,
        online=online,
        native_min_value=6,
        native_max_value=box.max_a,
        native_step=1,
        native_unit_of_measurement="A",
    )
    yield Switch(
        f"switch.sim_{box.id}_charging", lambda: box.enabled, box.set_enabled, online=online
    )
    yield Switch(f"switch.sim_{box.id}_plugged", lambda: box.plugged, box.plug)
    yield Sensor(
        f"sensor.sim_{box.id}_car_level",
        lambda: int(box.car_percent),
        native_unit_of_measurement="%",
    )
    if box.can_switch:
        yield Select(
            f"select.sim_{box.id}_phases",
            lambda: box.phases,
            lambda option: box.set_phases(int(option)),
            online=online,
            options=["1", "3"],
        )


def _battery_entities(battery: Battery) -> Iterator[Simulated]:
    def online() -> bool:
        return battery.online

    name = f"sim_{battery.id}"
    yield Sensor(f"sensor.{name}_power", lambda: battery.power_w, online=online, **WATTS)
    yield Sensor(
        f"sensor.{name}_level",
        lambda: round(battery.percent, 1),
        online=online,
        native_unit_of_measurement="%",
    )
    yield Select(
        f"select.{name}_mode",
        lambda: battery.mode,
        battery.set_mode,
        online=lambda: battery.online and battery.is_remote is not False,
        options=list(MODES),
    )
    if battery.is_remote is not None:
        yield Switch(
            f"switch.{name}_remote", lambda: battery.is_remote, battery.set_remote, online=online
        )
    if battery.discharge_limit_w is not None:
        yield Number(
            f"number.{name}_limit",
            lambda: (battery.discharge_limit_w or 0.0) / 1000,
            lambda power_kw: battery.set_discharge_limit(power_kw * 1000),
            online=online,
            native_min_value=0,
            native_max_value=battery.max_w / 1000,
            native_step=0.1,
            native_unit_of_measurement="kW",
        )
    yield Number(
        f"number.{name}_setpoint",
        lambda: battery.setpoint_w,
        battery.set_setpoint,
        online=online,
        native_min_value=-battery.max_w,
        native_max_value=battery.max_w,
        native_unit_of_measurement="W",
    )


def _inverter_entities(inverter: Inverter) -> Iterator[Simulated]:
    def online() -> bool:
        return inverter.online

    # A power limit is in percent, as on most.
    unit, unit_w = ("%", inverter.rated_w / 100) if inverter.kind == "power" else ("W", 1.0)
    yield Number(
        "number.sim_pv_limit",
        lambda: inverter.limit_w / unit_w,
        lambda value: inverter.set_limit(value * unit_w),
        online=online,
        native_min_value=0,
        native_max_value=inverter.rated_w / unit_w,
        native_step=1,
        native_unit_of_measurement=unit,
    )
    if inverter.is_enabled is not None:
        get, put = lambda: inverter.is_enabled, inverter.set_enabled
        yield Switch("switch.sim_pv_limited", get, put, online=online)


def _appliance_entities(item: Appliance) -> Iterator[Simulated]:
    yield Sensor(f"sensor.sim_{item.id}_power", lambda: item.power_w, **WATTS)
    if item.temperature_c is not None:
        yield Sensor(
            f"sensor.sim_{item.id}_temperature",
            lambda: None if item.temperature_c is None else round(item.temperature_c, 1),
            native_unit_of_measurement="°C",
        )
    if item.dimmed is not None:
        yield Number(
            f"number.sim_{item.id}_level",
            lambda: round(100 * (item.dimmed or 0.0), 1),
            lambda percent: setattr(item, "dimmed", percent / 100),
            native_min_value=0,
            native_max_value=100,
            native_step=1,
            native_unit_of_measurement="%",
        )
    for stage in range(len(item.relays)) if item.dimmed is None else ():
        get, put = partial(item.relays.__getitem__, stage), partial(item.relays.__setitem__, stage)
        yield Switch(f"switch.sim_{item.id}_{stage + 1}", get, put)


async def async_add_house(
    hass: HomeAssistant, house: House, *more: Simulated
) -> Callable[[], None]:
    """Add the entities, and return a function that publishes the house's present second."""
    entities, polled = [*_meter_entities(house), *more], ["sensor.sim_pv_power"]
    if isinstance(house.pv, Sequence):
        entities.append(PvForecast(house, house.pv))
    for box in house.wallboxes:
        entities += (own := list(_wallbox_entities(box)))
        polled += (entity.entity_id for entity in own)
    for entity_id in polled if house.poll_s > 1 else ():
        house.habits[entity_id].period_s = house.poll_s
    if house.inverter:
        entities += _inverter_entities(house.inverter)
    for battery in house.batteries:
        entities += _battery_entities(battery)
    for appliance in house.appliances:
        entities += _appliance_entities(appliance)
    for pump in house.heat_pumps:
        entities += heat_pump_entities(pump)
    for entity in entities:
        entity.attach(house)
        domain = split_entity_id(entity.entity_id)[0]
        await async_setup_component(hass, domain, {})
        await hass.data[DATA_INSTANCES][domain].async_add_entities([entity])

    def publish() -> None:
        for deliver in house.network.due(house.now_s):
            with suppress(DeviceRefusedError):
                deliver()
        for entity in entities:
            entity.publish()

    return publish
