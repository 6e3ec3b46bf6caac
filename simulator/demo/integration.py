"""The integration that plays the house inside the demo's Home Assistant."""

from datetime import datetime, timedelta

import voluptuous as vol
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.typing import ConfigType

from ..entities import async_add_house
from .bus import Bus
from .look_alikes import async_add_look_alikes
from .scene import OUTSIDE_CHARGER, build_house, load_day
from .tariff import SpotPrices

DOMAIN = "simulated_house"
CONFIG_SCHEMA = vol.Schema({DOMAIN: dict}, extra=vol.ALLOW_EXTRA)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    settings = config[DOMAIN]
    house = await hass.async_add_executor_job(
        lambda: build_house(load_day(settings["pv"], settings["load"]))
    )
    publish = await async_add_house(hass, house, SpotPrices())
    look_alikes = await async_add_look_alikes(hass, house) if settings["is_empty"] else []
    bus = Bus(house)
    await bus.async_start(*settings["modbus_ports"])

    @callback
    def step(now: datetime) -> None:
        # An outside charger is no part of the house, so its own word is put on the grid meter.
        outside = hass.states.get(f"sensor.{OUTSIDE_CHARGER.lower()}_power")
        phase_w = float(outside.state) / 3 if outside and outside.state.isdecimal() else 0.0
        house.phase_load_w = (phase_w, phase_w, phase_w)
        house.step()
        bus.advance()
        publish()
        for entity in look_alikes:
            entity.publish()

    async_track_time_interval(hass, step, timedelta(seconds=1), cancel_on_shutdown=True)
    return True
