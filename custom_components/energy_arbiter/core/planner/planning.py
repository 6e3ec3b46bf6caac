"""Turns plans, prices and the latest schedule into guidance for each device's bid."""

from enum import StrEnum, auto
from itertools import pairwise
from math import inf
from typing import Any, NamedTuple

from ..config import HIGHEST_OWNER_PRIORITY, LOWEST_OWNER_PRIORITY, Mode, SiteConfig
from ..controllers.battery.controller import Battery
from ..controllers.charge_point.controller import ChargePoint
from ..controllers.charge_point.vehicle import Vehicle
from ..controllers.load.controller import Load
from ..fleets import Fleets
from ..limits.limits import Limits
from ..moment import Moment
from ..reasons import Reason, Why
from ..stored import Stored
from ..terms.advice import Advice, Guidance
from ..terms.draw import Balance, Use
from .builder import MARGIN_S, SLOT_S, Outlook, build_problem
from .goals import Goal, Goals
from .loads import Present, guide_load, rivals
from .problem import Problem, Schedule
from .tank_history import TankHistory
from .trading import Trade

# With no schedule after this long, or only one this old, a car with a goal charges at once.
_PATIENCE_S, _OLDEST_S = 60.0, 3600.0
# A need that differs from the schedule's by this much is planned again, but not too often.
_DEVIATION_WH, _LEAST_GAP_S = 1000.0, 30.0
_SMALL_W, SMALL_WH = 100.0, 50.0
# A tank goes by the surplus of about this long.
_STEADY_S = 300.0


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
    def __init__(self, fleets: Fleets, limits: Limits) -> None:
        self._fleets, self._limits = fleets, limits
        self.outlook = Outlook()
        self.goals = Goals()
        self._balance = Balance()
        self._feed_in_limit_w: float | None = None
        self._steady_sun_w = 0.0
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

    def advise(self, now: Moment, site: SiteConfig, balance: Balance) -> Advice:
        """Planning is optional, so whatever goes wrong in it, the cycle goes on."""
        try:
            outlook, self._balance = self.outlook, balance
            self._learn(now, site, balance)
            prices = outlook.import_prices.at(now.wall_s), outlook.export_prices.at(now.wall_s)
            mean = outlook.import_prices.day_mean(now.wall_s, site.zone)
            return Advice(self.guide(now, site), *prices, mean, outlook.export_prices.is_set)
        except Exception as error:
            return Advice(error=error)

    def _learn(self, now: Moment, site: SiteConfig, balance: Balance) -> None:
        outlook, house_w, pv_w = self.outlook, balance.counted_house_w, balance.pv_w
        if not site.inverters and balance.surplus_w is not None:
            # With no inverter, what is imported is the house, and what is exported the sun.
            house_w, pv_w = max(-balance.surplus_w, 0.0), max(balance.surplus_w, 0.0)
        if not balance.is_throttled:
            self._feed_in_limit_w = balance.feed_in_limit_w
        # At a limit, the roof could make more than it does.
        limit_w = inf if balance.feed_in_limit_w is None else balance.feed_in_limit_w
        is_throttled = balance.is_curtailed or -(balance.grid_w or 0.0) >= 0.95 * limit_w - _SMALL_W
        outlook.house.add(now.wall_s, house_w, now.elapsed_s, site.zone)
        change_w = (balance.surplus_w or 0.0) - self._steady_sun_w
        self._steady_sun_w += change_w * now.elapsed_s / _STEADY_S
        for key, item in self._fleets.controllers.items():
            if isinstance(item, Load) and (item.buffer or key in outlook.tanks):
                if key not in outlook.tanks:
                    outlook.tanks[key] = TankHistory()
                outlook.tanks[key].add(
                    now, site.zone, item.buffer, item.level, item.drawn_w, item.usual_w
                )
        # Exports alone say nothing of how good the forecast is.
        forecast = outlook.pv if site.inverters else None
        pv_w = pv_w and max(pv_w, 0.0)
        outlook.roof.add(
            now.wall_s, pv_w, now.elapsed_s, forecast, site.zone, is_throttled=is_throttled
        )

    def guide(self, now: Moment, site: SiteConfig) -> dict[str, Guidance]:
        points, vehicles = (
            self._fleets.charge_points.controllers,
            self._fleets.charge_points.vehicles,
        )
        self._open = {
            key: goal
            for key, point in points.items()
            if (goal := self.goals.find(now, point, vehicles.at(key), site.zone))
        }
        by_deadline = sorted(self._open, key=lambda key: self._open[key].deadline_s)
        ranks = {key: rank for rank, key in enumerate(by_deadline)}
        schedule = self.schedule
        if schedule and not -1 <= now.wall_s - schedule.problem.bounds_s[0] <= _OLDEST_S:
            schedule = self.schedule = None
        self.prospects = {}
        found = {
            key: self._guide_car(now, point, vehicles.at(key), ranks.get(key, 0))
            for key, point in points.items()
        }
        if schedule and (slot := schedule.slot_at(now.wall_s)) is not None:
            for key in schedule.power_w.keys() - points.keys():
                item = self._fleets.controllers.get(key)
                if isinstance(item, Battery):
                    found[key] = self._guide_battery(now.wall_s, item, schedule, slot)
                elif isinstance(item, Load):
                    found[key] = guide_load(item, schedule, slot, self._present(now, item))
        return {key: guidance for key, guidance in found.items() if guidance}

    def _present(self, now: Moment, load: Load[Any]) -> Present:
        """Filling a tank counts on no sun that a battery or a device of its rank could use."""
        sun_w = self._balance.surplus_w or 0.0
        is_wanted = any(draw.use is Use.STORAGE for draw in self._balance.draws.values()) or any(
            offer.power_w > 0 or offer.min_w <= sun_w for offer in rivals(load, self._fleets.offers)
        )
        suns_w = (0.0, 0.0) if is_wanted else (sun_w, self._steady_sun_w)
        prices = (
            self.outlook.import_prices.at(now.wall_s),
            self.outlook.export_prices.at(now.wall_s),
        )
        return Present(*prices, *suns_w)

    def _guide_car(
        self, now: Moment, point: ChargePoint, vehicle: Vehicle | None, rank: int
    ) -> Guidance | None:
        config, goal, planned = point.config, self._open.get(point.config.id), None
        if goal:
            prospect = self.prospects[goal.owner] = self._prospect(now.wall_s, point, goal)
            if prospect.progress is not Progress.MET:
                planned = self._follow(now, point, goal, rank)
        guidance = planned
        if not (planned and planned.firm_w == inf) and config.cheap_charging:
            price = self.outlook.import_prices.at(now.wall_s)
            if price is not None and price < config.cheap_below:
                figures = {"price": price, "limit_price": config.cheap_below}
                guidance = Guidance(Reason(Why.CHEAP_PRICE, figures), inf)
        if vehicle is None or vehicle.percent is None:
            return guidance
        limit_percent = vehicle.config.limit_percent
        least_percent = min(vehicle.config.min_percent, limit_percent)
        if vehicle.percent < least_percent and not (planned and planned.firm_w == inf):
            return Guidance(Reason(Why.BELOW_MINIMUM_LEVEL, {"percent": least_percent}), inf)
        # At 100 % the car itself knows best when it is done.
        if not 100 > limit_percent <= vehicle.percent:
            return guidance
        if planned is None or guidance is None:
            return Guidance(Reason(Why.LIMIT_REACHED, {"percent": limit_percent}), stops=True)
        past_limit = {**planned.reason.figures, "percent": limit_percent}
        return guidance._replace(reason=Reason(Why.PLAN_PAST_LIMIT, past_limit))

    def _guide_battery(
        self, wall_s: float, battery: Battery, schedule: Schedule, slot: int
    ) -> Guidance | None:
        key, outlook, surplus_w = battery.config.id, self.outlook, self._balance.surplus_w
        price, level_wh = outlook.import_prices.at(wall_s), battery.level_wh
        if price is None or level_wh is None or surplus_w is None:
            return None
        export_price = outlook.export_prices.at(wall_s)
        if export_price is not None and export_price < 0 and battery.site.curtails:
            export_price = None
        trade = Trade(
            battery=next(item for item in schedule.problem.batteries if item.id == key),
            level_wh=level_wh,
            worth=schedule.worth[key],
            slot=slot,
            slot_left_s=schedule.problem.bounds_s[slot + 1] - wall_s,
            import_price=price,
            export_price=export_price if battery.config.may_sell else None,
            usual_price=schedule.usual_price,
            surplus_w=surplus_w,
            before=battery.guidance.reason.code if battery.guidance else None,
        )
        guidance = trade.choose()
        # What the owner forbids holds at once, and not only with the next schedule.
        return None if guidance and guidance.firm_w and not battery.config.may_buy else guidance

    def _is_scheduled(self, key: str, goal: Goal) -> bool:
        cars = self.schedule.problem.cars if self.schedule else ()
        return any(car.id == key and car.deadline_s == goal.deadline_s for car in cars)

    def _prospect(self, wall_s: float, point: ChargePoint, goal: Goal) -> Prospect:
        key, remaining_wh = point.config.id, goal.remaining_wh
        if remaining_wh is None:
            return Prospect(key, goal, Progress.LEVEL_UNKNOWN, None)
        if not remaining_wh:
            return Prospect(key, goal, Progress.MET, 0.0)
        most_w = 0.0 if point.config.mode is Mode.OFF else point.most_w
        reachable_wh = min(remaining_wh, most_w * max(goal.deadline_s - wall_s, 0.0) / 3600)
        if self.schedule and self._is_scheduled(key, goal):
            reachable_wh = max(
                min(reachable_wh, remaining_wh - self.schedule.shortfall_wh[key]), 0.0
            )
        short = reachable_wh < remaining_wh - SMALL_WH
        return Prospect(
            key, goal, Progress.UNREACHABLE if short else Progress.PLANNED, reachable_wh
        )

    def _follow(self, now: Moment, point: ChargePoint, goal: Goal, rank: int) -> Guidance | None:
        """Of several cars, the one that leaves first goes first."""
        key, schedule, wall_s = point.config.id, self.schedule, now.wall_s
        priority = max(HIGHEST_OWNER_PRIORITY - rank, LOWEST_OWNER_PRIORITY)
        if goal.remaining_wh is None:
            return Guidance(Reason(Why.PLAN_WITHOUT_LEVEL), inf, priority)
        figures = {"remaining_kwh": goal.remaining_wh / 1000, "deadline_at": goal.deadline_s}
        code = Why.PLAN_CHARGING if wall_s < goal.deadline_s else Why.PLAN_LATE
        charging = Guidance(Reason(code, figures), inf, priority)
        # Whatever the schedule says, a car that has no time left to lose charges.
        if goal.remaining_wh * 3600 >= point.most_w * (goal.deadline_s - wall_s - MARGIN_S / 2):
            return charging
        slot = schedule.slot_at(wall_s) if schedule and self._is_scheduled(key, goal) else None
        if schedule is None or slot is None:
            if now.now_s - self._unplanned_since_s.setdefault(key, now.now_s) >= _PATIENCE_S:
                return charging
            # Until the schedule comes, a car that is charging goes on as it is.
            if point.current_a:
                return charging._replace(firm_w=point.current_a * point.box.watts_per_amp)
            return Guidance(Reason(Why.PLAN_WAITING, figures))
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
        left_wh = quota_wh - (point.box.energy_wh - self._planned_from_wh[key])
        goes_on = powers_w[slot] > 0.9 * car.max_w and any(powers_w[slot + 1 : slot + 2])
        worth_a_start_wh = 0.0 if point.current_a or not any(powers_w[slot + 1 :]) else SMALL_WH
        if left_wh <= worth_a_start_wh and not goes_on:
            return 0.0
        # Cars on one circuit take turns at full power. Sun, though, has to be taken as it comes.
        return max(powers_w[slot], point.least_w) if problem.surplus_w[slot] > 0 else inf

    def next_problem(self, now: Moment, site: SiteConfig) -> Problem | None:
        """A problem to solve, if the schedule is outdated. `adopt` takes its solution."""
        controllers, points = self._fleets.controllers, self._fleets.charge_points.controllers
        now_s, wall_s, limits = now.now_s, now.wall_s, self._limits
        # Needed plus delivered stays the same, unless a car's level was corrected.
        expected_wh = {
            key: (goal.remaining_wh or 0.0) + points[key].box.energy_wh
            for key, goal in self._open.items()
        }
        outlook = self.outlook
        asked = (
            (site, outlook.import_prices, outlook.export_prices, outlook.pv, wall_s // SLOT_S),
            [
                (key, goal.plan, goal.deadline_s, not goal.remaining_wh)
                for key, goal in self._open.items()
            ],
            [item.manager.update is None for item in controllers.values()],
            [item.buffer for item in controllers.values() if isinstance(item, Load)],
            (limits.operator_w, now.offset_s),
        )
        moved = any(
            abs(wh - self._expected_wh.get(key, wh)) > _DEVIATION_WH
            for key, wh in expected_wh.items()
        )
        if asked == self._asked and not (moved and now_s - self._asked_at_s >= _LEAST_GAP_S):
            return None
        self._asked, self._asked_at_s, self._expected_wh = asked, now_s, expected_wh
        self._asked_from_wh = {key: point.box.energy_wh for key, point in points.items()}
        problem = self.problem_with(now, site, {})
        if problem is None:
            self.schedule = None
            self._unplanned_since_s.clear()
        return problem

    def problem_with(self, now: Moment, site: SiteConfig, goals: dict[str, Goal]) -> Problem | None:
        """With these goals, by charge point, in place of the real ones."""
        return build_problem(
            now.wall_s,
            site,
            self._fleets,
            self._open | goals,
            self._limits,
            self._limits.ordered_until_s(now),
            self.outlook,
            self._feed_in_limit_w,
        )

    def adopt(self, schedule: Schedule) -> None:
        self.schedule, self._planned_from_wh = schedule, self._asked_from_wh

    @property
    def milestone(self) -> object:
        return self.goals.milestone

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return {
            "goals": self.goals.snapshot(now),
            "house_history": self.outlook.house.snapshot(),
            "roof": self.outlook.roof.snapshot(),
            "tanks": {
                key: history.snapshot()
                for key, history in self.outlook.tanks.items()
                if key in self._fleets.controllers
            },
        }

    def restore(self, now: Moment, stored: Stored) -> None:
        self.goals.restore(now, stored, "goals")
        self.outlook.house.restore(stored, "house_history")
        self.outlook.roof.restore(stored.part("roof"))
        for key in (tanks := stored.part("tanks")):
            self.outlook.tanks.setdefault(key, TankHistory()).restore(tanks.part(key))
