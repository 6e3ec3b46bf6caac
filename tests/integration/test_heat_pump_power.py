"""What a heat pump is taken to draw, and what follows from that."""

from datetime import datetime

import pytest

from simulator.appliance import Appliance
from simulator.heat_pump import HeatPump
from simulator.wallbox import Wallbox

from .heat import QUICK, TANK, boosted, eager, fail_engine, start, writes
from .home import restless
from .tariffs import BERLIN, NOON, set_time, use_quarters


class Modulating(HeatPump):
    """It runs harder for a high target."""

    def advance(self, now_s, seconds=1):
        self.rated_w = 2600.0 if self.target_c > 55 else 800.0
        super().advance(now_s, seconds)


async def test_a_pump_that_runs_by_itself_beside_a_car_comes_to_rest(home):
    """All settings are the defaults, and the sun is steady."""
    pump = HeatPump(temperature_c=40, capacity_wh_per_k=5000)
    await start(home, pump, {}, pv=3800, wallboxes=[Wallbox(id="car", phases=1)])
    await home.run(3600)
    assert len(writes(home)) <= 2, writes(home)


@pytest.mark.parametrize("temperature_c", [44, pytest.param(49, id="control")])
async def test_no_boost_begins_whose_stated_power_a_fuse_has_no_room_for(home, temperature_c):
    pump = Modulating(temperature_c=temperature_c, capacity_wh_per_k=5000)
    forms = {"pump": {"steps_w": "2600"}}
    house = await home.start_fused(16, heat_pumps=[pump], forms=forms, phase_load_w=(2000, 0, 0))
    await home.run(200)
    assert house.phases_a[0] < 14
    await home.set_mode("pump", "instant")
    amps = await home.trace(1500, lambda: house.phases_a[0])
    assert max(amps) <= 16, (sum(a > 16 for a in amps), max(amps), writes(home))


@pytest.mark.parametrize("element_w", [3000, pytest.param(0, id="control")])
async def test_one_legionella_cycle_does_not_end_all_boosts(home, element_w):
    pump = eager(rated_w=600, capacity_wh_per_k=5000)
    house = await start(home, pump, {"steps_w": "600"}, pv=2000)
    await home.run(300)
    assert pump.target_c == 60
    pump.rated_w += element_w
    await home.run(600)
    pump.rated_w, pump.temperature_c, house.pv = 600, 44, 0
    await home.run(4000)  # Over an hour by itself, at its usual 600 W.
    assert (pump.target_c, 500 < pump.power_w < 650) == (50, True)
    pump.temperature_c, house.pv = 50.5, 2000
    await home.restart()
    await home.run(1200)
    assert pump.target_c == 60, (home.reason("pump"), house.grid_w)


async def test_without_its_sensor_the_power_that_its_owner_gives_counts(home):
    """The sensor was that of the wrong device."""
    pump, oven = eager(rated_w=500), Appliance(id="oven", own_w=3000)
    house = await home.build(heat_pumps=[pump], appliances=[oven], load=restless(300))
    await home.add_site()
    form = {"name": "Pump", "thermostat_entity": TANK, "power_entity": "sensor.sim_oven_power"}
    await home.add("load", form | QUICK, {"boost_temperature": 60})
    await home.run(150)
    await home.change("Pump", {"power_entity": None, "steps_w": "500"}, {})
    oven.own_w, house.pv = 0, 1800
    await home.run(400)
    assert writes(home), (home.reason("pump"), house.grid_w)


async def test_the_operators_limit_is_no_run_time_for_a_tank_without_a_sensor(home):
    await set_time(home, NOON)
    pump = eager(temperature_c=50)
    form = QUICK | {"power_entity": None, "share": {"share_entity": "number.sim_pump_limit"}}
    await start(home, pump, form, load=restless(1000))
    await home.call("set_grid_limit", power_w=4200)
    await home.run(500)
    assert (pump.starts, writes(home)) == (0, [])
    assert home.state("sensor.pump_run_time_today") == "0.0"


async def test_the_guard_puts_a_slow_cloud_back_with_one_write(home):
    await boosted(home, eager())
    await home.run(262)
    home.lie(TANK, period_s=300)
    await fail_engine(home, None)
    await home.run(400)
    assert writes(home) == [{"target_c": 60}, {"target_c": 50}]


async def test_a_daily_minimum_is_planned_with_its_minimum_on_time(home):
    await set_time(home, datetime(2026, 6, 15, 22, 30, tzinfo=BERLIN))
    pump, prices = Appliance(id="pump", stages_w=(800,)), [0.1, 0.9, 0.1, 0.12, 0.5, 0.5, 0.5]
    await home.start(appliances=[pump], load=restless(300), forms={"pump": {"min_on_min": 30}})
    await use_quarters(home, prices)
    await home.set_number("number.pump_daily_minimum", 0.5)
    on = await home.trace(3700, lambda: pump.power_w > 0)
    assert sum(on) >= 1790
    assert sum(on[900:1790]) == 0, list(pump.changes)
