"""A load's daily minimum and maximum run time."""

from datetime import datetime

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.util import dt as dt_util

from simulator.appliance import Appliance

from .home import restless
from .tariffs import BERLIN, set_time, use_quarters


async def pool(home, at, form=None, **settings):
    await set_time(home, at)
    pump = Appliance(id="pump", stages_w=(800,))
    await home.start(appliances=[pump], load=restless(300), forms={"pump": form or {}}, **settings)
    return pump


def runs(pump, home):
    times_s = [at_s for at_s, _ in pump.changes] + [home.house.now_s]
    return list(zip(times_s[::2], times_s[1::2], strict=False))


def ran_s(pump, home):
    return sum(off_s - on_s for on_s, off_s in runs(pump, home))


async def test_with_no_prices_the_rest_is_made_up_before_midnight(home):
    pump = await pool(
        home, datetime(2026, 6, 15, 23, 40, tzinfo=BERLIN), pv=lambda s: 2000 * (s < 120)
    )
    await home.set_number("number.pump_daily_minimum", 0.1)
    reasons = await home.trace(1250, lambda: home.reason("pump"))
    (_, _), (on_s, off_s) = runs(pump, home)
    assert (ran_s(pump, home), 300 <= on_s < off_s < 1200) == (pytest.approx(360, abs=5), True)
    assert (reasons[on_s + 5], home.state("sensor.pump_run_time_today")) == ("daily_minimum", "0.0")


@pytest.mark.long
async def test_the_rest_is_made_up_in_the_cheapest_quarter_hours(home):
    pump = await pool(home, datetime(2026, 1, 15, 22, tzinfo=BERLIN))
    await use_quarters(home, [0.3, 0.3, 0.1, 0.12, 0.3, 0.2, 0.3, 0.3, 0.05, 0.05])
    await home.set_number("number.pump_daily_minimum", 0.6)
    await home.run(7100)
    expected = [(1800, 3600), (4500, 4860)]
    assert runs(pump, home) == [pytest.approx(run, abs=15) for run in expected]


@pytest.mark.parametrize("mode", ["solar", "instant"])
async def test_the_maximum_holds_through_restarts_and_a_set_clock(home, hass_storage, mode):
    pump = await pool(home, datetime(2026, 6, 15, 12, tzinfo=BERLIN), pv=3000)
    await home.set_number("number.pump_daily_maximum", 0.1)
    await home.set_mode("pump", mode)
    await home.run(100)
    await home.restart(down_s=60)
    await home.run(40)
    await home.crash(hass_storage)
    await home.run(20)
    home.set_clock(3600)
    await home.run(250)
    assert (ran_s(pump, home), home.reason("pump")) == (pytest.approx(360, abs=6), "daily_maximum")
    home.house.pv = 0
    await home.set_mode("pump", "solar")
    for days in (-1, 1):
        home.set_clock(days * 86400)
        await home.run(3)
    await home.restart()
    home.house.pv = 3000
    await home.run(90)
    assert (pump.power_w, home.state("sensor.pump_run_time_today")) == (0, "0.1")
    home.set_clock(86400)
    await home.run(200)
    assert pump.power_w == 800


@pytest.mark.parametrize(
    "day", [datetime(2026, 3, 29, 1, tzinfo=BERLIN), datetime(2026, 10, 25, 1, tzinfo=BERLIN)]
)
async def test_a_day_on_which_the_clocks_change_ends_at_its_own_midnight(home, day):
    pump = await pool(home, day)
    await home.set_number("number.pump_daily_minimum", 0.05)
    await home.run(5)
    late = day.replace(hour=23, minute=54, tzinfo=BERLIN)
    home.set_clock(late.timestamp() - dt_util.utcnow().timestamp())
    await home.run(400)
    ((on_s, off_s),) = runs(pump, home)
    assert (off_s - on_s, off_s < 366) == (pytest.approx(180, abs=4), True)


async def test_a_maximum_of_0_is_never_and_a_minimum_cannot_pass_it(home):
    pump = await pool(home, datetime(2026, 6, 15, 12, tzinfo=BERLIN), pv=3000)
    await home.set_number("number.pump_daily_maximum", 0)
    with pytest.raises(ServiceValidationError, match="above the daily maximum"):
        await home.set_number("number.pump_daily_minimum", 1)
    await home.run(90)
    assert not pump.changes


async def test_a_run_by_hand_counts_and_the_mode_off_makes_nothing_up(home):
    pump = await pool(home, datetime(2026, 6, 15, 23, 50, tzinfo=BERLIN))
    await home.set_mode("pump", "off")
    await home.set_number("number.pump_daily_minimum", 1)
    await home.run(30)
    assert not pump.changes
    pump.relays[0] = True
    await home.run(370)
    assert home.state("sensor.pump_run_time_today") == "0.1"
