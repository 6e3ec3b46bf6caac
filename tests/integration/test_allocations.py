"""Asking a device what it can do, and telling it what to do."""

from datetime import timedelta

import pytest
from homeassistant.components.device_automation import (
    DeviceAutomationType,
    async_get_device_automations,
)
from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.wallbox import Wallbox


def later(seconds):
    return dt_util.now() + timedelta(seconds=seconds)


@pytest.fixture
async def site(home):
    await home.start(
        load=300,
        wallboxes=[Wallbox(id="car")],
        batteries=[Battery()],
        appliances=[Appliance(id="rod", stages_w=(1000, 1000))],
        forms={"rod": {"min_on_min": 2}},
    )
    await home.run(2)
    events = async_capture_events(home.hass, "energy_arbiter_allocation_status")
    home.statuses = lambda: [(e.data["status"], e.data["reason"]) for e in events]
    return home


async def test_an_allocation_goes_through_its_life_and_hands_back(site):
    battery = site.house.batteries[0]
    answer = await site.allocate(
        "Battery", running_mode="charge", start_time=later(30), duration=60
    )
    assert answer["status"] == "accepted"
    await site.run(25)
    assert (battery.mode, site.statuses()[-1]) == ("auto", ("processing", None))
    await site.run(15)
    assert (battery.power_w, site.reason("battery")) == (5000, "allocated")
    await site.run(60)
    assert battery.mode == "auto"
    assert site.statuses() == [
        ("accepted", None),
        ("processing", None),
        ("started", None),
        ("finished", "completed"),
    ]


async def test_the_short_form_works_on_cars_and_loads_and_a_past_start_is_now(site):
    await site.set_mode("car", "off")
    await site.allocate("Car", power_w=7000, start_time=later(-3600), duration={"minutes": 2})
    await site.allocate("Rod", power_w=1000)
    await site.run(30)
    assert (site.house.cars_w, site.house.appliances[0].power_w) == (6900, 1000)
    await site.run(100)
    assert (site.house.cars_w, site.house.appliances[0].power_w) == (0, 1000)
    assert site.reason("rod") == "allocated"


async def test_instructions_follow_one_another(site):
    steps = [
        {"running_mode": "step_2"},
        {"power_w": 1000, "start_time": later(20)},
        {"running_mode": False, "start_time": later(130)},
    ]
    await site.allocate("Rod", instructions=steps, duration=200)
    await site.run(140)
    assert [step for _, step in site.house.appliances[0].changes] == [2, 1, 0]


@pytest.mark.parametrize(
    ("name", "data", "reason"),
    [
        ("Battery", {"running_mode": "turbo"}, "unknown_mode"),
        ("Battery", {"running_mode": "hold", "actuator_id": "pump"}, "unknown_actuator"),
        ("Battery", {"running_mode": "hold", "update_id": "old"}, "stale_update"),
        ("Battery", {"running_mode": "hold", "duration": 0}, "already_over"),
        ("Car", {"power_w": 500}, "power_out_of_range"),
        ("Rod", {"power_w": 1500}, "power_out_of_range"),
        ("Rod", {"instructions": [{"power_w": 1000}, {"power_w": 0}]}, "transition_blocked"),
    ],
)
async def test_a_rejection_names_its_cause(site, name, data, reason):
    answer = await site.allocate(name, **data)
    assert (answer["status"], answer["reason"]) == ("rejected", reason) == site.statuses()[-1]
    with pytest.raises(ServiceValidationError, match=answer["message"][:-1]):
        await site.call("allocate", device_id=site.device_id(name), **data)


async def test_the_state_of_a_device_can_reject_too(site):
    house = site.house
    for house.batteries[0].percent, house.pv, mode, reason in (
        (100, 300, "charge", "buffer_full"),
        (5, 0, "discharge", "buffer_empty"),
    ):
        # A level that jumps has to last before it is believed.
        await site.run(310)
        assert (await site.allocate("Battery", running_mode=mode))["reason"] == reason
    house.wallboxes[0].plug(False)
    await site.run(2)
    assert (await site.allocate("Car", running_mode="charge"))["reason"] == "no_car"
    await site.call("switch.turn_on", entity_id="switch.home_watch_only")
    assert (await site.allocate("Rod", power_w=1000))["reason"] == "watch_only"


async def test_malformed_calls_are_refused(site):
    with pytest.raises(ServiceValidationError, match="running mode or a power"):
        await site.allocate("Car")
    with pytest.raises(ServiceValidationError, match="7 days"):
        await site.allocate("Car", power_w=5000, start_time=later(8 * 86400))
    with pytest.raises(ServiceValidationError, match="power_w must be a number"):
        await site.allocate("Car", power_w="nan")


async def test_only_a_waiting_allocation_can_be_overruled_and_an_emergency_goes_first(site):
    box = site.house.wallboxes[0]
    await site.allocate("Car", power_w=11040, start_time=later(60))
    await site.allocate("Car", power_w=6900, start_time=later(20))
    assert ("revoked", "overruled") in site.statuses()
    await site.run(12)
    assert (await site.allocate("Car", power_w=4140))["reason"] == "already_processing"
    await site.run(30)
    await site.allocate("Car", running_mode="off", emergency=True, duration=30)
    await site.run(10)
    assert box.drawn_a == 0
    await site.run(50)
    assert box.drawn_a == 10


async def test_revoking_cancels_and_brings_a_fresh_update(site):
    before = await site.control_space("Battery")
    first = await site.allocate(
        "Battery", running_mode="charge", start_time=later(20), update_id=before["update_id"]
    )
    answer = await site.call(
        "revoke_allocations", response=True, device_id=site.device_id("Battery")
    )
    assert answer["revoked"] == [first["allocation_id"]]
    assert answer["update_id"] not in (None, before["update_id"])
    await site.run(40)
    assert (site.house.batteries[0].writes, site.statuses()[-1]) == (0, ("revoked", "revoked"))


async def test_charging_finishes_when_the_buffer_is_full(site):
    site.house.batteries[0].percent = 99.5
    await site.allocate("Battery", running_mode="charge")
    await site.run(60)
    assert (site.statuses()[-1], site.house.batteries[0].mode) == (
        ("finished", "buffer_full"),
        "auto",
    )


async def test_losing_the_device_revokes_its_control_space_and_aborts(site):
    events = async_capture_events(site.hass, "energy_arbiter_control_space")
    await site.allocate("Car", running_mode="charge")
    await site.run(120)
    box, car_id = site.house.wallboxes[0], site.device_id("Car")
    box.online = False
    await site.run(65)
    assert site.statuses()[-1] == ("aborted", "device_unavailable")
    assert (await site.control_space("Car"))["available"] is False
    box.online = True
    await site.run(2)
    assert [e.data["type"] for e in events if e.data["device_id"] == car_id] == [
        "state_update",
        "control_space_revoke",
        "registration",
        "system_description",
        "state_update",
    ]


async def test_a_pending_allocation_survives_a_restart(site):
    await site.allocate("Rod", power_w=2000, start_time=later(100), duration=300)
    await site.restart(down_s=50)
    await site.run(60)
    assert site.house.appliances[0].power_w == 2000


async def test_control_spaces_describe_each_kind_of_resource(site):
    site.house.pv = 1000
    await site.run(6)
    battery = await site.control_space("Battery")
    assert battery["registration"]["category"] == "buffer"
    assert battery["state"]["fill_level"] == 5000
    assert battery["reachable_modes"]["charge"]["seconds_to_limit"] == pytest.approx(3795, abs=1)
    rod = await site.control_space("Rod")
    assert rod["description"]["actuators"]["main"]["timers_s"]["minimum_on"] == 120
    roof = await site.control_space("Roof")
    assert (roof["registration"]["category"], roof["state"]["power_w"]) == ("uncontrolled", -1000)
    house = await site.call("get_control_space", response=True, entity_id="sensor.home_surplus")
    assert house["state"]["power_w"] == pytest.approx(300)


async def test_a_device_trigger_fires(site):
    device_id = site.device_id("Rod")
    offered = await async_get_device_automations(
        site.hass, DeviceAutomationType.TRIGGER, [device_id]
    )
    assert "allocation_started" in [item["type"] for item in offered[device_id]]
    trigger = {
        "trigger": "device",
        "domain": "energy_arbiter",
        "device_id": device_id,
        "type": "allocation_started",
    }
    await async_setup_component(
        site.hass,
        "automation",
        {"automation": {"triggers": [trigger], "actions": [{"event": "heard"}]}},
    )
    heard = async_capture_events(site.hass, "heard")
    await site.allocate("Car", running_mode="charge")
    await site.allocate("Rod", power_w=1000)
    await site.run(3)
    assert len(heard) == 1
