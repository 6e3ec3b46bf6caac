"""Works out what there is to share: sun, power that others leave, and stored energy."""

from collections.abc import Mapping, Sequence
from math import inf

from ..config import SiteConfig
from ..reasons import Reason, Why
from ..terms.draw import Balance, Draw, Use
from ..terms.offer import Offer
from ..terms.priority import EXPORT, IMPORT
from ..terms.room import Limit, Reserve, Room, Stall, Supply
from ..terms.weather import CALM
from .curtailment import Trials

_SUN_ONLY = "sun_only"
# Less than this is a device's own inexactness.
_UNUSED_W = 150.0
_MOST_IMPORT_SHARE, _LEAST_IMPORT_SHARE, _SHARE_GONE_S = 0.5, 0.3, 70.0


class Supplier:
    def __init__(self) -> None:
        self._trials = Trials()

    def gather(
        self,
        now_s: float,
        balance: Balance,
        room: Room,
        reserves: Sequence[Reserve],
        site: SiteConfig,
    ) -> Stall:
        if balance.surplus_w is None or balance.grid_w is None:
            return Stall(room.offers, room.limits)
        # A battery that makes up for the sun hides an import.
        lacking_w = balance.grid_w - min(sum(balance.regulated_w.values()), 0.0)
        self._trials.update(
            now_s,
            room.offers,
            lacking_w,
            curtailed=balance.is_curtailed,
            curbs=[draw.curb for draw in balance.draws.values() if draw.curb],
        )
        tried_w = self._trials.offered_w + (balance.feed_in_limit_w or 0.0)
        unused_w = sum(draw.unused_w for draw in balance.draws.values())
        shared_w, limits = max(balance.shareable_w + unused_w, tried_w), dict(room.limits)
        support_w = _support_w(shared_w, room.offers, balance.draws, reserves)
        if support_w:
            reason = Reason(Why.BATTERY_SUPPORTS_CAR)
            limits[_SUN_ONLY] = Limit(reason, max(shared_w, 0.0), hard=False)
        offers = []
        for offer in room.offers:
            draw, uses = balance.draws[offer.id], offer.uses
            if support_w and draw.use is not Use.DRIVING and offer.base_priority <= IMPORT:
                uses += ((_SUN_ONLY, 1.0),)
            # What a device leaves is there for the others, but cannot pay for itself.
            if draw.unused_w > _UNUSED_W and (firm_w := _firm_w(offer)) < inf:
                own_w = max(balance.shareable_w + support_w, tried_w, firm_w)
                limits[f"own/{offer.id}"] = Limit(Reason(Why.NOT_DRAWING), own_w, hard=False)
                uses += ((f"own/{offer.id}", 1.0),)
            offers.append(offer if uses is offer.uses else offer.using(uses))
        # While curtailed, the surplus only mirrors our own steps.
        weather = CALM if balance.is_curtailed else balance.weather
        if site.corridor:
            # An owner who fixes the corridor wants the export in it now, not soon.
            weather = weather._replace(trend_w_per_s=0.0)
        claims = [reserve.claim for reserve in reserves if reserve.claim]
        supply = Supply(
            shared_w + support_w, balance.feed_in_limit_w, claims, weather, room.circuits
        )
        # What a car took beyond the surplus would come from a battery, not from the grid.
        # In a trial, the batteries leave the house to the throttled PV.
        sun_w = max(balance.surplus_w, self._trials.offered_w)
        return Stall(offers, limits, supply, 0.0 if reserves else _import_share(balance), sun_w)


def _import_share(balance: Balance) -> float:
    """A slow meter leaves each new import unseen for longer, so less is accepted on top of that."""
    return max(_MOST_IMPORT_SHARE - balance.meter_poll_s / _SHARE_GONE_S, _LEAST_IMPORT_SHARE)


def _firm_w(offer: Offer) -> float:
    """How much it wants even from the grid; infinite if that is all."""
    if offer.tranches[-1].priority > IMPORT:
        return inf
    return max((end_w for end_w, priority in offer.tranches if priority > IMPORT), default=0.0)


def _support_w(
    surplus_w: float,
    offers: Sequence[Offer],
    draws: Mapping[str, Draw],
    reserves: Sequence[Reserve],
) -> float:
    """The discharge that owners allow cars to count on."""
    if not (allowed_w := sum(reserve.support_w for reserve in reserves)):
        return 0.0
    wanted_w = sum(
        offer.max_w
        for offer in offers
        if draws[offer.id].use is Use.DRIVING and offer.tranches[-1].priority > EXPORT
    )
    return max(min(allowed_w, wanted_w - surplus_w), 0.0) if wanted_w else 0.0
