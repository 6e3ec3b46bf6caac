"""The owner's hand wins, within the limits."""

import pytest
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.forms import phase_sensors
from simulator.house import Meter
from simulator.wallbox import Wallbox

FUSED = {"main_fuse_a": 20, "phases": phase_sensors("power")}


@pytest.mark.parametrize("mode", ["solar", "off"])
@pytest.mark.parametrize("end", ["hour", "mode"])
async def test_a_load_is_left_on_for_an_hour_or_until_a_mode_is_chosen(home, mode, end):
    pump = Appliance(id="pump")
    await home.start(appliances=[pump])
    await home.set_mode("pump", mode)
    await home.run(5)
    pump.relays[0] = True
    await home.run(100)
    await home.restart()
    await home.run(100)
    assert (pump.power_w, home.reason("pump")) == (2000, "switched_by_hand")
    if end == "hour":
        home.freezer.tick(3400)
    else:
        await home.set_mode("pump", mode)
    await home.run(60)
    assert pump.power_w == 0


async def test_a_load_that_is_switched_off_stays_off_in_the_sun(home):
    pump = Appliance(id="pump")
    await home.start(pv=5000, appliances=[pump])
    await home.run(100)
    pump.relays[0] = False
    await home.run(200)
    assert ([step for _, step in pump.changes], home.reason("pump")) == ([1, 0], "switched_by_hand")


async def test_a_fuse_still_stops_it(home):
    pump = Appliance(id="pump")
    house = await home.start(appliances=[pump], meter=Meter(per_phase=True), options=FUSED)
    await home.run(10)
    pump.relays[0], house.phase_load_w = True, (3450, 0, 0)
    await home.run(15)
    assert (pump.power_w, home.reason("pump")) == (0, "fuse_limit")


async def test_a_plug_that_restarts_in_the_on_state_is_nobodys_choice(home):
    pump = Appliance(id="pump")
    await home.start(appliances=[pump])
    home.lie("switch.sim_pump_1", missing=True)
    await home.run(20)
    pump.relays[0] = True
    home.lie("switch.sim_pump_1", missing=False)
    await home.run(10)
    assert pump.power_w == 0


@pytest.mark.parametrize("first", ["owner", "car"])
async def test_a_battery_is_left_alone_while_someone_else_has_it_charging(home, first):
    box, battery = Wallbox(id="a"), Battery()
    await home.start(load=300, wallboxes=[box], batteries=[battery])
    battery.mode = "charge" if first == "owner" else "auto"
    await home.set_mode("a", "instant")
    await home.run(90)
    battery.mode, writes = "charge", battery.writes
    await home.run(120)
    assert (battery.power_w, battery.writes) == (5000, writes)
    assert (box.drawn_a, home.reason("battery")) == (16, "charged_by_owner")
    battery.mode = "eco"
    await home.run(30)
    assert battery.mode == "hold"
    box.plug(False)
    await home.run(10)
    assert battery.mode == "eco"


async def test_a_fuse_interrupts_that_charge_and_gives_it_back(home):
    battery = Battery()
    house = await home.start(batteries=[battery], meter=Meter(per_phase=True), options=FUSED)
    battery.mode = "charge"
    await home.run(30)
    house.phase_load_w = (3450, 0, 0)
    await home.run(20)
    assert (battery.mode, max(house.phases_a)) == ("hold", 15)
    house.phase_load_w = (0, 0, 0)
    await home.run(120)
    assert (battery.mode, home.issues) == ("charge", [])


async def test_a_battery_that_drops_its_hold_is_held_again(home):
    battery = Battery()
    await home.start(load=300, wallboxes=[Wallbox(id="a")], batteries=[battery])
    await home.set_mode("a", "instant")
    await home.run(90)
    battery.mode = "auto"
    await home.run(10)
    assert battery.mode == "hold"


async def test_the_hand_wins_right_after_our_own_command(home):
    rod = Appliance(id="rod")
    await home.start(pv=3000, appliances=[rod])
    while not rod.power_w:
        await home.run(1)
    await home.run(15)
    rod.relays[0] = False
    await home.run(120)
    assert (rod.power_w, home.reason("rod")) == (0, "switched_by_hand")


async def test_a_driven_battery_is_left_at_a_charge_that_its_owner_sets(home):
    battery = Battery()
    await home.start(load=300, batteries=[battery], control="setpoint")
    await home.run(120)
    battery.setpoint_w = 3000
    await home.run(200)
    assert battery.power_w == 3000


async def test_a_fuse_reaches_a_charging_battery_whose_power_sensor_is_gone(home):
    battery = Battery(mode="charge")
    house = await home.start_fused(batteries=[battery])
    await home.run(30)
    home.lie("sensor.sim_battery_power", missing=True)
    await home.run(10)
    house.phase_load_w = (3600, 0, 0)
    await home.run(120)
    assert max(house.phases_a) <= 20


async def test_a_fuse_interrupts_the_owners_charge_of_a_driven_battery(home):
    battery = Battery()
    house = await home.start_fused(25, batteries=[battery], control="setpoint")
    await home.run(40)
    battery.setpoint_w = 5000
    await home.run(40)
    assert battery.power_w == 5000
    house.phase_load_w = (5200, 0, 0)
    await home.run(40)
    assert max(await home.trace(60, lambda: max(house.phases_a))) <= 25


async def test_a_battery_that_is_set_back_in_the_sun_is_ours_again(home):
    box, battery = Wallbox(id="a", plugged=False), Battery(percent=85, capacity_wh=30_000)
    await home.start(pv=5300, load=300, wallboxes=[box], batteries=[battery])
    for mode in ("charge", "auto"):
        battery.mode = mode
        await home.run(20)
    box.plug(True)
    await home.run(150)
    assert box.drawn_a >= 6


@pytest.mark.parametrize(("after_s", "before"), [(10, "auto"), (60, "hold")])
async def test_a_charge_in_a_mode_that_has_no_name_is_left_alone(home, after_s, before):
    battery = Battery()
    await home.start(load=300, wallboxes=[Wallbox(id="a")], batteries=[battery])
    await home.change("Battery", {}, {}, {"charge_option": None, "discharge_option": None})
    await home.set_mode("a", "instant")
    await home.run(after_s)
    assert battery.mode == before
    battery.mode = "charge"
    await home.run(60)
    assert (battery.mode, home.reason("battery")) == ("charge", "charged_by_owner")


async def test_the_owners_setpoint_survives_a_restart(home):
    battery = Battery()
    await home.start(load=300, batteries=[battery], control="setpoint")
    await home.run(60)
    battery.setpoint_w = 3000
    await home.run(30)
    await home.restart(5)
    await home.run(60)
    assert battery.power_w == 3000


async def test_the_hand_ends_a_running_allocation(home):
    pump = Appliance(id="pump")
    await home.start(appliances=[pump])
    await home.run(3)
    await home.allocate("Pump", running_mode="on", duration=7200)
    await home.run(60)
    events = async_capture_events(home.hass, "energy_arbiter_allocation_status")
    pump.relays[0] = False
    await home.run(60)
    assert (pump.power_w, home.reason("pump")) == (0, "switched_by_hand")
    assert [(e.data["status"], e.data["reason"]) for e in events] == [
        ("aborted", "switched_by_hand")
    ]


@pytest.mark.parametrize("end", ["hour", "mode"])
async def test_an_option_that_is_no_step_is_left_alone_too(home, end):
    house, select = (
        await home.start(),
        {"options": ["blocked", "normal", "boost"], "initial": "normal"},
    )
    await async_setup_component(home.hass, "input_select", {"input_select": {"sg": select}})
    form = {"name": "Pump", "steps_w": "1800", "more": {"step_entity": "input_select.sg"}}
    await home.add("load", form, {"step_options": ["normal", "boost"]})
    await home.run(5)
    await home.call("input_select.select_option", entity_id="input_select.sg", option="blocked")
    house.pv = 4000
    await home.run(90)
    assert (home.state("input_select.sg"), home.reason("pump")) == ("blocked", "switched_by_hand")
    if end == "mode":
        await home.set_mode("pump", "off")
    else:
        house.pv = 0
        home.freezer.tick(3600)
    await home.run(5)
    assert home.state("input_select.sg") == "normal"


@pytest.mark.parametrize(
    ("mode", "option"), [("discharge", "discharge"), ("discharge", None), ("hold", None)]
)
async def test_a_mode_that_its_owner_has_ended_is_not_put_back(home, mode, option):
    box, battery = Wallbox(id="a"), Battery(mode=mode)
    await home.start(load=300, wallboxes=[box], batteries=[battery])
    await home.change("Battery", {}, {}, {"discharge_option": option})
    await home.set_mode("a", "instant")
    await home.run(60)
    battery.mode = "auto"
    await home.run(60)
    assert battery.mode == "hold"
    box.plug(False)
    await home.run(30)
    assert battery.mode == "auto"


async def test_the_hand_outlasts_a_blink_of_the_plug(home):
    pump = Appliance(id="pump")
    await home.start(appliances=[pump])
    await home.set_mode("pump", "off")
    await home.run(5)
    pump.relays[0] = True
    for missing in (False, True, False):
        home.lie("switch.sim_pump_1", missing=missing)
        await home.run(30)
    assert (pump.power_w, home.reason("pump")) == (2000, "switched_by_hand")


async def test_off_reaches_a_rod_that_was_set_below_its_first_step(home):
    await home.start()
    rod = {"min": 0, "max": 3000, "initial": 0, "unit_of_measurement": "W"}
    await async_setup_component(home.hass, "input_number", {"input_number": {"rod": rod}})
    await home.add(
        "load", {"name": "Rod", "steps_w": "1000 2000", "more": {"step_entity": "input_number.rod"}}
    )
    await home.run(5)
    await home.call("input_number.set_value", entity_id="input_number.rod", value=800)
    await home.run(60)
    assert home.number("input_number.rod") == 800
    await home.set_mode("rod", "off")
    await home.run(5)
    assert home.number("input_number.rod") == 0


async def test_an_interrupted_charge_still_waits_for_room_after_a_crash(home, hass_storage):
    battery = Battery(mode="charge")
    house = await home.start_fused(batteries=[battery], phase_load_w=(3500, 0, 0))
    await home.run(40)
    assert battery.mode == "hold"
    await home.crash(hass_storage)
    assert set(await home.trace(60, lambda: battery.mode)) == {"hold"}
    house.phase_load_w = (0, 0, 0)
    await home.run(90)
    assert (battery.mode, home.issues) == ("charge", [])


async def test_a_setpoint_that_its_owner_has_ended_is_not_put_back(home):
    battery = Battery(percent=100, setpoint_w=3000)
    await home.start(load=600, batteries=[battery], control="setpoint")
    await home.run(30)
    battery.setpoint_w = 0
    await home.run(60)
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await home.run(10)
    assert (battery.mode, battery.setpoint_w) == ("auto", 0)
