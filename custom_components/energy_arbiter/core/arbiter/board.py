"""The arbiter's working state for one cycle: who has what, and what is left of each limit."""

from collections.abc import Iterable, Mapping
from math import inf

from ..terms.offer import EPSILON, Offer
from ..terms.room import Limit


class Board:
    """Books trial powers against the limits."""

    def __init__(
        self,
        offers: Iterable[Offer],
        limits: Mapping[str, Limit],
        promised_w: Mapping[str, float],
    ) -> None:
        self.offers = {offer.id: offer for offer in offers}
        self.limits = limits
        self.room = {key: limit.capacity for key, limit in limits.items()}
        self.power_w = dict.fromkeys(self.offers, 0.0)
        self.booked_w = 0.0
        # Devices that the passes leave as they are.
        self.frozen = {offer.id for offer in self.offers.values() if offer.held}
        # Devices whose increase was paid for by a shift in this cycle.
        self.winners: set[str] = set()
        for offer in self.offers.values():
            self.book(offer, offer.snap(max(offer.power_w, promised_w.get(offer.id, 0.0))))

    def book(self, offer: Offer, power_w: float) -> None:
        change_w = power_w - self.power_w[offer.id]
        self.power_w[offer.id] = power_w
        self.booked_w += change_w
        for key, per_watt in offer.uses:
            self.room[key] -= per_watt * change_w

    def running(self) -> list[Offer]:
        return [offer for offer in self.offers.values() if offer.runs_at(self.power_w[offer.id])]

    def movable(self) -> list[Offer]:
        return [offer for offer in self.running() if offer.id not in self.frozen]

    def free(self, key: str) -> float:
        """What a limit has left for increases."""
        return self.room[key] - self.limits[key].reserve

    def headroom_w(self, offer: Offer) -> float:
        """How much more the limits let this device take."""
        headroom_w = inf
        for key, per_watt in offer.uses:
            headroom_w = min(headroom_w, self.free(key) / per_watt)
        return headroom_w + EPSILON

    def tightest(self, offer: Offer) -> Limit:
        key, _ = min(offer.uses, key=lambda use: self.free(use[0]) / use[1])
        return self.limits[key]
