"""Turns tranches of priority into bids on the market's price axis."""

from collections.abc import Iterable
from functools import lru_cache

from ..terms.priority import EMERGENCY, EXPORT, IMPORT, PEAK_BAND, Tranche
from .bid import Bid, MarketBasis

# One step above the highest priority, at which nobody buys.
BASIS = MarketBasis(EMERGENCY - PEAK_BAND + 2, PEAK_BAND, EMERGENCY + 1)


def step_of(priority: int) -> int:
    return priority - PEAK_BAND


def priority_of(step: int) -> int:
    return step + PEAK_BAND


@lru_cache(maxsize=2048)
def bid_for(tranches: tuple[Tranche, ...]) -> Bid:
    """At each price, ask for all power up to the last tranche that is worth it."""
    return _curve(tranches, 0.0)


def _curve(tranches: Iterable[Tranche], base_w: float) -> Bid:
    demand = [base_w] * BASIS.steps
    for up_to_w, priority in tranches:
        count = step_of(priority) + 1
        demand[:count] = [up_to_w] * count
    return Bid(BASIS, tuple(demand))


# Stands in for "as much as you like", as a bid has to be finite.
_UNLIMITED_W = 1e8


@lru_cache(maxsize=64)
def grid_bid(export_margin_w: float, feed_in_limit_w: float | None) -> Bid:
    """The grid supplies above the import price, and takes what it may at the export price."""
    export_w = _UNLIMITED_W if feed_in_limit_w is None else max(feed_in_limit_w, export_margin_w)
    return _curve((Tranche(export_margin_w, IMPORT), Tranche(export_w, EXPORT)), -_UNLIMITED_W)
