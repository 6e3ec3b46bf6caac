"""Decides when a start, stop or phase switch has waited long enough, and makes one a cycle."""

from dataclasses import dataclass
from typing import Any

from ..stored import Stored, number, text
from ..terms.priority import IMPORT
from .board import Board
from .clearing import Clearing
from .moves import Kind, Move, weigh_moves
from .prices import move_price_wh
from .shift import Donors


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
        self._on_grid: set[str] = set()

    def review(
        self, board: Board, clearing: Clearing, elapsed_s: float, *, may_start: bool
    ) -> Move | None:
        """Advance the delays, and make and return the move that is due."""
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
        if delays.wear_wh is not None and move.gain_w > 0 and (move.fits or move.kind is Kind.STOP):
            unpaid_wh = move_price_wh(move, delays.wear_wh) - wait.lost_wh
            by_loss_s = max(unpaid_wh, 0.0) * 3600 / move.gain_w
            remaining_s = by_loss_s if remaining_s is None else min(remaining_s, by_loss_s)
        return remaining_s

    def _release(self, board: Board) -> Move | None:
        """Only one device at a time counts its on-delay, so two never start on one surplus."""
        for move in self.moves:
            if move.kind is Kind.START and move.fits and move.offer.id not in board.frozen:
                move.wanted = True
                return move
        return None

    def _advance(self, move: Move, waited_s: float | None, elapsed_s: float) -> Wait | None:
        wait = self.waits.get((move.offer.id, move.kind))
        counts_loss = move.offer.delays.wear_wh is not None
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
