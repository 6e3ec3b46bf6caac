"""The guard outlives the engine, and no optional part can fail a cycle."""

import asyncio
import sys

import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.energy_arbiter.core.engine import Engine
from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.forms import phase_sensors
from simulator.house import Meter
from simulator.wallbox import Wallbox

PRODUCT = "custom_components.energy_arbiter"


def broken(*_, **__):
    raise ArithmeticError("a bug")


async def hanging(*_):
    await asyncio.sleep(30)


@pytest.fixture
async def house(home):
    house = await home.start(
        load=300,
        wallboxes=[Wallbox(id="a"), Wallbox(id="b")],
        batteries=[Battery()],
        appliances=[Appliance(id="rod", stages_w=(1000,))],
        meter=Meter(per_phase=True),
        options={"main_fuse_a": 25, "phases": phase_sensors("power")},
    )
    for name in ("a", "rod"):
        await home.set_mode(name, "instant")
    await home.run(60)
    assert states(house) == (16, 0, "hold", 1000)
    return house


def states(house):
    cars_a = (box.offered_a for box in house.wallboxes)
    return (*cars_a, house.batteries[0].mode, house.appliances[0].power_w)


@pytest.mark.parametrize(
    ("target", "fault"),
    [
        (f"{PRODUCT}.core.engine.Engine.cycle", broken),
        (f"{PRODUCT}.runtime.loop.ControlLoop._run_cycle", hanging),
    ],
    ids=["fails", "hangs"],
)
async def test_it_takes_all_to_safety_after_ten_seconds_and_hands_back(
    home, house, monkeypatch, target, fault
):
    with monkeypatch.context() as patch:
        patch.setattr(target, fault)
        await home.run(7)
        assert (states(house), home.issues) == ((16, 0, "hold", 1000), [])
        await home.run(6)
        assert (states(house), home.issues) == ((6, 0, "auto", 0), ["control_failed"])
        assert (home.reason("a"), home.state("sensor.home_surplus")) == ("guarded", "unavailable")
        await home.set_mode("a", "off")
        await home.run(3)
        assert states(house)[0] == 0
        await home.set_mode("a", "instant")
    await home.run(90)
    assert (states(house), home.issues) == ((16, 0, "hold", 1000), [])


@pytest.mark.parametrize("limit", ["fuse", "operator"])
async def test_it_stops_what_still_breaks_a_limit(home, house, monkeypatch, limit):
    monkeypatch.setattr(Engine, "cycle", broken)
    await home.run(30)
    if limit == "fuse":
        house.phase_load_w = (6500, 0, 0)
    else:
        await home.call("set_grid_limit", power_w=3000)
    await home.run(10)
    assert states(house)[0] == 0


async def test_it_repeats_what_is_refused_and_stops_a_wallbox_that_starts(home, house, monkeypatch):
    monkeypatch.setattr(Engine, "cycle", broken)
    house.wallboxes[0].refuses_commands = True
    await home.run(30)
    house.wallboxes[0].refuses_commands = False
    house.wallboxes[1].start_by_itself()
    await home.run(15)
    assert states(house)[:2] == (6, 0)


async def test_it_sends_nothing_to_a_site_that_only_watches(home, house, monkeypatch):
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    monkeypatch.setattr(Engine, "cycle", broken)
    await home.run(30)
    assert (states(house), home.issues) == ((16, 0, "auto", 1000), ["control_failed"])


@pytest.mark.parametrize(
    "part",
    [
        "core.planner.planning.Planning.guide",
        "core.planner.planning.Planning.next_problem",
        "outlook.feeds.Feeds.async_refresh",
        "publish.timeline.Timeline.note",
        "publish.session_log.SessionLog.async_load",
        "publish.publisher.fire_messages",
        "async_show_panel",
    ],
)
async def test_an_optional_part_that_fails_is_reported_and_stops_nothing(home, monkeypatch, part):
    monkeypatch.setattr(f"{PRODUCT}.{part}", broken)
    box = Wallbox(id="a")
    await home.start(pv=6900, wallboxes=[box])
    await home.run(40)
    assert (box.drawn_a, home.issues) == (10, ["part_failed"])


async def test_without_its_solver_all_else_works_and_a_plan_charges_at_once(home, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    box = Wallbox(id="a")
    await home.start(wallboxes=[box], options={"prices": {"fixed_price": 0.3}})
    await home.call("set_plan", entity_id="select.a_plan", energy_kwh=5, time="20:00")
    await home.run(90)
    assert (box.drawn_a, home.issues) == (16, ["no_solver"])


async def test_it_switches_no_load_on_over_the_fuse(home, monkeypatch):
    rod = Appliance(id="rod")
    await home.start_fused(appliances=[rod], phase_load_w=(4000, 0, 0))
    await home.reconfigure("Rod", failsafe_on=True)
    monkeypatch.setattr(Engine, "cycle", broken)
    await home.run(60)
    assert not rod.changes


async def test_it_keeps_the_operators_limit_when_the_clock_is_set(home, house, monkeypatch):
    monkeypatch.setattr(Engine, "cycle", broken)
    await home.call("set_grid_limit", power_w=0, duration=3600)
    await home.run(4)
    home.set_clock(7200)
    await home.run(40)
    assert house.cars_w == 0


async def test_it_keeps_a_battery_held_whose_own_charge_breaks_the_fuse(home, monkeypatch):
    house = await home.start_fused(batteries=[Battery(mode="charge")], phase_load_w=(3600, 0, 0))
    await home.run(60)
    monkeypatch.setattr(Engine, "cycle", broken)
    assert max(await home.trace(90, lambda: max(house.phases_a))) <= 20


async def test_a_bidder_gets_nothing_while_it_is_in_charge(home, monkeypatch):
    events = async_capture_events(home.hass, "energy_arbiter_price")
    await home.start(pv=3000)
    curve = [{"price": 2, "power_w": 400}, {"price": 3, "power_w": 0}]
    await home.call("submit_bid", name="dryer", curve=curve)
    await home.run(30)
    assert events[-1].data["power_w"] == 400
    monkeypatch.setattr(Engine, "cycle", broken)
    await home.run(30)
    assert events[-1].data["power_w"] == 0


async def test_it_raises_no_car_whose_current_does_not_read_back(home, monkeypatch):
    box, target = Wallbox(id="a"), {"entity_id": "number.sim_a_current"}
    action = [
        {"action": "number.set_value", "target": target, "data": {"value": "{{ current_a }}"}}
    ]
    forms = {"a": {"current_entity": None, "actions": {"current_action": action}}}
    await home.start(
        pv=4500, load=300, wallboxes=[box], forms=forms, options={"safe_current_a": 10}
    )
    await home.run(90)
    monkeypatch.setattr(Engine, "cycle", broken)
    assert set(await home.trace(40, lambda: box.drawn_a)) == {6}


async def test_it_gives_room_for_one_load_to_only_one(home, monkeypatch):
    rods = [Appliance(id=name, stages_w=(3000,)) for name in ("one", "two")]
    house = await home.start_fused(25, appliances=rods, phase_load_w=(2000, 0, 0))
    for name in ("One", "Two"):
        await home.reconfigure(name, failsafe_on=True)
    monkeypatch.setattr(Engine, "cycle", broken)
    assert max(await home.trace(60, lambda: max(house.phases_a))) <= 25
    assert sum(rod.power_w for rod in rods) == 3000


@pytest.mark.parametrize("cause", ["old phases", "imbalance"])
async def test_it_sees_no_room_where_there_is_none(home, monkeypatch, cause):
    rod = Appliance(id="rod", stages_w=(3000,))
    house = await home.start_fused(25 if cause == "old phases" else 50, appliances=[rod])
    await home.reconfigure("Rod", failsafe_on=True)
    if cause == "imbalance":
        await home.set_options(phases=phase_sensors("power") | {"imbalance_limit_a": 20})
    for phase in (1, 2, 3):
        home.lie(f"sensor.sim_l{phase}_power", stuck=cause == "old phases")
    house.phase_load_w = (4000, 0, 0)
    await home.run(90)
    monkeypatch.setattr(Engine, "cycle", broken)
    await home.run(40)
    assert not rod.changes


async def test_it_holds_a_driven_battery_that_charges_over_the_fuse(home, monkeypatch):
    battery = Battery()
    house = await home.start_fused(25, batteries=[battery], control="setpoint")
    await home.run(40)
    battery.setpoint_w = 5000
    await home.run(30)
    monkeypatch.setattr(Engine, "cycle", broken)
    house.phase_load_w = (5200, 0, 0)
    await home.run(40)
    assert max(await home.trace(40, lambda: max(house.phases_a))) <= 25
