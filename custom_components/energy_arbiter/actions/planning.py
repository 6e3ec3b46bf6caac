"""The actions for plans and charging sessions."""

from datetime import datetime
from math import inf
from typing import Any

import voluptuous as vol
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.const import WEEKDAYS
from homeassistant.core import ServiceCall, ServiceResponse
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util

from ..const import PLAN_HOLDERS, Kind
from ..publish.plans import plan_json
from ..publish.session_log import MAX_SESSIONS
from ..runtime.clock import wall_s
from ..runtime.settings import (
    PLAN_RANGE_KWH,
    PLAN_RANGE_PERCENT,
    PRICE_RANGE,
    cleared_plan,
    next_once_s,
)
from .fields import check_deadline, invalid, moment_s, time_of_day, within
from .permissions import PLAN, Caller
from .targets import DEVICE_SCHEMA, Need, async_one_target, async_targets, loaded_entries

_TO_PLAN, _TO_READ = Need(PLAN_HOLDERS, [PLAN]), Need(PLAN_HOLDERS, [PLAN], POLICY_READ)
PLAN_FIELDS: dict[Any, Any] = {
    vol.Optional("percent"): within("percent", *PLAN_RANGE_PERCENT),
    vol.Optional("energy_kwh"): within("energy_kwh", *PLAN_RANGE_KWH),
    vol.Optional("time"): time_of_day,
    vol.Optional("weekdays"): vol.All(cv.ensure_list, [vol.In(WEEKDAYS)]),
    vol.Optional("deadline"): moment_s("deadline"),
}
SET_PLAN_SCHEMA = DEVICE_SCHEMA.extend(
    {**PLAN_FIELDS, vol.Optional("below_price"): within("below_price", *PRICE_RANGE)}
)
GET_SESSIONS_SCHEMA = DEVICE_SCHEMA.extend(
    {
        vol.Optional("start"): moment_s("start"),
        vol.Optional("end"): moment_s("end"),
        vol.Optional("limit", default=100): within("limit", 1, MAX_SESSIONS),
    }
)


async def async_set_plan(call: ServiceCall) -> ServiceResponse:
    site, subentry, key = await async_one_target(call, _TO_PLAN)
    data, changes = call.data, dict[str, Any]()
    if "below_price" in data:
        if subentry and subentry.subentry_type != Kind.CHARGE_POINT:
            raise invalid("price_needs_charge_point")
        changes |= {"cheap_charging": True, "cheap_below": data["below_price"]}
    if not changes or data.keys() & {"percent", "energy_kwh", "time", "weekdays", "deadline"}:
        changes["plan"] = stored_plan(data)
    site.change_settings(key, changes)
    await site.planner.async_catch_up()
    return plan_json(site.engine, key, wall_s())


def stored_plan(data: dict[str, Any]) -> dict[str, Any]:
    target = {name: data[name] for name in ("percent", "energy_kwh") if name in data}
    if len(target) != 1:
        raise invalid("plan_target")
    if ("time" in data) == ("deadline" in data) or ("deadline" in data and data.get("weekdays")):
        raise invalid("plan_time")
    if "time" in data:
        ready_at = data["time"].isoformat()
        days = [day for day in WEEKDAYS if day in data.get("weekdays", ())]
        when = {"weekdays": days} if days else {"once_at_s": next_once_s(wall_s(), ready_at)}
        return target | when | {"ready_at": ready_at}
    deadline_s = check_deadline(data["deadline"])
    clock = dt_util.as_local(dt_util.utc_from_timestamp(deadline_s)).time()
    return target | {"once_at_s": deadline_s, "ready_at": clock.isoformat("seconds")}


async def async_clear_plan(call: ServiceCall) -> None:
    for site, _, key in await async_targets(call, _TO_PLAN):
        stored = site.store.settings.get(key, {}).get("plan", {})
        site.change_settings(key, {"plan": cleared_plan(stored), "cheap_charging": False})


async def async_get_plan(call: ServiceCall) -> ServiceResponse:
    site, _, key = await async_one_target(call, _TO_READ)
    await site.planner.async_catch_up()
    settings = site.engine.settings[key]
    below_price = settings.cheap_below if getattr(settings, "cheap_charging", False) else None
    return plan_json(site.engine, key, wall_s()) | {"below_price": below_price}


async def async_get_sessions(call: ServiceCall) -> ServiceResponse:
    keys, data = None, call.data
    if data.keys() & {str(field) for field in cv.TARGET_SERVICE_FIELDS}:
        keys = {target.key for target in await async_targets(call, _TO_READ)}
    else:
        (await Caller.async_of(call, POLICY_READ)).require_all()
    first_s, end_s = data.get("start", -inf), data.get("end", inf)
    rows = [
        row
        for entry in loaded_entries(call.hass)
        for row in entry.runtime_data.publisher.session_log.rows()
        if (keys is None or keys & {row["charge_point_id"], row["vehicle_id"]})
        and first_s <= datetime.fromisoformat(row["start"]).timestamp() < end_s
    ]
    return {"sessions": list(rows[: int(data["limit"])]), "count": len(rows)}
