"""The shipped blueprints, loaded and run."""

import shutil
from pathlib import Path

import pytest
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.wallbox import Wallbox


@pytest.fixture
async def use(home, tmp_path):
    await home.start(
        load=300,
        wallboxes=[Wallbox(id="car")],
        batteries=[Battery()],
        appliances=[Appliance(id="rod")],
    )
    shutil.copytree(Path(__file__).parents[2] / "blueprints", tmp_path / "blueprints")
    home.hass.config.config_dir = str(tmp_path)

    async def load(name, **inputs):
        blueprint = {"use_blueprint": {"path": f"energy_arbiter/{name}.yaml", "input": inputs}}
        assert await async_setup_component(home.hass, "automation", {"automation": blueprint})

    return load


async def test_mode_on_schedule(home, use):
    await use(
        "mode_on_schedule",
        device=home.device_id("Car"),
        schedule="schedule.night",
        mode_after="off",
    )
    for state, cars_w in (("on", 11040), ("off", 0)):
        home.hass.states.async_set("schedule.night", state)
        await home.run(30)
        assert home.house.cars_w == cars_w


async def test_boost(home, use):
    home.hass.states.async_set("input_button.bath", "unknown")
    await use(
        "boost",
        device=home.device_id("Rod"),
        button="input_button.bath",
        power_w=2000,
        duration={"minutes": 1},
    )
    home.hass.states.async_set("input_button.bath", "2026-06-15T10:00:00+00:00")
    await home.run(200)
    (on_s, _), (off_s, _) = home.house.appliances[0].changes
    assert on_s < 5
    assert 58 <= off_s - on_s <= 65


async def test_hold_battery_when_cheap(home, use):
    await use(
        "hold_battery_when_cheap",
        battery=home.device_id("Battery"),
        price="sensor.price",
        limit=0.2,
    )
    for price, mode in (
        (0.1, "hold"),
        (0.15, "hold"),
        (0.3, "auto"),
        (0, "hold"),
        ("unavailable", "auto"),
    ):
        home.hass.states.async_set("sensor.price", price)
        await home.run(5)
        assert home.house.batteries[0].mode == mode


async def test_the_chosen_notices_reach_a_phone(home, use):
    sent = async_mock_service(home.hass, "notify", "send_message")
    chosen = {"notices": ["unplugged"], "devices": [home.device_id("Car")]}
    await use("notify_phone", phones=["notify.phone"], **chosen)
    await home.run(3)
    for is_plugged in (False, True):
        home.house.wallboxes[0].plug(is_plugged)
        await home.run(10)
    assert [call.data for call in sent] == [
        {"entity_id": ["notify.phone"], "message": "The car was unplugged from Car."}
    ]
