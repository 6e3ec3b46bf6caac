"""A plan as it is shown."""

from typing import Any

from homeassistant.const import WEEKDAYS

from ..core.config import Plan
from ..core.engine import Engine
from ..core.planner.planning import Progress, Prospect
from ..runtime.clock import iso


def prospect_of(engine: Engine, key: str) -> Prospect | None:
    """For a charge point, that of its own plan or of its vehicle's."""
    prospects = engine.planning.prospects
    return prospects.get(key) or next(
        (p for p in prospects.values() if p.charge_point == key), None
    )


def plan_status(engine: Engine, key: str, wall_s: float) -> Progress:
    if prospect := prospect_of(engine, key):
        return prospect.progress
    plan = engine.settings[key].plan
    return (
        Progress.NO_CAR if plan and plan.deadline_s(wall_s, engine.config.zone) else Progress.NONE
    )


def plan_json(engine: Engine, key: str, wall_s: float) -> dict[str, Any]:
    return _json(engine, key, wall_s, prospect_of(engine, key))


def own_plan_json(engine: Engine, key: str, wall_s: float) -> dict[str, Any]:
    """A charge point's own, also while that of its vehicle comes first."""
    shown = _json(engine, key, wall_s, engine.planning.prospects.get(key))
    is_overruled = key not in engine.planning.prospects and prospect_of(engine, key)
    return shown | {"status": "overruled"} if is_overruled and "deadline" in shown else shown


def _json(engine: Engine, key: str, wall_s: float, prospect: Prospect | None) -> dict[str, Any]:
    planning = engine.planning
    plan: Plan | None = prospect.goal.plan if prospect else engine.settings[key].plan
    deadline_s = plan.deadline_s(wall_s, engine.config.zone) if plan else None
    deadline_s = prospect.goal.deadline_s if prospect else deadline_s
    if plan is None or deadline_s is None:
        return {"status": Progress.NONE.value}
    shown: dict[str, Any] = {
        "status": plan_status(engine, key, wall_s).value,
        "deadline": iso(deadline_s),
        "time": f"{plan.ready_at:%H:%M}",
        "weekdays": [WEEKDAYS[day] for day in sorted(plan.weekdays)],
        "percent": plan.percent,
        "energy_kwh": _kwh(plan.energy_wh),
    }
    if prospect is None:
        return shown
    vehicle, schedule = (
        engine.fleets.charge_points.vehicles.at(prospect.charge_point),
        planning.schedule,
    )
    shown |= {
        "remaining_kwh": _kwh(prospect.goal.remaining_wh),
        "reachable_kwh": _kwh(prospect.reachable_wh),
        "reachable_percent": vehicle.percent_after(prospect.reachable_wh) if vehicle else None,
    }
    slots = []
    for index, power_w in enumerate(
        schedule.power_w.get(prospect.charge_point, ()) if schedule else ()
    ):
        if schedule and power_w >= 1 and schedule.problem.bounds_s[index + 1] > wall_s:
            start_s, end_s = schedule.problem.bounds_s[index : index + 2]
            price = planning.outlook.import_prices.at(start_s)
            slots.append(
                {
                    "start": iso(start_s),
                    "end": iso(end_s),
                    "power_w": round(power_w),
                    "price": price,
                }
            )
    return shown | {"slots": slots}


def _kwh(energy_wh: float | None) -> float | None:
    return None if energy_wh is None else round(energy_wh / 1000, 2)
