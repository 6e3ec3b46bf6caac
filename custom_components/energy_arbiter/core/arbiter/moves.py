"""Weighs each start, stop and phase switch against leaving things as they are."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum, auto
from math import inf

from ..terms.offer import EPSILON, Offer
from ..terms.weather import Weather
from .board import Board
from .clearing import SWITCHING_LEAD_S, Clearing
from .stakes import Span, Stakes

# Making room for an equal saves no energy. It is worth this share of what lies above all minimums.
FAIRNESS_WEIGHT = 0.05


class Kind(StrEnum):
    STOP = auto()
    SWITCH = auto()
    START = auto()


@dataclass(slots=True)
class Move:
    """One change to who runs on how many phases, judged at the priority that it concerns."""

    kind: Kind
    offer: Offer
    # What the device would run as. A stop names the offer itself.
    variant: Offer
    priority: int
    # What this priority may use, and the least and the most that it would use after the move.
    budget_w: float
    floor_w: float
    reach_w: float
    # The same for the others, without this device.
    others: Span
    blocked: bool = False
    # Import avoided plus sun used, against not moving. Negative if the move would hurt.
    gain_w: float = 0.0
    # The move is called for right now.
    wanted: bool = False
    stakes: Stakes = field(init=False)

    @property
    def span(self) -> Span:
        return Span(self.floor_w, self.reach_w)

    @property
    def fits(self) -> bool:
        return not self.blocked and self.floor_w <= max(self.budget_w, 0.0) + EPSILON

    @property
    def rises(self) -> bool:
        return self.kind is Kind.START or self.variant.min_w > self.offer.min_w


class _Levels:
    """What the running devices hold, need and could take at each priority."""

    def __init__(self, board: Board, clearing: Clearing) -> None:
        self._board = board
        self._clearing = clearing
        self._held_w: dict[int, float] = defaultdict(float)
        self._next_step_w: dict[int, float] = {}
        self._yieldable: dict[int, dict[str, float]] = {}
        self.floor_w: dict[int, float] = defaultdict(float)
        self.reach_w: dict[int, float] = defaultdict(float)
        self.own_reach_w: dict[str, float] = {}
        for offer in board.running():
            power_w, headroom_w = board.power_w[offer.id], board.headroom_w(offer)
            reach_w = self.own_reach_w[offer.id] = offer.snap(power_w + max(headroom_w, 0.0))
            for totals, total_w in (
                (self._held_w, power_w),
                (self.floor_w, offer.min_w),
                (self.reach_w, reach_w),
            ):
                for priority, part_w in offer.parts(total_w):
                    totals[priority] += part_w
            higher_w = offer.above(power_w)
            if higher_w is not None and higher_w - power_w <= headroom_w:
                priority = offer.priority_at(higher_w)
                known_w = self._next_step_w.get(priority, inf)
                self._next_step_w[priority] = min(known_w, higher_w - power_w)

    def budget_w(self, priority: int) -> float:
        """What the market leaves for a priority, or what higher ones cannot fit a step into."""
        clearing = self._clearing
        supply_w = clearing.supply_w(priority)
        left_w = supply_w - sum(w for level, w in self._held_w.items() if level > priority)
        if any(level > priority and w <= left_w for level, w in self._next_step_w.items()):
            left_w = supply_w - clearing.demand_above_w(priority)
        return left_w - clearing.rounding_w(priority) + clearing.outlook_w

    def room_w(self, variant: Offer, extra: dict[str, float]) -> float:
        """The highest level that the limits would allow a variant, or 0."""
        room_w = variant.max_w
        for key, per_watt in variant.uses:
            room_w = min(room_w, (self._board.free(key) + extra.get(key, 0.0)) / per_watt)
        return variant.snap(room_w) if room_w >= variant.min_w - EPSILON else 0.0

    def yieldable(self, priority: int) -> dict[str, float]:
        """How much of each limit the running devices would give up for a start."""
        if priority not in self._yieldable:
            totals = self._yieldable[priority] = defaultdict(float)
            for offer in self._board.movable() if self._board.limits else ():
                power_w = self._board.power_w[offer.id]
                kept_w = sum(w for level, w in offer.parts(power_w) if level > priority)
                if not offer.can_stop or offer.base_priority >= priority:
                    kept_w = max(kept_w, offer.min_w)
                for key, per_watt in offer.uses:
                    totals[key] += per_watt * (power_w - kept_w)
        return self._yieldable[priority]


def weigh_moves(board: Board, clearing: Clearing) -> list[Move]:
    """Every possible move, highest priority first."""
    levels = _Levels(board, clearing)
    candidates: dict[int, list[tuple[Kind, Offer, Offer]]] = defaultdict(list)
    for offer in board.offers.values():
        for kind, variant, priority in _candidates(offer, board.power_w[offer.id]):
            candidates[priority].append((kind, offer, variant))

    moves: list[Move] = []
    for priority in sorted(candidates, reverse=True):
        budget_w = levels.budget_w(priority)
        level = [_move(board, levels, priority, budget_w, *item) for item in candidates[priority]]
        for move in level:
            move.budget_w -= clearing.hoped_w(move.offer, SWITCHING_LEAD_S)
        present = Span(levels.floor_w[priority], levels.reach_w[priority])
        _score(level, budget_w, present, clearing.weather)
        moves += _best_variants(level)
    return moves


def _candidates(offer: Offer, power_w: float) -> Iterator[tuple[Kind, Offer, int]]:
    if offer.min_w == 0:
        return
    other, priority = offer.alternative, offer.base_priority
    if power_w > 0:
        if offer.can_stop:
            yield Kind.STOP, offer, priority
        if other:
            yield Kind.SWITCH, other, min(priority, other.base_priority)
    else:
        yield Kind.START, offer, priority
        if other:
            yield Kind.START, other, other.base_priority


def _move(
    board: Board,
    levels: _Levels,
    priority: int,
    budget_w: float,
    kind: Kind,
    offer: Offer,
    variant: Offer,
) -> Move:
    floor_w, reach_w = levels.floor_w[priority], levels.reach_w[priority]
    if kind is not Kind.START:
        floor_w -= _part_w(offer, offer.min_w, priority)
        reach_w -= _part_w(offer, levels.own_reach_w[offer.id], priority)
    others = Span(floor_w, reach_w)
    if kind is Kind.STOP:
        return Move(kind, offer, variant, priority, budget_w, floor_w, reach_w, others)
    if kind is Kind.START:
        room_w = levels.room_w(variant, levels.yieldable(priority))
    else:
        power_w = board.power_w[offer.id]
        room_w = levels.room_w(variant, {key: share * power_w for key, share in offer.uses})
    floor_w += _part_w(variant, variant.min_w, priority)
    reach_w += _part_w(variant, room_w, priority)
    return Move(kind, offer, variant, priority, budget_w, floor_w, reach_w, others, not room_w)


def _part_w(offer: Offer, power_w: float, priority: int) -> float:
    total_w = 0.0
    for level, part_w in offer.parts(power_w):
        if level == priority:
            total_w += part_w
    return total_w


def _score(moves: list[Move], budget_w: float, present: Span, weather: Weather) -> None:
    stakes = Stakes(budget_w, present, (m.span for m in moves if not m.blocked), weather)
    lacking_w = present.floor_w - max(budget_w, 0.0)
    for move in moves:
        move.stakes, move.gain_w = stakes, -inf if move.blocked else stakes.gain_w(move.span)
        if move.kind is Kind.START and move.fits:
            move.gain_w = max(
                move.gain_w, FAIRNESS_WEIGHT * (min(budget_w, move.reach_w) - move.floor_w)
            )
        if move.kind is Kind.SWITCH:
            move.wanted = move.fits and move.gain_w > EPSILON
    switching = {move.offer.id for move in moves if move.wanted}
    # The last to start is the first to stop, and only as many as the shortfall needs.
    for move in reversed(moves) if not switching else ():
        if move.kind is Kind.STOP and lacking_w > EPSILON:
            move.wanted = True
            lacking_w -= present.floor_w - move.floor_w


def _best_variants(moves: list[Move]) -> list[Move]:
    """Of two ways to start a device keep the better, or the one with more play."""

    def merit(move: Move) -> tuple[bool, float, float]:
        play_w = min(move.budget_w - move.floor_w, move.reach_w - move.budget_w)
        return move.fits, round(move.gain_w, 3), play_w

    best: dict[tuple[str, Kind], Move] = {}
    for move in moves:
        key = (move.offer.id, move.kind)
        if key not in best or merit(move) > merit(best[key]):
            best[key] = move
    return list(best.values())
