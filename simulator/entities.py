"""Shows a simulated house in Home Assistant, as the entities that an owner would already have."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import partial
from statistics import fmean
from typing import Any

from homeassistant.components.number import NumberEntity
from homeassistant.components.select import SelectEntity
from homeassistant.components.sensor import SensorDeviceClass, SensorEntity
from homeassistant.components.switch import SwitchEntity
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.entity import Entity, EntityPlatformState
from homeassistant.helpers.entity_component import DATA_INSTANCES
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from .appliance import Appliance
from .battery import MODES, Battery
from .house import House
from .inverter import Inverter
from .wallbox import DeviceRefusedError, Wallbox


class Simulated(Entity):
    _attr_should_poll = False

    def __init__(
        self,
        entity_id: str,
        get: Callable[[], Any],
        put: Callable[[Any], object] = lambda _: None,
        *,
        online: Callable[[], bool] = lambda: True,
        due: Callable[[], bool] = lambda: True,
        **attributes: Any,
    ) -> None:
        self.entity_id = entity_id
        self._attr_name = (
            split_entity_id(entity_id)[1][4:].replace("_", " ").title() + " (simulated)"
        )
        self._get, self._put, self._online, self._due = get, put, online, due
        self._device_id = split_entity_id(entity_id)[1].rpartition("_")[0]
        for name, value in attributes.items():
            setattr(self, f"_attr_{name}", value)

    def attach(self, house: House) -> None:
        self._house, self._habit = house, house.habits[self.entity_id]
        self._attr_unique_id = self.entity_id
        self._repeats = self.entity_id.endswith("_power") or self.entity_id.startswith(
            "sensor.sim_l"
        )
        self._shown, self._attr_available = self._get(), self._online()

    def publish(self) -> None:
        if self._platform_state is not EntityPlatformState.ADDED:
            return
        habit, was_available = self._habit, self._attr_available
        self._attr_available = self._online() and not habit.missing
        shown, reports = habit.measure(self._house.now_s, self._get(), self._shown)
        # Only a measurement's age matters, and writing the others again would slow a long run.
        reports &= shown != self._shown or self._repeats
        if (reports and self._due()) or self._attr_available != was_available:
            self._shown = shown
            self.async_write_ha_state()

    async def _async_command(self, value: Any) -> None:
        habit, network = self._habit, self._house.network
        if network.is_down:
            return
        self._house.commands.append((self._house.now_s, self._attr_unique_id or "", value))
        try:
            if habit.refuses:
                raise DeviceRefusedError("busy")
            deliver = partial(self._deliver, value)
            if wait_s := network.send(self._house.now_s, self._device_id, habit.delay_s, deliver):
                await asyncio.sleep(wait_s)
            if habit.complains:
                raise DeviceRefusedError("no answer in time")
        except DeviceRefusedError as error:
            raise HomeAssistantError(str(error)) from error

    def _deliver(self, value: Any) -> None:
        if self._habit.pretends:
            self._shown = value
        else:
            self._put(value)
            # One that is polled shows it with its next poll.
            self._shown = self._get() if self._habit.period_s == 1 else self._shown
        self.async_write_ha_state()


class Sensor(Simulated, SensorEntity):
    @property
    def native_value(self) -> Any:
        return self._shown


class Number(Simulated, NumberEntity):
    @property
    def native_value(self) -> Any:
        return self._shown

    async def async_set_native_value(self, value: float) -> None:
        await self._async_command(value)


class Select(Simulated, SelectEntity):
    @property
    def current_option(self) -> str:
        return str(self._shown)

    async def async_select_option(self, option: str) -> None:
        await self._async_command(option)


class Switch(Simulated, SwitchEntity):
    @property
    def is_on(self) -> bool:
        return bool(self._shown)

    async def async_turn_on(self, **kwargs: Any) -> None:
        await self._async_command(True)

    async def async_turn_off(self, **kwargs: Any) -> None:
        await self._async_command(False)


WATTS: dict[str, Any] = {"device_class": SensorDeviceClass.POWER, "native_unit_of_measurement": "W"}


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
    for stage in range(len(item.relays)):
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
