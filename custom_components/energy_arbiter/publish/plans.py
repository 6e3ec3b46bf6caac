"""A plan as it is stored, and as it is shown."""

from collections.abc import Mapping
from datetime import time
from typing import Any

from homeassistant.const import WEEKDAYS
from homeassistant.util import dt as dt_util

from ..core.engine import Engine
from ..core.planner.plan import Plan, next_time_s
from ..core.planner.planning import Progress, Prospect
from ..times import iso

EVERY_DAY = frozenset(range(7))
DEFAULT_READY_AT = "07:00:00"


def plan_from(stored: Mapping[str, Any] | None) -> Plan | None:
    """The target and time of a cleared plan stay stored, for the entities to show."""
    if not stored or not (stored.get("weekdays") or stored.get("once_at_s")):
        return None
    return Plan(
        percent=stored.get("percent"),
        energy_wh=stored["energy_kwh"] * 1000 if stored.get("energy_kwh") else None,
        once_at_s=stored.get("once_at_s"),
        ready_at=time.fromisoformat(stored["ready_at"]),
        weekdays=frozenset(WEEKDAYS.index(day) for day in stored.get("weekdays", ())),
    )


def next_once_s(now_s: float, ready_at: str) -> float:
    return next_time_s(
        now_s, time.fromisoformat(ready_at), EVERY_DAY, dt_util.get_default_time_zone()
    )


def prospect_of(engine: Engine, key: str) -> Prospect | None:
    """For a charge point, that of its own plan or of its vehicle's."""
    prospects = engine.planning.prospects
    return prospects.get(key) or next(
        (p for p in prospects.values() if p.charge_point == key), None
    )


def plan_status(engine: Engine, key: str, now_s: float) -> Progress:
    if prospect := prospect_of(engine, key):
        return prospect.progress
    plan = engine.settings[key].plan
    return Progress.NO_CAR if plan and plan.deadline_s(now_s, engine.config.zone) else Progress.NONE


def plan_json(engine: Engine, key: str, now_s: float) -> dict[str, Any]:
    prospect, planning = prospect_of(engine, key), engine.planning
    plan: Plan | None = prospect.goal.plan if prospect else engine.settings[key].plan
    deadline_s = plan.deadline_s(now_s, engine.config.zone) if plan else None
    if plan is None or deadline_s is None:
        return {"status": Progress.NONE.value}
    shown: dict[str, Any] = {
        "status": plan_status(engine, key, now_s).value,
        "deadline": iso(deadline_s),
        "time": f"{plan.ready_at:%H:%M}",
        "weekdays": [WEEKDAYS[day] for day in sorted(plan.weekdays)],
        "percent": plan.percent,
        "energy_kwh": _kwh(plan.energy_wh),
    }
    if prospect is None:
        return shown
    vehicle, schedule = engine.vehicles.at(prospect.charge_point), planning.schedule
    shown |= {
        "remaining_kwh": _kwh(prospect.goal.remaining_wh),
        "reachable_kwh": _kwh(prospect.reachable_wh),
        "reachable_percent": vehicle.percent_after(prospect.reachable_wh) if vehicle else None,
    }
    slots = []
    for index, power_w in enumerate(
        schedule.power_w.get(prospect.charge_point, ()) if schedule else ()
    ):
        if schedule and power_w >= 1 and schedule.problem.bounds_s[index + 1] > now_s:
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
