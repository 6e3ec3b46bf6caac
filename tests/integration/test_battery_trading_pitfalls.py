"""Buying and selling beside fuses, other batteries and slow sensors."""

import time

import pytest

from simulator.battery import Battery
from simulator.forms import phase_sensors
from simulator.house import Meter
from simulator.wallbox import Wallbox

from .home import restless
from .test_battery_trading import BUY, CONTROLS, SELL, figures, publish_spot, selling, set_clock_to

pytestmark = pytest.mark.long


@pytest.mark.parametrize("control", CONTROLS)
async def test_a_sale_stays_under_the_main_fuse(home, control):
    site = {"main_fuse_a": 16, "phases": phase_sensors("power")}
    house = await selling(
        home,
        Battery(percent=100),
        control=control,
        site=site,
        pv=restless(10_000),
        meter=Meter(per_phase=True),
    )
    await home.run(90)
    assert max(map(abs, house.phases_a)) <= 16, (
        house.phases_a,
        home.reason("battery"),
        home.issues,
    )


async def test_two_driven_batteries_keep_the_feed_in_limit(home):
    """Each sells in turn, as their random ids decide which one covers the house."""
    both = Battery(percent=90), Battery(id="shed", percent=90)
    house = await selling(
        home, *both, control="setpoint", site={"feed_in_limit_w": 2000}, load=restless(1050)
    )
    await home.call("switch.turn_off", entity_id=SELL)
    for seller in ("battery", "shed"):
        await home.call("switch.turn_on", entity_id=f"switch.{seller}_sell_to_the_grid")
        await home.run(120)
        assert house.grid_w >= -2050, (house.grid_w, [b.power_w for b in both])
        await home.call("switch.turn_off", entity_id=f"switch.{seller}_sell_to_the_grid")


async def test_a_sale_leaves_room_for_an_allocated_discharge(home):
    both = Battery(percent=90), Battery(id="shed", percent=90)
    house = await selling(home, *both, control="setpoint", site={"feed_in_limit_w": 3000})
    await home.run(30)
    await home.allocate("Shed", power_w=-2500, duration=600)
    await home.run(90)
    assert both[1].power_w == -2500
    assert house.grid_w >= -3050, (house.grid_w, [b.power_w for b in both])


async def test_leaving_the_sun_keeps_the_feed_in_limit(home):
    set_clock_to(home, 9)
    prices = publish_spot(home, 0.1, h11=-0.05, h12=-0.05, h13=-0.05, h14=-0.05)
    battery = Battery(percent=5.0, empty_percent=0.0)
    house = await home.start(
        pv=restless(6000),
        load=300,
        batteries=[battery],
        options={"prices": prices, "feed_in_limit_w": 7000},
    )
    await home.reconfigure("Battery", empty_percent=5.0)
    battery.percent = 5.0
    home.lie("sensor.sim_battery_level", resolution=1)
    await home.restart()
    await home.call("switch.turn_on", entity_id=SELL)
    grid = await home.trace(150, lambda: house.grid_w)
    assert sum(w < -7100 for w in grid) <= 10, (
        min(grid),
        sum(w < -7100 for w in grid),
        home.reason("battery"),
    )


@pytest.mark.parametrize("control", CONTROLS)
async def test_the_reserve_holds_with_a_battery_polled_every_five_minutes(home, control):
    await selling(home, battery := Battery(percent=45), control=control)
    await home.set_number("number.battery_reserve", 43)
    home.lie("sensor.sim_battery_level", period_s=300, resolution=1)
    home.lie("sensor.sim_battery_power", period_s=300)
    sold_at = await home.trace(330, lambda: battery.percent if battery.power_w < -1000 else 100)
    assert min(sold_at) >= 42.5


async def test_a_restart_does_not_sell_the_reserve_again(home):
    await selling(home, battery := Battery(percent=45))
    await home.set_number("number.battery_reserve", 42)
    home.lie("sensor.sim_battery_level", period_s=900, resolution=1)
    await home.run(240)
    assert (battery.mode, battery.percent > 41.5) == ("auto", True)
    await home.restart()
    sold_at = await home.trace(240, lambda: battery.percent if battery.power_w < -1000 else 100)
    assert min(sold_at) >= 41.5


@pytest.mark.parametrize("control", CONTROLS)
async def test_the_reserve_holds_for_cars_with_a_slow_level(home, control):
    battery, box = Battery(percent=44), Wallbox(id="a")
    await home.start(load=restless(300), batteries=[battery], wallboxes=[box], control=control)
    home.lie("sensor.sim_battery_level", period_s=300, resolution=1)
    await home.set_number("number.battery_supports_cars_above", 10)
    await home.set_number("number.battery_reserve", 43)
    await home.set_mode("a", "instant")
    fed_at = await home.trace(320, lambda: battery.percent if battery.power_w < -1000 else 100)
    assert min(fed_at) >= 42.4


async def test_a_driven_sale_at_the_limit_comes_to_rest(home):
    battery = Battery(percent=90)
    await selling(home, battery, control="setpoint", site={"feed_in_limit_w": 3000})
    await home.run(60)
    before = battery.writes
    await home.run(180)
    assert battery.writes - before <= 3


async def test_a_purchase_does_not_empty_a_battery_that_cannot_be_held(home):
    set_clock_to(home, 20)
    first, second = Battery(percent=15), Battery(id="shed", percent=60)
    prices = {"fixed_price": 0.3, "time_of_use": "20:00-20:15 0.05"}
    house = await home.start(
        load=restless(500), batteries=[first, second], options={"prices": prices}
    )
    await home.reconfigure("Shed", control="measured")
    await home.call("switch.turn_on", entity_id=BUY)
    await home.run(90)
    assert second.power_w > -1000, (
        first.power_w,
        second.power_w,
        house.grid_w,
        home.reason("battery"),
    )


@pytest.mark.parametrize("control", CONTROLS)
async def test_battery_first_holds_against_leaving_the_sun(home, control):
    set_clock_to(home, 9)
    prices = publish_spot(home, 0.1, h11=-0.05, h12=-0.05, h13=-0.05, h14=-0.05)
    battery = Battery(percent=5)
    await home.start(
        pv=restless(6000),
        load=300,
        batteries=[battery],
        control=control,
        options={"prices": prices},
    )
    await home.set_number("number.battery_first_up_to", 50)
    battery.percent = 5
    await home.restart()
    await home.call("switch.turn_on", entity_id=SELL)
    await home.run(120)
    assert battery.power_w > 4000, (battery.power_w, home.reason("battery"))


async def test_a_driven_battery_that_is_handed_back_is_not_sold_into(home):
    first, second = Battery(percent=90), Battery(id="shed", percent=50)
    house = await selling(home, first, second, control="setpoint")
    await home.run(20)
    home.lie("sensor.sim_shed_power", missing=True)
    await home.run(150)
    assert second.power_w < 1000, (
        first.power_w,
        second.power_w,
        second.mode,
        house.grid_w,
        home.reason("battery"),
    )


async def test_throttled_hours_are_not_learned_as_dark(home):
    set_clock_to(home, 12 + 43 / 60)
    await home.start(pv=6000, load=restless(80), export_limit_w=0, options={"feed_in_limit_w": 0})
    await home.run(1030)
    outlook, site = (
        home.entry.runtime_data.engine.planning.outlook,
        home.entry.runtime_data.engine.config,
    )
    now = time.time()
    (sun,) = outlook.sun(now, [now + 23.5 * 3600], site)
    assert sun.mean > 500


@pytest.mark.parametrize("control", CONTROLS)
async def test_watch_only_ends_a_sale(home, control):
    await selling(home, battery := Battery(percent=90), control=control)
    await home.run(30)
    assert battery.power_w == -5000
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await home.run(30)
    assert battery.mode == "auto"


async def test_a_battery_that_goes_on_below_empty_is_not_switched_for_ever(home):
    set_clock_to(home, 9)
    prices = publish_spot(home, 0.1, h11=-0.05, h12=-0.05, h13=-0.05, h14=-0.05)
    battery = Battery(percent=5.0, empty_percent=0.0)
    await home.start(pv=restless(6000), load=300, batteries=[battery], options={"prices": prices})
    await home.reconfigure("Battery", empty_percent=5.0)
    battery.percent = 5.0
    home.lie("sensor.sim_battery_level", resolution=1)
    await home.restart()
    await home.call("switch.turn_on", entity_id=SELL)
    await home.run(1200)
    assert battery.writes <= 6


async def test_a_driven_battery_says_selling_only_while_it_sells(home):
    box = Wallbox(id="a")
    house = await selling(home, battery := Battery(percent=90), control="setpoint", wallboxes=[box])
    await home.set_mode("a", "instant")
    await home.run(120)
    assert (house.grid_w > 10_000, battery.power_w > -400) == (True, True)
    assert home.reason("battery") != "selling", home.state("sensor.battery_reason")


async def test_a_hybrid_at_its_ac_limit_loses_nothing_at_a_flat_price(home):
    battery = Battery(percent=50, ac_limit_w=3000)
    prices = {"prices": {"fixed_price": 0.3, "feed_in_price": 0.1}}
    await home.start(
        pv=2500, load=restless(5000), batteries=[battery], options=prices, control="setpoint"
    )
    await home.run(900)
    assert battery.power_w == -500
    assert home.number("sensor.home_savings") == pytest.approx(0, abs=0.02)


async def test_an_hour_at_the_feed_in_limit_is_not_learned_from_its_clouds_alone(home):
    noise = restless(0)
    house = await home.start(
        pv=lambda s: (8000 if s % 600 < 400 else 1000) + noise(s),
        load=restless(300),
        export_limit_w=5000,
        options={"feed_in_limit_w": 5000},
    )
    made = await home.trace(3620, lambda: house.pv_w)
    engine, now = home.entry.runtime_data.engine, time.time()
    (sun,) = engine.planning.outlook.sun(now, [now + 23.5 * 3600], engine.config)
    # Either the hour does not count, or it counts for no less than was really made.
    assert sun.mean >= 0.9 * min(sum(made) / len(made), 2000), (sun.mean, sum(made) / len(made))


@pytest.mark.parametrize("control", CONTROLS)
async def test_a_purchase_that_a_fuse_limits_names_its_prices(home, control):
    set_clock_to(home, 20)
    battery = Battery(percent=15)
    options = {
        "main_fuse_a": 16,
        "phases": phase_sensors("power"),
        "prices": {"fixed_price": 0.3, "time_of_use": "20:00-20:15 0.01"},
    }
    await home.start(
        load=restless(8000),
        meter=Meter(per_phase=True),
        batteries=[battery],
        control=control,
        options=options,
    )
    await home.call("switch.turn_on", entity_id=BUY)
    await home.run(120)
    assert battery.power_w >= 0
    assert "price" in figures(home), (
        battery.power_w,
        battery.mode,
        home.state("sensor.battery_reason"),
    )


async def test_a_sale_does_not_trust_a_frozen_meter_against_the_inverter(home):
    house = await selling(home, Battery(percent=90), site={"feed_in_limit_w": 6000})
    await home.run(60)
    house.meter.frozen = True
    await home.run(20)
    house.pv = restless(4000)
    grid = await home.trace(300, lambda: house.grid_w)
    assert sum(w < -6100 for w in grid) < 180, (min(grid), home.issues)
