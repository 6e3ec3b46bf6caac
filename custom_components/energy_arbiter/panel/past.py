"""What the panel shows of the past. Curves, reasons and totals come from the recorder."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise, zip_longest
from math import ceil
from typing import Any

from homeassistant.components.recorder.history import get_significant_states
from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, STATE_OFF, STATE_ON
from homeassistant.core import HomeAssistant, State
from homeassistant.util import dt as dt_util

from ..const import CONTROLLED, Kind
from ..coordinator import SiteCoordinator
from ..core.reasons import Reason, Why
from ..devices.entities.read import WATTS
from ..outlook.values import number
from ..publish.events import Json
from ..publish.names import name_of
from ..publish.report import whole
from ..publish.sentences import Sentences
from ..runtime.recorded import async_query
from .live import entities_of

_LATEST_SESSIONS = 20
_STEP_S = 60
_MONTHS = 24
_REASONS_A_STEP = 2
_SITE_POWERS = {"grid": "grid_power", "pv": "pv_power", "house": "house_power"}
# What a month's total is called: by the key of the site's sensor, and by that of a session.
_SITE_TOTALS = {"consumption": "used_kwh", "solar_consumption": "solar_kwh", "savings": "savings"}
_CHARGING_TOTALS = {"energy_kwh": "charged_kwh", "solar_kwh": "charged_solar_kwh", "cost": "cost"}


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


def _site_entities(site: SiteCoordinator) -> Mapping[str, str]:
    return entities_of(site.hass, site.config_entry)[site.config_entry.entry_id]


async def async_day(site: SiteCoordinator) -> Json:
    """Today's powers as means of a minute, by device. A minute with no value has None."""
    hass, own = site.hass, _site_entities(site)
    measured = {key: own[name] for key, name in _SITE_POWERS.items() if name in own}
    measured |= _sensors(site, "power", *CONTROLLED)
    allocated, watching = _sensors(site, "allocated_power", *CONTROLLED), own.get("watch_only")
    entity_ids = [*measured.values(), *allocated.values(), *filter(None, [watching])]
    start = dt_util.start_of_local_day()
    means = await async_query(hass, partial(_means, hass, start, dt_util.utcnow(), entity_ids))
    powers_w = {key: means[entity_id] for key, entity_id in measured.items()}
    for key, entity_id in allocated.items():
        # A device with no sensor has drawn what it was given, unless that was never sent.
        if all(value is None for value in powers_w.get(key, ())):
            given = zip_longest(means[entity_id], means.get(watching or "", ()))
            powers_w[key] = [None if was_watching else watts for watts, was_watching in given]
    rounded_w = {key: [*map(whole, values)] for key, values in powers_w.items()}
    return {"start_s": start.timestamp(), "step_s": _STEP_S, "powers_w": rounded_w}


def _means(
    hass: HomeAssistant, start: datetime, end: datetime, entity_ids: list[str]
) -> dict[str, list[float | None]]:
    found: Mapping[str, list[Any]] = {}
    if entity_ids:
        found = get_significant_states(
            hass,
            start,
            end,
            entity_ids,
            significant_changes_only=False,
            compressed_state_format=True,
        )
    return {
        entity_id: _by_step(
            [(row["lu"], _value(row)) for row in found.get(entity_id, ())],
            start.timestamp(),
            end.timestamp(),
        )
        for entity_id in entity_ids
    }


def _value(row: Mapping[str, Any]) -> float | None:
    """Watts, or 1 for on. An owner may have a sensor shown in kW, and so it is recorded."""
    value = float(row["s"] == STATE_ON) if row["s"] in (STATE_ON, STATE_OFF) else number(row["s"])
    return value and value * WATTS.get(row.get("a", {}).get(ATTR_UNIT_OF_MEASUREMENT), 1.0)


def _by_step(
    changes: list[tuple[float, float | None]], start_s: float, end_s: float
) -> list[float | None]:
    count = ceil((end_s - start_s) / _STEP_S)
    sums, known_s = [0.0] * count, [0.0] * count
    for (from_s, value), (to_s, _) in pairwise([*changes, (end_s, None)]):
        from_s, to_s = max(from_s - start_s, 0.0), min(to_s, end_s) - start_s
        for step in () if value is None else range(int(from_s // _STEP_S), ceil(to_s / _STEP_S)):
            span_s = min(to_s, (step + 1) * _STEP_S) - max(from_s, step * _STEP_S)
            sums[step] += (value or 0.0) * span_s
            known_s[step] += span_s
    return [total / s if s > 0 else None for total, s in zip(sums, known_s, strict=True)]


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
    own = _site_entities(site)
    totals = {own[name]: total for name, total in _SITE_TOTALS.items() if name in own}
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
    # A charge point's statistics are lost with it, or go on in its namesake's. Sessions stay true.
    for session in site.publisher.session_log.rows():
        day = dt_util.as_local(datetime.fromisoformat(session["start"])).date()
        if day >= start.date():
            found = changes[dt_util.start_of_local_day(day.replace(day=1)).timestamp()]
            for key, name in _CHARGING_TOTALS.items():
                found[name].append(session[key])
    names = (*_SITE_TOTALS.values(), *_CHARGING_TOTALS.values())
    return [
        {"start_s": start_s, **{name: _sum(found[name]) for name in names}}
        for start_s, found in sorted(changes.items(), reverse=True)
    ]
