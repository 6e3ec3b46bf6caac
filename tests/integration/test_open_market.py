"""Automations that bid."""

import pytest
from homeassistant.exceptions import ServiceValidationError
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator.wallbox import Wallbox


def curve(*points):
    return [{"price": price, "power_w": power_w} for price, power_w in points]


@pytest.fixture
async def market(home):
    """The bidder is a load that takes whatever share it is told."""
    house = await home.start(pv=3300, wallboxes=[Wallbox(id="car", phases=1)])
    home.prices = async_capture_events(home.hass, "energy_arbiter_price")
    house.load = lambda _: home.prices[-1].data["power_w"] if home.prices else 0
    return home


async def bid(home, *points, name="dryer", **data):
    answer = await home.call("submit_bid", response=True, name=name, curve=curve(*points), **data)
    return answer["bid_number"]


async def test_a_bidder_gets_its_share_by_priority_and_the_price_names_its_bid(market):
    box = market.house.wallboxes[0]
    assert await bid(market, (8, 1000), (9, 0)) == 1
    await market.run(120)
    assert await bid(market, (8, 1000), (9, 0)) == 1
    last = market.prices[-1].data
    assert (last["name"], last["bid_number"], last["power_w"], last["price"]) == (
        "dryer",
        1,
        1000,
        5,
    )
    assert box.drawn_a == 10

    assert await bid(market, (2, 1000), (3, 0)) == 2
    seen = len(market.prices)
    await market.run(120)
    assert {event.data["bid_number"] for event in market.prices[seen:]} == {2}
    assert (market.prices[-1].data["power_w"], box.drawn_a) == (0, 14)


@pytest.mark.parametrize("how", ["expires", "withdrawn"])
async def test_a_bid_outlasts_a_restart_and_ends_with_a_share_of_nothing(market, how):
    await bid(market, (20, 800), expires_in=100)
    await market.run(20)
    await market.restart()
    await market.run(20)
    assert (market.house.load_w, market.prices[-1].data["ended"]) == (800, False)
    if how == "withdrawn":
        await market.call("withdraw_bid", name="dryer")
    await market.run(70 if how == "expires" else 3)
    assert (market.house.load_w, market.prices[-1].data["ended"]) == (0, True)


@pytest.mark.parametrize(
    ("points", "data", "message"),
    [
        ([(1, 0), (2, 100)], {}, "must not rise"),
        ([(1, "nan")], {}, "finite"),
        ([("inf", 5)], {}, "finite"),
        ([], {}, "at least one point"),
        ([(n, 100) for n in range(51)], {}, "at most 50 points"),
        ([(1, 2e6)], {}, "at most 1000000 W"),
        ([(1, 100)], {"expires_in": {"hours": 25}}, "at most 24 hours"),
    ],
)
async def test_a_bad_bid_is_refused_and_the_old_one_stands(market, points, data, message):
    await bid(market, (20, 800))
    with pytest.raises(ServiceValidationError, match=message):
        await bid(market, *points, **data)
    await market.run(5)
    assert market.house.load_w == 800


async def test_the_number_of_bidders_is_limited(market):
    for number in range(20):
        await bid(market, (1, 0), name=f"bidder {number}")
    with pytest.raises(ServiceValidationError, match="at most 20 bids"):
        await bid(market, (1, 0))
    with pytest.raises(ServiceValidationError, match='no bid named "dryer"'):
        await market.call("withdraw_bid", name="dryer")


async def test_a_bidder_gets_nothing_while_the_site_only_watches(market):
    await bid(market, (8, 1000), (9, 0))
    await market.run(90)
    assert market.prices[-1].data["power_w"] == 1000
    await market.call("switch.turn_on", entity_id="switch.home_watch_only")
    await market.run(90)
    assert market.prices[-1].data["power_w"] == 0
