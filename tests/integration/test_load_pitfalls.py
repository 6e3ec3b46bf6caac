"""What could mislead a dimmer, a daily count or the plan of a tank."""

from collections import deque
from datetime import datetime

import pytest
from homeassistant.setup import async_setup_component

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.heat_pump import room

from .heat import start, writes
from .home import restless
from .tariffs import BERLIN, set_time, use_quarters

NOON = datetime(2026, 6, 15, 12, tzinfo=BERLIN)


def rod(**settings):
    return Appliance(id="rod", stages_w=(3000,), dimmed=0.0, **settings)


@pytest.mark.parametrize(
    ("top_w", "step_w", "asked_w"),
    [(3680, 1, 3670), (2750, 100, 2700), pytest.param(3680, 1, 3640, id="control")],
)
async def test_the_step_below_the_top_reads_back_as_itself(home, top_w, step_w, asked_w):
    await home.start(load=restless(300))
    number = {"min": 0, "max": 4000, "step": step_w, "initial": 0, "unit_of_measurement": "W"}
    await async_setup_component(home.hass, "input_number", {"input_number": {"rod": number}})
    more = {"step_entity": "input_number.rod", "is_variable": True}
    await home.add("load", {"name": "Rod", "steps_w": str(top_w), "more": more})
    await home.run(5)
    await home.allocate("Rod", power_w=asked_w)
    reasons = await home.trace(300, lambda: home.reason("rod"))
    assert (set(reasons[5:]), home.issues) == ({"allocated"}, [])


async def test_a_crash_does_not_lose_the_run_that_is_under_way(home, hass_storage):
    await set_time(home, NOON)
    pump = Appliance(id="pump", stages_w=(800,))
    await home.start(appliances=[pump], load=restless(300), pv=0)
    await home.set_number("number.pump_daily_maximum", 0.1)
    await home.run(30)
    home.house.pv = 3000
    await home.run(270)
    await home.crash(hass_storage)
    await home.run(400)
    (on_s, _), (off_s, _) = pump.changes
    assert off_s - on_s == pytest.approx(360, abs=30)


@pytest.mark.parametrize("prices", [[0.3] * 200, None], ids=["one_price", "control"])
async def test_part_sun_does_not_keep_a_rod_running_on_a_half_empty_battery(home, prices):
    await set_time(home, NOON)
    heater, battery = Appliance(id="rod", temperature_c=50), Battery(id="battery")
    house = await home.start(appliances=[heater], batteries=[battery], load=restless(300), pv=9000)
    if prices:
        await use_quarters(home, prices)
    await home.run(200)
    assert heater.power_w == 2000
    house.pv = 1800
    await home.run(900)
    assert (heater.power_w, battery.power_w > 0) == (0, True), (home.reason("rod"), battery.power_w)


@pytest.mark.parametrize("boost_c", [23, pytest.param(26, id="control")])
async def test_a_room_with_a_comfort_limit_is_heated_ahead_while_it_is_cheap(home, boost_c):
    await set_time(home, datetime(2026, 1, 15, 18, tzinfo=BERLIN))
    pump = room(leak_w_per_k=100.0, boost_c=boost_c)
    await start(home, pump, {"buffer": {"comfort_level": 19}})
    await use_quarters(home, [-0.1] * 4 + [0.4] * 200)
    await home.run(400)
    assert writes(home), home.reason("pump")


@pytest.mark.parametrize("standby_w", [2.0, pytest.param(0.0, id="control")])
async def test_a_dimmer_whose_rod_has_cut_out_does_not_count(home, standby_w):
    await set_time(home, NOON)
    dimmer = rod(cut_out=True, own_w=standby_w)
    await home.start(appliances=[dimmer], load=restless(300), pv=5000)
    await home.run(420)
    assert home.state("sensor.rod_run_time_today") == "0.0"


@pytest.mark.parametrize("cuts_out", [True, pytest.param(False, id="control")])
async def test_one_reading_at_a_cut_out_does_not_take_a_dimmer_past_the_fuse(home, cuts_out):
    """Its sensor gives the mean of each 10 s, so the rod's thermostat causes one of 1500 W."""
    dimmer, past_w, amps = rod(), deque([0.0], maxlen=10), []

    def report():
        past_w.append(dimmer.power_w)
        if home.house is None or home.house.now_s % 10 == 0:
            mean_w = round(sum(past_w) / len(past_w))
            home.hass.states.async_set("sensor.rod_mean", mean_w, {"unit_of_measurement": "W"})

    report()
    forms = {"rod": {"power_entity": "sensor.rod_mean"}}
    house = await home.start_fused(16, appliances=[dimmer], forms=forms)
    await home.set_mode("rod", "instant")
    await home.run(65, report)
    dimmer.cut_out = cuts_out
    await home.run(100, report)
    await home.set_mode("rod", "off")
    await home.run(60, report)
    dimmer.cut_out, house.phase_load_w = False, (1700, 0, 0)
    await home.run(30, report)
    await home.set_mode("rod", "instant")
    await home.run(600, lambda: (report(), amps.append(house.phases_a[0])))
    assert max(amps) <= 16, f"{sum(a > 16 for a in amps)} s over the fuse"


@pytest.mark.parametrize("pv_w", [500, 700])
@pytest.mark.parametrize("form", [{}, {"power_entity": None}], ids=["sensor", "control"])
async def test_a_phase_cutting_dimmer_comes_to_rest_on_a_small_surplus(home, form, pv_w):
    house = await home.start(
        pv=pv_w, appliances=[rod(cuts_phase=True)], load=restless(300), forms={"rod": form}
    )
    await home.run(900)
    sent = len(house.commands)
    await home.run(300)
    seen = (len(house.commands) - sent, house.grid_w > -160, home.reason("rod"))
    assert seen == (0, True, "following_surplus"), house.grid_w
