"""Price lists that overlap or run out, and units and days that could be misread."""

from datetime import timedelta

import pytest
from homeassistant.util import dt as dt_util


def row(from_h, until_h, price):
    start, end = (dt_util.start_of_local_day() + timedelta(hours=h) for h in (from_h, until_h))
    return {"start": start.isoformat(), "end": end.isoformat(), "price": price}


def publish(home, name, state, unit="EUR/kWh", **attributes):
    home.hass.states.async_set(f"sensor.{name}", state, {"unit_of_measurement": unit, **attributes})


async def price_with(home, **prices):
    await home.start(load=300, options={"prices": prices})
    await home.run(5)
    return home.state("sensor.home_import_price")


async def test_a_short_override_leaves_the_rest_of_a_long_row(home):
    publish(home, "base", 0.3, prices=[row(6, 22, 0.3)])
    publish(home, "offer", 0.05, prices=[row(15, 16, 0.05)])
    assert await price_with(home, price_entities=["sensor.base", "sensor.offer"]) == "0.3"
    for hours, price in ((3, "0.05"), (1, "0.3")):
        home.set_clock(hours * 3600)
        await home.run(5)
        assert home.state("sensor.home_import_price") == price


async def test_a_list_that_has_run_out_is_reported(home):
    publish(home, "list", 0.3, prices=[row(0, 12, 0.3)])
    assert await price_with(home, price_entities=["sensor.list"]) == "unknown"
    await home.run(1030)
    assert home.issues == ["source_down"]


@pytest.mark.parametrize("unit", ["c€/kWh", "€ct/kWh", "ct€/kWh", "cEUR/kWh", "GBp/kWh"])
async def test_cents_are_cents(home, unit):
    publish(home, "list", 25, unit, prices=[row(0, 24, 25)])
    assert await price_with(home, price_entities=["sensor.list"]) == "0.25"


@pytest.mark.parametrize("line", ["Mo, Mi, Fr 0,10", "Mo bis Fr 0,10", "Fr 0-24 Fr. 0.10"])
async def test_friday_is_not_taken_for_francs(home, line):
    home.set_clock(4 * 86400)
    assert await price_with(home, fixed_price=0.3, time_of_use=line) == "0.1"
