"""Batteries share the sun, never drain into a car unasked, and are always put back."""

import asyncio
from copy import deepcopy

import pytest
from homeassistant.setup import async_setup_component

from simulator.battery import Battery
from simulator.forms import battery_forms
from simulator.wallbox import Wallbox

from .home import restless

ALL_KINDS = pytest.mark.parametrize("control", ["measured", "modes", "setpoint"])
CONTROLLED = pytest.mark.parametrize("control", ["modes", "setpoint"])


async def start(home, control="modes", pv=0, **battery):
    box, battery = Wallbox(id="car", phases=1), Battery(**battery)
    await home.start(pv=pv, load=400, wallboxes=[box], batteries=[battery], control=control)
    return box, battery


@ALL_KINDS
async def test_the_car_comes_first_by_default_and_commands_come_to_rest(home, control):
    box, battery = await start(home, control, pv=5000)
    await home.run(200)
    commands = len(box.log), battery.writes
    await home.run(200)
    assert (box.drawn_a, battery.power_w) == (16, pytest.approx(920, abs=100))
    assert (len(box.log), battery.writes) == commands


@ALL_KINDS
async def test_the_battery_comes_first_up_to_its_level(home, control):
    box, battery = await start(home, control, pv=4400, percent=46)
    await home.set_number("number.battery_first_up_to", 50)
    await home.run(200)
    assert (box.drawn_a, home.reason("battery")) == (0, "battery_first")
    assert battery.power_w == pytest.approx(4000, abs=100)
    await home.run(400)
    assert box.drawn_a == 16


@ALL_KINDS
async def test_discharge_is_not_surplus(home, control):
    box, battery = await start(home, control, pv=3000)
    await home.run(100)
    home.house.pv = 0
    await home.run(200)
    assert (box.drawn_a, battery.power_w) == (0, -400)


@CONTROLLED
@pytest.mark.parametrize("mode", ["instant", "min_solar"])
async def test_it_does_not_drain_into_a_car_that_charges_from_the_grid(home, control, mode):
    box, battery = await start(home, control)
    await home.set_mode("car", mode)
    await home.run(40)
    powers_w = []
    await home.run(200, lambda: powers_w.append(battery.power_w))
    assert box.drawn_a > 0
    assert min(powers_w) >= -400
    await home.set_mode("car", "off")
    await home.run(20)
    assert battery.power_w == -400


@CONTROLLED
async def test_it_supports_a_car_down_to_the_owners_level(home, control):
    box, battery = await start(home, control, percent=83)
    await home.set_number("number.battery_supports_cars_above", 80)
    await home.run(100)
    assert (box.drawn_a, home.house.grid_w) == (16, pytest.approx(0, abs=50))
    await home.run(500)
    assert (box.drawn_a, box.contactor_operations) == (0, 2)
    assert battery.percent == pytest.approx(79.6, abs=0.4)


@ALL_KINDS
async def test_support_stays_within_a_hybrid_inverters_ac_limit(home, control):
    box, _ = await start(home, control, pv=1000, percent=95, ac_limit_w=2800)
    await home.set_number("number.battery_supports_cars_above", 20)
    await home.run(200)
    assert (box.drawn_a, home.house.grid_w) == (10, pytest.approx(0, abs=50))


async def test_pv_above_a_hybrids_ac_limit_is_not_offered_to_the_car(home):
    box, _ = await start(home, "measured", pv=6000, ac_limit_w=2800)
    await home.run(200)
    assert box.drawn_a == 10
    assert home.house.grid_w <= 1


async def test_a_driven_battery_does_not_fight_one_that_regulates_itself(home):
    driven, own = Battery(id="driven"), Battery(id="own")
    house = await home.build(load=1000, batteries=[driven, own])
    await home.add_site()
    await home.add("battery", *battery_forms(driven, "setpoint"))
    await home.add("battery", *battery_forms(own, "measured"))
    for house.pv in (0, 4000, 0):
        await home.run(100)
        writes = driven.writes
        await home.run(100)
        assert driven.power_w * own.power_w >= 0
        assert (driven.writes, house.grid_w) == (writes, pytest.approx(0, abs=100))


@pytest.fixture
async def held(home):
    _, battery = await start(home, mode="eco")
    await home.set_mode("car", "instant")
    await home.run(40)
    assert (battery.mode, home.reason("battery")) == ("hold", "held_for_car")
    return battery


@pytest.mark.parametrize("event", ["unload", "shutdown", "meter lost", "watch only", "removed"])
async def test_a_held_battery_gets_its_own_setting_back(home, held, event):
    entries = home.hass.config_entries
    if event == "unload":
        await entries.async_unload(home.entry.entry_id)
    elif event == "shutdown":
        await home.hass.async_stop()
    elif event == "meter lost":
        home.house.meter.online = False
        await home.run(65)
    elif event == "watch only":
        await home.call("switch.turn_on", entity_id="switch.home_watch_only")
        await home.run(2)
    else:
        entries.async_remove_subentry(home.entry, home.subentry("Battery").subentry_id)
        await home.run(2)
    assert held.mode == "eco"


async def test_the_first_start_after_a_crash_puts_it_back(home, held, hass_storage):
    key = f"energy_arbiter.{home.entry.entry_id}"
    on_disk = deepcopy(hass_storage[key])
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    hass_storage[key], held.mode = on_disk, "hold"
    home.house.wallboxes[0].plug(False)
    await home.run(5)
    await home.hass.config_entries.async_setup(home.entry.entry_id)
    await home.run(3)
    assert held.mode == "eco"
    assert hass_storage[key]["data"]["batteries"] == {}


async def test_a_battery_that_does_not_read_back_is_reported_and_tried_again(home, held):
    held.ignores_commands = True
    await home.set_mode("car", "off")
    await home.run(45)
    assert home.issues == ["not_put_back"]
    held.ignores_commands = False
    await home.run(60)
    assert (held.mode, home.issues) == ("eco", [])


async def test_a_battery_left_held_at_unload_is_reported(home, held):
    held.ignores_commands = True
    unload = asyncio.create_task(home.hass.config_entries.async_unload(home.entry.entry_id))
    await home.run(20)
    assert (await unload, home.issues) == (True, ["left_held"])


async def test_a_battery_with_two_sensors_and_a_reversed_setpoint(home):
    await home.start(pv=2000)
    states, watts = home.hass.states, {"unit_of_measurement": "W"}
    states.async_set("sensor.in", 0, watts)
    states.async_set("sensor.out", 300, watts)
    states.async_set("sensor.level", 50, {"unit_of_measurement": "%"})
    setpoint = {"min": -5000, "max": 5000, "initial": 0} | watts
    await async_setup_component(home.hass, "input_number", {"input_number": {"out": setpoint}})
    first = {"power_entity": "sensor.in", "level_entity": "sensor.level", "control": "setpoint"}
    await home.add(
        "battery",
        first | {"more": {"discharge_entity": "sensor.out"}},
        {"setpoint_entity": "input_number.out", "setpoint_inverted": True},
    )
    await home.run(10)
    assert home.number("sensor.battery_power") == -300
    assert home.number("input_number.out") < -1000
    states.async_set("sensor.out", "unavailable")
    await home.run(3)
    assert home.state("sensor.battery_power") == "unavailable"


async def test_a_charge_that_someone_else_starts_holds_the_battery(home):
    box, battery = Wallbox(id="a"), Battery()
    await home.start(wallboxes=[box], batteries=[battery])
    box.set_enabled(True)
    box.ignores_commands = True
    await home.run(40)
    assert (box.drawn_a, battery.power_w) == (6, 0)


async def test_a_driven_battery_that_left_remote_control_is_taken_again(home):
    box, battery = Wallbox(id="car"), Battery()
    await home.start(load=400, wallboxes=[box], batteries=[battery], control="setpoint")
    await home.set_mode("car", "instant")
    await home.run(60)
    battery.mode = "auto"  # The inverter restarted, or its remote control timed out.
    await home.run(600)
    assert battery.power_w >= -500


async def test_a_battery_stays_held_while_only_its_level_is_missing(home):
    box, battery = Wallbox(id="car"), Battery()
    await home.start(load=400, wallboxes=[box], batteries=[battery])
    await home.set_mode("car", "instant")
    await home.run(60)
    publish = home.publish

    def without_level():
        publish()
        home.hass.states.async_set("sensor.sim_battery_level", "unavailable")

    home.publish = without_level
    await home.run(200)
    assert battery.power_w >= -500, (battery.power_w, home.issues)


@pytest.mark.parametrize("pv_w", [1606, 2455, 3000])
async def test_a_driven_battery_comes_to_rest_in_a_restless_house(home, pv_w):
    battery = Battery()
    await home.start(pv=pv_w, load=restless(300), batteries=[battery], control="setpoint")
    await home.run(150)
    writes = battery.writes
    await home.run(150)
    assert battery.writes == writes
    assert pv_w - 400 <= battery.power_w <= pv_w - 297


async def test_a_setpoint_that_the_inverter_drops_is_written_again(home):
    _, battery = await start(home, "setpoint")
    await home.run(120)
    battery.setpoint_w = 0
    await home.run(60)
    assert battery.power_w == -400


async def test_a_hold_outlasts_a_blink_of_the_power_sensor(home):
    _, battery = await start(home)
    await home.set_mode("car", "instant")
    await home.run(60)
    writes = battery.writes
    for is_missing in (True, False):
        home.lie("sensor.sim_battery_power", missing=is_missing)
        await home.run(10)
    assert (battery.mode, battery.writes) == ("hold", writes)


async def test_a_hold_that_reads_back_but_does_not_hold_is_reported(home):
    await start(home)
    home.lie("select.sim_battery_mode", pretends=True)
    await home.set_mode("car", "instant")
    await home.run(240)
    assert home.issues == ["not_following"]


async def test_a_stuck_level_does_not_let_it_support_a_car_for_ever(home):
    _, battery = await start(home, percent=80, capacity_wh=1000)
    await home.set_number("number.battery_supports_cars_above", 70)
    home.lie("sensor.sim_battery_level", stuck=True)
    await home.set_mode("car", "instant")
    await home.run(400)
    assert battery.percent > 55


@CONTROLLED
async def test_support_that_a_cold_battery_does_not_give_is_not_surplus(home, control):
    box, battery = await start(home, control, percent=80)
    battery.max_w = 1000
    await home.set_number("number.battery_supports_cars_above", 30)
    grid_w = await home.trace(600, lambda: max(home.house.grid_w, 0))
    assert (sum(grid_w) / 3600 < 80, box.drawn_a, box.contactor_operations) == (True, 0, 2)


async def test_a_driven_battery_without_its_level_still_stores_the_sun(home):
    _, battery = await start(home, "setpoint", pv=3400)
    await home.set_mode("car", "off")
    home.lie("sensor.sim_battery_level", missing=True)
    await home.run(150)
    assert battery.power_w > 2800


async def test_a_battery_that_loses_its_power_sensor_stays_held_and_is_reported(home):
    _, battery = await start(home)
    await home.set_mode("car", "instant")
    await home.run(60)
    home.lie("sensor.sim_battery_power", missing=True)
    assert set(await home.trace(910, lambda: battery.mode)) == {"hold"}
    assert home.issues == ["sensor_set_aside"]


async def test_a_repeated_power_from_before_a_cloud_is_not_the_owners_charge(home):
    _, battery = await start(home, pv=3400)
    await home.set_mode("car", "off")
    await home.run(20)
    await home.restart()
    for sensor in ("battery", "pv"):
        home.lie(f"sensor.sim_{sensor}_power", period_s=300, repeats=True)
    await home.run(30)
    home.house.pv, battery.max_w = 0, 2000
    await home.set_mode("car", "instant")
    assert "charged_by_owner" not in await home.trace(200, lambda: home.reason("battery"))


async def test_a_driven_battery_that_loses_its_power_sensor_is_reported(home):
    await start(home, "setpoint")
    home.lie("sensor.sim_battery_power", missing=True)
    await home.run(2)
    home.freezer.tick(900)
    await home.run(5)
    assert home.issues == ["sensor_set_aside"]
