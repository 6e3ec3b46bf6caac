"""The notices: once each, at the right moment, and through every restart."""

import pytest
from homeassistant.components.device_automation import (
    DeviceAutomationType,
    async_get_device_automations,
)
from homeassistant.const import STATE_OFF, STATE_ON
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_capture_events, async_mock_service

from simulator.forms import vehicle_form
from simulator.wallbox import Wallbox

from .chargers import Charger
from .home import restless
from .survey import CONFIRM, GRID, SOLAR, begin, dashboard, go_on


@pytest.fixture
def told(home):
    """Returns the notices since it was last called."""
    events = async_capture_events(home.hass, "energy_arbiter_notice")

    def take(*keys):
        found = [tuple(event.data[key] for key in ("type", *keys)) for event in events]
        events.clear()
        return found if keys else [kind for (kind,) in found]

    return take


async def with_vehicle(home, pv=0, **settings):
    box = Wallbox(id="garage", plugged=False, **settings)
    await home.start(pv=pv, load=restless(300), wallboxes=[box])
    await home.add("vehicle", vehicle_form("Estate", box))
    await home.run(3)
    return box


async def test_a_stay_is_told_once_through_clouds_and_restarts(home, told):
    box = await with_vehicle(home, pv=7000)
    box.plug(True)
    await home.run(60)
    assert told("device_id", "message") == [
        ("plugged_in", home.device_id("Garage"), "Estate is plugged in at Garage."),
        ("charging_started", home.device_id("Garage"), "Estate has started to charge at Garage."),
    ]
    home.house.pv = 0
    await home.run(200)
    assert box.power_w == 0
    await home.restart()
    home.house.pv = 7000
    await home.run(60)
    assert (box.power_w > 0, told()) == (True, [])
    box.car_max_a = 0
    await home.run(90)
    assert told("cause") == [("charging_finished", "full")]
    await home.restart()
    await home.run(400)
    box.plug(False)
    await home.run(10)
    charged_kwh = pytest.approx(box.energy_wh / 1000, abs=0.1)
    assert told("vehicle", "energy_kwh") == [("unplugged", "Estate", charged_kwh)]


async def test_each_limit_that_is_reached_is_an_end_but_off_is_none(home, told):
    box = await with_vehicle(home, capacity_wh=10_000)
    await home.set_mode("garage", "instant")
    box.plug(True)
    await home.run(30)
    await home.set_mode("garage", "off")
    await home.run(60)
    assert told() == ["plugged_in", "charging_started"]
    await home.set_mode("garage", "instant")
    for limit in (43, 46):
        await home.set_number("number.estate_charge_limit", limit)
        await home.run(200)
        assert told("cause") == [("charging_finished", "limit")]


async def test_a_plan_that_is_met_is_an_end(home, told):
    box = await with_vehicle(home)
    box.plug(True)
    await home.call("set_plan", entity_id="select.garage_plan", energy_kwh=0.3, time="12:20")
    await home.run(300)
    assert told("cause")[2:] == [("charging_finished", "plan")]


async def test_a_car_that_came_while_home_assistant_was_down_is_told(home, told):
    box = await with_vehicle(home)
    assert await home.hass.config_entries.async_unload(home.entry.entry_id)
    box.plug(True)
    await home.run(5)
    assert await home.hass.config_entries.async_setup(home.entry.entry_id)
    await home.run(5)
    box.online = False
    await home.run(20)
    box.online = True
    await home.run(5)
    assert told() == ["plugged_in"]


async def test_a_plan_is_at_risk_once_when_out_of_reach_or_out_of_sight(home, told):
    box = await with_vehicle(home)
    box.plug(True)
    await home.call("set_plan", entity_id="select.estate_plan", percent=100, time="13:00")
    await home.run(90)
    await home.restart()
    await home.run(90)
    risk = "Estate will be about 29 kWh short of its plan for 13:00 at Garage."
    assert [
        item for item in told("message") if item[0] not in ("plugged_in", "charging_started")
    ] == [("plan_at_risk", risk)]
    await home.call("set_plan", entity_id="select.estate_plan", percent=60, time="20:00")
    await home.run(90)
    assert told() == []
    box.online = False
    await home.run(620)
    risk = "Estate may miss its plan for 20:00, as Garage does not answer."
    assert ("plan_at_risk", risk) in told("message")


async def test_a_fault_is_told_once_although_it_comes_and_goes(home, told):
    house = await home.start(load=restless(300))
    for _ in range(2):
        house.meter.online = False
        await home.run(70)
        await home.restart()
        await home.run(70)
        house.meter.online = True
        await home.run(10)
    assert told("code", "message") == [
        ("fault", "meter_unavailable", "The grid meter of Home is unavailable")
    ]


@pytest.mark.parametrize("name", ["Garage", "Estate"])
async def test_a_charge_point_and_a_vehicle_have_them_as_device_triggers(home, name):
    box, device_id = await with_vehicle(home), home.device_id(name)
    assert await async_setup_component(home.hass, "device_automation", {})
    found = await async_get_device_automations(home.hass, DeviceAutomationType.TRIGGER, [device_id])
    (trigger,) = (item for item in found[device_id] if item["type"] == "plugged_in")
    calls = async_mock_service(home.hass, "test", "note")
    automation = {"triggers": trigger, "actions": {"action": "test.note"}}
    assert await async_setup_component(home.hass, "automation", {"automation": automation})
    box.plug(True)
    await home.run(5)
    assert len(calls) == 1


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


async def test_a_tesla_that_is_full_is_told_as_finished_and_not_as_unplugged(home, told):
    charger = Charger(home, "teslemetry")
    await charger.install(pv=7000, load=restless(300))
    await charger.run(3)
    await dashboard(home, GRID, SOLAR)
    await go_on(home, await begin(home), {}, CONFIRM, {})
    await charger.until(lambda: charger.box.drawn_a > 0)
    await charger.run(130)
    told()
    charger.box.car_max_a, charger.shown["status"] = 0, "complete"
    await charger.run(400)
    assert told() == ["charging_finished"]


async def test_a_cloud_is_no_end_for_a_car_that_came_with_its_plan_met(home, notices):
    box = await with_vehicle(home, pv=7000)
    await home.call("set_plan", entity_id="select.estate_plan", percent=30, time="20:00")
    box.plug(True)
    await home.run(60)
    assert box.power_w > 0
    home.house.pv = 0
    await home.run(200)
    assert (box.power_w, [item["message"] for item in notices("charging_finished")]) == (0, [])


async def test_a_plan_above_the_limit_is_told_when_it_is_met(home, notices):
    box = await with_vehicle(home, capacity_wh=10_000)
    await home.set_mode("garage", "instant")
    await home.set_number("number.estate_charge_limit", 43)
    box.plug(True)
    await home.run(200)
    assert [item["cause"] for item in notices("charging_finished")] == ["limit"]
    await home.call("set_plan", entity_id="select.estate_plan", percent=48, time="12:20")
    await home.run(400)
    assert (box.power_w, home.state("sensor.estate_plan_status")) == (0, "met")
    assert [item["percent"] for item in notices("charging_finished")] == [43, 48]


async def test_a_car_that_stays_for_three_weeks_with_a_daily_plan_is_plugged_in_once(home, notices):
    box = await with_vehicle(home)
    box.plug(True)
    days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
    plan = {"percent": 30, "time": "07:00", "weekdays": days}
    await home.call("set_plan", entity_id="select.estate_plan", **plan)
    for _ in range(22):
        await home.run(5)
        home.set_clock(86400)
    assert [item["message"] for item in notices("plugged_in")] == [
        "Estate is plugged in at Garage."
    ]
