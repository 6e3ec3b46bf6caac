"""Trades that must not come and go or be planned in vain, and totals that must go on."""

import math

import pytest

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.forms import battery_forms, limit_form
from simulator.inverter import Inverter

from .home import restless
from .roof import PV, commands, curtail, set_price
from .test_battery_trading import BUY, SELL, publish_spot, set_clock_to

pytestmark = pytest.mark.long


@pytest.mark.parametrize("control", ["modes", "setpoint"])
async def test_a_sale_keeps_the_export_limit_of_an_inverter_that_sleeps(home, control):
    set_clock_to(home, 20)
    battery, inverter = Battery(percent=90), Inverter(limit_w=3000)
    house = await home.build(load=restless(300), batteries=[battery], inverter=inverter)
    await home.add_site()
    await home.set_options(prices=publish_spot(home, 0.1, h20=0.8))
    await home.add("inverter", PV | limit_form(inverter))
    await home.add("battery", *battery_forms(battery, control))
    await home.call("switch.turn_on", entity_id=SELL)
    assert min(await home.trace(40, lambda: house.grid_w)) >= -3010
    inverter.online = False
    assert min(await home.trace(60, lambda: house.grid_w)) >= -3010


@pytest.mark.parametrize("source", ["fixed", "sensor"])
async def test_a_flat_feed_in_price_is_no_reason_to_sell(home, source):
    set_clock_to(home, 7)
    home.hass.states.async_set("sensor.feed_in", 0.08, {"unit_of_measurement": "EUR/kWh"})
    feed_in = (
        {"feed_in_price": 0.08} if source == "fixed" else {"feed_in_entities": ["sensor.feed_in"]}
    )
    day = [
        max(8000 * math.cos(math.pi * (s / 3600 - 6) / 12), 0) if s < 12 * 3600 else 0
        for s in range(86400)
    ]
    battery = Battery(percent=80)
    await home.build(load=restless(300), batteries=[battery])
    rows = [
        {
            "period_start": f"2026-06-{15 + h // 24}T{h % 24:02}:00:00+02:00",
            "pv_estimate": day[(h - 7) % 24 * 3600] / 1000,
        }
        for h in range(48)
    ]
    home.hass.states.async_set(
        "sensor.solcast",
        60,
        {"unit_of_measurement": "kWh", "detailedHourly": rows, "detailedForecast": rows},
    )
    await home.add_site()
    step = await home.set_options(
        prices={"fixed_price": 0.3, "forecast_entities": ["sensor.solcast"]} | feed_in
    )
    if step["type"] == "menu":
        choice = next(o for o in step["menu_options"] if o in ("save", "confirm", "keep", "accept"))
        step = await home.hass.config_entries.options.async_configure(
            step["flow_id"], {"next_step_id": choice}
        )
    assert step["type"] == "create_entry", step
    await home.add("inverter", PV)
    await home.add("battery", *battery_forms(battery, "modes"))
    await home.call("switch.turn_on", entity_id=SELL)
    await home.run(70)
    assert home.reason("battery") != "selling", (
        battery.power_w,
        home.state("sensor.battery_reason"),
    )


async def test_a_purchase_does_not_come_and_go_with_a_fridge(home):
    """The sun is about the battery's full power, and a 300 W load switches every 20 s."""
    battery = Battery(percent=20, max_w=2500)
    prices = {"fixed_price": 0.3, "time_of_use": "12:00-13:00 -0.05"}
    noise = restless(300)
    await home.start(
        pv=2950,
        load=lambda s: noise(s) + 300 * (s % 40 < 20),
        batteries=[battery],
        options={"prices": prices},
    )
    await home.call("switch.turn_on", entity_id=BUY)
    await home.run(300)
    assert battery.writes <= 3, commands(home)


@pytest.mark.parametrize("level_step", [0, 1])
@pytest.mark.parametrize("control", ["modes", "setpoint"])
async def test_a_sale_at_the_reserve_does_not_come_and_go_in_the_sun(home, control, level_step):
    set_clock_to(home, 9.75)
    battery = Battery(percent=33)
    await home.start(
        pv=restless(5000),
        load=300,
        batteries=[battery],
        control=control,
        options={"prices": publish_spot(home, 0.1, h9=0.3)},
    )
    home.lie("sensor.sim_battery_level", resolution=level_step)
    await home.set_number("number.battery_reserve", 30)
    await home.call("switch.turn_on", entity_id=SELL)
    await home.run(840)
    assert battery.writes <= 10, [(s, v) for s, _, v in home.house.commands]


@pytest.mark.parametrize("blocker", ["none", "second battery", "imbalance"])
async def test_nothing_is_bought_for_a_sale_that_cannot_be_made(home, blocker):
    set_clock_to(home, 19.75)
    battery = Battery(percent=30)
    others = [Battery(id="shed", percent=60)] if blocker == "second battery" else []
    options = {"prices": publish_spot(home, 0.1, h20=0.8)}
    await home.start(load=restless(300), batteries=[battery, *others], options=options)
    if blocker == "imbalance":
        await home.reconfigure("Battery", phases="1", max_charge_w=4000)
        home.hass.config_entries.async_update_entry(
            home.entry, data={**home.entry.data, "imbalance_limit_a": 20, "supply_phases": "3"}
        )
        await home.run(5)
    await home.call("switch.turn_on", entity_id=BUY)
    await home.run(20)
    assert home.reason("battery") != "charging_for_later", "the house alone needs no purchase"
    await home.call("switch.turn_on", entity_id=SELL)
    await home.run(40)
    before = home.state("sensor.battery_reason"), battery.power_w
    bought = home.reason("battery") == "charging_for_later"
    home.set_clock(900)
    seen = set()
    for _ in range(4):
        seen |= set(await home.trace(100, lambda: home.reason("battery")))
        home.set_clock(775)
    assert not bought or "selling" in seen, (before, seen)


@pytest.mark.parametrize("asleep", [False, True])
async def test_the_night_counts_while_the_inverter_sleeps(home, asleep):
    await home.hass.config.async_update(latitude=52.5, longitude=13.4)
    set_clock_to(home, 23.9)
    await home.start(pv=0, load=restless(3000), options={"prices": {"fixed_price": 0.3}})
    home.lie("sensor.sim_pv_power", missing=asleep)
    await home.run(370)
    assert home.number("sensor.home_consumption") >= 0.2


async def test_a_load_that_is_only_watched_counts_no_energy(home):
    set_clock_to(home, 12.1)
    pump = Appliance(id="pump", stages_w=(3000.0,))
    await home.start(
        pv=0, load=restless(300), appliances=[pump], forms={"pump": {"power_entity": None}}
    )
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    home.house.pv = 6000
    await home.run(545)
    assert pump.power_w == 0
    assert home.number("sensor.pump_energy") == 0


@pytest.mark.parametrize("had_one", [False, True])
async def test_savings_go_on_once_the_feed_in_price_is_taken_away(home, had_one):
    set_clock_to(home, 12.1)
    pump = Appliance(id="pump", stages_w=(3000.0,))
    await home.start(
        pv=0,
        load=restless(300),
        appliances=[pump],
        options={"prices": {"fixed_price": 0.3} | ({"feed_in_price": 0.1} if had_one else {})},
    )
    await home.run(5)
    await home.set_options(prices={"fixed_price": 0.3})
    assert "feed_in_price" not in home.entry.data
    home.house.pv = restless(6000)
    await home.run(545)
    assert home.number("sensor.pump_energy") >= 0.2
    assert home.number("sensor.home_savings") > 0.03


@pytest.mark.parametrize("control", ["modes", "setpoint"])
async def test_a_sale_gives_way_to_sun_behind_the_limit_that_was_found(home, control):
    """The inverter's meter reads 100 W more export than ours."""
    set_clock_to(home, 8)
    battery, inverter = Battery(percent=90), Inverter(limit_w=6000)
    advance = inverter.advance
    inverter.advance = lambda sun_w, grid_w: advance(sun_w, grid_w - 100)
    house = await home.build(pv=500, load=restless(300), batteries=[battery], inverter=inverter)
    await home.add_site()
    await home.set_options(prices=publish_spot(home, 0.1, h8=0.5))
    await home.add("inverter", PV | limit_form(inverter))
    await home.add("battery", *battery_forms(battery, control))
    await home.call("switch.turn_on", entity_id=SELL)
    await home.run(40)
    assert battery.power_w == -5000
    for watts in range(500, 6001, 50):
        house.pv = watts
        await home.run(1)
    await home.run(120)
    assert house.pv_w > 5000, (house.pv_w, battery.power_w, house.grid_w, home.reason("battery"))


@pytest.mark.parametrize("kind", ["export", "power"])
@pytest.mark.parametrize("percent", [100, 60])
async def test_a_driven_battery_comes_to_rest_under_curtailment(home, kind, percent):
    """Steady sun, and one step of the load."""
    battery, inverter = Battery(percent=percent), Inverter(kind=kind)
    house = await home.build(
        pv=restless(7000), load=restless(500), batteries=[battery], inverter=inverter
    )
    await home.add_site()
    await set_price(home, -0.05)
    await home.add("inverter", PV | limit_form(inverter))
    await home.add("battery", *battery_forms(battery, "setpoint"))
    await curtail(home)
    await home.run(120)
    house.load = restless(2500)
    await home.run(360)
    before = battery.writes, inverter.writes
    seen = await home.trace(360, lambda: (round(house.grid_w), round(battery.power_w)))
    assert battery.writes - before[0] <= 4, (
        inverter.writes - before[1],
        battery.percent,
        seen[::15],
    )
