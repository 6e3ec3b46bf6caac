"""Runs the market over the running devices, for the arbiter to work from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import floor
from operator import add

from ..config import Corridor
from ..market.auctioneer import equilibrium_step
from ..market.axis import BASIS, bid_for, grid_bid, priority_of, step_of
from ..market.bid import Bid
from ..market.concentrator import Concentrator
from ..terms.offer import Offer
from ..terms.priority import EXPORT
from ..terms.room import Supply
from ..terms.weather import Weather

# A new current is meant for the surplus this far ahead: meter and car are late, and it has to last.
LEAD_S = 10.0
# A start, stop or phase switch takes longer, and has to last longer.
SWITCHING_LEAD_S = 42.0


@dataclass(slots=True)
class Clearing:
    """The market's result."""

    corridor: Corridor
    # The marginal priority of the site, and of each circuit.
    price: int
    circuit_prices: Mapping[str | None, int]
    weather: Weather
    _surplus_w: float
    _others_w: tuple[float, ...]
    _devices_w: tuple[float, ...]

    @property
    def width_w(self) -> float:
        return self.corridor.high_w - self.corridor.low_w

    @property
    def outlook_w(self) -> float:
        """How much more surplus to expect by the time a start or stop pays off."""
        return self.weather.change_w(SWITCHING_LEAD_S) - self.weather.change_w(LEAD_S)

    def hoped_w(self, offer: Offer, lead_s: float) -> float:
        """The sun that is expected by then, if this device must not import and so cannot use it."""
        return 0.0 if offer.rounding_step_w else max(self.weather.change_w(lead_s), 0.0)

    def is_served(self, offer: Offer, priority: int) -> bool:
        return priority > self.circuit_prices[offer.circuit]

    def supply_w(self, priority: int) -> float:
        """What all devices may take together, for one that bids this priority."""
        return self._surplus_w - self._others_w[step_of(priority)]

    def demand_above_w(self, priority: int) -> float:
        return self._devices_w[step_of(priority) + 1]

    def rounding_w(self, priority: int) -> float:
        """The part of the supply that is tolerated import. Nothing starts on that."""
        return max(0.0, -self.corridor.low_w) if priority > EXPORT else 0.0


class Market:
    """A tree of concentrators, one for each circuit, under the auctioneer."""

    def __init__(self) -> None:
        self._nodes: dict[str | None, Concentrator] = {}

    def clear(self, running: Sequence[Offer], supply: Supply, corridor: Corridor) -> Clearing:
        bids: dict[str | None, dict[str, Bid]] = {node.id: {} for node in supply.circuits}
        if bids.keys() != self._nodes.keys():
            self._nodes = {circuit: Concentrator(BASIS) for circuit in bids}
        for offer in running:
            bids[offer.circuit][offer.id] = bid_for(offer.tranches)
        for circuit, parent, ceiling_w in supply.circuits:
            node = self._nodes[circuit]
            node.keep_only(bids[circuit])
            for child, bid in bids[circuit].items():
                node.submit(child, bid)
            node.limit(ceiling_w=max(ceiling_w, 0.0))
            if circuit is not None:
                bids[parent][circuit] = node.bid

        others = grid_bid(corridor.low_w, supply.feed_in_limit_w)
        if supply.claims:
            others = Bid.total(BASIS, (others, *map(bid_for, supply.claims)))
        devices_w = self._nodes[None].bid.demand_w
        aggregate = Bid(BASIS, tuple(map(add, others.demand_w, devices_w, strict=True)))
        surplus_w = supply.surplus_w + supply.weather.change_w(LEAD_S)
        marginal = floor(equilibrium_step(aggregate, surplus_w))

        # The first fully served step goes down the tree. A full circuit raises it.
        served: dict[str | None, int] = {}
        for circuit, parent, _ in reversed(supply.circuits):
            step = min(marginal + 1, BASIS.steps - 1) if circuit is None else served[parent]
            served[circuit] = self._nodes[circuit].child_step(step)
        prices = {circuit: priority_of(step - 1) for circuit, step in served.items()}
        return Clearing(
            corridor,
            priority_of(marginal),
            prices,
            supply.weather,
            surplus_w,
            others.demand_w,
            devices_w,
        )
