"""What the panel shows of this moment, as plain data."""

from collections import defaultdict

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..const import Kind
from ..coordinator import SiteCoordinator, SiteEntry
from ..core.controllers.load.controller import Load
from ..core.decision import Decision
from ..core.planner.planning import Progress
from ..core.reasons import Why
from ..publish.events import Json
from ..publish.names import device_id_of, identity_of, name_of
from ..publish.plans import own_plan_json, plan_json, prospect_of
from ..publish.report import decision_json, whole
from ..publish.sentences import Sentences
from ..runtime.settings import offered_modes

_CHARGING_W = 500.0


def live_view(hass: HomeAssistant, entry: SiteEntry, sentences: Sentences) -> Json:
    view: Json = {"entry_id": entry.entry_id, "name": entry.title, "running": False}
    if entry.state is not ConfigEntryState.LOADED or (decision := entry.runtime_data.data) is None:
        return view
    site, entities = entry.runtime_data, entities_of(hass, entry)
    engine = site.engine
    view |= decision_json(entry, sentences, decision)
    for key, device in view["devices"].items():
        device |= _device(site, key, device["type"], decision)
        device |= {"entities": entities[key], "priority_entity": entities[key].get("priority")}
    vehicles = engine.fleets.charge_points.vehicles.all.keys() & entry.subentries.keys()
    return view | {
        "running": True,
        "watch_only": engine.config.watch_only,
        "watch_only_entity": entities[entry.entry_id].get("watch_only"),
        "has_inverter": bool(engine.config.inverters),
        "circuits": _circuits(site, decision),
        "flow": site.publisher.flow.shown,
        "import_price": engine.planning.outlook.import_prices.at(decision.wall_s),
        "feed_in_price": engine.planning.outlook.export_prices.at(decision.wall_s),
        "vehicles": {
            key: _vehicle(site, key, decision) | {"entities": entities[key]}
            for key in sorted(vehicles)
        },
    }


def entities_of(hass: HomeAssistant, entry: SiteEntry) -> dict[str, dict[str, str]]:
    """The ids of the enabled ones, by their owner's id and their own key."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for item in er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id):
        owner = item.config_subentry_id or entry.entry_id
        if not item.disabled:
            found[owner][item.unique_id.removeprefix(f"{owner}_")] = item.entity_id
    return found


def _device(site: SiteCoordinator, key: str, kind: str, decision: Decision) -> Json:
    engine, outcome = site.engine, decision.devices[key]
    settings = engine.settings[key]
    mode = getattr(settings, "mode", None)
    view: Json = {
        **identity_of(site.hass, site.config_entry, key),
        "mode": mode,
        "modes": offered_modes(kind, mode, engine.config),
        "priority": settings.priority,
        "fault": outcome.fault,
        "current_a": outcome.current_a,
        "phases": outcome.phases,
        "level_unit": "%",
    }
    if kind == Kind.INVERTER:
        view["measured_w"] = whole(decision.inverters_w.get(key))
    elif kind == Kind.BATTERY:
        view["first_until_percent"] = settings.first_until_percent
    elif isinstance(load := engine.fleets.controllers[key], Load):
        buffer, level = load.buffer, outcome.level
        share = buffer.share(level) if buffer and level is not None else None
        view |= {"level_unit": load.level_unit, "fill": share, "ran_s": round(load.daily.ran_s)}
    elif kind == Kind.CHARGE_POINT:
        points = engine.fleets.charge_points
        vehicle, session = points.vehicles.at(key), points.sessions.running.get(key)
        vehicle_key = vehicle.config.id if vehicle else None
        view |= {
            "plan": _plan(site, key, decision),
            "own_plan": own_plan_json(engine, key, decision.wall_s) | {"slots": None},
            "vehicle": vehicle_key
            and {"key": vehicle_key, **identity_of(site.hass, site.config_entry, vehicle_key)},
            "level": whole(vehicle.shown_percent) if vehicle else None,
            "session_kwh": round(session.energy_wh / 1000, 1) if session else None,
            "time_left_s": whole(_time_left_s(site, key, decision)),
        }
    return view


def _vehicle(site: SiteCoordinator, key: str, decision: Decision) -> Json:
    vehicles = site.engine.fleets.charge_points.vehicles
    return {
        **identity_of(site.hass, site.config_entry, key),
        "level": whole(vehicles.all[key].shown_percent),
        "charge_point": next((at for at, found in vehicles.matches.items() if found == key), None),
        "plan": _plan(site, key, decision),
    }


def _plan(site: SiteCoordinator, key: str, decision: Decision) -> Json:
    plan = plan_json(site.engine, key, decision.wall_s)
    plan.pop("slots", None)
    if plan["status"] != Progress.NONE:
        prospect = prospect_of(site.engine, key)
        holder = prospect.goal.owner if prospect else key
        plan["holder_device_id"] = device_id_of(site.hass, site.config_entry, holder)
    return plan


def _time_left_s(site: SiteCoordinator, key: str, decision: Decision) -> float | None:
    """At the present power: until the plan's target while that drives it, else until the limit."""
    engine, outcome = site.engine, decision.devices[key]
    power_w = site.publisher.flow.shown.get("devices_w", {}).get(key) or 0.0
    vehicle, prospect = engine.fleets.charge_points.vehicles.at(key), prospect_of(engine, key)
    left_wh = vehicle.energy_to_wh(vehicle.config.limit_percent) if vehicle else None
    is_planned = outcome.reason.code in (Why.PLAN_CHARGING, Why.PLAN_LATE, Why.PLAN_PAST_LIMIT)
    if prospect and (is_planned or left_wh is None):
        left_wh = prospect.goal.remaining_wh
    return left_wh * 3600 / power_w if left_wh and power_w >= _CHARGING_W else None


def _circuits(site: SiteCoordinator, decision: Decision) -> list[Json]:
    config = site.engine.config
    limits_a = {None: config.main_fuse_a} | {item.id: item.limit_a for item in config.circuits}
    return [
        {
            "name": name_of(site.hass, site.config_entry, key) if key else None,
            "limit_a": limit_a,
            "loads_a": [round(amps, 1) for amps in decision.phase_loads_a[key]],
            "assumed": key in decision.assumed_circuits,
        }
        for key, limit_a in limits_a.items()
        if key in decision.phase_loads_a
    ]
