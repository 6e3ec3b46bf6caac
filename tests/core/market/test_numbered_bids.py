from math import inf, nan

import pytest

from custom_components.energy_arbiter.core.errors import InputError
from custom_components.energy_arbiter.core.market.auctioneer import equilibrium_step
from custom_components.energy_arbiter.core.market.bid import Bid, MarketBasis
from custom_components.energy_arbiter.core.market.concentrator import Concentrator

BASIS = MarketBasis(3, 0, 2)


def test_only_a_changed_bid_gets_a_new_number():
    node = Concentrator(BASIS)
    numbers = [node.submit("a", Bid(BASIS, demand)) for demand in [(2, 1, 0), (2, 1, 0), (3, 1, 0)]]
    assert numbers == [1, 1, 2]


def test_a_child_that_leaves_takes_its_demand_along():
    node = Concentrator(BASIS)
    node.submit("a", Bid(BASIS, (2, 1, 0)))
    node.submit("b", Bid(BASIS, (5, 5, 5)))
    assert node.bid.demand_w == (7, 6, 5)
    node.keep_only({"a"})
    assert node.bid.demand_w == (2, 1, 0)


@pytest.mark.parametrize("demand", [(nan, 1, 0), (2, nan, 0), (inf, 1, 0), (0, 1, 1)])
def test_a_rising_or_non_finite_bid_is_refused(demand):
    with pytest.raises(InputError):
        Bid(BASIS, demand)


@pytest.mark.parametrize(
    ("demand", "step"), [((-1, -2, -3), 0), ((3, 2, 1), 2), ((0, 0, 0), 1), ((3, -1, -1), 0.75)]
)
def test_equilibrium(demand, step):
    assert equilibrium_step(Bid(BASIS, demand)) == step
