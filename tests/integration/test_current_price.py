"""A sensor that knows only the price of the moment."""

import pytest

from simulator.battery import Battery
from simulator.wallbox import Wallbox

from .tariffs import NOON, outlook, reply, save, series, unit

NOON_S = NOON.timestamp()


def show(home, cents, entity_id="sensor.price"):
    home.hass.states.async_set(entity_id, cents, unit("ct/kWh"))


async def start(home, cents, settings=None, **house):
    await home.start(**house)
    show(home, cents)
    step = await save(home, price_entities=["sensor.price"], **settings or {})
    assert step["step_id"] == "current_price"
    return await reply(home, step, "keep")


async def test_the_price_follows_its_sensor_at_once_with_fees_and_tax(home):
    await start(home, 20, {"fee_per_kwh": 0.05, "fee_table": "12:15-13:00 0.1", "tax_percent": 20})
    seen = []
    for state in (20, 0, "unavailable", -10, "unknown", "nan", 30):
        show(home, state)
        await home.run(2)
        seen.append(home.state("sensor.home_import_price"))
    assert seen == ["0.3", "0.06", "unknown", "-0.06", "unknown", "unknown", "0.42"]
    home.freezer.tick(900)
    await home.run(2)
    assert (home.number("sensor.home_import_price"), home.issues) == (0.48, [])


async def test_a_car_charges_while_it_is_cheap_and_the_cost_is_counted(home):
    box = Wallbox(id="a")
    await start(home, 40, pv=0, wallboxes=[box])
    await home.call("switch.turn_on", entity_id="switch.a_charge_when_cheap")
    await home.set_number("number.a_cheap_below", 0.2)
    home.freezer.move_to(NOON.replace(minute=14))
    await home.run(10)
    assert box.drawn_a == 0
    show(home, 10)
    await home.run(25)
    # Also across the quarter hour.
    assert set(await home.trace(60, lambda: (box.drawn_a, home.reason("a")))) == {
        (16, "cheap_price")
    }
    (session,) = (await home.call("get_sessions", response=True))["sessions"]
    assert session["energy_kwh"] > 0.2
    assert session["cost"] == pytest.approx(session["energy_kwh"] * 0.1, abs=0.006)
    show(home, "unavailable")
    await home.run(4)
    assert home.reason("a") != "cheap_price"


async def test_the_future_is_unpriced_and_a_new_price_starts_no_new_plan(home):
    box = Wallbox(id="a")
    await start(home, 40, pv=0, wallboxes=[box])
    await home.call("set_plan", entity_id="select.a_plan", energy_kwh=11, time="20:00")
    await home.run(30)
    planning = home.entry.runtime_data.engine.planning
    schedule, prices = planning.schedule, outlook(home).import_prices
    assert (prices.at(NOON_S), prices.at(NOON_S + 900)) == (0.4, None)
    assert prices.expected([NOON_S]) is None
    for cents in (35, "unavailable", 45):
        show(home, cents)
        await home.run(61)
    assert (box.drawn_a, planning.schedule is schedule is not None) == (16, True)


async def test_a_battery_is_not_planned(home):
    battery = Battery(percent=20)
    await start(home, 1, pv=0, load=500, batteries=[battery])
    await home.call("switch.turn_on", entity_id="switch.battery_charge_from_the_grid")
    await home.run(30)
    assert (battery.writes, battery.power_w) == (0, -500)


async def test_the_same_sensor_gives_the_feed_in_price_without_fees(home):
    step = await start(home, -5, {"feed_in_entities": ["sensor.price"], "fee_per_kwh": 0.2})
    assert step["step_id"] == "current_feed_in"
    await reply(home, step, "keep")
    bought, sold = outlook(home).import_prices, outlook(home).export_prices
    assert (bought.at(NOON_S), sold.at(NOON_S)) == pytest.approx((0.15, -0.05))
    assert sold.expected([NOON_S]) is None


async def test_only_a_long_outage_is_reported(home):
    await start(home, 20)
    seen = []
    for state in (20, "unavailable", 20):
        show(home, state)
        await home.run(62)
        home.freezer.tick(900)
        await home.run(5)
        seen.append(home.issues)
    assert seen == [[], ["source_down"], []]


LISTED = unit("€/kWh") | {"prices": series(lambda a, _, p: {"time": a, "price": p})}


async def test_beside_a_list_it_gives_only_the_price_of_the_moment(home):
    await home.start()
    show(home, 33)
    home.hass.states.async_set("sensor.list", "0.9", LISTED)
    await save(home, price_entities=["sensor.price", "sensor.list"])
    prices = outlook(home).import_prices
    assert (prices.at(NOON_S), prices.at(NOON_S + 3600)) == (0.33, -0.05)
    show(home, "unavailable")
    assert prices.at(NOON_S) == 0.25


async def test_a_sensor_that_loses_its_list_is_reported(home):
    await home.start()
    home.hass.states.async_set("sensor.price", "0.25", LISTED)
    await save(home, price_entities=["sensor.price"])
    show(home, 25)
    await home.run(62)
    home.freezer.tick(900)
    await home.run(5)
    assert home.issues == ["source_down"]
