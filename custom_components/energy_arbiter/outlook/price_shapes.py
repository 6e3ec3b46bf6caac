"""Turns the price lists of the known integrations into slots."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import Any

from homeassistant.core import State
from homeassistant.util import dt as dt_util

from ..core.planner.prices import PriceSlot
from .price_units import unit_factor
from .values import MAX_ITEMS, local, midnight_s, number, timestamp, unknown_shape

# In order of preference. Attributes of one group are read together.
_ATTRIBUTES = (
    ("raw_today", "raw_tomorrow"),
    ("prices",),
    ("prices_today", "prices_tomorrow"),
    ("data",),
    ("rates",),
    ("forecasts",),
    ("today", "tomorrow"),
    ("forecast",),
)
# Octopus and Amber list only what they know, and may pay nothing for a whole day.
_NEVER_PADDED = ("rates", "forecasts")
_STARTS = (
    *("start", "start_time", "time", "timestamp", "hour"),
    *("from", "startsAt", "start_date", "datetime"),
)
_ENDS = ("end", "end_time", "till", "end_date")
# These are in the main currency for each kWh, whatever the sensor shows.
_PER_KWH = ("price_per_kwh", "per_kwh", "value_inc_vat", "total")
# Zonneplan counts in ten-millionths.
_TEN_MILLIONTHS = ("price_tax_included", "electricity_price")
_VALUES = ("price_per_kwh", "per_kwh", "value_inc_vat", "value", "price", "total", *_TEN_MILLIONTHS)
_HOUR_S = 3600.0
# A market's day may end this far from the local midnight.
_ZONES_APART_S = 2 * _HOUR_S
_LONGEST_FREE_S = 12 * _HOUR_S


def has_list(attributes: Mapping[str, Any]) -> bool:
    """Also one that is empty for now."""
    return (
        any(attributes.get(name) is not None for name in _group(attributes) or ())
        or "price_12h" in attributes
    )


def slots_from_state(state: State) -> list[PriceSlot]:
    attributes, slots = state.attributes, []
    if not (group := _group(attributes)):
        return list(_hours(state))
    for name in group:
        found = slots_from(state.entity_id, attributes.get(name) or [], attributes)
        slots += found if name in _NEVER_PADDED else _without_padding(found)
    return slots


def _group(attributes: Mapping[str, Any]) -> tuple[str, ...]:
    """Such names also hold other things, like a number or a list without times."""
    named = [group for group in _ATTRIBUTES if any(name in attributes for name in group)]
    filled = (group for group in named if any(_has_rows(attributes.get(name)) for name in group))
    empty = (
        group for group in named if all(attributes.get(name) in (None, [], ()) for name in group)
    )
    return next(filled, None) or next(empty, ())


def _has_rows(value: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], Mapping)


def _hours(state: State) -> Iterator[PriceSlot]:
    """PVPC has an attribute for each local hour, of the day on which it wrote them."""
    attributes, written_s = state.attributes, state.last_updated_timestamp
    factor = unit_factor(state.entity_id, attributes)
    # An hour behind the mainland, its last hour holds the price of the day before.
    is_behind = str(dt_util.get_default_time_zone()) == "Atlantic/Canary"
    for ahead, prefix in enumerate(("price", "price_next_day")):
        first_s, end_s = midnight_s(written_s, ahead), midnight_s(written_s, ahead + 1)
        for start_s in range(int(first_s), int(end_s), int(_HOUR_S)):
            at = local(start_s)
            value = attributes.get(f"{prefix}_{at.hour:02}h{'_d' * at.fold}")
            if is_behind and at.hour == 23:
                value = state.state if 0 <= written_s - start_s < _HOUR_S else None
            if (price := number(value)) is not None:
                yield PriceSlot(float(start_s), start_s + _HOUR_S, price * factor)


def slots_from(entity_id: str, items: Any, attributes: Mapping[str, Any]) -> list[PriceSlot]:
    if not isinstance(items, list | tuple) or len(items) > MAX_ITEMS:
        raise unknown_shape(
            entity_id, type(items).__name__ if not isinstance(items, Mapping) else items
        )
    rows = sorted((_row(entity_id, item, attributes) for item in items), key=lambda row: row[0])
    starts_s = [start_s for start_s, _, _ in rows]
    slots = (
        PriceSlot(start_s, end_s or start_s + _duration_s(starts_s, index), price)
        for index, (start_s, end_s, price) in enumerate(rows)
        if price is not None
    )
    return [slot for slot in slots if slot.end_s > slot.start_s]


def _without_padding(slots: list[PriceSlot]) -> list[PriceSlot]:
    """Zeros at the end are prices if they close a day. Others stand for what is not published."""
    paid = [slot for slot in slots if slot.per_kwh]
    if not paid or paid[-1] is slots[-1]:
        return slots if paid else []
    paid_until_s, end = paid[-1].end_s, local(slots[-1].end_s)
    end_s = (end - timedelta(days=(end - local(paid_until_s)).days)).timestamp()
    closes_day = end_s - midnight_s(end_s + _ZONES_APART_S) <= _ZONES_APART_S
    until_s = end_s if closes_day and end_s - paid_until_s <= _LONGEST_FREE_S else paid_until_s
    return [slot for slot in slots if slot.per_kwh or slot.end_s <= until_s]


def _row(
    entity_id: str, item: Any, attributes: Mapping[str, Any]
) -> tuple[float, float | None, float | None]:
    if not isinstance(item, Mapping):
        raise unknown_shape(entity_id, item)
    start_s, end_s = (
        timestamp(next((item[k] for k in keys if k in item), None)) for keys in (_STARTS, _ENDS)
    )
    key = next((key for key in _VALUES if key in item), None)
    if start_s is None or key is None:
        raise unknown_shape(entity_id, item)
    value = item[key]
    factor = 1.0 if key in _PER_KWH else unit_factor(entity_id, attributes)
    if key in _TEN_MILLIONTHS:
        value, factor = value.get("amount") if isinstance(value, Mapping) else value, 1e-7
    price = number(value)
    return start_s, end_s, None if price is None else price * factor


def _duration_s(starts_s: Sequence[float], index: int) -> float:
    """The lesser gap to a neighbour, so that a missing row stays a gap."""
    near_s = starts_s[max(index - 1, 0) : index + 2]
    gaps_s = (later - earlier for earlier, later in pairwise(near_s))
    return min([_HOUR_S, *(gap_s for gap_s in gaps_s if gap_s > 0)])
