"""Switched and stepped loads, buffers and run-once appliances."""

from datetime import timedelta
from itertools import pairwise

import pytest
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.forms import appliance_form
from simulator.wallbox import Wallbox


async def test_a_stepped_load_follows_the_surplus_without_import(home):
    rod = Appliance(id="rod", stages_w=(500, 1000, 1500))
    house = await home.start(appliances=[rod])
    for house.pv, power_w in ((1700, 1500), (3100, 3000), (1400, 500), (0, 0)):
        await home.run(300)
        assert rod.power_w == power_w


async def test_minimum_on_and_off_times_hold_through_clouds_and_a_restart(home):
    pump = Appliance(id="pump")
    form = {"min_on_min": 5, "min_off_min": 4, "timing": {"on_delay_s": 0, "off_delay_s": 0}}
    await home.start(
        pv=lambda now_s: 3000 * (now_s % 60 < 30), appliances=[pump], forms={"pump": form}
    )
    await home.run(100)
    await home.restart()
    await home.run(1200)
    assert len(pump.changes) >= 4
    for (since_s, step), (until_s, _) in pairwise(pump.changes):
        assert until_s - since_s >= (300 if step else 240)


async def test_a_tank_outranks_the_car_only_near_its_comfort_limit(home):
    tank = Appliance(id="tank", temperature_c=58, kelvin_per_kwh=0.1)
    box = Wallbox(id="car", phases=1)
    house = await home.start(pv=2400, wallboxes=[box], appliances=[tank])
    await home.run(300)
    assert (box.drawn_a > 0, tank.power_w) == (True, 0)
    tank.temperature_c = 46.5
    await home.run(300)
    assert (box.drawn_a, tank.power_w) == (0, 2000)
    house.pv, tank.temperature_c = 0, 44.9
    await home.run(300)
    assert (tank.power_w, home.reason("tank")) == (2000, "comfort_limit")
    house.pv, tank.temperature_c = 9000, 65.1
    await home.run(35)
    assert (tank.power_w, home.reason("tank")) == (0, "buffer_full")


async def test_a_freezer_stays_in_its_range_and_runs_when_in_doubt(home):
    freezer = Appliance(
        id="freezer", stages_w=(200,), temperature_c=-17, kelvin_per_kwh=-400, drift_k_per_h=20
    )
    form = {"more": {"failsafe_on": True}, "timing": {"on_delay_s": 10, "off_delay_s": 10}}
    house = await home.start(appliances=[freezer], forms={"freezer": form})
    for house.pv, low_c, high_c in ((0, -17.1, -15.9), (1000, -24.1, -15.9)):
        seen_c = []
        await home.run(700, lambda seen_c=seen_c: seen_c.append(freezer.temperature_c))
        assert (min(seen_c), max(seen_c) < high_c) == (pytest.approx(low_c, abs=0.2), True)
    house.pv, freezer.temperature_c = 0, None
    await home.run(30)
    assert (freezer.power_w, home.reason("freezer")) == (200, "level_unknown")


async def test_a_load_cut_out_by_its_thermostat_leaves_the_sun_to_others(home):
    rod, box = Appliance(id="rod", cut_out=True), Wallbox(id="car", phases=1)
    await home.start(pv=3000, wallboxes=[box], appliances=[rod])
    await home.set_number("number.rod_priority", 9)
    await home.run(300)
    assert box.drawn_a == 13


async def test_battery_support_for_cars_does_not_feed_a_load(home):
    rod, box = Appliance(id="rod", stages_w=(1000,)), Wallbox(id="car", phases=1)
    await home.start(wallboxes=[box], appliances=[rod], batteries=[Battery(percent=90)])
    await home.set_number("number.rod_priority", 9)
    await home.set_number("number.battery_supports_cars_above", 50)
    await home.run(300)
    assert (box.drawn_a, list(rod.changes)) == (16, [])


@pytest.mark.parametrize(("sun_until_s", "latest_start_s"), [(0, 545), (100, 30)])
async def test_a_run_once_appliance_runs_once_without_a_break_by_its_deadline(
    home, sun_until_s, latest_start_s
):
    washer = Appliance(id="washer")
    await home.start(
        pv=lambda now_s: 2500 * (now_s < sun_until_s or now_s > 950),
        appliances=[washer],
        forms={"washer": {"run_once": {"run_min": 5}}},
    )
    assert (await home.allocate("Washer", running_mode="on"))["reason"] == "no_run_pending"
    deadline = dt_util.now() + timedelta(seconds=900)
    await home.call("datetime.set_value", entity_id="datetime.washer_finish_by", datetime=deadline)
    await home.run(1)
    too_late = await home.allocate(
        "Washer", running_mode="on", start_time=deadline - timedelta(seconds=200)
    )
    assert too_late["reason"] == "deadline_missed"
    await home.run(1100)
    (on_s, _), (off_s, _) = washer.changes
    assert latest_start_s - 20 <= on_s <= latest_start_s
    assert off_s - on_s == pytest.approx(300, abs=2)
    assert home.state("datetime.washer_finish_by") == "unknown"


async def test_an_sg_ready_heat_pump_is_driven_through_a_select(home):
    house = await home.start()
    options = ["blocked", "normal", "recommended"]
    await async_setup_component(
        home.hass,
        "input_select",
        {"input_select": {"sg": {"options": options, "initial": "normal"}}},
    )
    form = {"name": "Heat pump", "steps_w": "1800", "more": {"step_entity": "input_select.sg"}}
    await home.add("load", form, {"step_options": options[1:]})
    await home.change("Heat pump", {"min_on_min": 1}, {})
    house.pv = 2500
    await home.run(80)
    assert home.state("input_select.sg") == "recommended"


@pytest.mark.parametrize(
    ("form", "error"),
    [
        ({"steps_w": "1000,2000"}, "steps"),
        ({"steps_w": "2"}, "number_slip"),
        ({"steps_w": "2 horses"}, "number_range"),
        ({"steps_w": "2000 1000"}, "steps"),
        ({"steps_w": "1000, 2000"}, "switch_count"),
        ({"switch_entities": None}, "no_load_control"),
        ({"buffer": {"level_entity": "sensor.sim_pv_power"}}, "buffer_limits"),
    ],
)
async def test_a_bad_load_is_refused_with_its_cause(home, form, error):
    rod = Appliance(id="rod")
    await home.build(appliances=[rod])
    await home.add_site()
    assert (await home.dialog("load", appliance_form(rod) | form))["errors"] == {"base": error}


async def test_a_load_is_driven_through_a_number_and_survives_a_change_of_unit(home):
    await home.start(pv=2500)
    rod = {"min": 0, "max": 3, "step": 0.5, "initial": 0, "unit_of_measurement": "kW"}
    await async_setup_component(home.hass, "input_number", {"input_number": {"rod": rod}})
    home.hass.states.async_set("sensor.tank", 50, {"unit_of_measurement": "°C"})
    form = {
        "name": "Rod",
        "steps_w": "1000, 2000",
        "more": {"step_entity": "input_number.rod"},
        "buffer": {"level_entity": "sensor.tank", "comfort_level": 40, "full_level": 60},
    }
    await home.add("load", form)
    home.hass.states.async_set("sensor.tank", 122, {"unit_of_measurement": "°F"})
    await home.run(120)
    assert home.number("input_number.rod") == 2
    home.hass.states.async_set("sensor.tank", 141, {"unit_of_measurement": "°F"})
    await home.run(400)
    assert (home.number("input_number.rod"), home.reason("rod")) == (0, "buffer_full")


@pytest.mark.parametrize(("on_in_doubt", "left_w"), [(False, 0), (True, 1000)])
async def test_without_a_meter_a_load_holds_and_then_falls_back(home, on_in_doubt, left_w):
    rod = Appliance(id="rod", stages_w=(1000, 1000))
    form = {"min_on_min": 1, "more": {"failsafe_on": on_in_doubt}}
    house = await home.start(pv=2500, appliances=[rod], forms={"rod": form})
    await home.run(120)
    house.meter.online = False
    await home.run(40)
    assert rod.power_w == 2000
    await home.run(40)
    assert rod.power_w == left_w


async def test_a_load_is_left_alone_while_watching_or_unavailable(home):
    rod = Appliance(id="rod")
    await home.start(pv=2500, appliances=[rod], forms={"rod": {"min_on_min": 0}})
    await home.run(90)
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await home.set_mode("rod", "off")
    await home.run(10)
    assert (rod.power_w, home.reason("rod")) == (2000, "mode_off")

    def hide():
        home.hass.states.async_set("switch.sim_rod_1", "unavailable")

    await home.run(2, hide)
    await home.call("switch.turn_off", entity_id="switch.home_watch_only")
    await home.run(10, hide)
    assert (rod.power_w, home.reason("rod")) == (2000, "device_unavailable")
    await home.run(5, lambda: home.hass.states.async_set("switch.sim_rod_1", "on"))
    assert rod.power_w == 0
