"""What the panel shows, as plain data."""

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..const import DOMAIN, Kind
from ..coordinator import SiteCoordinator, SiteEntry
from ..core.controllers.load.controller import Load
from ..core.decision import Decision
from ..core.planner.planning import Progress
from ..core.planner.problem import Schedule
from ..core.reasons import Reason, Why
from ..publish.events import Json, device_id_of
from ..publish.plans import plan_json, prospect_of
from ..publish.report import decision_json, whole
from ..publish.sentences import Sentences
from ..runtime.clock import wall_s
from ..runtime.settings import MODES

_SLOT_S, _SLOTS_A_DAY = 900, 96
_LATEST_SESSIONS = 20


def live_view(hass: HomeAssistant, entry: SiteEntry, sentences: Sentences) -> Json:
    view: Json = {"entry_id": entry.entry_id, "name": entry.title, "running": False}
    if entry.state is not ConfigEntryState.LOADED or (decision := entry.runtime_data.data) is None:
        return view
    site = entry.runtime_data
    view |= decision_json(entry, sentences, decision)
    for key, device in view["devices"].items():
        device |= _device(site, key, device["type"], decision)
    return view | {
        "running": True,
        "watch_only": site.engine.config.watch_only,
        "watch_only_entity": _entity_id(hass, "switch", entry.entry_id, "watch_only"),
        "has_inverter": bool(site.engine.config.inverters),
        "circuits": _circuits(site, decision),
    }


def _entity_id(hass: HomeAssistant, domain: str, owner: str, key: str) -> str | None:
    return er.async_get(hass).async_get_entity_id(domain, DOMAIN, f"{owner}_{key}")


def _identity(site: SiteCoordinator, key: str) -> Json:
    """The name that the owner sees elsewhere in Home Assistant."""
    device_id = device_id_of(site.hass, site.config_entry, key)
    device = dr.async_get(site.hass).async_get(device_id) if device_id else None
    subentry = site.config_entry.subentries.get(key)
    name = (device.name_by_user if device else None) or (subentry.title if subentry else "")
    return {"device_id": device_id, "name": name}


def _device(site: SiteCoordinator, key: str, kind: str, decision: Decision) -> Json:
    engine, outcome = site.engine, decision.devices[key]
    settings = engine.settings[key]
    view = _identity(site, key) | {
        "mode": getattr(settings, "mode", None),
        "modes": MODES.get(kind, []),
        "priority": settings.priority,
        "priority_entity": _entity_id(site.hass, "number", key, "priority"),
        "fault": outcome.fault,
        "current_a": outcome.current_a,
        "phases": outcome.phases,
        "level_unit": "%",
    }
    if kind == Kind.INVERTER:
        view["measured_w"] = whole(decision.inverters_w.get(key))
    elif isinstance(load := engine.fleets.controllers[key], Load):
        buffer, level = load.buffer, outcome.level
        share = buffer.share(level) if buffer and level is not None else None
        view |= {"level_unit": load.level_unit, "fill": share}
    elif kind == Kind.CHARGE_POINT:
        plan = plan_json(engine, key, decision.wall_s)
        plan.pop("slots", None)
        if plan["status"] != Progress.NONE:
            prospect = prospect_of(engine, key)
            plan["holder_device_id"] = _identity(site, prospect.goal.owner if prospect else key)[
                "device_id"
            ]
        points = engine.fleets.charge_points
        vehicle, session = points.vehicles.at(key), points.sessions.running.get(key)
        view |= {
            "plan": plan,
            "vehicle": _identity(site, vehicle.config.id) if vehicle else None,
            "level": whole(vehicle.shown_percent) if vehicle else None,
            "session_kwh": round(session.energy_wh / 1000, 1) if session else None,
        }
    return view


def _circuits(site: SiteCoordinator, decision: Decision) -> list[Json]:
    config = site.engine.config
    limits_a = {None: config.main_fuse_a} | {item.id: item.limit_a for item in config.circuits}
    return [
        {
            "name": _identity(site, key)["name"] if key else None,
            "limit_a": limit_a,
            "loads_a": [round(amps, 1) for amps in decision.phase_loads_a[key]],
            "assumed": key in decision.assumed_circuits,
        }
        for key, limit_a in limits_a.items()
        if key in decision.phase_loads_a
    ]


def history_view(site: SiteCoordinator, sentences: Sentences) -> Json:
    since_s = dt_util.start_of_local_day().timestamp()
    names = {key: _identity(site, key)["name"] for key in site.subentry_ids}
    timeline = [
        {
            "at_s": item["at_s"],
            "device": item["device"],
            "name": names[item["device"]],
            "event": item["event"],
            "sentence": sentences.say(Reason(Why(item["code"]), item["figures"])),
        }
        for item in sorted(site.publisher.timeline.entries, key=lambda item: -item["at_s"])
        if item["at_s"] >= since_s and item["device"] in names
    ]
    return {
        "timeline": timeline,
        "outlook": _outlook(site),
        "sessions": site.publisher.session_log.rows()[:_LATEST_SESSIONS],
    }


def _outlook(site: SiteCoordinator) -> list[Json]:
    planning, config = site.engine.planning, site.engine.config
    first_s = wall_s() // _SLOT_S * _SLOT_S
    outlook, schedule, slots = planning.outlook, planning.schedule, []
    starts_s = [first_s + number * _SLOT_S for number in range(2 * _SLOTS_A_DAY)]
    for start_s, sun in zip(starts_s, outlook.sun(first_s, starts_s, config), strict=True):
        is_forecast = outlook.pv is not None and outlook.pv.at(start_s) is not None
        slots.append(
            {
                "start_s": start_s,
                "price": outlook.import_prices.at(start_s),
                "pv_w": round(sun.mean) if is_forecast else None,
                "planned_w": round(_planned_w(schedule, max(start_s + _SLOT_S / 2, wall_s()))),
            }
        )
    plans_further = any(slot["planned_w"] for slot in slots[_SLOTS_A_DAY:])
    return slots if plans_further else slots[:_SLOTS_A_DAY]


def _planned_w(schedule: Schedule | None, at_s: float) -> float:
    """Of a battery, only what it buys: it stores the sun without a plan."""
    if schedule is None or (index := schedule.slot_at(at_s)) is None:
        return 0.0
    return sum(powers_w[index] for powers_w in {**schedule.power_w, **schedule.bought_w}.values())
