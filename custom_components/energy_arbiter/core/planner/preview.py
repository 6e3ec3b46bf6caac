"""What a plan would do and cost, before it is saved."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import NamedTuple

from ..config import ChargePointConfig, Mode, SiteConfig
from ..controllers.charge_point.controller import ChargePoint
from ..controllers.charge_point.fleet import ChargePoints
from ..controllers.charge_point.vehicle import Vehicle
from ..moment import Moment
from .goals import Draft, Goal
from .planning import Planning
from .problem import CarNeed, Problem, Schedule


class Supposition(NamedTuple):
    """A car that is not plugged in is taken to be."""

    point: ChargePoint
    vehicle: Vehicle | None
    goal: Goal
    problem: Problem | None


class Charge(NamedTuple):
    energy_wh: float
    solar_wh: float
    duration_s: float
    end_s: float | None
    # None without prices.
    cost: float | None


def suppose(
    now: Moment, site: SiteConfig, planning: Planning, points: ChargePoints, draft: Draft
) -> Supposition | None:
    """None without a charge point."""
    if (point := _point_for(points, draft.owner)) is None:
        return None
    key = point.config.id
    vehicle = points.vehicles.all.get(draft.owner) or points.vehicles.at(key)
    if not (vehicle or point.is_plugged):
        vehicle = points.vehicles.all.get(point.config.default_vehicle or "")
    is_there = vehicle is points.vehicles.at(key)
    if (goal := planning.goals.suppose(now, point, vehicle, draft, site.zone)) is None:
        return None
    if vehicle and not is_there and draft.plan.energy_wh is None:
        # Off the plug, an old level is the best that there is.
        goal = goal._replace(remaining_wh=vehicle.shown_energy_to_wh(draft.plan.percent or 0.0))
    problem = planning.problem_with(now, site, {key: goal})
    if problem:
        cars = [
            _as_it_would_charge(car, problem, point, vehicle, site, is_there)
            if car.id == key
            else car
            for car in problem.cars
        ]
        problem = replace(problem, cars=cars)
    return Supposition(point, vehicle, goal, problem)


def _as_it_would_charge(
    car: CarNeed,
    problem: Problem,
    point: ChargePoint,
    vehicle: Vehicle | None,
    site: SiteConfig,
    is_there: bool,
) -> CarNeed:
    """At its own speed, and with what its mode, its minimum level and cheap hours add to a plan."""
    config, least_w = point.config, point.least_w
    if vehicle and not is_there:
        # The charge point is narrowed to the car that is on it, if there is one.
        own = next(item for item in site.devices if item.id == config.id)
        assert isinstance(own, ChargePointConfig)
        config = vehicle.narrow(own)
        watts_per_amp = min(config.phases, config.car_phases, site.phases) * site.voltage_v
        car = replace(car, max_w=config.max_current_a * watts_per_amp)
        least_w = config.min_current_a * watts_per_amp
    least_percent = min(vehicle.config.min_percent, vehicle.config.limit_percent) if vehicle else 0
    lacking_wh = (vehicle and vehicle.shown_energy_to_wh(least_percent)) or 0.0
    mode_w = {Mode.INSTANT: inf, Mode.MIN_SOLAR: least_w}.get(config.mode, 0.0)
    firm_w = []
    for slot, (start_s, end_s) in enumerate(pairwise(problem.bounds_s)):
        hours, price = (end_s - start_s) / 3600, problem.import_per_kwh[slot]
        is_cheap = config.cheap_charging and problem.has_prices and price < config.cheap_below
        wanted_w = inf if is_cheap else max(mode_w, lacking_wh / hours)
        firm_w.append(min(wanted_w, _most_w(problem, car, slot)))
        lacking_wh -= firm_w[-1] * hours
    return replace(car, firm_w=firm_w)


def _point_for(points: ChargePoints, owner: str) -> ChargePoint | None:
    """For a vehicle: where it is, where it usually is, or else where there is room."""

    def distance(point: ChargePoint) -> tuple[bool, ...]:
        key = point.config.id
        at_home = points.vehicles.matches.get(key) == owner
        return key != owner, not at_home, point.config.default_vehicle != owner, point.box.has_car

    return min(points.controllers.values(), key=distance, default=None)


def as_planned(schedule: Schedule, key: str) -> Charge:
    return _charge(schedule, key, schedule.power_w[key])


def at_once(schedule: Schedule, key: str) -> Charge:
    """The same energy as planned, from now on and as fast as the limits allow."""
    problem, powers_w = schedule.problem, []
    car = _car(problem, key)
    left_wh = car.energy_wh - schedule.shortfall_wh[key]
    for slot, (start_s, end_s) in enumerate(pairwise(problem.bounds_s)):
        hours = (end_s - start_s) / 3600
        powers_w.append(min(_most_w(problem, car, slot), max(left_wh, 0.0) / hours))
        left_wh -= powers_w[-1] * hours
    return _charge(schedule, key, powers_w)


def _car(problem: Problem, key: str) -> CarNeed:
    return next(car for car in problem.cars if car.id == key)


def _most_w(problem: Problem, car: CarNeed, slot: int) -> float:
    limits = problem.limits
    rooms_w = (limits[key][slot] / share for key, share in car.uses if key in limits and share)
    return max(min(car.max_w, min(rooms_w, default=inf)), 0.0)


def _charge(schedule: Schedule, key: str, powers_w: Sequence[float]) -> Charge:
    """As in a session, sun costs what it would have earned, and is shared with the others."""
    problem, car = schedule.problem, _car(schedule.problem, key)
    others = [item.id for item in (*problem.cars, *problem.loads) if item.id != key]
    energy_wh = solar_wh = duration_s = cost = 0.0
    done_s = None
    for slot, (start_s, end_s) in enumerate(pairwise(problem.bounds_s)):
        if (power_w := powers_w[slot]) < 1:
            continue
        total_w = power_w + sum(schedule.power_w[other][slot] for other in others)
        sun_share = min(max(problem.surplus_w[slot], 0.0) / total_w, 1.0)
        slot_wh = power_w * (end_s - start_s) / 3600
        energy_wh, solar_wh = energy_wh + slot_wh, solar_wh + slot_wh * sun_share
        bought, sold = problem.import_per_kwh[slot], problem.export_per_kwh[slot]
        cost += slot_wh / 1000 * (sun_share * sold + (1 - sun_share) * bought)
        # Sun is taken as it comes, and a plan's grid power at full speed.
        speed_w = power_w if sun_share == 1 else max(_most_w(problem, car, slot), power_w)
        if power_w <= car.firm_w[slot] + 1:
            speed_w = car.firm_w[slot]
        duration_s += slot_wh * 3600 / speed_w
        done_s = start_s + slot_wh * 3600 / speed_w
    return Charge(energy_wh, solar_wh, duration_s, done_s, cost if problem.has_prices else None)
