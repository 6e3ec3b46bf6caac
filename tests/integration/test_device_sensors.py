"""Devices' sensors that are slow, rounded, repeated, stuck or impossible."""

import pytest

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.wallbox import Wallbox

from .home import restless

POWER = "sensor.sim_a_power"


def positive_wh(powers_w):
    return sum(max(watts, 0) for watts in powers_w) / 3600


@pytest.mark.parametrize(
    "habit",
    [
        {"period_s": 60},
        {"period_s": 300},
        {"period_s": 60, "repeats": True},
        {"period_s": 30, "lag_s": 30},
        {"period_s": 10, "resolution": 1000},
        {"marker": 65535},
    ],
    ids=str,
)
async def test_a_car_follows_the_sun_whatever_its_power_sensor_does(home, habit):
    box = Wallbox(id="a")
    house = await home.start(load=restless(300), wallboxes=[box])
    home.lie(POWER, **habit)
    house.pv = 9300
    await home.run(200)
    assert box.drawn_a == 13
    house.pv = 5300
    grid_w, issues = zip(*await home.trace(300, lambda: (house.grid_w, home.issues)), strict=True)
    assert (box.drawn_a, box.contactor_operations, any(issues)) == (7, 1, False)
    assert positive_wh(grid_w) < 30


@pytest.mark.parametrize("amps", [7, 11, 15])
async def test_whole_kilowatts_do_not_make_a_one_phase_car_hunt(home, amps):
    box = Wallbox(id="a", phases=1)
    house = await home.start(load=restless(300), wallboxes=[box])
    home.lie(POWER, period_s=10, resolution=1000)
    house.pv = 340 + amps * 230
    await home.run(120)
    assert (set(await home.trace(300, lambda: box.drawn_a)), home.issues) == ({amps}, [])


@pytest.mark.parametrize("repeats", [False, True], ids=["silent", "repeated"])
@pytest.mark.parametrize("end", ["unplugged", "paused"])
async def test_a_power_that_sticks_after_the_charge_is_not_counted(home, end, repeats):
    box, battery = Wallbox(id="a"), Battery()
    house = await home.start(pv=7300, load=restless(300), wallboxes=[box], batteries=[battery])
    await home.run(120)
    home.lie(POWER, stuck=True, repeats=repeats)
    house.pv = 0
    if end == "unplugged":
        box.plug(False)
    else:
        await home.set_mode("a", "off")
    await home.run(300)
    [session] = (await home.call("get_sessions", response=True))["sessions"]
    assert session["energy_kwh"] * 1000 == pytest.approx(box.energy_wh, abs=20)
    assert (home.number("sensor.a_power"), battery.mode, home.issues) == (0, "auto", [])


async def test_a_power_that_sticks_in_mid_charge_is_set_aside_and_reported(home):
    box = Wallbox(id="a")
    house = await home.start(pv=9300, load=restless(300), wallboxes=[box])
    await home.run(120)
    home.lie(POWER, stuck=True, repeats=True)
    house.pv = 5300
    await home.run(960)
    assert (box.drawn_a, box.contactor_operations, home.issues) == (7, 1, ["sensor_set_aside"])
    home.lie(POWER, stuck=False)
    await home.run(5)
    assert home.issues == []


async def test_a_car_that_draws_stays_under_control_although_its_status_says_unplugged(home):
    box = Wallbox(id="a", plugged=False, resets_on_plug_in=True)
    await home.start(load=restless(300), wallboxes=[box])
    home.lie("sensor.sim_a_status", stuck=True)
    box.plug(True)
    await home.run(120)
    assert (box.drawn_a, box.energy_wh < 100) == (0, True)


@pytest.mark.parametrize("control", ["measured", "modes"])
@pytest.mark.parametrize("period_s", [60, 300])
async def test_a_slowly_polled_battery_does_not_feed_the_car(home, period_s, control):
    box, battery = Wallbox(id="a"), Battery()
    house = await home.start(
        pv=6500, load=restless(1500), wallboxes=[box], batteries=[battery], control=control
    )
    await home.set_mode("a", "off")
    await home.run(10)
    home.lie("sensor.sim_battery_power", period_s=period_s)
    await home.set_mode("a", "solar")
    lacking_w = await home.trace(620, lambda: house.grid_w - battery.power_w)
    assert (box.drawn_a, box.contactor_operations, home.issues) == (7, 1, [])
    assert positive_wh(lacking_w) < 20


async def test_an_impossible_battery_power_is_no_surplus(home):
    box = Wallbox(id="a")
    await home.start(load=restless(300), wallboxes=[box], batteries=[Battery()])
    await home.run(10)
    home.lie("sensor.sim_battery_power", marker=65535)
    await home.run(120)
    assert (box.energy_wh, home.reason("battery")) == (0, "device_unavailable")


@pytest.mark.parametrize("power_entity", ["sensor.sim_rod_power", None])
async def test_a_load_that_takes_nothing_leaves_the_sun_and_cannot_pay_for_itself(
    home, power_entity
):
    rod, box = Appliance(id="rod", stages_w=(3000,)), Wallbox(id="a")
    forms = {"rod": {"power_entity": power_entity}}
    house = await home.start(load=restless(300), wallboxes=[box], appliances=[rod], forms=forms)
    await home.set_number("number.rod_priority", 8)
    house.pv = 6000
    await home.run(90)
    rod.cut_out = True
    await home.run(90)
    assert (set(await home.trace(160, lambda: box.drawn_a)), rod.relays) == ({8}, [True])
    house.pv = 1500
    await home.run(200)
    assert (rod.relays, box.drawn_a) == ([False], 0)


async def test_a_heat_pump_that_runs_by_its_own_thermostat_is_house_load(home):
    pump, box = Appliance(id="pump"), Wallbox(id="a")
    house = await home.start(load=restless(300), wallboxes=[box], appliances=[pump])
    await home.set_mode("pump", "off")
    house.pv, pump.own_w = 7300, 2000
    await home.run(300)
    assert (box.drawn_a, list(pump.changes), home.issues) == (7, [], [])


@pytest.mark.parametrize("habit", [{"missing": True}, {"marker": 85}, {"marker": -127}], ids=str)
async def test_a_blink_of_a_level_switches_nothing(home, habit):
    tank = Appliance(id="tank", temperature_c=50)
    await home.start(pv=3000, appliances=[tank], forms={"tank": {"min_on_min": 20}})
    await home.run(60)
    home.lie("sensor.sim_tank_temperature", **habit)
    await home.run(10)
    home.lie("sensor.sim_tank_temperature", missing=False, marker=None)
    await home.run(30)
    assert ([step for _, step in tank.changes], home.reason("tank")) == ([1], "minimum_on_time")


async def test_a_car_that_starts_by_itself_is_stopped_although_its_status_is_stuck(home):
    box = Wallbox(id="a", plugged=False, resets_on_plug_in=True)
    await home.start(load=restless(300), wallboxes=[box], forms={"a": {"power_entity": None}})
    await home.set_mode("a", "off")
    await home.run(30)
    home.lie("sensor.sim_a_status", stuck=True)
    box.plug(True)
    await home.run(120)
    assert box.offered_a == 0


async def test_a_slow_status_without_a_meter_costs_no_contactor_operation(home):
    box = Wallbox(id="a")
    forms = {"a": {"power_entity": None, "timing": {"reaction_s": 75}}}
    house = await home.start(load=restless(300), wallboxes=[box], forms=forms)
    home.lie("sensor.sim_a_status", period_s=60)
    house.pv = 7300
    issues = await home.trace(400, lambda: home.issues)
    assert (any(issues), box.contactor_operations, box.drawn_a) == (False, 1, 10)


async def test_a_wallbox_that_has_gone_silent_does_not_drain_the_battery_at_dusk(home):
    box = Wallbox(id="a")
    house = await home.start(pv=4800, load=restless(300), wallboxes=[box], batteries=[Battery()])
    await home.run(120)
    assert box.drawn_a == 6
    for entity_id in (POWER, "sensor.sim_a_status"):
        home.lie(entity_id, missing=True)
    house.pv = 0
    await home.run(240)
    assert box.drawn_a == 0


async def test_an_impossible_inverter_does_not_block_the_night_charge(home):
    box = Wallbox(id="a")
    await home.start(load=restless(300), wallboxes=[box], options={"main_fuse_a": 25})
    home.lie("sensor.sim_pv_power", marker=65535)
    await home.set_mode("a", "instant")
    await home.run(120)
    assert box.drawn_a == 16


async def test_an_idle_battery_is_not_blamed_for_a_cloud_that_meets_an_oven(home):
    battery = Battery(percent=100)
    house = await home.start(
        pv=restless(10_000), load=restless(2300), batteries=[battery], control="measured"
    )
    await home.run(30)
    house.pv, house.load = restless(8000), restless(300)
    await home.run(90)
    assert home.number("sensor.home_surplus") == pytest.approx(7700, abs=150)


async def test_a_steady_power_sensor_counts_for_more_than_a_low_inverter(home):
    box = Wallbox(id="a")
    house = await home.start(pv=5200, load=restless(300), wallboxes=[box])
    await home.run(200)
    home.lie("sensor.sim_pv_power", stuck=True, repeats=True)
    house.pv = 8000
    await home.run(260)
    assert box.drawn_a == 11


@pytest.mark.parametrize("marker", [-127, -32768])
async def test_an_impossible_tank_temperature_does_not_heat_from_the_grid(home, marker):
    rod = Appliance(id="rod", temperature_c=55)
    await home.start(appliances=[rod])
    await home.run(10)
    home.lie("sensor.sim_rod_temperature", marker=marker)
    await home.run(90)
    assert (list(rod.changes), home.reason("rod")) == ([], "level_unknown")


async def test_a_power_that_sticks_right_after_the_start_does_not_make_the_car_swing(home):
    box = Wallbox(id="a")
    house = await home.start(pv=5300, load=restless(300), wallboxes=[box])
    await home.run(90)
    home.lie(POWER, stuck=True, repeats=True)
    house.pv = 8000
    await home.run(120)
    assert set(await home.trace(120, lambda: box.drawn_a)) == {11}


async def test_a_tank_whose_level_stands_still_is_not_heated_from_the_grid_for_ever(home):
    rod = Appliance(id="rod", temperature_c=40)
    await home.start(load=restless(300), appliances=[rod])
    home.lie("sensor.sim_rod_temperature", stuck=True)
    await home.reconfigure("Rod", fill_h=0.1)
    await home.run(930)
    assert (rod.power_w, home.reason("rod"), home.issues) == (
        0,
        "level_unknown",
        ["sensor_set_aside"],
    )


async def test_a_freezer_whose_thermometer_has_died_is_not_left_off(home):
    freezer = Appliance(id="freezer", stages_w=(150,), temperature_c=-25, kelvin_per_kwh=-20)
    await home.start(load=restless(300), appliances=[freezer])
    home.lie("sensor.sim_freezer_temperature", stuck=True)
    await home.reconfigure("Freezer", failsafe_on=True)
    assert home.reason("freezer") == "buffer_full"
    home.freezer.tick(25 * 3600)
    await home.run(30)
    assert (freezer.power_w, home.issues) == (150, ["sensor_set_aside"])


@pytest.mark.parametrize(
    ("house", "box", "pv_w", "drawn_a"),
    [
        ({"phases": 2, "voltage_v": 120}, {"phases": 2, "max_a": 32, "car_max_a": 16}, 2750, 10),
        ({}, {"max_a": 24, "car_max_a": 16}, 9300, 13),
        ({}, {"max_a": 18, "car_max_a": 12}, 6600, 9),
    ],
    ids=["two legs", "16 A car", "12 A car"],
)
async def test_a_car_at_its_own_limit_is_not_held_to_use_fewer_phases(
    home, house, box, pv_w, drawn_a
):
    box = Wallbox(id="a", **box)
    supply = {
        "supply_phases": str(house.get("phases", 3)),
        "voltage_v": house.get("voltage_v", 230),
    }
    house = await home.start(load=restless(300), wallboxes=[box], **house)
    home.hass.config_entries.async_update_entry(home.entry, data=home.entry.data | supply)
    await home.set_mode("a", "instant")
    await home.run(90)
    house.pv = pv_w
    await home.set_mode("a", "solar")
    await home.run(200)
    assert (set(await home.trace(120, lambda: box.drawn_a)), home.issues) == ({drawn_a}, [])


async def test_a_kettle_does_not_get_a_rods_sound_meter_set_aside(home):
    rod = Appliance(id="rod", cut_out=True)
    house = await home.start(pv=6000, load=restless(300), appliances=[rod])
    while not rod.relays[0]:
        await home.run(1)
    await home.run(10)
    for house.load in (restless(2300), restless(300)):
        await home.run(60)
    assert home.number("sensor.rod_power") == 0


async def test_a_tank_that_has_gone_cold_in_the_holidays_is_heated_again(home):
    rod = Appliance(id="rod", temperature_c=16, drift_k_per_h=0)
    await home.start(load=restless(300), appliances=[rod])
    await home.set_mode("rod", "off")
    await home.run(5)
    home.lie("sensor.sim_rod_temperature", stuck=True)
    home.freezer.tick(25 * 3600)
    await home.set_mode("rod", "solar")
    await home.run(30)
    assert (rod.power_w, home.issues) == (2000, [])
