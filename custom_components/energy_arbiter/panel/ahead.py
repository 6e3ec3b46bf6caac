"""What the panel shows of the coming hours, by the real plans or with one that is being edited."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from math import ceil
from typing import Any

from ..actions.fields import invalid
from ..actions.planning import stored_plan
from ..coordinator import SiteCoordinator
from ..core.config import BatteryConfig
from ..core.planner.goals import Draft
from ..core.planner.planning import SMALL_WH, Progress
from ..core.planner.preview import Charge, Supposition, as_planned, at_once, suppose
from ..core.planner.problem import Schedule
from ..publish.events import Json
from ..publish.names import name_of
from ..publish.plans import prospect_of
from ..publish.report import whole
from ..runtime.clock import iso, moment, wall_s
from ..runtime.settings import plan_from

_SLOT_S, _SLOTS_A_DAY = 900, 96
# A chart goes on for this many slots after a deadline.
_SLOTS_BEYOND = 8


def outlook_view(site: SiteCoordinator) -> list[Json]:
    """For one day, or as far as a plan goes."""
    planning = site.engine.planning
    last_s = max((item.goal.deadline_s for item in planning.prospects.values()), default=0.0)
    slots = _slots(site, planning.schedule, max(_slots_until(last_s), 2 * _SLOTS_A_DAY))
    plans_further = any(slot["planned_w"] for slot in slots[_SLOTS_A_DAY:])
    return slots if plans_further else slots[: max(_slots_until(last_s), _SLOTS_A_DAY)]


def _slots_until(at_s: float) -> int:
    return ceil((at_s - wall_s()) / _SLOT_S) + _SLOTS_BEYOND


def _slots(site: SiteCoordinator, schedule: Schedule | None, count: int) -> list[Json]:
    outlook, config, now_s = site.engine.planning.outlook, site.engine.config, wall_s()
    first_s = now_s // _SLOT_S * _SLOT_S
    starts_s = [first_s + number * _SLOT_S for number in range(count)]
    suns = outlook.sun(first_s, starts_s, config)
    guesses = outlook.import_prices.expected(starts_s) or ()
    # Of a battery, only what it buys: it stores the sun without a plan.
    planned = {**schedule.power_w, **schedule.bought_w} if schedule else {}
    levels = _levels_percent(site, schedule) if schedule else {}
    bounds_s = schedule.problem.bounds_s if schedule else ()
    slots = []
    for start_s, sun, guess in zip_longest(starts_s, suns, guesses):
        from_s, price = max(start_s, now_s), outlook.import_prices.at(start_s)
        devices_w = {
            key: round(_mean(bounds_s, powers_w, from_s, start_s + _SLOT_S))
            for key, powers_w in planned.items()
        }
        is_forecast = outlook.pv is not None and outlook.pv.at(start_s) is not None
        slots.append(
            {
                "start_s": start_s,
                "price": price,
                "guessed_price": guess if price is None else None,
                "pv_w": round(sun.mean) if is_forecast else None,
                # With no forecast, what the roof has made on the last days.
                "sun_w": round(sun.mean) if config.inverters or is_forecast else None,
                "planned_w": sum(devices_w.values()),
                "devices_w": devices_w,
                "levels": {k: whole(_at(bounds_s, item, from_s)) for k, item in levels.items()},
            }
        )
    return slots


def _mean(bounds_s: Sequence[float], values: Sequence[float], from_s: float, to_s: float) -> float:
    """A deadline splits a quarter hour of the schedule."""
    first = max(bisect_right(bounds_s, from_s) - 1, 0)
    spans = zip(pairwise(bounds_s[first : bisect_right(bounds_s, to_s) + 1]), values[first:])  # noqa: B905
    total = sum(
        value * max(min(end, to_s) - max(start, from_s), 0) for (start, end), value in spans
    )
    return total / (to_s - from_s)


def _at(bounds_s: Sequence[float], values: Sequence[float], at_s: float) -> float | None:
    index = max(bisect_right(bounds_s, at_s) - 1, 0)
    if index >= len(bounds_s) - 1:
        return None
    share = max(at_s - bounds_s[index], 0.0) / (bounds_s[index + 1] - bounds_s[index])
    return values[index] + share * (values[index + 1] - values[index])


def _levels_percent(site: SiteCoordinator, schedule: Schedule) -> dict[str, list[float]]:
    """By battery, at each bound of the schedule."""
    found = {}
    for key, levels_wh in schedule.level_wh.items():
        if isinstance(config := site.engine.settings.get(key), BatteryConfig):
            found[key] = [100 * level_wh / config.capacity_wh for level_wh in levels_wh]
    return found


async def async_preview(site: SiteCoordinator, owner: str, fields: dict[str, Any]) -> Json:
    """`fields` are those of the action `set_plan`."""
    engine, plan = site.engine, plan_from(stored_plan(fields))
    assert plan
    points, draft = engine.fleets.charge_points, Draft(owner, plan)
    supposed = suppose(moment(site.hass), engine.config, engine.planning, points, draft)
    if supposed is None:
        raise invalid("no_charge_point")
    point, goal = supposed.point, supposed.goal
    key, schedule = point.config.id, None
    real = prospect_of(engine, key)
    is_overruled = owner == key and real is not None and real.goal.owner != key
    if is_overruled:
        schedule = engine.planning.schedule
    elif supposed.problem:
        schedule = await site.planner.async_try(supposed.problem)
    view: Json = {
        "deadline": iso(goal.deadline_s),
        "charge_point": key,
        "charge_point_name": name_of(site.hass, site.config_entry, key),
        "mode": point.config.mode,
        "is_plugged": bool(point.is_plugged) and supposed.vehicle is points.vehicles.at(key),
        "outlook": _slots(site, schedule, _slots_until(goal.deadline_s)),
    }
    return view | ({"status": "overruled"} if is_overruled else _verdict(supposed, schedule))


def _verdict(supposed: Supposition, schedule: Schedule | None) -> Json:
    key, needed_wh = supposed.point.config.id, supposed.goal.remaining_wh
    if not needed_wh:
        return {"status": Progress.LEVEL_UNKNOWN if needed_wh is None else Progress.MET}
    if not (supposed.problem and any(car.id == key for car in supposed.problem.cars)):
        return {"status": Progress.UNREACHABLE, "short_kwh": round(needed_wh / 1000, 1)}
    if schedule is None:
        return {"status": "no_schedule"}
    short_wh = schedule.shortfall_wh[key]
    return {
        "status": Progress.UNREACHABLE if short_wh > SMALL_WH else Progress.PLANNED,
        "short_kwh": round(short_wh / 1000, 1),
        "planned": _charge_json(as_planned(schedule, key)),
        "at_once": _charge_json(at_once(schedule, key)),
    }


def _charge_json(charge: Charge) -> Json:
    return {
        "energy_kwh": round(charge.energy_wh / 1000, 2),
        "solar_kwh": round(charge.solar_wh / 1000, 2),
        "duration_s": round(charge.duration_s),
        "end": iso(charge.end_s),
        "cost": None if charge.cost is None else round(charge.cost, 4),
    }
