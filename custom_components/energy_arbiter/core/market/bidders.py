"""The open market: automations that join with a demand curve of their own."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

from ..controllers.controller import Turn
from ..controllers.fleet import Acts, Fleet
from ..decision import Share
from ..errors import InputError
from ..evidence.record import Record
from ..flex.messages import Cause
from ..moment import Moment
from ..readings import Readings
from ..stored import Stored, number, text, whole
from ..terms.advice import Advice
from ..terms.draw import Balance, Draw
from ..terms.footprint import any_phase
from ..terms.offer import Delays, Offer
from ..terms.priority import ALLOCATION, Tranche
from .axis import BASIS, priority_of, step_of
from .bid import Bid
from .concentrator import Concentrator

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
    lifetime_s: float | None = None
    record: Record[float] = field(default_factory=lambda: Record(_REACTION_S))
    lowered_at_s: float = -inf
    answered: Share | None = None

    @property
    def power_w(self) -> float:
        return self.record.wanted or 0.0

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


class Bidders(Fleet[Any]):
    def __init__(self) -> None:
        super().__init__()
        self._bidders: dict[str, _Bidder] = {}
        self._book = Concentrator(BASIS)
        self._ended: list[Share] = []
        self._new_lifetimes = 0

    def submit(
        self, now_s: float, name: str, points: Sequence[tuple[float, float]], lifetime_s: float
    ) -> int:
        """Return the bid's number. The same curve again only puts off its expiry."""
        key = _PREFIX + name
        if key not in self._bidders and len(self._bidders) >= MAX_BIDDERS:
            raise InputError("too_many_bidders", limit=MAX_BIDDERS)
        if len(points) > MAX_POINTS:
            raise InputError("too_many_points", limit=MAX_POINTS)
        if any(MAX_POWER_W < abs(watts) < inf for _, watts in points):
            raise InputError("bid_too_large", limit_w=round(MAX_POWER_W))
        bid = Bid.from_points(BASIS, points)
        bid_number = self._book.submit(key, bid)
        if (bidder := self._bidders.get(key)) is None:
            bidder = self._bidders[key] = _Bidder(name, bid, bid_number, now_s)
            bidder.record.adopt(0.0)
        self._new_lifetimes += lifetime_s != bidder.lifetime_s
        bidder.lifetime_s = lifetime_s
        bidder.bid, bidder.number, bidder.expires_s = bid, bid_number, now_s + lifetime_s
        return bid_number

    def withdraw(self, name: str) -> None:
        bidder = self._bidders.pop(_PREFIX + name, None)
        if bidder is None:
            raise InputError("unknown_bidder", name=name)
        self._book.keep_only(self._bidders)
        self._ended.append(Share(name, bidder.number, None, 0.0, ended=True))

    def start_afresh(self) -> None:
        for bidder in self._bidders.values():
            bidder.record.adopt(0.0)
            bidder.answered = None

    def observe(
        self, now: Moment, readings: Readings, before: Balance, refusal: Cause | None
    ) -> Mapping[str, Draw]:
        """Nothing measures a bidder, so it is taken at its word."""
        for bidder in [item for item in self._bidders.values() if item.expires_s <= now.now_s]:
            self.withdraw(bidder.name)
        draws = {}
        for key, bidder in self._bidders.items():
            bidder.record.show(now.now_s, None)
            powers_w = bidder.record.states(now.now_s, _REACTION_S)
            draws[key] = Draw(
                circuit=None,
                footprint=any_phase(self.site),
                least_w=min(powers_w),
                most_w=max(powers_w),
                booked_w=bidder.power_w,
                lowered_at_s=bidder.lowered_at_s,
            )
        return draws

    def offer(self, now: Moment, balance: Balance, advice: Advice) -> Iterable[Offer]:
        return [
            Offer(
                id=key,
                power_w=bidder.power_w,
                blind_w=0.0 if balance.is_lost else bidder.power_w,
                levels_w=tuple(tranche.up_to_w for tranche in tranches),
                tranches=tranches,
                footprint=any_phase(self.site),
                delays=_DELAYS,
            )
            for key, bidder in self._bidders.items()
            if (tranches := bidder.tranches()) and not self.site.watch_only
        ]

    def act(self, turn: Turn) -> Acts:
        """Each share names the bid that it answers, and is sent only when something is new."""
        now_s, shares, self._ended = turn.now.now_s, self._ended, []
        for key, bidder in self._bidders.items():
            granted_w = turn.grants[key].power_w if key in turn.grants else 0.0
            if granted_w != bidder.power_w:
                bidder.lowered_at_s = now_s if granted_w < bidder.power_w else bidder.lowered_at_s
                bidder.record.send(now_s, granted_w, bidder.number)
                bidder.record.hear(now_s, bidder.number, succeeded=True)
            share = Share(bidder.name, bidder.number, turn.price, granted_w + bidder.supply_w)
            if share != bidder.answered:
                bidder.answered = share
                shares.append(share)
        return Acts([], {}, shares)

    @property
    def milestone(self) -> object:
        """A bid that is only renewed, for as long as before, is not worth a write."""
        return self._new_lifetimes, [(key, bidder.number) for key, bidder in self._bidders.items()]

    def snapshot(self, now: Moment) -> dict[str, Any]:
        bids = [
            {
                "name": bidder.name,
                "demand_w": list(bidder.bid.demand_w),
                "number": bidder.number,
                "expires_s": now.to_wall_s(bidder.expires_s),
                "power_w": bidder.power_w,
            }
            for bidder in self._bidders.values()
        ]
        return {"bids": bids}

    def restore(self, now: Moment, stored: Stored) -> None:
        def parse(item: dict[str, Any]) -> _Bidder:
            expires_s = min(now.to_steady_s(number(item["expires_s"])), now.now_s + MAX_LIFETIME_S)
            bid = Bid(BASIS, tuple(map(number, item["demand_w"])))
            bidder = _Bidder(text(item["name"]), bid, whole(item["number"]), expires_s)
            bidder.record.adopt(number(item["power_w"]))
            return bidder

        for bidder in stored.each("bids", parse):
            self._book.resume(_PREFIX + bidder.name, bidder.bid, bidder.number)
            self._bidders[_PREFIX + bidder.name] = bidder


def last_shares(engine_state: Stored) -> list[Share]:
    """What the stored bids are told when their site is gone."""
    return engine_state.each(
        "bids", lambda item: Share(text(item["name"]), whole(item["number"]), None, 0.0, ended=True)
    )
