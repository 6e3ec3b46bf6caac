"""Reads PV forecasts from Forecast.Solar, Solcast and Open-Meteo."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er
from homeassistant.loader import async_get_integration

from ..core.flex.profiles import Uncertain
from ..core.planner.forecasts import spread
from ..devices.entities.read import available_state
from .source import async_ask
from .values import MAX_ITEMS, number, timestamp, unknown_shape

_HOUR_S = 3600.0
# All sensors of one config entry of these forecast the same panels.
_INTEGRATIONS = ("forecast_solar", "solcast_solar", "open_meteo_solar_forecast")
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


def roof_of(hass: HomeAssistant, entity_id: str) -> str | None:
    entry = er.async_get(hass).async_get(entity_id)
    return entry.config_entry_id if entry and entry.platform in _INTEGRATIONS else None


def is_forecast(hass: HomeAssistant, state: State) -> bool:
    entry = er.async_get(hass).async_get(state.entity_id)
    lists = map(state.attributes.get, ("watts", "detailedForecast", "detailedHourly"))
    has_list = any(isinstance(item, Mapping | list | tuple) for item in lists)
    return bool(has_list or (entry and entry.platform == "forecast_solar"))


async def async_read_pv(hass: HomeAssistant, entity_id: str) -> list[Period]:
    entry, state = er.async_get(hass).async_get(entity_id), hass.states.get(entity_id)
    if entry and entry.platform == "forecast_solar":
        return await _async_forecast_solar(hass, entry)
    if state is None:
        return []
    attributes = state.attributes
    if "watts" in attributes:
        return _from_watts(entity_id, attributes["watts"])
    if items := attributes.get("detailedForecast") or attributes.get("detailedHourly"):
        return _from_solcast(entity_id, items)
    # After a failed start, a sensor is without a value and has no forecast yet.
    if not available_state(hass, entity_id) or "detailedForecast" in attributes:
        return []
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
