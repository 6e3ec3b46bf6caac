"""The notices: once each, at the right moment, and through every restart."""

import pytest
from homeassistant.components.device_automation import (
    DeviceAutomationType,
    async_get_device_automations,
)
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_capture_events, async_mock_service

from simulator.forms import vehicle_form
from simulator.wallbox import Wallbox

from .home import restless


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
