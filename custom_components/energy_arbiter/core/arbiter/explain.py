"""Names the one thing that keeps each device where it is."""

from collections.abc import Iterable

from ..reasons import Reason, Why
from ..terms.offer import Offer
from ..terms.priority import EXPORT
from .board import Board
from .clearing import Clearing
from .moves import Kind, Move
from .switching import Switching


def explain(board: Board, clearing: Clearing, switching: Switching) -> dict[str, Reason]:
    moves = {(move.offer.id, move.kind): move for move in reversed(switching.moves)}
    reasons = {}
    for offer in board.offers.values():
        start, stop = moves.get((offer.id, Kind.START)), moves.get((offer.id, Kind.STOP))
        if offer.runs_at(board.power_w[offer.id]):
            ways_down = filter(None, (stop, moves.get((offer.id, Kind.SWITCH))))
            reasons[offer.id] = _way_down(switching, ways_down) or _why_no_higher(board, offer)
        elif start and start.fits:
            remaining_s = switching.remaining_s(start)
            if offer.held:
                reasons[offer.id] = Reason(Why.WRITE_LIMIT)
            elif start.wanted and remaining_s is not None:
                reasons[offer.id] = Reason(Why.ON_DELAY, {"remaining_s": remaining_s})
            else:
                reasons[offer.id] = Reason(Why.QUEUED)
        else:
            reasons[offer.id] = _why_not_running(board, clearing, offer, start or stop)
    return reasons


def _way_down(switching: Switching, moves: Iterable[Move]) -> Reason | None:
    """The stop or the switch to one phase that will be due first."""
    coming = [
        (remaining_s, Why.OFF_DELAY if move.kind is Kind.STOP else Why.PHASE_DELAY)
        for move in moves
        if not move.rises and (remaining_s := switching.remaining_s(move)) is not None
    ]
    if not coming:
        return None
    remaining_s, code = min(coming)
    return Reason(code, {"remaining_s": remaining_s})


def _why_no_higher(board: Board, offer: Offer) -> Reason:
    power_w = board.power_w[offer.id]
    higher_w = offer.above(power_w)
    if higher_w is None:
        return Reason(Why.AT_MAXIMUM, {"power_w": power_w})
    if higher_w - power_w > board.headroom_w(offer):
        return board.tightest(offer).reason
    if offer.held:
        return Reason(Why.WRITE_LIMIT)
    code = Why.FOLLOWING_SURPLUS if offer.priority_at(higher_w) > EXPORT else Why.SHAVING_PEAK
    return Reason(code, {"power_w": power_w})


def _why_not_running(board: Board, clearing: Clearing, offer: Offer, move: Move | None) -> Reason:
    starts = move is not None and move.kind is Kind.START
    if (move.blocked if move and starts else board.headroom_w(offer) < offer.min_w) and offer.uses:
        return board.tightest(offer).reason
    priority = offer.base_priority
    supply_w = clearing.supply_w(priority) - clearing.rounding_w(priority)
    floor_w = (move.floor_w if move else 0.0) + (0.0 if starts else offer.min_w)
    missing_w = max(floor_w + clearing.demand_above_w(priority) - supply_w, 0.0)
    least_w = (move.offer if move and starts else offer).min_w
    figures = {"missing_w": missing_w, "least_w": least_w, "spare_w": max(least_w - missing_w, 0.0)}
    if supply_w >= floor_w:
        return Reason(Why.OUTRANKED, figures)
    return Reason(Why.WAITING_FOR_SUN if priority > EXPORT else Why.WAITING_FOR_PEAK, figures)
