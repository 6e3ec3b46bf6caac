"""The settings for prices and forecasts: what is refused, and what the owner is asked about."""

import asyncio
from collections.abc import Iterator, Mapping
from statistics import median
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..core.errors import InputError
from ..outlook.price_actions import supplier_of
from ..outlook.price_feed import EXPORT, IMPORT
from ..outlook.price_sources import async_read_prices, current_price, shows_list
from ..outlook.pv_feed import FORECASTS
from ..outlook.pv_sources import async_read_pv, roof_of
from ..outlook.source import Reader, Source
from ..outlook.time_of_use import parse_table
from ..runtime.clock import steady_s
from . import pickers
from .errors import FormError, Question
from .form import LINES, Data, Field, price
from .quantity import Quantity
from .steps import FormSteps

_SOURCE_TIMEOUT_S = 20.0
PRICE_FIELDS = [
    Field(IMPORT, pickers.PRICE_SOURCES),
    Field("fixed_price", price),
    Field("time_of_use", LINES),
    Field("fee_per_kwh", price),
    Field("fee_table", LINES),
    Field("tax_percent", Quantity(0, 100, "%", is_whole=False)),
    Field("feed_in_price", price),
    Field(EXPORT, pickers.PRICE_SOURCES),
    Field(FORECASTS, pickers.FORECAST_SOURCES),
]
_READERS: dict[str, Reader[Any]] = {
    IMPORT: async_read_prices,
    EXPORT: async_read_prices,
    FORECASTS: async_read_pv,
}
# Above this a kWh is rare, and a figure in cents is likely. Rough values: they only ask.
_DEAREST = {
    currency: per_kwh
    for per_kwh, currencies in (
        (1.0, "EUR GBP CHF USD CAD AUD NZD SGD"),
        (4.0, "PLN RON BRL ILS"),
        (7.0, "SEK NOK DKK"),
        (25.0, "CZK ZAR"),
    )
    for currency in currencies.split()
}
# In any other currency, a figure this many times the lowest import price is asked about.
_WIDEST_RATIO = 20


def wear_price(flow: FormSteps) -> Quantity:
    currency = flow.hass.config.currency
    usual = (0.0, _DEAREST[currency] / 2) if currency in _DEAREST else None
    return Quantity(-10_000, 10_000, f"{currency}/kWh", is_whole=False, usual=usual)


async def async_check_prices(
    flow: FormSteps, data: Data, stored: Mapping[str, Any]
) -> list[Question]:
    """Only what is new is read or asked about, so no source keeps other settings from saving."""
    hass, mark = flow.hass, flow.decimal_mark
    if IMPORT in data and data.keys() & {"fixed_price", "time_of_use"}:
        raise FormError("two_tariffs")
    picked = [
        (key, entity_id)
        for key in _READERS
        for entity_id in data.get(key, ())
        if entity_id not in stored.get(key, ())
    ]
    try:
        odd = [*_odd_figures(hass.config.currency, mark, data, stored)]
        found = await asyncio.gather(*(_async_read(hass, *pick) for pick in picked))
    except InputError as error:
        raise FormError(error.code, **error.figures) from error
    questions = [*odd, *_about_tax(hass, mark, data, stored), *_about_choice(hass, data, stored)]
    dearest = _DEAREST.get(hass.config.currency)
    for (key, entity_id), slots in zip(picked, found, strict=True):
        if key == FORECASTS or dearest is None:
            continue
        price = median(s.per_kwh for s in slots) if slots else current_price(hass, entity_id)
        if price is not None and abs(price) > dearest:
            figures = {"price": _shown(mark, price), "currency": hass.config.currency}
            questions.append(Question("odd_source", {"entity": entity_id, **figures}, [key]))
    return questions


async def _async_read(hass: HomeAssistant, key: str, entity_id: str) -> list[Any]:
    """A source that is down for now passes. One whose shape is not known does not."""
    entry = er.async_get(hass).async_get(entity_id)
    if entry and entry.platform == DOMAIN:
        raise FormError("own_entity", entity=entity_id)
    source = Source(hass, entity_id, _READERS[key])
    found = await source.async_read(steady_s(), _SOURCE_TIMEOUT_S)
    if source.refusal:
        raise source.refusal
    return found


def _shown(mark: str, *prices: float) -> str:
    return "; ".join(f"{price:g}".replace(".", mark) for price in prices)


def _figures(data: Mapping[str, Any], key: str, table_key: str = "") -> set[float]:
    typed = {period.per_kwh for period in parse_table(data.get(table_key, ""))}
    return typed | ({data[key]} if key in data else set())


def _odd_figures(
    currency: str, mark: str, data: Data, stored: Mapping[str, Any]
) -> Iterator[Question]:
    """Cents that were typed as the main currency, or the other way round."""
    groups = [("fixed_price", "time_of_use"), ("fee_per_kwh", "fee_table"), ("feed_in_price",)]
    prices = [price for price in _figures(data, *groups[0]) if price > 0]
    new = {figure for keys in groups for figure in _figures(data, *keys) - _figures(stored, *keys)}
    if dearest := _DEAREST.get(currency):
        odd = {figure for figure in new if abs(figure) > dearest}
        odd |= {price for price in new.intersection(prices) if price < dearest / 100}
    elif prices:
        typed = {figure for keys in groups for figure in _figures(data, *keys)}
        odd = {figure for figure in typed if abs(figure) >= _WIDEST_RATIO * min(prices)}
        # Either end of such a spread may be the slip.
        odd = odd | {min(prices)} if odd and new & (odd | {min(prices)}) else set()
    else:
        odd = set()
    if odd:
        fields = [key for keys in groups if _figures(data, *keys) & odd for key in keys]
        yield Question(
            "odd_price", {"prices": _shown(mark, *sorted(odd)), "currency": currency}, fields
        )


def _about_tax(
    hass: HomeAssistant, mark: str, data: Data, stored: Mapping[str, Any]
) -> Iterator[Question]:
    percent = data.get("tax_percent", 0)
    is_new = percent != stored.get("tax_percent", 0)
    if is_new and 0 < percent < 1:
        yield Question("odd_tax", {"percent": _shown(mark, percent)}, ["tax_percent"])
    for entity_id in data.get(IMPORT, ()) if percent else ():
        supplier = supplier_of(hass, entity_id)
        if supplier and supplier.includes_tax and (is_new or data[IMPORT] != stored.get(IMPORT)):
            yield Question("tax_twice", {"entity": entity_id}, ["tax_percent", "fee_per_kwh"])
            return


def _about_choice(hass: HomeAssistant, data: Data, stored: Mapping[str, Any]) -> Iterator[Question]:
    changed = {key: data[key] for key in _READERS if key in data and data[key] != stored.get(key)}
    for key, step_id in ((IMPORT, "current_price"), (EXPORT, "current_feed_in")):
        picked = changed.get(key, ())
        plain = [item for item in picked if current_price(hass, item) is not None]
        if plain and not any(shows_list(hass, item) or supplier_of(hass, item) for item in picked):
            yield Question(step_id, {"entity": plain[-1]}, [key])
    registry = er.async_get(hass)
    entries = (registry.async_get(item) for item in changed.get(FORECASTS, ()))
    if len({entry.platform for entry in entries if entry and roof_of(hass, entry.entity_id)}) > 1:
        yield Question("several_forecasts", {}, [FORECASTS])
