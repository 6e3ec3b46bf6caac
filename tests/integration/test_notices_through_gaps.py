"""Notices while a wallbox is out of sight, a car reports late, or Home Assistant is down."""

import pytest
from homeassistant.const import STATE_OFF, STATE_ON
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator.wallbox import Wallbox

from .home import restless
from .test_notices import with_vehicle


@pytest.fixture
def notices(home):
    events = async_capture_events(home.hass, "energy_arbiter_notice")
    return lambda kind: [event.data for event in events if event.data["type"] == kind]


async def with_plan(home):
    box = await with_vehicle(home)
    box.plug(True)
    await home.call("set_plan", entity_id="select.estate_plan", percent=60, time="20:00")
    await home.run(10)
    return box


async def test_a_plan_that_was_cleared_while_its_wallbox_is_out_of_sight_is_not_at_risk(
    home, notices
):
    box = await with_plan(home)
    box.online = False
    await home.run(60)
    await home.call("clear_plan", entity_id="select.estate_plan")
    await home.run(620)
    assert [item["message"] for item in notices("plan_at_risk")] == []


async def test_a_plan_is_at_risk_when_its_wallbox_does_not_come_back_after_a_restart(home, notices):
    box = await with_plan(home)
    box.online = False
    await home.run(30)
    await home.restart()
    await home.run(700)
    assert len(notices("plan_at_risk")) == 1


async def test_a_vehicle_that_reports_its_plug_late_is_still_told_as_plugged_in(home, notices):
    box = Wallbox(id="garage", plugged=False)
    await home.start(pv=7000, load=restless(300), wallboxes=[box])
    home.hass.states.async_set("binary_sensor.van_plug", STATE_OFF)
    van = {"name": "Van", "capacity_kwh": 60, "plugged_entity": "binary_sensor.van_plug"}
    await home.add("vehicle", van)
    await home.run(5)
    box.plug(True)
    await home.run(60)
    home.hass.states.async_set("binary_sensor.van_plug", STATE_ON)
    await home.run(120)
    assert home.state("select.garage_vehicle") == "Van"
    told = notices("plugged_in") + notices("charging_started")
    assert home.device_id("Van") in [item["vehicle_device_id"] for item in told]


async def test_a_car_that_left_while_home_assistant_was_down_is_told_with_its_name(home, notices):
    box = await with_vehicle(home, pv=7000)
    box.plug(True)
    await home.run(120)
    assert await home.hass.config_entries.async_unload(home.entry.entry_id)
    box.plug(False)
    await home.run(5)
    assert await home.hass.config_entries.async_setup(home.entry.entry_id)
    await home.run(10)
    assert [item["vehicle"] for item in notices("unplugged")] == ["Estate"]


async def test_a_charge_that_goes_on_after_a_rest_is_told_when_it_really_ends(home, notices):
    box = await with_vehicle(home)
    await home.set_mode("garage", "instant")
    box.plug(True)
    await home.run(30)
    box.car_max_a = 0
    await home.run(90)
    box.car_max_a = 16
    await home.run(900)
    box.car_max_a = 0
    await home.run(120)
    charged_kwh = pytest.approx(box.energy_wh / 1000, abs=0.1)
    assert notices("charging_finished")[-1]["energy_kwh"] == charged_kwh


async def test_plans_that_are_lost_with_the_file_are_a_fault(home, notices, hass_storage):
    await with_plan(home)
    await home.restart()
    await home.crash(hass_storage, hass_storage.pop)
    await home.run(10)
    assert home.issues == ["file_lost"]
    assert [item["code"] for item in notices("fault")] == ["file_lost"]
