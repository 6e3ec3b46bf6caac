"""Plays a week in steps of 10 s. What is decided in one step holds from the next."""

from dataclasses import dataclass
from typing import Protocol

from custom_components.energy_arbiter.core.config import BatteryMode

from ...days import DAY_S
from ..replay import MAX_W
from ..stays import Stay
from .weeks import HELD_S, RUN_OUT_DAYS, Week

STEP_S = 10
CAPACITY_WH, EMPTY_WH, START_WH, BATTERY_W = 10_000.0, 500.0, 5000.0, 5000.0
ONE_WAY = 0.9**0.5
WEAR_PER_KWH = 0.05


@dataclass(slots=True)
class State:
    now_s: int
    level_wh: float = START_WH
    mode: BatteryMode = BatteryMode.NORMAL
    battery_w: float = 0.0
    # The car that is there, what it still needs, is offered and takes.
    stay: Stay | None = None
    missing_wh: float = 0.0
    offered_w: float = 0.0
    car_w: float = 0.0
    grid_w: float = 0.0


@dataclass(slots=True)
class Bill:
    # With the battery's wear.
    cost: float = 0.0
    mode_changes: int = 0
    deadlines_missed: int = 0


class Steering(Protocol):
    def decide(self, state: State) -> tuple[BatteryMode, float]:
        """The battery's mode, and what the car is offered."""


class LeftAlone:
    def decide(self, state: State) -> tuple[BatteryMode, float]:
        return BatteryMode.NORMAL, MAX_W


def _step(week: Week, state: State, seconds: int) -> float:
    """Return what the step costs."""
    hours = seconds / 3600
    state.car_w = min(state.offered_w, state.missing_wh / hours)
    state.missing_wh = max(state.missing_wh - state.car_w * hours, 0.0)
    spare_w = week.surplus_w(state.now_s) - state.car_w
    wish_w = {
        BatteryMode.NORMAL: spare_w,
        BatteryMode.HOLD: max(spare_w, 0.0),
        BatteryMode.CHARGE: BATTERY_W,
        BatteryMode.DISCHARGE: -BATTERY_W,
    }[state.mode]
    most_w = min((CAPACITY_WH - state.level_wh) / ONE_WAY / hours, BATTERY_W)
    least_w = max((EMPTY_WH - state.level_wh) * ONE_WAY / hours, -BATTERY_W)
    power_w = state.battery_w = min(max(wish_w, least_w), most_w)
    state.level_wh += power_w * hours * (ONE_WAY if power_w > 0 else 1 / ONE_WAY)
    state.grid_w = power_w - spare_w
    price = week.prices(state.now_s)[state.grid_w < 0]
    return (state.grid_w * price + max(-power_w, 0.0) * WEAR_PER_KWH) * hours / 1000


def run_out_cost(week: Week, level_wh: float) -> float:
    state, cost = State(week.end_s, level_wh), 0.0
    for state.now_s in range(week.end_s, week.end_s + RUN_OUT_DAYS * DAY_S, HELD_S):
        cost += _step(week, state, HELD_S)
    return cost


def play(week: Week, steering: Steering) -> Bill:
    state, bill = State(week.start_s), Bill()
    for state.now_s in range(week.start_s, week.end_s, STEP_S):
        stays = (stay for stay in week.stays if stay.arrival_s <= state.now_s < stay.departure_s)
        if (stay := next(stays, None)) != state.stay:
            bill.deadlines_missed += state.missing_wh > 50
            state.stay, state.missing_wh = stay, stay.energy_wh if stay else 0.0
        bill.cost += _step(week, state, STEP_S)
        mode, state.offered_w = steering.decide(state)
        bill.mode_changes += mode is not state.mode
        state.mode = mode
    bill.cost += run_out_cost(week, state.level_wh)
    return bill
