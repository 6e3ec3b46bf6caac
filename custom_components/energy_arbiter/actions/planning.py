"""The actions for plans and charging sessions."""

from datetime import datetime
from typing import Any

import voluptuous as vol
from homeassistant.const import WEEKDAYS
from homeassistant.core import ServiceCall, ServiceResponse
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util

from ..const import PLAN_HOLDERS, Kind
from ..publish.plans import next_once_s, plan_json
from ..publish.session_log import MAX_SESSIONS
from ..times import now_s
from .targets import (
    DEVICE_SCHEMA,
    HORIZON_DAYS,
    finite,
    invalid,
    loaded_entries,
    one_target,
    targets,
)

SET_PLAN_SCHEMA = DEVICE_SCHEMA.extend(
    {
        vol.Optional("percent"): vol.All(finite, vol.Range(min=1, max=100)),
        vol.Optional("energy_kwh"): vol.All(finite, vol.Range(min=0.1, max=1000)),
        vol.Optional("time"): cv.time,
        vol.Optional("weekdays"): vol.All(cv.ensure_list, [vol.In(WEEKDAYS)]),
        vol.Optional("deadline"): cv.datetime,
        vol.Optional("below_price"): finite,
    }
)
GET_SESSIONS_SCHEMA = DEVICE_SCHEMA.extend(
    {
        vol.Optional("start"): cv.datetime,
        vol.Optional("end"): cv.datetime,
        vol.Optional("limit", default=100): vol.All(
            vol.Coerce(int), vol.Range(min=1, max=MAX_SESSIONS)
        ),
    }
)


async def async_set_plan(call: ServiceCall) -> ServiceResponse:
    site, subentry, key = one_target(call, PLAN_HOLDERS)
    data, changes = call.data, dict[str, Any]()
    if "below_price" in data:
        if subentry and subentry.subentry_type != Kind.CHARGE_POINT:
            raise invalid("price_needs_charge_point")
        changes |= {"cheap_charging": True, "cheap_below": data["below_price"]}
    if not changes or data.keys() & {"percent", "energy_kwh", "time", "weekdays", "deadline"}:
        changes["plan"] = _stored_plan(data)
    site.change_settings(key, **changes)
    await site.planner.async_catch_up(now_s())
    return plan_json(site.engine, key, now_s())


def _stored_plan(data: dict[str, Any]) -> dict[str, Any]:
    target = {name: data[name] for name in ("percent", "energy_kwh") if name in data}
    if len(target) != 1:
        raise invalid("plan_target")
    if ("time" in data) == ("deadline" in data) or ("deadline" in data and data.get("weekdays")):
        raise invalid("plan_time")
    if "time" in data:
        ready_at = data["time"].isoformat()
        days = [day for day in WEEKDAYS if day in data.get("weekdays", ())]
        when = {"weekdays": days} if days else {"once_at_s": next_once_s(now_s(), ready_at)}
        return target | when | {"ready_at": ready_at}
    deadline = dt_util.as_local(data["deadline"])
    if deadline.timestamp() <= now_s():
        raise invalid("deadline_past")
    if deadline.timestamp() > now_s() + HORIZON_DAYS * 86400:
        raise invalid("beyond_horizon", days=HORIZON_DAYS)
    return target | {
        "once_at_s": deadline.timestamp(),
        "ready_at": deadline.time().isoformat("seconds"),
    }


async def async_clear_plan(call: ServiceCall) -> None:
    for site, _, key in targets(call, PLAN_HOLDERS):
        stored = site.store.settings.get(key, {}).get("plan", {})
        site.change_settings(
            key, plan=stored | {"weekdays": [], "once_at_s": None}, cheap_charging=False
        )


async def async_get_plan(call: ServiceCall) -> ServiceResponse:
    site, _, key = one_target(call, PLAN_HOLDERS)
    await site.planner.async_catch_up(now_s())
    settings = site.engine.settings[key]
    below_price = settings.cheap_below if getattr(settings, "cheap_charging", False) else None
    return plan_json(site.engine, key, now_s()) | {"below_price": below_price}


async def async_get_sessions(call: ServiceCall) -> ServiceResponse:
    rows = [
        row for entry in loaded_entries(call.hass) for row in entry.runtime_data.session_log.rows()
    ]
    if call.data.keys() & {str(field) for field in cv.TARGET_SERVICE_FIELDS}:
        keys = {target.key for target in targets(call, PLAN_HOLDERS)}
        rows = [row for row in rows if keys & {row["charge_point_id"], row["vehicle_id"]}]
    if start := call.data.get("start"):
        rows = [
            row for row in rows if datetime.fromisoformat(row["start"]) >= dt_util.as_local(start)
        ]
    if end := call.data.get("end"):
        rows = [row for row in rows if datetime.fromisoformat(row["start"]) < dt_util.as_local(end)]
    return {"sessions": list(rows[: call.data["limit"]]), "count": len(rows)}
