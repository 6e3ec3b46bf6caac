"""Demand curves over a stepped price axis."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import isfinite
from operator import ge
from typing import Self

from ..errors import InputError


@dataclass(frozen=True, slots=True)
class MarketBasis:
    """The price axis that all bids of one market share."""

    steps: int
    minimum_price: float
    maximum_price: float

    def __post_init__(self) -> None:
        if self.steps < 2 or not self.maximum_price > self.minimum_price:
            raise ValueError("A price axis needs two steps and a rising price")

    def price_at(self, step: float) -> float:
        span = self.maximum_price - self.minimum_price
        return self.minimum_price + step * span / (self.steps - 1)


@dataclass(frozen=True, slots=True)
class Bid:
    """Demand at each price step. It never rises with the price."""

    basis: MarketBasis
    demand_w: tuple[float, ...]

    def __post_init__(self) -> None:
        demand = self.demand_w
        if len(demand) != self.basis.steps:
            raise ValueError(f"A bid needs {self.basis.steps} values, not {len(demand)}")
        if not isfinite(sum(demand)):
            raise InputError("bid_not_finite")
        if not all(map(ge, demand, demand[1:], strict=False)):
            raise InputError("bid_rising")

    @classmethod
    def from_points(cls, basis: MarketBasis, points: Sequence[tuple[float, float]]) -> Self:
        """Join (price, watts) points by lines: flat at both ends, the lower value at a jump."""
        if not points:
            raise InputError("bid_empty")
        if not all(isfinite(price) and isfinite(watts) for price, watts in points):
            raise InputError("bid_not_finite")
        ordered = sorted(points, key=lambda point: (point[0], -point[1]))
        if any(right[1] > left[1] for left, right in pairwise(ordered)):
            raise InputError("bid_rising")
        prices = [price for price, _ in ordered]

        def demand_at(price: float) -> float:
            index = bisect_right(prices, price)
            if index in (0, len(ordered)):
                return ordered[max(index - 1, 0)][1]
            (low_price, high_w), (high_price, low_w) = ordered[index - 1 : index + 1]
            share = (price - low_price) / (high_price - low_price)
            return max(low_w, high_w - share * (high_w - low_w))

        return cls(basis, tuple(demand_at(basis.price_at(step)) for step in range(basis.steps)))

    @classmethod
    def total(cls, basis: MarketBasis, bids: Iterable[Bid]) -> Self:
        curves = [bid.demand_w for bid in bids]
        return cls(
            basis, tuple(map(sum, zip(*curves, strict=True))) if curves else (0.0,) * basis.steps
        )
