"""The test vectors of the PowerMatcher project."""

import json
from math import ceil, floor

import pytest

from custom_components.energy_arbiter.core.market.auctioneer import equilibrium_step
from custom_components.energy_arbiter.core.market.bid import Bid, MarketBasis
from custom_components.energy_arbiter.core.market.concentrator import Concentrator
from tests.conftest import DATA

PATH = DATA / "powermatcher" / "vectors.json"
VECTORS = json.loads(PATH.read_text()) if PATH.exists() else {}


def nearest_step(step):
    """Upstream rounds halves up; round() would send them to the even neighbour."""
    return floor(step + 0.5)


def cases(section):
    absent = pytest.param(None, marks=pytest.mark.skip(reason="../shared/data is absent"))
    found = [pytest.param(case, id=case["id"]) for case in VECTORS.get(section, ())]
    return pytest.mark.parametrize("case", found or [absent])


def basis_of(case):
    basis = case["market_basis"]
    return MarketBasis(basis["price_steps"], basis["minimum_price"], basis["maximum_price"])


@cases("clearing")
def test_clearing(case):
    basis, rejected = basis_of(case), []
    node = Concentrator(basis)
    for index, demand in enumerate(case["bids"]):
        try:
            node.submit(str(index), Bid(basis, tuple(demand)))
        except ValueError:
            rejected.append(index)
    assert rejected == case["invalid_bid_indices"]
    if case["aggregate_check"] == "exact":
        assert node.bid.demand_w == pytest.approx(case["expected_aggregate"], abs=1e-9)
    if case["price_asserted"]:
        step = equilibrium_step(node.bid, case["target_demand"])
        price = {
            "exact": basis.price_at(step),
            "nearest_step": basis.price_at(nearest_step(step)),
            "ceiling": ceil(basis.price_at(step)),
            "three_decimals": round(basis.price_at(step), 3),
        }[case["price_check"]]
        assert price == pytest.approx(case["expected_price"], abs=1e-9)


@cases("invalid_bids")
def test_invalid_bids(case):
    with pytest.raises(
        ValueError, match="bid_rising" if case["reason"] == "ascending" else "needs"
    ):
        Bid(basis_of(case), tuple(case["bid"]))


@cases("point_bids")
def test_point_bids(case):
    bid = Bid.from_points(basis_of(case), case["points"])
    assert bid.demand_w == pytest.approx(case["expected_demand"], abs=1e-9)


@cases("dispatch")
def test_dispatch(case):
    bids = [Bid.from_points(basis_of(case), points) for points in case["point_bids"]]
    step = nearest_step(equilibrium_step(Bid.total(basis_of(case), bids)))
    for bid, expected_w in zip(bids, case["expected_demands"], strict=True):
        assert expected_w in (None, bid.demand_w[step])


@cases("peak_shaving")
def test_peak_shaving(case):
    node = Concentrator(basis_of(case))
    node.submit("child", Bid(basis_of(case), tuple(case["bid"])))
    node.limit(case["floor"], case["ceiling"])
    if case["expected_sent_bid"]:
        assert list(node.bid.demand_w) == case["expected_sent_bid"]
    else:
        assert node.child_step(case["parent_price"]) == case["expected_child_price"]
