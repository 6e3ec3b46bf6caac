"""Adds up numbered bids and keeps their sum within a limit."""

from collections.abc import Collection
from math import inf

from .bid import Bid, MarketBasis


class Concentrator:
    """One node of the market's tree. It holds the latest bid of each child."""

    def __init__(self, basis: MarketBasis) -> None:
        self._basis = basis
        self._bids: dict[str, Bid] = {}
        self._numbers: dict[str, int] = {}
        self._bounds_w = (-inf, inf)
        self._curves: tuple[Bid, Bid] | None = None

    def submit(self, child: str, bid: Bid) -> int:
        """Take a child's bid and return its number. An unchanged bid keeps its number."""
        known = self._bids.get(child)
        if known is not bid and known != bid:
            if bid.basis != self._basis:
                raise ValueError("The bid is on another price axis")
            self._bids[child] = bid
            self._numbers[child] = self._numbers.get(child, 0) + 1
            self._curves = None
        return self._numbers[child]

    def resume(self, child: str, bid: Bid, number: int) -> None:
        """Take back a stored bid with the number that it had."""
        self.submit(child, bid)
        self._numbers[child] = number

    def keep_only(self, children: Collection[str]) -> None:
        """Drop the bids of children that have left."""
        for child in self._bids.keys() - children:
            del self._bids[child], self._numbers[child]
            self._curves = None

    def limit(self, floor_w: float = -inf, ceiling_w: float = inf) -> None:
        if (floor_w, ceiling_w) != self._bounds_w:
            self._bounds_w = (floor_w, ceiling_w)
            self._curves = None

    @property
    def bid(self) -> Bid:
        """The children's sum, clipped: what goes to the parent."""
        return self._aggregate()[1]

    def child_step(self, step: int) -> int:
        """Move the parent's price until the children ask for no more than was promised."""
        original, sent = self._aggregate()
        demand, promised_w = original.demand_w, sent.demand_w[step]
        if demand[step] > promised_w:
            while step < len(demand) - 1 and demand[step] > promised_w:
                step += 1
        else:
            while step > 0 and demand[step] < promised_w:
                step -= 1
        return step

    def _aggregate(self) -> tuple[Bid, Bid]:
        if self._curves is None:
            # Sorted, so that rounding does not depend on who joined first.
            sent = total = Bid.total(self._basis, (self._bids[key] for key in sorted(self._bids)))
            floor_w, ceiling_w = self._bounds_w
            if total.demand_w[0] > ceiling_w or total.demand_w[-1] < floor_w:
                clipped = (min(max(watts, floor_w), ceiling_w) for watts in total.demand_w)
                sent = Bid(self._basis, tuple(clipped))
            self._curves = (total, sent)
        return self._curves
