"""What the panel shows of the past. Curves, reasons and totals come from the recorder."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise
from math import ceil
from typing import Any

from homeassistant.components.recorder.history import get_significant_states
from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.core import HomeAssistant, State
from homeassistant.util import dt as dt_util

from ..const import CONTROLLED, Kind
from ..coordinator import SiteCoordinator
from ..core.reasons import Reason, Why
from ..devices.entities.read import WATTS, unit_of
from ..outlook.values import number
from ..publish.events import Json
from ..publish.names import name_of
from ..publish.sentences import Sentences
from ..runtime.recorded import async_query
from .live import entities_of

_LATEST_SESSIONS = 20
_STEP_S = 60
_MONTHS = 24
_REASONS_A_STEP = 2
_SITE_POWERS = {"grid": "grid_power", "pv": "pv_power", "house": "house_power"}
# By the key of the site's sensors and of the charge points': what a month's change is called.
_SITE_TOTALS = {"consumption": "used_kwh", "solar_consumption": "solar_kwh", "savings": "savings"}
_CHARGING_TOTALS = {"energy": "charged_kwh", "solar_energy": "charged_solar_kwh", "cost": "cost"}


def timeline_view(site: SiteCoordinator, sentences: Sentences) -> list[Json]:
    since_s = dt_util.start_of_local_day().timestamp()
    names = {key: name_of(site.hass, site.config_entry, key) for key in site.subentry_ids}
    return [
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


def sessions_view(site: SiteCoordinator) -> Json:
    """The latest of all, and for each vehicle its own with its totals. Guests count as one."""
    rows, by_vehicle = site.publisher.session_log.rows(), defaultdict(list)
    for row in rows:
        by_vehicle[str(row["vehicle_id"] or "")].append(row)
    return {
        "sessions": rows[:_LATEST_SESSIONS],
        "vehicles": [
            {
                "key": key,
                "name": own[0]["vehicle"],
                "count": len(own),
                **{name: _sum(row[name] for row in own) for name in ("energy_kwh", "solar_kwh")},
                "cost": _sum(row["cost"] for row in own),
                "unpriced": sum(row["cost"] is None for row in own),
                "sessions": own[:_LATEST_SESSIONS],
            }
            for key, own in by_vehicle.items()
        ],
    }


def _sum(values: Iterable[Any]) -> float | None:
    known = [value for value in values if isinstance(value, int | float)]
    return round(sum(known), 4) if known else None


def _sensors(site: SiteCoordinator, name: str, *kinds: str) -> dict[str, str]:
    """The entity with this key of each device of these kinds."""
    entry = site.config_entry
    entities = entities_of(site.hass, entry)
    return {
        key: entities[key][name]
        for key, subentry in entry.subentries.items()
        if subentry.subentry_type in kinds and name in entities[key]
    }


def _site_sensors(site: SiteCoordinator) -> Mapping[str, str]:
    return entities_of(site.hass, site.config_entry)[site.config_entry.entry_id]


async def async_day(site: SiteCoordinator) -> Json:
    """Today's powers as means of a minute, by device. A minute with no value has None."""
    hass, own = site.hass, _site_sensors(site)
    wanted = {key: own[name] for key, name in _SITE_POWERS.items() if name in own}
    wanted |= _sensors(site, "power", *CONTROLLED)
    # For a device with no sensor of its own.
    allocated = _sensors(site, "allocated_power", *CONTROLLED)
    start, end = dt_util.start_of_local_day(), dt_util.utcnow()
    # An owner may have a sensor shown in kW, and so it is recorded.
    watts = {
        entity_id: WATTS.get(unit_of(state), 1.0) if (state := hass.states.get(entity_id)) else 1.0
        for entity_id in (*wanted.values(), *allocated.values())
    }
    means_w = await async_query(hass, partial(_means_w, hass, start, end, watts))
    powers_w = {
        key: found
        if any(value is not None for value in found) or key not in allocated
        else means_w[allocated[key]]
        for key, entity_id in wanted.items()
        if (found := means_w[entity_id]) is not None
    }
    return {"start_s": start.timestamp(), "step_s": _STEP_S, "powers_w": powers_w}


def _means_w(
    hass: HomeAssistant, start: datetime, end: datetime, watts: Mapping[str, float]
) -> dict[str, list[int | None]]:
    found: Mapping[str, list[Any]] = {}
    if watts:
        found = get_significant_states(
            hass,
            start,
            end,
            [*watts],
            significant_changes_only=False,
            minimal_response=True,
            no_attributes=True,
            compressed_state_format=True,
        )
    return {
        entity_id: _by_step(
            [(row["lu"], number(row["s"])) for row in found.get(entity_id, ())],
            start.timestamp(),
            end.timestamp(),
            factor,
        )
        for entity_id, factor in watts.items()
    }


def _by_step(
    changes: list[tuple[float, float | None]], start_s: float, end_s: float, factor: float
) -> list[int | None]:
    count = ceil((end_s - start_s) / _STEP_S)
    sums, known_s = [0.0] * count, [0.0] * count
    for (from_s, value), (to_s, _) in pairwise([*changes, (end_s, None)]):
        from_s, to_s = max(from_s - start_s, 0.0), min(to_s, end_s) - start_s
        for step in () if value is None else range(int(from_s // _STEP_S), ceil(to_s / _STEP_S)):
            span_s = min(to_s, (step + 1) * _STEP_S) - max(from_s, step * _STEP_S)
            sums[step] += (value or 0.0) * span_s
            known_s[step] += span_s
    return [
        round(factor * total / s) if s > 0 else None for total, s in zip(sums, known_s, strict=True)
    ]


async def async_reasons(site: SiteCoordinator, sentences: Sentences, at_s: float) -> Json:
    """By device: the reasons that held longest in the minute from this moment."""
    sensors = _sensors(site, "reason", *CONTROLLED, Kind.INVERTER)
    if not sensors:
        return {}
    start = dt_util.utc_from_timestamp(at_s)
    query = partial(
        get_significant_states,
        site.hass,
        start,
        start + timedelta(seconds=_STEP_S),
        [*sensors.values()],
        significant_changes_only=False,
    )
    found, reasons = await async_query(site.hass, query), {}
    for key, entity_id in sensors.items():
        states = [item for item in found.get(entity_id, ()) if isinstance(item, State)]
        reasons[key] = [*map(sentences.say, _longest(states, at_s))]
    return reasons


def _longest(states: list[State], from_s: float) -> list[Reason]:
    """In their order, each with its latest figures."""
    held_s, figures = Counter[str](), {}
    starts_s = [max(state.last_updated_timestamp, from_s) for state in states]
    ends_s = [*starts_s[1:], from_s + _STEP_S]
    for state, start_s, end_s in zip(states, starts_s, ends_s, strict=False):
        if (code := str(state.attributes.get("code"))) in Why:
            held_s[code] += ceil(end_s - start_s)
            figures[code] = state.attributes
    longest = dict(held_s.most_common(_REASONS_A_STEP))
    return [Reason(Why(code), item) for code, item in figures.items() if code in longest]


async def async_months(site: SiteCoordinator) -> list[Json]:
    """Newest first. A total that was not recorded is None."""
    own = _site_sensors(site)
    totals = {own[name]: total for name, total in _SITE_TOTALS.items() if name in own}
    for name, total in _CHARGING_TOTALS.items():
        totals |= dict.fromkeys(_sensors(site, name, Kind.CHARGE_POINT).values(), total)
    today = dt_util.now().date()
    year, month = divmod(today.year * 12 + today.month - _MONTHS, 12)
    start = dt_util.start_of_local_day(today.replace(year, month + 1, 1))
    query = partial(
        statistics_during_period,
        site.hass,
        start,
        None,
        set(totals),
        "month",
        {"energy": "kWh"},
        {"change"},
    )
    changes: dict[float, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for entity_id, rows in (await async_query(site.hass, query) if totals else {}).items():
        for row in rows:
            changes[row["start"]][totals[entity_id]].append(row.get("change"))
    names = (*_SITE_TOTALS.values(), *_CHARGING_TOTALS.values())
    return [
        {"start_s": start_s, **{name: _sum(found[name]) for name in names}}
        for start_s, found in sorted(changes.items(), reverse=True)
    ]
