"""Gives Home Assistant an Energy dashboard, and goes through the set-up that reads it."""

from homeassistant.components.energy.data import async_get_manager
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.energy_arbiter.const import DOMAIN

from .home import fields_of, walk
from .tariffs import unit

GRID = {"type": "grid", "stat_rate": "sensor.sim_grid_power", "number_energy_price": 0.31}
SOLAR = {"type": "solar", "stat_rate": "sensor.sim_pv_power", "name": "Roof"}
CONFIRM = {"next_step_id": "confirm"}


async def dashboard(home, *sources):
    manager = await async_get_manager(home.hass)
    manager.data = {"energy_sources": list(sources), "device_consumption": []}


async def begin(home):
    return await home.hass.config_entries.flow.async_init(DOMAIN, context={"source": "user"})


async def go_on(home, step, *inputs):
    step = await walk(home.hass.config_entries.flow, step, *inputs)
    home.entry = step.get("result", home.entry)
    await home.settle()
    return step


def labels(step, key):
    return [option["label"] for option in fields_of(step)[key].config["options"]]


def device_with(home, name, **sensors):
    """Each sensor is a value and its unit."""
    (entry := MockConfigEntry(domain=name)).add_to_hass(home.hass)
    device = dr.async_get(home.hass).async_get_or_create(
        config_entry_id=entry.entry_id, identifiers={(name, "1")}
    )
    for key, (value, text) in sensors.items():
        er.async_get(home.hass).async_get_or_create(
            "sensor", name, key, device_id=device.id, suggested_object_id=f"{name}_{key}"
        )
        home.hass.states.async_set(f"sensor.{name}_{key}", value, unit(text))
