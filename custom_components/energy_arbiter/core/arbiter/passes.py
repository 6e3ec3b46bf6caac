"""The passes that move running devices up or down: protect, raise and reduce."""

from collections.abc import Callable, Iterable
from heapq import heapify, heappop, heappush

from ..terms.offer import EPSILON, Offer
from .board import Board
from .clearing import LEAD_S, Clearing

# Stepless equals take turns in portions of this size.
GRAIN_W = 100.0


def keep_limits(board: Board) -> bool:
    """Lower, then stop, until every limit holds. Return whether anything changed."""
    broken = [key for key, room in board.room.items() if room < -EPSILON]
    if not broken:
        return False
    users: dict[str, list[Offer]] = {key: [] for key in broken}
    for offer in board.running():
        for key, _ in offer.uses:
            if key in users:
                users[key].append(offer)
    booked_w = board.booked_w
    # Inner circuits first: what they give up counts for the outer ones.
    for key in sorted(broken, key=lambda key: (len(users[key]), key)):
        _keep_limit(board, key, users[key])
    return board.booked_w < booked_w


def _keep_limit(board: Board, key: str, users: list[Offer]) -> None:
    hard = board.limits[key].hard
    users = [offer for offer in users if hard or offer.id not in board.frozen]
    _lower(board, users, lambda offer, _: -board.room[key] / dict(offer.uses)[key])
    users.sort(key=lambda offer: offer.id, reverse=True)
    for offer in sorted(users, key=lambda offer: (not offer.can_stop, offer.base_priority)):
        if board.room[key] < -EPSILON and (hard or offer.can_stop):
            board.book(offer, 0.0)


def reduce_to_corridor(board: Board, clearing: Clearing) -> None:
    """Take from the lowest priority, and there from the largest, until the corridor is reached."""
    _lower(board, board.movable(), lambda _, priority: board.booked_w - clearing.supply_w(priority))


def _lower(board: Board, offers: Iterable[Offer], excess_w: Callable[[Offer, int], float]) -> None:
    def entry(offer: Offer) -> tuple[int, float, str]:
        power_w = board.power_w[offer.id]
        return offer.priority_at(power_w), -power_w, offer.id

    queue = [entry(offer) for offer in offers]
    heapify(queue)
    while queue:
        priority, _, offer_id = heappop(queue)
        offer, power_w = board.offers[offer_id], board.power_w[offer_id]
        wish_w = excess_w(offer, priority)
        if wish_w <= EPSILON:
            return
        if queue and queue[0][0] == priority:
            wish_w = min(wish_w, max(GRAIN_W, power_w + queue[0][1]))
        if (lower_w := offer.below(power_w, wish_w)) is not None:
            board.book(offer, lower_w)
            heappush(queue, entry(offer))


def wish_to_rise(board: Board, offer: Offer) -> tuple[int, float, str] | None:
    """The device's place in the queue for more: highest priority first, then the smallest."""
    power_w = board.power_w[offer.id]
    higher_w = offer.above(power_w)
    return None if higher_w is None else (-offer.priority_at(higher_w), power_w, offer.id)


def raise_to_corridor(board: Board, clearing: Clearing) -> None:
    """Serve in full what the market serves, and share the margin until the corridor is reached."""
    queue = [entry for offer in board.movable() if (entry := wish_to_rise(board, offer))]
    heapify(queue)
    opening_w, width_w = board.booked_w, clearing.width_w
    while queue:
        rank, power_w, offer_id = heappop(queue)
        offer, supply_w = board.offers[offer_id], clearing.supply_w(-rank)
        if supply_w - opening_w <= width_w:
            return
        spare_w = supply_w - clearing.hoped_w(offer, LEAD_S) - board.booked_w
        wish_w = spare_w if clearing.is_served(offer, -rank) else spare_w - width_w
        if wish_w <= EPSILON:
            continue
        if queue and queue[0][0] == rank:
            wish_w = min(wish_w, max(GRAIN_W, queue[0][1] - power_w))
        fits_w = min(spare_w + EPSILON, board.headroom_w(offer))
        higher_w = offer.above(power_w, min(wish_w, fits_w - 2 * EPSILON))
        if higher_w is not None and higher_w - power_w <= fits_w:
            board.book(offer, higher_w)
            if entry := wish_to_rise(board, offer):
                heappush(queue, entry)
