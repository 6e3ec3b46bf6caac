"""A battery is held, buys and sells by what its energy is worth."""

import pytest

from simulator.battery import Battery
from simulator.wallbox import Wallbox

from .home import restless

BUY, SELL = "switch.battery_charge_from_the_grid", "switch.battery_sell_to_the_grid"
CONTROLS = ["modes", "setpoint"]
HOUR_S = 3600


def set_clock_to(home, hour):
    """The tests begin at noon on a Monday."""
    home.set_clock((hour - 12) * HOUR_S)


def publish_spot(home, usual, **by_hour):
    """Two days of hourly prices, such as `h20=0.6` for the first evening."""
    rows = [
        {
            "start": f"2026-06-{15 + hour // 24}T{hour % 24:02}:00:00+02:00",
            "price": by_hour.get(f"h{hour}", usual),
        }
        for hour in range(48)
    ]
    attributes = {"unit_of_measurement": "EUR/kWh", "prices": rows}
    home.hass.states.async_set("sensor.spot", usual, attributes)
    return {
        "price_entities": ["sensor.spot"],
        "feed_in_entities": ["sensor.spot"],
        "fee_per_kwh": 0.15,
    }


async def selling(home, *batteries, site=None, **house):
    """A dear evening hour."""
    set_clock_to(home, 20)
    options = {"prices": publish_spot(home, 0.1, h20=0.8)} | (site or {})
    await home.start(**{"load": restless(300)} | house, batteries=list(batteries), options=options)
    await home.call("switch.turn_on", entity_id=SELL)
    return home.house


def figures(home):
    return home.hass.states.get("sensor.battery_reason").attributes


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize(
    ("price", "may_buy", "power_w", "reason"),
    [
        (-0.05, True, 5000, "charging_for_later"),
        (-0.05, False, 0, "saving_for_later"),
        (0.28, True, 0, "saving_for_later"),
    ],
)
async def test_it_buys_only_if_allowed_and_if_the_spread_pays_for_losses_and_wear(
    home, control, price, may_buy, power_w, reason
):
    set_clock_to(home, 20)
    battery = Battery(percent=15)
    prices = {"fixed_price": 0.3, "time_of_use": f"20:00-20:15 {price}"}
    await home.start(load=500, batteries=[battery], control=control, options={"prices": prices})
    if may_buy:
        await home.call("switch.turn_on", entity_id=BUY)
    await home.run(40)
    assert (battery.power_w, home.reason("battery")) == (power_w, reason)
    assert figures(home)["price"] == price < figures(home)["limit_price"] <= 0.3
    assert str(price) in home.state("sensor.battery_reason")
    home.set_clock(900)
    await home.run(40)
    assert (battery.power_w, home.issues) == (-500, [])


async def test_it_is_left_alone_at_a_flat_price(home):
    battery = Battery(percent=20)
    prices = {"fixed_price": 0.3, "feed_in_price": 0.08}
    await home.start(load=500, batteries=[battery], options={"prices": prices})
    await home.call("switch.turn_on", entity_id=[BUY, SELL])
    await home.run(60)
    assert (battery.writes, battery.power_w) == (0, -500)


async def test_it_buys_no_more_than_the_dear_hour_needs(home):
    set_clock_to(home, 21.75)
    battery = Battery(percent=5)
    prices = {"fixed_price": 0.3, "time_of_use": "mon 22:00-23:00 0.9"}
    await home.start(load=restless(500), batteries=[battery], options={"prices": prices})
    await home.call("switch.turn_on", entity_id=BUY)
    await home.run(600)
    assert (9 < battery.percent < 13, battery.mode, battery.writes) == (True, "hold", 2)


@pytest.mark.parametrize("pv_w", [6000, 0])
async def test_with_no_forecast_the_day_is_not_taken_to_be_dark(home, pv_w):
    """A dear evening is no reason to buy at noon in full sun, or at dawn."""
    set_clock_to(home, 12 if pv_w else 5)
    battery = Battery(percent=20)
    prices = {"fixed_price": 0.3, "time_of_use": "17:00-22:00 0.42"}
    await home.start(pv=pv_w, load=300, batteries=[battery], options={"prices": prices})
    await home.call("switch.turn_on", entity_id=BUY)
    await home.run(60)
    assert (battery.mode, battery.writes) == ("auto", 0)


@pytest.mark.parametrize("control", CONTROLS)
async def test_it_sells_only_with_its_switch_on_and_says_at_what_price(home, control):
    house = await selling(home, battery := Battery(percent=90), control=control)
    await home.run(120)
    assert (battery.power_w, home.reason("battery"), home.issues) == (-5000, "selling", [])
    assert figures(home)["export_price"] == 0.8 > figures(home)["limit_price"]
    await home.call("switch.turn_off", entity_id=SELL)
    await home.run(15)
    assert abs(house.grid_w) < 50


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("period_s", [1, 120])
async def test_a_sale_ends_at_the_reserve_which_the_house_may_use(home, control, period_s):
    await selling(home, battery := Battery(percent=45), control=control)
    home.lie("sensor.sim_battery_level", period_s=period_s, resolution=1)
    await home.set_number("number.battery_reserve", 42)
    sold_at = await home.trace(400, lambda: battery.percent if battery.power_w < -1000 else 100)
    assert 42 <= min(sold_at) < 43.5
    assert battery.power_w == pytest.approx(-300, abs=40)


async def test_the_reserve_holds_for_cars(home):
    battery, box = Battery(percent=40), Wallbox(id="a", phases=1)
    await home.start(load=restless(300), batteries=[battery], wallboxes=[box])
    await home.set_number("number.battery_supports_cars_above", 10)
    await home.set_number("number.battery_reserve", 50)
    await home.set_mode("a", "instant")
    await home.run(60)
    assert (box.drawn_a, battery.power_w, home.reason("battery")) == (16, 0, "held_for_car")


@pytest.mark.parametrize(
    ("control", "power_w", "reason"),
    [("modes", -300, "no_room_to_sell"), ("setpoint", -3200, "selling")],
)
async def test_a_sale_stays_under_the_feed_in_limit(home, control, power_w, reason):
    site = {"feed_in_limit_w": 3000}
    house = await selling(home, battery := Battery(percent=90), control=control, site=site)
    assert min(await home.trace(90, lambda: house.grid_w)) >= -3010
    assert (battery.power_w, home.reason("battery")) == (pytest.approx(power_w, abs=110), reason)


async def test_a_sale_ends_when_the_sun_takes_its_room_whatever_the_write_interval(home):
    house = await selling(home, battery := Battery(percent=90), site={"feed_in_limit_w": 6000})
    await home.reconfigure("Battery", min_write_interval_s=600)
    await home.run(600)
    assert battery.mode == "discharge"
    house.pv = 3000
    await home.run(12)
    assert (battery.mode, house.grid_w >= -6000) == ("auto", True)


async def test_a_hybrid_does_not_sell_what_its_inverter_has_no_room_for(home):
    battery = Battery(percent=100, ac_limit_w=6000)
    await selling(home, battery, pv=4000)
    await home.run(60)
    assert (battery.writes, home.reason("battery")) == (0, "no_room_to_sell")


async def test_a_sale_is_no_surplus_and_feeds_no_car(home):
    box = Wallbox(id="a", phases=1)
    await selling(home, battery := Battery(percent=90), wallboxes=[box])
    await home.run(180)
    assert (battery.power_w, box.contactor_operations) == (-5000, 0)
    await home.set_mode("a", "instant")
    await home.run(60)
    assert (battery.power_w, home.reason("battery")) == (0, "held_for_car")


async def test_one_battery_does_not_sell_into_another(home):
    first, second = Battery(percent=90), Battery(id="shed", percent=50)
    house = await selling(home, first, second)
    await home.run(60)
    assert (second.power_w <= 0, home.reason("battery")) == (True, "no_room_to_sell")
    await home.call("switch.turn_on", entity_id="switch.shed_sell_to_the_grid")
    await home.run(60)
    assert house.grid_w == pytest.approx(-9700, abs=10)


@pytest.mark.parametrize(("control", "percent"), [("modes", 5), ("setpoint", 30)])
async def test_it_leaves_the_dear_morning_sun_to_the_grid_and_fills_at_noon(home, control, percent):
    set_clock_to(home, 9)
    prices = publish_spot(home, 0.1, h11=-0.05, h12=-0.05, h13=-0.05, h14=-0.05)
    battery = Battery(percent=percent)
    house = await home.start(
        pv=restless(6000),
        load=300,
        batteries=[battery],
        control=control,
        options={"prices": prices},
    )
    await home.set_number("number.battery_reserve", percent if percent > 5 else 0)
    await home.call("switch.turn_on", entity_id=SELL)
    await home.run(150)
    assert (battery.power_w, home.reason("battery"), home.issues) == (0, "selling_sun", [])
    assert house.grid_w < -5600
    home.set_clock(4 * HOUR_S)
    await home.run(60)
    assert battery.power_w == 5000


async def test_a_sale_is_put_back_after_a_crash(home, hass_storage):
    await selling(home, battery := Battery(percent=90))
    await home.run(30)
    home.set_clock(HOUR_S)
    assert battery.mode == "discharge"
    await home.crash(hass_storage)
    await home.run(30)
    assert (battery.mode, home.state(SELL)) == ("auto", "on")
