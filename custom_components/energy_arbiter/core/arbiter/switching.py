"""Decides when a start, stop or phase switch has waited long enough, and makes one a cycle."""

from dataclasses import dataclass
from math import exp
from typing import Any

from ..stored import Stored, number, text
from ..terms.priority import IMPORT
from .board import Board
from .clearing import Clearing
from .moves import Kind, Move, weigh_moves
from .shift import Donors

# The price of each move, in units of the device's price for a contactor operation. Going up is
# cheap, as the way down is paid for when it comes. A switch down also pays for two pauses.
START_PRICE, STOP_PRICE, SWITCH_UP_PRICE, SWITCH_DOWN_PRICE = 0.33, 1.0, 0.7, 5.0
# Each recent operation adds this share to a device's prices: quick on clear days, calm on broken.
SURCHARGE_SHARE = 0.6
SURCHARGE_FADES_S = 1800.0


@dataclass(slots=True)
class Wait:
    """How long a move has been called for, and the energy that not making it has lost."""

    seconds: float = 0.0
    lost_wh: float = 0.0


class Switching:
    """Counts the on- and off-delays of all devices."""

    def __init__(self) -> None:
        self.waits: dict[tuple[str, Kind], Wait] = {}
        self.moves: list[Move] = []
        self._just_moved = False
        self._recent_moves: dict[str, float] = {}
        self._on_grid: set[str] = set()

    def review(
        self, board: Board, clearing: Clearing, elapsed_s: float, *, may_start: bool
    ) -> Move | None:
        """Advance the delays, and make and return the move that is due."""
        kept = exp(-elapsed_s / SURCHARGE_FADES_S)
        self._recent_moves = {key: n * kept for key, n in self._recent_moves.items() if n > 0.01}
        self.moves = weigh_moves(board, clearing)
        released = self._release(board)
        # A stop and a switch down answer the same shortfall, so they count its time together.
        waited_s: dict[tuple[str, bool], float] = {}
        for move in self.moves:
            if wait := self.waits.get((move.offer.id, move.kind)):
                way = (move.offer.id, move.rises)
                waited_s[way] = max(waited_s.get(way, 0.0), wait.seconds + elapsed_s)
        self.waits = {
            (move.offer.id, move.kind): wait
            for move in self.moves
            if (wait := self._advance(move, waited_s.get((move.offer.id, move.rises)), elapsed_s))
        }
        stops = [move for move in self.moves if move.kind is Kind.STOP]
        for move in stops:
            # An off-delay rides out a cloud. Coming off grid power, there is none to wait for.
            if move.wanted and move.offer.id in self._on_grid:
                self.waits[move.offer.id, Kind.STOP].seconds = move.offer.delays.off_s
        self._on_grid = {move.offer.id for move in stops if move.priority > IMPORT}
        start_priority = released.priority if released and may_start else None
        due = [
            move
            for move in self.moves
            if move.offer.id not in board.frozen
            and self.remaining_s(move) == 0
            and (move.kind is not Kind.START or move.priority == start_priority)
        ]
        made = min(due, key=self._urgency, default=None)
        if made and not _make(board, clearing, made):
            made = None
        if made:
            self.waits.pop((made.offer.id, made.kind))
            # A switch counts here, and again when it starts after its pause.
            if made.kind is not Kind.START or made.variant is made.offer:
                self._recent_moves[made.offer.id] = self._recent_moves.get(made.offer.id, 0.0) + 1
        self._just_moved = made is not None
        return made

    def snapshot(self) -> dict[str, Any]:
        waits = self.waits.items()
        return {"waits": [[key, kind, wait.seconds, wait.lost_wh] for (key, kind), wait in waits]}

    def restore(self, stored: Stored) -> None:
        def parse(item: list[Any]) -> tuple[tuple[str, Kind], Wait]:
            return (text(item[0]), Kind(item[1])), Wait(number(item[2]), number(item[3]))

        self.waits = dict(stored.each("waits", parse))

    def remaining_s(self, move: Move) -> float | None:
        """When the move will be due if nothing changes, or None if it will not be."""
        wait, delays = self.waits.get((move.offer.id, move.kind)), move.offer.delays
        if wait is None:
            return None
        remaining_s = None
        if move.wanted:
            delay_s = delays.on_s if move.rises else delays.off_s
            if move.kind is Kind.START and move.priority > IMPORT:
                delay_s = 0.0
            remaining_s = max(delay_s - wait.seconds, 0.0)
        price_wh = delays.operation_price_wh
        if price_wh is not None and move.gain_w > 0 and (move.fits or move.kind is Kind.STOP):
            by_loss_s = max(price_wh * self._price(move) - wait.lost_wh, 0.0) * 3600
            by_loss_s /= move.gain_w
            remaining_s = by_loss_s if remaining_s is None else min(remaining_s, by_loss_s)
        return remaining_s

    def _price(self, move: Move) -> float:
        if move.kind is Kind.SWITCH:
            price = SWITCH_UP_PRICE if move.rises else SWITCH_DOWN_PRICE
        else:
            price = START_PRICE if move.kind is Kind.START else STOP_PRICE
        return price * (1 + SURCHARGE_SHARE * self._recent_moves.get(move.offer.id, 0.0))

    def _release(self, board: Board) -> Move | None:
        """Only one device at a time counts its on-delay, so two never start on one surplus."""
        for move in self.moves:
            if move.kind is Kind.START and move.fits and move.offer.id not in board.frozen:
                move.wanted = True
                return move
        return None

    def _advance(self, move: Move, waited_s: float | None, elapsed_s: float) -> Wait | None:
        wait = self.waits.get((move.offer.id, move.kind))
        counts_loss = move.offer.delays.operation_price_wh is not None
        seconds = waited_s if waited_s and move.wanted else 0.0
        if wait is None:
            return Wait(seconds) if move.wanted or (counts_loss and move.gain_w > 0) else None
        wait.seconds = seconds
        # What another move has just mended is no longer a reason for this one.
        if not counts_loss or move.blocked or (self._just_moved and move.gain_w <= 0):
            wait.lost_wh = 0.0
        else:
            wait.lost_wh = max(wait.lost_wh + move.gain_w * elapsed_s / 3600, 0.0)
        return wait if move.wanted or wait.lost_wh else None

    def _urgency(self, move: Move) -> tuple[bool, int, bool, float]:
        """Stops before starts; the lowest priority stops first, the highest starts first."""
        starts = move.kind is Kind.START
        priority = -move.priority if starts else move.priority
        return starts, priority, not move.wanted, -round(move.gain_w)


def _make(board: Board, clearing: Clearing, move: Move) -> bool:
    if move.kind is Kind.START and move.variant is move.offer:
        return Donors(board, clearing).pay_for(move.offer, move.offer.min_w) is not None
    board.book(move.offer, 0.0)
    board.frozen.add(move.offer.id)
    return True
