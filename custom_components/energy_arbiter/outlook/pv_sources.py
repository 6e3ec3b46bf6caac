"""Reads PV forecasts from Forecast.Solar, Solcast and Open-Meteo."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple
from itertools import pairwise
from typing import Any, NamedTuple

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.loader import async_get_integration

from ..core.flex.profiles import Element, Uncertain
from ..core.planner.forecasts import Forecast, spread
from .price_sources import async_ask
from .values import MAX_ITEMS, number, timestamp, unknown_shape

_SLOT_S, _HOUR_S = 900, 3600.0
# One standard deviation, for sources that give no range of their own. An assumption.
_USUAL_SPREAD = 0.3
# The 10th and 90th percentiles lie this many standard deviations out.
_DECILE = 1.2816


class Period(NamedTuple):
    start_s: float
    end_s: float
    power: Uncertain


def _usual(start_s: float, end_s: float, mean_w: float) -> Period:
    mean_w = max(mean_w, 0.0)
    return Period(start_s, end_s, spread(mean_w, _USUAL_SPREAD * mean_w, _USUAL_SPREAD * mean_w))


async def async_read_pv(hass: HomeAssistant, entity_id: str) -> list[Period]:
    entry, state = er.async_get(hass).async_get(entity_id), hass.states.get(entity_id)
    if entry and entry.platform == "forecast_solar":
        return await _async_forecast_solar(hass, entry)
    if state is None or state.state == "unavailable":
        return []
    attributes = state.attributes
    if "watts" in attributes:
        return _from_watts(entity_id, attributes["watts"])
    if items := attributes.get("detailedForecast") or attributes.get("detailedHourly"):
        return _from_solcast(entity_id, items)
    raise unknown_shape(entity_id, attributes)


async def _async_forecast_solar(hass: HomeAssistant, entry: er.RegistryEntry) -> list[Period]:
    if hass.services.has_service(entry.platform, "get_forecast"):
        answer = await async_ask(
            hass, entry.platform, "get_forecast", config_entry=entry.config_entry_id
        )
        return _from_watts(entry.entity_id, answer.get("watts", answer))
    # Older releases have only what they give the Energy dashboard: the energy up to each moment.
    platform = await (await async_get_integration(hass, entry.platform)).async_get_platform(
        "energy"
    )
    answer = await platform.async_get_solar_forecast(hass, entry.config_entry_id) or {}
    points = _points(entry.entity_id, answer.get("wh_hours", {}))
    return [
        _usual(start_s, end_s, energy_wh * _HOUR_S / (end_s - start_s))
        for (start_s, _), (end_s, energy_wh) in pairwise(points)
    ]


def _points(entity_id: str, values: Any) -> list[tuple[float, float]]:
    if not isinstance(values, Mapping) or len(values) > MAX_ITEMS:
        raise unknown_shape(entity_id, type(values).__name__)
    points = {}
    for key, value in values.items():
        at_s, amount = timestamp(key), number(value)
        if at_s is None or amount is None:
            raise unknown_shape(entity_id, {f"{key}: {value}": None})
        points[at_s] = amount
    return sorted(points.items())


def _from_watts(entity_id: str, values: Any) -> list[Period]:
    """Power at moments. A long gap is a night."""
    return [
        _usual(start_s, end_s, (first_w + last_w) / 2)
        for (start_s, first_w), (end_s, last_w) in pairwise(_points(entity_id, values))
        if end_s - start_s <= 2 * _HOUR_S
    ]


def _from_solcast(entity_id: str, items: Any) -> list[Period]:
    """Mean kilowatts for each period."""
    rows = []
    for item in items[:MAX_ITEMS] if isinstance(items, list | tuple) else [items]:
        fields = item if isinstance(item, Mapping) else {}
        start_s, mean_kw = timestamp(fields.get("period_start")), number(fields.get("pv_estimate"))
        if start_s is None or mean_kw is None:
            raise unknown_shape(entity_id, item)
        rows.append(
            (
                start_s,
                max(mean_kw, 0.0),
                number(item.get("pv_estimate10")),
                number(item.get("pv_estimate90")),
            )
        )
    length_s = min(
        (abs(b[0] - a[0]) for a, b in pairwise(rows) if a[0] != b[0]), default=_HOUR_S / 2
    )
    periods = []
    for start_s, mean_kw, low_kw, high_kw in rows:
        period = _usual(start_s, start_s + length_s, mean_kw * 1000)
        if low_kw is not None and high_kw is not None:
            below_w, above_w = (
                max(kw, 0.0) * 1000 / _DECILE for kw in (mean_kw - low_kw, high_kw - mean_kw)
            )
            period = period._replace(power=spread(mean_kw * 1000, below_w, above_w))
        periods.append(period)
    return periods


def combine(periods: Iterable[Period], from_s: float, until_s: float) -> Forecast | None:
    """Add the sources up, whether they are several roofs or several days, in quarter hours."""
    first_s = from_s - from_s % _SLOT_S
    sums: dict[int, list[float]] = {}
    for start_s, end_s, power in periods:
        last = int((min(end_s, until_s) - first_s - 1) // _SLOT_S)
        for index in range(max(int((start_s - first_s) // _SLOT_S), 0), last + 1):
            slot_s = first_s + index * _SLOT_S
            share = (min(end_s, slot_s + _SLOT_S) - max(start_s, slot_s)) / _SLOT_S
            before = sums.get(index, [0.0] * 5)
            sums[index] = [a + share * b for a, b in zip(before, astuple(power), strict=True)]
    if not sums:
        return None
    values = (Uncertain(*sums.get(index, [0.0] * 5)) for index in range(max(sums) + 1))
    return Forecast(first_s, (Element(_SLOT_S, value) for value in values))
