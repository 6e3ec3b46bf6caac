"""Finds the price at which demand meets a target."""

from bisect import bisect_left
from operator import neg

from .bid import Bid

_BALANCED_W = 1e-6


def equilibrium_step(aggregate: Bid, target_w: float = 0.0) -> float:
    """Return the fractional price step. Steps, unlike prices, carry no rounding noise."""
    demand = aggregate.demand_w
    if demand[0] < target_w:
        return 0.0
    if demand[-1] > target_w:
        return len(demand) - 1.0
    first_balanced = bisect_left(demand, -target_w - _BALANCED_W, key=neg)
    first_below = bisect_left(demand, -target_w + _BALANCED_W, key=neg)
    if first_below > first_balanced:
        return (first_balanced + first_below - 1) / 2
    above_w, below_w = demand[first_below - 1], demand[first_below]
    return first_below - 1 + (above_w - target_w) / (above_w - below_w)
