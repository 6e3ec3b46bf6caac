"""Boosting heat pumps, tanks and air conditioners through their thermostats."""

import pytest
from homeassistant.setup import async_setup_component
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM

from simulator.forms import heat_pump_forms
from simulator.heat_pump import HeatPump, room
from simulator.wallbox import Wallbox

from .heat import QUICK, ROOM, TANK, WAYS_OUT, boosted, dusk, eager, owes, start, watch, writes
from .home import restless

UP_AND_BACK = [{"target_c": 60}, {"target_c": 50}]


async def test_a_tank_is_boosted_on_sun_for_its_compressors_times_and_put_back(home):
    pump = HeatPump()
    house = await start(home, pump, {})
    await home.run(30)
    assert (writes(home), home.reason("pump")) == ([], "waiting_for_sun")
    house.pv = 3000
    await home.run(330)
    assert (pump.target_c, pump.working, owes(home)) == (60, 1, True)
    house.pv = 0
    targets = await home.trace(1000, lambda: pump.target_c)
    assert targets.index(50) > 700
    house.pv = 3000
    await home.run(200)
    assert (home.reason("pump"), owes(home)) == ("minimum_off_time", False)
    assert (writes(home), pump.starts, home.issues) == (UP_AND_BACK, 1, [])


async def test_its_temperature_is_its_fill_level(home):
    pump = eager(capacity_wh_per_k=15)
    await boosted(home, pump)
    space = await home.control_space("Pump")
    assert (space["registration"]["category"], 49 < space["state"]["fill_level"] < 60) == (
        "buffer",
        True,
    )
    await home.run(200)
    assert (pump.target_c, home.reason("pump")) == (50, "buffer_full")


@pytest.mark.parametrize(
    ("settings", "boost", "told", "back"),
    [
        ({"mode": "heat"}, 23, [23], [20]),
        ({"mode": "heat"}, 30.4, [30], [20]),
        ({"mode": "cool", "target_c": 26, "temperature_c": 26}, 23, [23], [26]),
        ({"mode": "heat_cool"}, 23, [23, 26], [20, 26]),
        ({"mode": "heat_cool"}, 28, [25, 26], [20, 26]),
        ({"mode": "heat_cool", "temperature_c": 25.8}, 23, [20, 23], [20, 26]),
    ],
)
async def test_a_room_is_boosted_in_the_way_that_it_works(home, settings, boost, told, back):
    pump = eager(room, **settings)
    await boosted(home, pump, boost={"boost_temperature": boost})
    assert pump.working
    await dusk(home)
    assert [list(write.values()) for write in writes(home)] == [told, back]


@pytest.mark.parametrize(
    ("pump", "mode", "told"),
    [
        (eager(), "performance", [{"mode": "performance"}, {"mode": "eco"}]),
        (eager(room), "boost", [{"preset": "boost"}, {"preset": "none"}]),
    ],
)
async def test_a_boost_may_be_a_named_mode(home, pump, mode, told):
    await boosted(home, pump, boost={"boost_mode": mode})
    assert (pump.working, (await home.control_space("Pump"))["registration"]["category"]) == (
        1,
        "buffer",
    )
    await dusk(home, 230)
    assert (writes(home), owes(home), home.issues) == (told, False, [])


async def test_a_mode_that_turns_out_to_lower_the_target_is_taken_back_at_once(home):
    pump = eager(room, boost_c=18)
    await boosted(home, pump, boost={"boost_mode": "boost"})
    await home.run(200)
    assert writes(home) == [{"preset": "boost"}, {"preset": "none"}]
    assert home.reason("pump") == "nothing_to_boost"


@pytest.mark.parametrize(
    ("pump", "reason"),
    [
        (eager(mode="off"), "thermostat_off"),
        (eager(room, mode="off"), "thermostat_off"),
        (eager(room, preset="away"), "thermostat_off"),
        (eager(target_c=62), "nothing_to_boost"),
        (eager(room, mode="cool"), "nothing_to_boost"),
    ],
)
async def test_what_its_owner_has_set_beyond_a_boost_or_off_is_left_alone(home, pump, reason):
    await start(home, pump, pv=5000)
    await home.set_mode("pump", "instant")
    await home.run(30)
    assert (writes(home), home.reason("pump")) == ([], reason)


@pytest.mark.parametrize("target_c", [45, 53, 60, 63])
@pytest.mark.parametrize("poll_s", [1, 100])
async def test_a_target_that_an_automation_sets_during_a_boost_stays(home, target_c, poll_s):
    pump = eager()
    await boosted(home, pump)
    home.lie(TANK, period_s=poll_s)
    await home.call("water_heater.set_temperature", entity_id=TANK, temperature=target_c)
    await dusk(home, 220)
    assert (pump.target_c, owes(home), home.issues) == (target_c, False, [])
    assert {write["target_c"] for write in writes(home)[1:]} == {target_c}


@pytest.mark.long
async def test_its_own_schedule_is_followed_and_the_boost_resumes_after_an_hour(home):
    pump = eager(is_resting=True)
    await boosted(home, pump)
    pump.target_c = 44.0
    await home.run(3500)
    assert (pump.target_c, home.reason("pump")) == (44, "switched_by_hand")
    await home.run(200)
    assert pump.target_c == 60
    await dusk(home, 400)
    assert pump.target_c == 44


async def test_a_thermostat_that_leaves_its_schedule_for_a_target_gets_it_back(home):
    pump = eager(room, mode="auto")
    await boosted(home, pump)
    assert pump.mode == "heat"
    await dusk(home, 230)
    assert (pump.mode, pump.target_c, owes(home)) == ("auto", 20, False)


async def test_one_that_is_turned_off_stays_off_and_is_put_back_once_it_is_on(home):
    pump = eager(room)
    await boosted(home, pump)
    pump.mode = "off"
    await dusk(home)
    assert (pump.mode, len(writes(home)), owes(home)) == ("off", 1, True)
    await home.run(200)
    pump.mode = "heat"
    await home.run(20)
    assert (pump.target_c, home.issues) == (20, [])


async def test_a_target_that_the_device_cuts_short_is_not_taken_for_its_owners(home):
    pump = eager(stores_up_to_c=56)
    await boosted(home, pump)
    await dusk(home)
    assert (pump.target_c, len(writes(home))) == (50, 2)


async def test_fahrenheit_gives_a_celsius_device_its_exact_target_back(home):
    home.hass.config.units = US_CUSTOMARY_SYSTEM
    pump = eager(target_c=48, temperature_c=47, drops_fractions=True)
    await boosted(home, pump, boost={"boost_temperature": 140})
    space = await home.control_space("Pump")
    assert (pump.target_c, space["state"]["fill_level"]) == (60, pytest.approx(117, abs=1))
    await dusk(home)
    assert pump.target_c == 48


async def test_a_change_of_units_during_a_boost_changes_no_temperature(home):
    pump = eager()
    await boosted(home, pump)
    home.hass.config.units = US_CUSTOMARY_SYSTEM
    await home.run(10)
    assert (pump.target_c, home.reason("pump")) == (60, "minimum_on_time")
    await dusk(home)
    assert pump.target_c == pytest.approx(50)
    await home.change("Pump", {}, {})
    assert home.subentry("Pump").data["boost_temperature"] == 140


@pytest.mark.long
@pytest.mark.parametrize("habit", [{}, {"lag_s": 60}, {"lag_s": 100, "is_optimistic": True}])
async def test_a_slow_cloud_gets_two_writes_and_raises_no_issue(home, habit):
    pump = HeatPump(capacity_wh_per_k=2000)
    house = await start(home, pump, {"timing": QUICK["timing"]}, now_s=170)
    home.lie(TANK, period_s=240, **habit)
    house.pv, issues = 3000, set()
    await home.run(1200, lambda: issues.update(home.issues))
    house.pv = 0
    await home.run(600, lambda: issues.update(home.issues))
    assert (writes(home), issues, owes(home)) == (UP_AND_BACK, set(), False)


async def test_a_put_back_that_has_no_effect_is_repeated_and_reported(home):
    pump = eager()
    await boosted(home, pump, QUICK | {"timing": QUICK["timing"] | {"reaction_s": 100}})
    home.lie(TANK, period_s=10_000)
    await dusk(home, 330)
    assert (len(writes(home)) > 2, home.issues, owes(home)) == (True, ["not_put_back"], True)


@pytest.mark.long
async def test_a_put_back_that_only_seemed_to_work_is_made_again(home):
    pump = eager()
    await boosted(home, pump)
    home.lie(TANK, pretends=True)
    await dusk(home, 400)
    await home.restart()
    home.lie(TANK, pretends=False)
    await home.run(30)
    assert pump.target_c == 50
    await home.run(900)
    pump.target_c = 60.0
    await home.run(30)
    assert (pump.target_c, home.entry.runtime_data.store.on_disk["batteries"]) == (60, {})


@pytest.mark.parametrize("metered", [True, False])
async def test_a_resting_pump_is_no_fault_and_leaves_the_sun_to_the_car(home, metered):
    pump, box = eager(room, is_resting=True), Wallbox(id="car", phases=1)
    form = QUICK | ({} if metered else {"power_entity": None})
    await start(home, pump, form, pv=3600, wallboxes=[box])
    await home.set_number("number.pump_priority", 8)
    await home.run(400)
    assert (box.drawn_a, home.reason("pump"), home.issues) == (14, "boosted_at_rest", [])
    pump.is_resting = False
    await home.run(90)
    assert abs(home.house.grid_w) < 240
    assert (len(writes(home)), home.reason("pump")) == (1, "boosted")


async def test_a_pump_that_runs_by_itself_is_made_room_for_and_its_power_is_learned(home):
    pump, box = eager(temperature_c=40, rated_w=2500), Wallbox(id="car", phases=1)
    house = await start(home, pump, pv=4800, wallboxes=[box])
    await home.run(200)
    assert (abs(house.grid_w) < 240, home.reason("pump")) == (True, "runs_by_itself")
    pump.temperature_c, house.pv = 51, 2200
    box.plug(False)
    await home.restart()
    await home.run(150)
    assert (writes(home), home.reason("pump")) == ([], "waiting_for_sun")
    house.pv = 2900
    await home.run(30)
    assert pump.target_c == 60


async def test_a_boost_is_booked_at_what_it_draws_and_not_at_what_was_stated(home):
    pump, box = eager(rated_w=700), Wallbox(id="car", phases=1)
    house = await start(home, pump, QUICK | {"steps_w": "2500"}, pv=3400, wallboxes=[box])
    await home.set_number("number.pump_priority", 8)
    await home.run(450)
    assert home.number("sensor.pump_allocated_power") == pytest.approx(pump.power_w, abs=50)
    assert abs(house.grid_w) < 240


async def test_a_car_of_higher_priority_has_the_sun_first(home):
    pump, box = eager(temperature_c=52), Wallbox(id="car", phases=1)
    box.plug(False)
    await boosted(home, pump, pv=2800, wallboxes=[box])
    box.plug(True)
    await home.run(240)
    assert (pump.target_c, box.drawn_a) == (50, 11)


async def test_no_boost_begins_that_a_fuse_has_no_room_for(home):
    pump = eager()
    house = await home.start_fused(heat_pumps=[pump], phase_load_w=(3800, 0, 0))
    await home.set_mode("pump", "instant")
    await home.run(30)
    assert (writes(home), home.reason("pump")) == ([], "fuse_limit")
    house.phase_load_w = (0, 0, 0)
    await home.run(120)
    assert pump.working
    house.phase_load_w = (3800, 0, 0)
    await home.run(10)
    assert pump.target_c == 50


async def test_a_tank_with_no_power_sensor_is_boosted_and_put_back(home):
    pump = eager()
    await boosted(home, pump, QUICK | {"power_entity": None}, load=300)
    await home.run(200)
    assert (pump.target_c, home.reason("pump"), home.issues) == (60, "boosted", [])
    await dusk(home, 200)
    assert (pump.target_c, home.issues) == (50, [])


@pytest.mark.parametrize("way_out", WAYS_OUT)
async def test_every_way_out_puts_it_back_despite_its_minimum_time(home, hass_storage, way_out):
    await boosted(home, eager(), {"timing": QUICK["timing"]})
    home.house.pv = 0
    await way_out(home, hass_storage)
    await home.run(70)
    assert writes(home) == UP_AND_BACK
    assert not {"left_held", "not_put_back"} & {*home.issues}


async def test_a_site_that_watches_decides_and_writes_nothing(home):
    await start(home, eager())
    await watch(home, None)
    home.house.pv = 4000
    await home.run(60)
    assert (writes(home), home.number("sensor.pump_allocated_power")) == ([], 1500)


async def test_home_assistants_own_thermostat_gets_its_preset_back(home):
    hass, rest_w = home.hass, restless(300)
    await home.start(
        load=lambda s: rest_w(s) + 1500 * hass.states.is_state("input_boolean.heater", "on")
    )
    hass.states.async_set("sensor.room", 20, {"unit_of_measurement": "°C"})
    await async_setup_component(hass, "homeassistant", {})
    await async_setup_component(hass, "input_boolean", {"input_boolean": {"heater": {}}})
    config = {
        "platform": "generic_thermostat",
        "name": "Room",
        "heater": "input_boolean.heater",
        "target_sensor": "sensor.room",
        "initial_hvac_mode": "heat",
        "comfort_temp": 19.5,
    }
    await async_setup_component(hass, "climate", {"climate": config})
    await home.settle()
    await home.call("climate.set_preset_mode", entity_id="climate.room", preset_mode="comfort")
    form = {"name": "Pump", "thermostat_entity": "climate.room"} | QUICK
    await home.add("load", form, {"boost_temperature": 22.5})
    home.house.pv = 4000
    await home.run(40)
    assert home.state("input_boolean.heater") == "on"
    await dusk(home)
    shown = hass.states.get("climate.room").attributes
    assert (shown["temperature"], shown["preset_mode"]) == (19.5, "comfort")
    assert (home.state("input_boolean.heater"), home.issues) == ("off", [])


@pytest.mark.parametrize(
    ("first", "boost", "error"),
    [
        ({"steps_w": "1000 2000"}, None, "thermostat_power"),
        ({"run_once": {"run_min": 5}}, None, "thermostat_alone"),
        ({"buffer": {"level_entity": "sensor.sim_pv_power"}}, None, "unknown_unit"),
        ({}, {}, "one_boost"),
        ({}, {"boost_temperature": 60, "boost_mode": "performance"}, "one_boost"),
        ({}, {"boost_temperature": 140}, "boost_range"),
        ({}, {"boost_mode": "off"}, "unknown_option"),
    ],
)
async def test_a_bad_thermostat_is_refused_with_its_cause(home, first, boost, error):
    pump = HeatPump()
    await home.build(heat_pumps=[pump])
    await home.add_site()
    forms = [heat_pump_forms(pump)[0] | first, *([] if boost is None else [boost])]
    assert (await home.dialog("load", *forms))["errors"] == {"base": error}


async def test_two_loads_cannot_share_a_thermostat(home):
    await start(home, room())
    step = await home.dialog("load", {"name": "Again", "thermostat_entity": ROOM})
    assert step["errors"] == {"base": "entity_taken"}
