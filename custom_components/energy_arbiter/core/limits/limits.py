"""Gathers all of a site's limits for one cycle, and tells each offer which ones it uses."""

from collections.abc import Sequence
from dataclasses import asdict
from math import inf
from typing import Any

from ..config import SiteConfig
from ..evidence.lag import MeterLag
from ..moment import Moment
from ..readings import Readings
from ..reasons import Reason, Why
from ..stored import Stored, number, optional, whole
from ..terms.draw import Balance
from ..terms.offer import Offer, Uses
from ..terms.room import CircuitNode, Limit, Room
from .capacity import QuarterHours
from .fuses import Fuses
from .house_load import HouseLoad
from .peak_hold import PeakHolds
from .usage import Consumer, Usage


class Limits:
    def __init__(self) -> None:
        self.fuses = Fuses()
        self.quarter_hours = QuarterHours()
        # The grid operator's limit that is in force.
        self.operator_w: float | None = None
        # The end of a limit as it was set, that moment on the steady clock, and its length.
        self._ordered_until_s: tuple[float, float, float] | None = None
        self._peaks = PeakHolds()
        # Without a grid reading, limits go by the last one.
        self._surplus_w = 0.0
        self._house = HouseLoad()

    def configure(self, site: SiteConfig) -> None:
        self._site = site
        self._has_fuses = bool(site.main_fuse_a or site.circuits or site.imbalance_limit_a)
        self.fuses.configure(site)

    def measure(
        self,
        now: Moment,
        readings: Readings,
        balance: Balance,
        offers: Sequence[Offer],
        lag: MeterLag,
    ) -> Room:
        site, now_s = self._site, now.now_s
        ordered_w = site.grid_limit_w if now.wall_s < self.ordered_until_s(now) else None
        known_w = [watts for watts in (ordered_w, readings.grid_limit_w) if watts is not None]
        room = Room(offers=offers, operator_w=min(known_w, default=None))
        self.operator_w = room.operator_w
        if site.capacity_limit_w:
            self.quarter_hours.count(now.wall_s, balance.grid_w, readings.month)
            room.month_peak_w = self.quarter_hours.month_peak_w
        surplus_w = balance.surplus_w
        self._surplus_w = min(self._surplus_w, 0.0) if surplus_w is None else surplus_w
        if not (self._has_fuses or known_w or site.capacity_limit_w):
            return room

        consumers = _consumers(balance, offers)
        limits, is_broken = self._power_limits(now, consumers)
        site_uses = tuple((key, 1.0) for key in limits)
        ceiling_w = min((limit.capacity for limit in limits.values()), default=inf)
        if self._has_fuses:
            if surplus_w is not None:
                self._house.update(now_s, balance, surplus_w, site, is_night=readings.is_night)
            own, room.circuits, room.loads_a, room.assumed, room.pressed = self.fuses.protect(
                now_s, consumers, balance.phases, self._house, lag
            )
            limits |= own
        main = CircuitNode(None, None, min(room.circuits[-1].ceiling_w, ceiling_w))
        room.limits, room.circuits = limits, (*room.circuits[:-1], main)
        room.pressed = balance.draws.keys() if is_broken else room.pressed
        room.offers = [self._placed(offer, site_uses) for offer in offers]
        return room

    def _placed(self, offer: Offer, site_uses: Uses) -> Offer:
        other = offer.alternative and self._placed(offer.alternative, site_uses)
        return offer.using(self.fuses.uses(offer.circuit, offer.footprint) + site_uses, other)

    def ordered_until_s(self, now: Moment) -> float:
        """On the wall clock. It was given as a duration, so it moves when the clock is set."""
        if (until_s := self._site.grid_limit_until_s) is None:
            return inf
        if self._ordered_until_s is None or self._ordered_until_s[0] != until_s:
            self._ordered_until_s = (until_s, now.to_steady_s(until_s), until_s - now.wall_s)
        return now.to_wall_s(self._ordered_until_s[1])

    @property
    def capacity_limit_w(self) -> float | None:
        site = self._site
        if site.capacity_limit_w and site.capacity_follows_peak:
            return max(site.capacity_limit_w, self.quarter_hours.month_peak_w)
        return site.capacity_limit_w

    def _power_limits(
        self, now: Moment, consumers: Sequence[Consumer]
    ) -> tuple[dict[str, Limit], bool]:
        """The limits, and whether one of them is exceeded right now."""
        limits: dict[str, Limit] = {}
        capacity_w, surplus_w = self.capacity_limit_w, self._surplus_w
        if self.operator_w is None and not capacity_w:
            return limits, False
        usage, unseen = Usage(), Usage()
        for consumer in consumers:
            (unseen if consumer.draw.is_unseen else usage).add(consumer, 1.0, 1.0, now.now_s)
        dip_w, is_broken = self._peaks.below_peak("", now.now_s, -surplus_w), False
        if self.operator_w is not None:
            reason = Reason(Why.GRID_OPERATOR_LIMIT, {"limit_w": self.operator_w})
            # An unseen device takes from the surplus first, and from the limit when that is gone.
            sun_w = max(surplus_w, -unseen.unmetered)
            room_w = self.operator_w + sun_w
            limits["operator"] = usage.limit(reason, room_w, min(dip_w, max(sun_w, 0.0)))
            is_broken = usage.least > room_w
        if capacity_w:
            lower_at_w, raise_to_w = self.quarter_hours.allowance_w(now.wall_s, capacity_w)
            reason = Reason(Why.CAPACITY_LIMIT, {"limit_w": capacity_w})
            reserve_w = lower_at_w - raise_to_w + dip_w
            limits["capacity"] = usage.limit(reason, lower_at_w + surplus_w, reserve_w)
            is_broken |= usage.least > lower_at_w + surplus_w
        return limits, is_broken

    @property
    def milestone(self) -> object:
        return self.quarter_hours.month_peak_w

    def snapshot(self, now: Moment) -> dict[str, Any]:
        # It may have been set since the last cycle.
        until_s = self._ordered_until_s if self.ordered_until_s(now) < inf else None
        return {
            "quarter_hours": asdict(self.quarter_hours),
            "grid_limit_until_s": until_s and [until_s[0], now.to_wall_s(until_s[1]), until_s[2]],
        }

    def restore(self, now: Moment, stored: Stored) -> None:
        def ends_s(item: list[Any]) -> tuple[float, float, float]:
            """It comes back no longer than it was, whatever the clock has done meanwhile."""
            left_s = number(item[1]) - now.wall_s
            length_s = number(item[2]) if len(item) > 2 else left_s
            return number(item[0]), now.now_s + min(left_s, length_s), length_s

        parsers = {"import_w": optional(number), "month": optional(whole)}
        self.quarter_hours = stored.part("quarter_hours").fill(QuarterHours(), **parsers)
        self._ordered_until_s = stored.get("grid_limit_until_s", optional(ends_s), None)


def _consumers(balance: Balance, offers: Sequence[Offer]) -> list[Consumer]:
    booked_w = {offer.id: offer.power_w for offer in offers}
    return [
        Consumer(key, draw, draw.footprint, booked_w.get(key), balance.regulated_w.get(key, 0.0))
        for key, draw in balance.draws.items()
    ]
