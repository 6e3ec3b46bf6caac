"""The open market: automations that join with a demand curve of their own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from ..arbiter.offer import Delays, Grant, Offer
from ..decision import Share
from ..errors import InputError
from ..market.bid import Bid
from ..market.concentrator import Concentrator
from ..market.priority import ALLOCATION, BASIS, Tranche, priority_of, step_of
from .controller import Draw
from .follower import Follower

MAX_BIDDERS = 20
MAX_POINTS = 50
MAX_POWER_W = 1_000_000.0
MAX_LIFETIME_S = 86400.0
# Keeps bidders' ids apart from subentry ids.
_PREFIX = "bid:"
_DELAYS = Delays(10.0, 10.0)
_REACTION_S = 10.0


@dataclass(slots=True)
class _Bidder:
    name: str
    bid: Bid
    number: int
    expires_s: float
    follower: Follower
    answered: Share | None = None

    @property
    def supply_w(self) -> float:
        """What it feeds in when it gets nothing. Its offer is the demand on top of that."""
        return min(self.bid.demand_w[step_of(ALLOCATION) - 1], 0.0)

    def tranches(self) -> tuple[Tranche, ...]:
        """No bid outranks an allocation."""
        tranches, below_w = [], 0.0
        for step in reversed(range(step_of(ALLOCATION))):
            if (power_w := self.bid.demand_w[step] - self.supply_w) > below_w:
                tranches.append(Tranche(below_w := power_w, priority_of(step)))
        return tuple(tranches)


class Bidders:
    def __init__(self) -> None:
        self._bidders: dict[str, _Bidder] = {}
        self._book = Concentrator(BASIS)
        self._ended: list[Share] = []

    def __bool__(self) -> bool:
        return bool(self._bidders or self._ended)

    def submit(
        self, now_s: float, name: str, points: Sequence[tuple[float, float]], lifetime_s: float
    ) -> int:
        """Return the bid's number. The same curve again only puts off its expiry."""
        key = _PREFIX + name
        if key not in self._bidders and len(self._bidders) >= MAX_BIDDERS:
            raise InputError("too_many_bidders", limit=MAX_BIDDERS)
        if len(points) > MAX_POINTS:
            raise InputError("too_many_points", limit=MAX_POINTS)
        if not 0 < lifetime_s <= MAX_LIFETIME_S:
            raise InputError("bid_lifetime", hours=round(MAX_LIFETIME_S / 3600))
        if any(MAX_POWER_W < abs(watts) < inf for _, watts in points):
            raise InputError("bid_too_large", limit_w=round(MAX_POWER_W))
        bid = Bid.from_points(BASIS, points)
        number = self._book.submit(key, bid)
        bidder = self._bidders.setdefault(key, _Bidder(name, bid, number, now_s, Follower()))
        bidder.bid, bidder.number, bidder.expires_s = bid, number, now_s + lifetime_s
        return number

    def withdraw(self, name: str) -> None:
        bidder = self._bidders.pop(_PREFIX + name, None)
        if bidder is None:
            raise InputError("unknown_bidder", name=name)
        self._book.keep_only(self._bidders)
        self._ended.append(Share(name, bidder.number, None, 0.0, ended=True))

    def observe(self, now_s: float) -> dict[str, Draw]:
        """Nothing measures a bidder, so it is taken at its word."""
        for bidder in [item for item in self._bidders.values() if item.expires_s <= now_s]:
            self.withdraw(bidder.name)
        return {
            key: bidder.follower.draw(now_s, None, _REACTION_S)
            for key, bidder in self._bidders.items()
        }

    def offers(self) -> Iterator[Offer]:
        for key, bidder in self._bidders.items():
            if tranches := bidder.tranches():
                yield Offer(
                    id=key,
                    power_w=bidder.follower.power_w,
                    levels_w=tuple(tranche.up_to_w for tranche in tranches),
                    tranches=tranches,
                    delays=_DELAYS,
                )

    def answer(self, now_s: float, grants: dict[str, Grant], price: int | None) -> list[Share]:
        """Each share names the bid that it answers, and is sent only when something is new."""
        shares, self._ended = self._ended, []
        for key, bidder in self._bidders.items():
            granted_w = grants[key].power_w if key in grants else 0.0
            bidder.follower.command(now_s, granted_w)
            share = Share(bidder.name, bidder.number, price, granted_w + bidder.supply_w)
            if share != bidder.answered:
                bidder.answered = share
                shares.append(share)
        return shares

    def snapshot(self) -> list[dict[str, Any]]:
        return [
            {
                "name": bidder.name,
                "demand_w": list(bidder.bid.demand_w),
                "number": bidder.number,
                "expires_s": bidder.expires_s,
                "power_w": bidder.follower.power_w,
            }
            for bidder in self._bidders.values()
        ]

    def restore(self, stored: list[dict[str, Any]]) -> None:
        for item in stored:
            key, bid, follower = (
                _PREFIX + item["name"],
                Bid(BASIS, tuple(item["demand_w"])),
                Follower(),
            )
            follower.adopt(item["power_w"])
            self._book.resume(key, bid, item["number"])
            self._bidders[key] = _Bidder(
                item["name"], bid, item["number"], item["expires_s"], follower
            )
