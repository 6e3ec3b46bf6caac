"""Turns plans, prices and the latest schedule into guidance for each device's bid."""

from collections.abc import Mapping
from enum import StrEnum, auto
from itertools import pairwise
from math import inf
from typing import Any, NamedTuple

from ..config import Mode, SiteConfig
from ..limits.limits import Limits
from ..loads.battery import Battery
from ..loads.charge_point import ChargePoint
from ..loads.controller import Controller, Guidance
from ..loads.load import Load
from ..loads.vehicles import Vehicles
from ..market.priority import HIGHEST_OWNER_PRIORITY, LOWEST_OWNER_PRIORITY
from ..reasons import Reason, Why
from .builder import MARGIN_S, SLOT_S, Outlook, build_problem
from .goals import Goal, Goals
from .problem import Problem, Schedule

# With no schedule after this long, or only one this old, a car with a goal charges at once.
_PATIENCE_S, _OLDEST_S = 60.0, 3600.0
# A need that differs from the schedule's by this much is planned again, but not too often.
_DEVIATION_WH, _LEAST_GAP_S = 1000.0, 30.0
_SMALL_W, _SMALL_WH = 100.0, 50.0


class Progress(StrEnum):
    NONE = auto()
    NO_CAR = auto()
    PLANNED = auto()
    MET = auto()
    UNREACHABLE = auto()
    LEVEL_UNKNOWN = auto()


class Prospect(NamedTuple):
    """How a plan stands."""

    charge_point: str
    goal: Goal
    progress: Progress
    reachable_wh: float | None


class Planning:
    def __init__(self) -> None:
        self.outlook = Outlook()
        self.goals = Goals()
        self.schedule: Schedule | None = None
        self.prospects: dict[str, Prospect] = {}
        self._open: dict[str, Goal] = {}
        # What the latest problem was built from, when, and each wallbox's counter then.
        self._asked: object = None
        self._asked_at_s = -inf
        self._asked_from_wh: dict[str, float] = {}
        self._planned_from_wh: dict[str, float] = {}
        self._expected_wh: dict[str, float] = {}
        self._unplanned_since_s: dict[str, float] = {}

    def guide(
        self,
        now_s: float,
        site: SiteConfig,
        controllers: Mapping[str, Controller[Any, Any]],
        vehicles: Vehicles,
    ) -> None:
        self._open = {
            key: goal
            for key, item in controllers.items()
            if isinstance(item, ChargePoint)
            and (goal := self.goals.find(now_s, item, vehicles.at(key), site.zone))
        }
        by_deadline = sorted(self._open, key=lambda key: self._open[key].deadline_s)
        ranks = {key: rank for rank, key in enumerate(by_deadline)}
        schedule = self.schedule
        if schedule and not 0 <= now_s - schedule.problem.bounds_s[0] <= _OLDEST_S:
            schedule = self.schedule = None
        slot = schedule.slot_at(now_s) if schedule else None
        self.prospects = {}
        for key, item in controllers.items():
            if isinstance(item, ChargePoint):
                item.guidance = self._guide_car(now_s, item, vehicles, ranks.get(key, 0))
            elif schedule is None or slot is None or key not in schedule.power_w:
                item.guidance = None
            elif isinstance(item, Battery):
                item.guidance = _guide_battery(item, schedule, slot)
            elif isinstance(item, Load):
                item.guidance = _guide_run(item, schedule, slot)

    def _guide_car(
        self, now_s: float, point: ChargePoint, vehicles: Vehicles, rank: int
    ) -> Guidance | None:
        config, goal = point.config, self._open.get(point.config.id)
        planned = None
        if goal:
            prospect = self.prospects[goal.owner] = self._prospect(now_s, point, goal)
            if prospect.progress is not Progress.MET:
                planned = self._follow(now_s, point, goal, rank)
        vehicle = vehicles.at(config.id)
        if planned and planned.firm_w == inf:
            return planned
        if vehicle and vehicle.percent is not None:
            if vehicle.percent < vehicle.config.min_percent:
                return Guidance(
                    Reason(Why.BELOW_MINIMUM_LEVEL, {"percent": vehicle.config.min_percent}), inf
                )
            # At 100 % the car itself knows best when it is done. A plan may go beyond the limit.
            if planned is None and 100 > vehicle.config.limit_percent <= vehicle.percent:
                return Guidance(
                    Reason(Why.LIMIT_REACHED, {"percent": vehicle.config.limit_percent}), stops=True
                )
        if config.cheap_charging:
            price = self.outlook.import_prices.at(now_s)
            if price is not None and price < config.cheap_below:
                return Guidance(
                    Reason(Why.CHEAP_PRICE, {"price": price, "limit_price": config.cheap_below}),
                    inf,
                )
        return planned

    def _is_scheduled(self, key: str, goal: Goal) -> bool:
        cars = self.schedule.problem.cars if self.schedule else ()
        return any(car.id == key and car.deadline_s == goal.deadline_s for car in cars)

    def _prospect(self, now_s: float, point: ChargePoint, goal: Goal) -> Prospect:
        key, remaining_wh = point.config.id, goal.remaining_wh
        if remaining_wh is None:
            return Prospect(key, goal, Progress.LEVEL_UNKNOWN, None)
        if not remaining_wh:
            return Prospect(key, goal, Progress.MET, 0.0)
        most_w = 0.0 if point.config.mode is Mode.OFF else point.most_w
        reachable_wh = min(remaining_wh, most_w * (goal.deadline_s - now_s) / 3600)
        if self.schedule and self._is_scheduled(key, goal):
            reachable_wh = max(
                min(reachable_wh, remaining_wh - self.schedule.shortfall_wh[key]), 0.0
            )
        short = reachable_wh < remaining_wh - _SMALL_WH
        return Prospect(
            key, goal, Progress.UNREACHABLE if short else Progress.PLANNED, reachable_wh
        )

    def _follow(self, now_s: float, point: ChargePoint, goal: Goal, rank: int) -> Guidance | None:
        """Of several cars, the one that leaves first goes first."""
        key, schedule = point.config.id, self.schedule
        priority = max(HIGHEST_OWNER_PRIORITY - rank, LOWEST_OWNER_PRIORITY)
        if goal.remaining_wh is None:
            return Guidance(Reason(Why.PLAN_WITHOUT_LEVEL), inf, priority)
        figures = {"remaining_kwh": goal.remaining_wh / 1000, "deadline_at": goal.deadline_s}
        charging = Guidance(Reason(Why.PLAN_CHARGING, figures), inf, priority)
        # Whatever the schedule says, a car that has no time left to lose charges.
        if goal.remaining_wh * 3600 >= point.most_w * (goal.deadline_s - now_s - MARGIN_S / 2):
            return charging
        slot = schedule.slot_at(now_s) if schedule and self._is_scheduled(key, goal) else None
        if schedule is None or slot is None:
            waited_s = now_s - self._unplanned_since_s.setdefault(key, now_s)
            return (
                charging if waited_s >= _PATIENCE_S else Guidance(Reason(Why.PLAN_WAITING, figures))
            )
        self._unplanned_since_s.pop(key, None)
        firm_w = self._scheduled_w(point, schedule, slot)
        return (
            charging._replace(firm_w=firm_w)
            if firm_w
            else Guidance(Reason(Why.PLAN_WAITING, figures))
        )

    def _scheduled_w(self, point: ChargePoint, schedule: Schedule, slot: int) -> float:
        """A slot is a quota of energy. What the sun is to supply is left to the surplus."""
        key, problem = point.config.id, schedule.problem
        powers_w, car = schedule.power_w[key], next(car for car in problem.cars if car.id == key)
        on_sun = schedule.import_w[slot] < _SMALL_W and car.takes_surplus
        if powers_w[slot] < 1 or on_sun:
            return 0.0
        spans_s = pairwise(problem.bounds_s[: slot + 2])
        quota_wh = sum(
            watts * (end - start) / 3600
            for watts, (start, end) in zip(powers_w, spans_s, strict=False)
        )
        left_wh = quota_wh - (point.energy_wh - self._planned_from_wh[key])
        goes_on = powers_w[slot] > 0.9 * car.max_w and any(powers_w[slot + 1 : slot + 2])
        worth_a_start_wh = 0.0 if point.current_a or not any(powers_w[slot + 1 :]) else _SMALL_WH
        if left_wh <= worth_a_start_wh and not goes_on:
            return 0.0
        # Cars on one circuit take turns at full power. Sun, though, has to be taken as it comes.
        return max(powers_w[slot], point.least_w) if problem.surplus_w[slot] > 0 else inf

    def next_problem(
        self,
        now_s: float,
        site: SiteConfig,
        controllers: Mapping[str, Controller[Any, Any]],
        limits: Limits,
    ) -> Problem | None:
        """A problem to solve, if the schedule is outdated. `adopt` takes its solution."""
        points = {key: item for key, item in controllers.items() if isinstance(item, ChargePoint)}
        # Needed plus delivered stays the same, unless a car's level was corrected.
        expected_wh = {
            key: (goal.remaining_wh or 0.0) + points[key].energy_wh
            for key, goal in self._open.items()
        }
        outlook = self.outlook
        asked = (
            (site, outlook.import_prices, outlook.export_prices, outlook.pv, now_s // SLOT_S),
            [
                (key, goal.plan, goal.deadline_s, not goal.remaining_wh)
                for key, goal in self._open.items()
            ],
            [item.manager.update is None for item in controllers.values()],
            limits.operator_w,
        )
        moved = any(
            abs(wh - self._expected_wh.get(key, wh)) > _DEVIATION_WH
            for key, wh in expected_wh.items()
        )
        if asked == self._asked and not (moved and abs(now_s - self._asked_at_s) >= _LEAST_GAP_S):
            return None
        self._asked, self._asked_at_s, self._expected_wh = asked, now_s, expected_wh
        self._asked_from_wh = {key: point.energy_wh for key, point in points.items()}
        problem = build_problem(now_s, site, controllers, self._open, limits, outlook)
        if problem is None:
            self.schedule = None
            self._unplanned_since_s.clear()
        return problem

    def adopt(self, schedule: Schedule) -> None:
        self.schedule, self._planned_from_wh = schedule, self._asked_from_wh


def _guide_run(load: Load, schedule: Schedule, slot: int) -> Guidance | None:
    """In its last slot there is no cheaper one to miss, so it goes on waiting for sun."""
    due = schedule.power_w[load.config.id][slot] > 0 and schedule.import_w[slot] > _SMALL_W
    next_end_s = schedule.problem.bounds_s[slot + 1] + load.remaining_run_s
    could_wait = next_end_s <= (load.pending_deadline_s or -inf)
    return Guidance(Reason(Why.FINISHING_RUN), inf) if due and could_wait else None


def _guide_battery(battery: Battery, schedule: Schedule, slot: int) -> Guidance | None:
    config, problem = battery.config, schedule.problem
    power_w, surplus_w = schedule.power_w[config.id][slot], problem.surplus_w[slot]
    if config.grid_charging and power_w > max(surplus_w, 0.0) + _SMALL_W:
        return Guidance(Reason(Why.CHARGING_FOR_LATER), power_w)
    has_energy = battery.percent is not None and battery.percent > config.empty_percent + 2
    # Held only for a later hour that is dearer, and in which the plan really uses it.
    later = zip(schedule.power_w[config.id][slot:], problem.import_per_kwh[slot:], strict=True)
    pays = any(watts < 0 and price > problem.import_per_kwh[slot] + 1e-6 for watts, price in later)
    if has_energy and pays and surplus_w < 0 and power_w > 0.1 * surplus_w:
        return Guidance(Reason(Why.SAVING_FOR_LATER), stops=True)
    return None
