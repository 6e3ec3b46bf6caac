"""Shows a simulated house in Home Assistant, as the entities that an owner would already have."""

from collections.abc import Callable, Iterator
from typing import Any

from homeassistant.components.number import NumberEntity
from homeassistant.components.sensor import SensorDeviceClass, SensorEntity
from homeassistant.components.switch import SwitchEntity
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_component import DATA_INSTANCES
from homeassistant.setup import async_setup_component

from .house import House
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
        self._get, self._put, self._online, self.due = get, put, online, due
        for name, value in attributes.items():
            setattr(self, f"_attr_{name}", value)

    @property
    def available(self) -> bool:
        return self._online()

    def _command(self, value: Any) -> None:
        try:
            self._put(value)
        except DeviceRefusedError as error:
            raise HomeAssistantError(str(error)) from error
        self.async_write_ha_state()


class Sensor(Simulated, SensorEntity):
    @property
    def native_value(self) -> Any:
        return self._get()


class Number(Simulated, NumberEntity):
    @property
    def native_value(self) -> Any:
        return self._get()

    async def async_set_native_value(self, value: float) -> None:
        self._command(value)


class Switch(Simulated, SwitchEntity):
    @property
    def is_on(self) -> bool:
        return bool(self._get())

    async def async_turn_on(self, **kwargs: Any) -> None:
        self._command(True)

    async def async_turn_off(self, **kwargs: Any) -> None:
        self._command(False)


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
    yield Switch("switch.sim_meter_online", online, lambda on: setattr(meter, "online", on))
    yield Sensor(
        "sensor.sim_pv_power",
        lambda: round(house.pv_w, 1),
        due=lambda: house.now_s % meter.interval_s == 0,
        **WATTS,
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


async def async_add_house(hass: HomeAssistant, house: House) -> Callable[[], None]:
    """Add the entities, and return a function that publishes the house's present second."""
    entities = list(_meter_entities(house))
    for box in house.wallboxes:
        entities += _wallbox_entities(box)
    for entity in entities:
        domain = split_entity_id(entity.entity_id)[0]
        await async_setup_component(hass, domain, {})
        await hass.data[DATA_INSTANCES][domain].async_add_entities([entity])

    def publish() -> None:
        for entity in entities:
            if entity.due():
                entity.async_write_ha_state()

    return publish


def wallbox_form(box: Wallbox) -> dict[str, Any]:
    """What an owner would enter for this wallbox."""
    return {
        "name": box.id.replace("_", " ").title(),
        "status_entity": f"sensor.sim_{box.id}_status",
        "current_entity": f"number.sim_{box.id}_current",
        "enable_entity": f"switch.sim_{box.id}_charging",
        "power_entity": f"sensor.sim_{box.id}_power",
        "phases": "3" if box.can_switch else str(box.phases),
        "rated_current_a": box.max_a,
    }
