"""Runs the passes in order and releases only the increases that are safe now."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from ..config import Corridor
from ..moment import Moment
from ..reasons import Reason, Why
from ..terms.draw import Balance
from ..terms.offer import EPSILON, Grant, Offer
from ..terms.priority import EXPORT, IMPORT
from ..terms.room import Limit, Stall, Supply
from .board import Board
from .clearing import Clearing, Market
from .explain import explain
from .passes import keep_limits, raise_to_corridor, reduce_to_corridor
from .prices import write_price_wh
from .shift import shift
from .switching import Switching

# The adaptive corridor, in steps of the device that follows the sun. It is wider than one step, so
# that a step across it never calls for the step back.
CORRIDOR_STEPS = 1.05
MIN_CORRIDOR_W = 100.0
# Shifted power is not lost, only in the wrong place, so it counts less.
SHIFT_WEIGHT = 0.15
# A correction that gains nothing is still made in the end.
_LEAST_GAIN_W = 5.0


class Rules(NamedTuple):
    """What the site allows in this cycle."""

    # None adapts the corridor to the devices' steps.
    corridor: Corridor | None = None
    import_share: float = 0.0
    may_raise: bool = True


class Arbitration(NamedTuple):
    grants: dict[str, Grant]
    clearing: Clearing


class Award(NamedTuple):
    grants: Mapping[str, Grant]
    # The marginal priority, if there is a market.
    price: int | None


class Arbiter:
    """Shares the supply among the offers."""

    def __init__(self) -> None:
        self.switching = Switching()
        self._market = Market()
        # Increases that are decided, and wait for the decreases that pay for them.
        self._promised_w: dict[str, float] = {}
        self._lost_wh = 0.0
        self._raised_at_s = -inf

    def award(
        self, now: Moment, balance: Balance, stall: Stall, corridor: Corridor | None
    ) -> Award:
        if stall.supply is None:
            return Award(self._hold(stall.offers, stall.limits, balance), None)
        # Nothing rises twice on one sample.
        may_raise = not now.now_s >= self._raised_at_s >= balance.read_at_s
        rules = Rules(corridor, stall.import_share, may_raise)
        grants, clearing = self.arbitrate(
            stall.offers, stall.supply, stall.limits, rules, now.elapsed_s
        )
        if any(grants[offer.id].power_w > offer.power_w + EPSILON for offer in stall.offers):
            self._raised_at_s = now.now_s
        return Award(grants, clearing.price)

    def arbitrate(
        self,
        offers: Sequence[Offer],
        supply: Supply,
        limits: Mapping[str, Limit],
        rules: Rules,
        elapsed_s: float,
    ) -> Arbitration:
        board = Board(sorted(offers, key=lambda offer: offer.id), limits, self._promised_w)
        urgent = keep_limits(board) or bool(self._promised_w)
        before_w = dict(board.power_w)
        clearing = self._clear(board, supply, rules)
        if rules.may_raise:
            raise_to_corridor(board, clearing)
        move = self.switching.review(board, clearing, elapsed_s, may_start=rules.may_raise)
        if move:
            clearing = self._clear(board, supply, rules)
            if rules.may_raise:
                raise_to_corridor(board, clearing)
        reduce_to_corridor(board, clearing)
        shift(board, clearing)
        if move:
            # A car takes longer to start than the others take to lower.
            board.winners.discard(move.offer.id)
        if urgent or move or rules.corridor:
            self._lost_wh = 0.0
        elif self._defer_corrections(board, clearing, before_w, elapsed_s):
            # Devices whose writes are free take up what the others leave.
            if rules.may_raise:
                raise_to_corridor(board, clearing)
            reduce_to_corridor(board, clearing)
            shift(board, clearing)

        grants = self._release(board, explain(board, clearing, self.switching))
        if move and move.variant is not move.offer:
            grants[move.offer.id] = Grant(0.0, Reason(Why.SWITCHING_PHASES), take_alternative=True)
        return Arbitration(grants, clearing)

    def _hold(
        self, offers: Sequence[Offer], limits: Mapping[str, Limit], balance: Balance
    ) -> dict[str, Grant]:
        """Without a grid reading nothing rises, and after the time-out all falls to safety."""
        reason = Reason(Why.METER_LOST_HOLDING, {"remaining_s": balance.patience_s})
        if balance.is_lost:
            reason = Reason(Why.METER_LOST_SAFE)
        self.switching.waits.clear()
        board = Board(sorted(offers, key=lambda offer: offer.id), limits, {})
        for offer in offers:
            board.book(offer, min(offer.snap(offer.blind_w), offer.blind_w))
        keep_limits(board)
        grants = self._release(board, dict.fromkeys(board.offers, reason))
        self._promised_w.clear()
        return grants

    def _clear(self, board: Board, supply: Supply, rules: Rules) -> Clearing:
        running = board.running()
        return self._market.clear(running, supply, rules.corridor or _adapt(board, running, rules))

    def _defer_corrections(
        self, board: Board, clearing: Clearing, before_w: dict[str, float], elapsed_s: float
    ) -> bool:
        """Take back small corrections until the energy that they would save is worth a write."""
        changed = [
            offer
            for offer in board.offers.values()
            if board.power_w[offer.id] != before_w[offer.id]
        ]
        savers = [offer for offer in changed if offer.saves_writes]
        if not savers:
            self._lost_wh = 0.0
            return False
        priority = max(
            offer.priority_at(max(board.power_w[offer.id], before_w[offer.id])) for offer in savers
        )
        aim_w = clearing.supply_w(priority) - clearing.width_w / 2
        gain_w = abs(aim_w - sum(before_w.values())) - abs(aim_w - board.booked_w)
        # What is only the meter's wavering will be gone before the command arrives.
        gain_w -= clearing.weather.jitter_w / 2
        moved_w = sum(abs(board.power_w[offer.id] - before_w[offer.id]) for offer in savers)
        shifted_w = SHIFT_WEIGHT * moved_w if board.winners else 0.0
        self._lost_wh += max(gain_w, shifted_w, _LEAST_GAIN_W) * elapsed_s / 3600
        price_wh = min(len(savers), 2) * write_price_wh(clearing.weather)
        if priority > IMPORT or self._lost_wh >= price_wh:
            self._lost_wh = 0.0
            return False
        for offer in changed:
            board.book(offer, before_w[offer.id])
        board.winners.clear()
        board.frozen.update(offer.id for offer in board.offers.values() if offer.saves_writes)
        return len(board.frozen) < len(board.offers)

    def _release(self, board: Board, reasons: dict[str, Reason]) -> dict[str, Grant]:
        """An increase goes out only into room that is free even if no decrease is obeyed."""
        grants = {key: Grant(power_w, reasons[key]) for key, power_w in board.power_w.items()}
        rising = [o for o in board.offers.values() if board.power_w[o.id] > o.power_w + EPSILON]
        self._promised_w = {}
        if not rising:
            return grants
        free = {key: limit.capacity - limit.pending for key, limit in board.limits.items()}
        for offer in board.offers.values():
            for key, per_watt in offer.uses:
                free[key] -= per_watt * offer.power_w
        for offer in sorted(rising, key=lambda offer: -offer.base_priority):
            power_w = board.power_w[offer.id]
            released_w = _safe_rise_to_w(board, offer, free)
            for key, per_watt in offer.uses:
                free[key] -= per_watt * (released_w - offer.power_w)
            if released_w < power_w:
                self._promised_w[offer.id] = power_w
                waiting = Reason(Why.WAITING_FOR_ROOM, {"power_w": power_w})
                grants[offer.id] = Grant(released_w, waiting)
        return grants


def _safe_rise_to_w(board: Board, offer: Offer, free: Mapping[str, float]) -> float:
    """Wait for other devices' decreases, then go as far as the meter has shown room for."""
    wanted_w = board.power_w[offer.id]
    if offer.id in board.winners or any(
        per_watt * (wanted_w - offer.power_w) > free[key] + EPSILON for key, per_watt in offer.uses
    ):
        return offer.power_w
    proven_w = offer.power_w + min(
        ((free[key] - board.limits[key].unproven + EPSILON) / share for key, share in offer.uses),
        default=inf,
    )
    if proven_w >= wanted_w:
        return wanted_w
    return max(offer.snap(proven_w), offer.power_w) if proven_w >= offer.min_w else offer.power_w


def _adapt(board: Board, running: Sequence[Offer], rules: Rules) -> Corridor:
    """Centre the corridor so that the finest device that would move takes its nearest step."""
    power_w = board.power_w
    on_sun = [offer for offer in running if EXPORT < offer.tranches[-1].priority < IMPORT]
    first_lowered = min(
        (offer for offer in on_sun if power_w[offer.id] > offer.min_w + EPSILON),
        key=lambda offer: (offer.priority_at(power_w[offer.id]), -power_w[offer.id]),
        default=None,
    )
    step_w = min(
        (
            offer.rounding_step_w
            for offer in on_sun
            if first_lowered is None
            or offer is first_lowered
            or power_w[offer.id] < offer.max_w - EPSILON
            or not offer.rounding_step_w
        ),
        default=0.0,
    )
    low_w = -rules.import_share * step_w
    return Corridor(low_w, low_w + max(CORRIDOR_STEPS * step_w, MIN_CORRIDOR_W))
