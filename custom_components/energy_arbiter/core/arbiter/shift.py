"""Moves power between devices: from low to high priority, and between unequal equals."""

from collections import defaultdict
from heapq import heapify, heappop, heappush

from ..terms.offer import EPSILON, Offer
from .board import Board
from .clearing import Clearing
from .passes import GRAIN_W, wish_to_rise

# Stands for the surplus among the keys of the limits.
_SUPPLY = ""

type _Queue = list[tuple[int, float, str]]


class Donors:
    """Finds who pays for another device's increase."""

    def __init__(self, board: Board, clearing: Clearing) -> None:
        self._board = board
        self._clearing = clearing
        # For each limit: who can step down, and who can stop, cheapest first.
        self._steppers: dict[str, _Queue] = defaultdict(list)
        self._stoppers: dict[str, _Queue] = defaultdict(list)
        self._undo: list[tuple[Offer, float]] = []
        for offer in board.movable():
            self._enqueue(offer)

    def pay_for(self, winner: Offer, target_w: float, keep_spare_w: float = 0.0) -> int | None:
        """Book the target and take what it needs from others. Return how many steps they gave.

        If they cannot give enough, nothing changes and the result is None.
        """
        board, priority = self._board, winner.priority_at(target_w)
        before_w = board.power_w[winner.id]
        starting = not winner.runs_at(before_w)
        supply_w = self._clearing.supply_w(priority)
        if starting:
            supply_w += max(self._clearing.outlook_w, 0.0)
        self._undo.clear()
        self._book(winner, target_w)

        def step_down(key: str, lacking: float) -> bool:
            return self._step_down(key, lacking, winner, priority, before_w)

        for key, _ in winner.uses:
            while (lacking := -board.free(key)) > EPSILON:
                if not (step_down(key, lacking) or self._stop(key, winner, priority)):
                    return self._roll_back()
        while (lacking := board.booked_w + keep_spare_w - supply_w) > EPSILON:
            if step_down(_SUPPLY, lacking):
                continue
            if board.booked_w <= supply_w + EPSILON:
                break
            # For a running winner, the loser's off-delay decides when it stops.
            if not (starting and self._stop(_SUPPLY, winner, priority)):
                return self._roll_back()
        return len(self._undo) - 1

    def _step_down(
        self, key: str, lacking: float, winner: Offer, priority: int, winner_w: float
    ) -> bool:
        donor = self._cheapest(self._steppers[key], winner)
        if donor is None:
            return False
        power_w = self._board.power_w[donor.id]
        lower_w = donor.below(power_w, lacking / dict(donor.uses).get(key, 1.0))
        donor_priority = donor.priority_at(power_w)
        # An equal gives only while it stays ahead of where the winner was: no swapping back.
        if (
            lower_w is None
            or donor_priority > priority
            or (donor_priority == priority and lower_w <= winner_w * 1.02)
        ):
            return False
        self._book(donor, lower_w)
        return True

    def _stop(self, key: str, winner: Offer, priority: int) -> bool:
        donor = self._cheapest(self._stoppers[key], winner)
        if donor is None or donor.base_priority >= priority:
            return False
        self._book(donor, 0.0)
        return True

    def _cheapest(self, queue: _Queue, winner: Offer) -> Offer | None:
        own, donor = None, None
        while queue and donor is None:
            _, minus_power_w, offer_id = queue[0]
            if self._board.power_w[offer_id] != -minus_power_w:
                heappop(queue)
            elif offer_id == winner.id:
                own = heappop(queue)
            else:
                donor = self._board.offers[offer_id]
        if own:
            heappush(queue, own)
        return donor

    def _book(self, offer: Offer, power_w: float) -> None:
        self._undo.append((offer, self._board.power_w[offer.id]))
        self._board.book(offer, power_w)
        self._enqueue(offer)

    def _enqueue(self, offer: Offer) -> None:
        """Entries name the power that they were made for, and are dropped once it differs."""
        power_w = self._board.power_w[offer.id]
        if power_w > offer.min_w + EPSILON:
            queues = self._steppers
        elif power_w > 0 and offer.can_stop:
            queues = self._stoppers
        else:
            return
        entry = (offer.priority_at(power_w), -power_w, offer.id)
        heappush(queues[_SUPPLY], entry)
        for key, _ in offer.uses:
            heappush(queues[key], entry)

    def _roll_back(self) -> int | None:
        for offer, power_w in reversed(self._undo):
            self._board.book(offer, power_w)
            self._enqueue(offer)
        return None

    def cancel(self) -> None:
        """Take back the last payment."""
        self._roll_back()


def shift(board: Board, clearing: Clearing) -> None:
    """Give each device that wants more the steps that lower or larger ones can give up."""
    movable = board.movable()
    if len(movable) < 2:
        return
    queue = [entry for offer in movable if (entry := wish_to_rise(board, offer))]
    if not queue:
        return
    heapify(queue)
    donors = Donors(board, clearing)
    opening_w = board.booked_w
    while queue:
        rank, power_w, offer_id = heappop(queue)
        winner = board.offers[offer_id]
        target_w = winner.above(power_w, GRAIN_W)
        if target_w is None or board.power_w[offer_id] != power_w:
            continue
        # A shift leaves the surplus where it was, if the donors have that much.
        keep_spare_w = min(max(clearing.supply_w(-rank) - opening_w, 0.0), clearing.width_w)
        given = donors.pay_for(winner, target_w, keep_spare_w)
        if given is None:
            continue
        if not given and (offer_id not in board.winners or board.booked_w > opening_w + EPSILON):
            donors.cancel()
            continue
        board.winners.add(offer_id)
        if entry := wish_to_rise(board, winner):
            heappush(queue, entry)
