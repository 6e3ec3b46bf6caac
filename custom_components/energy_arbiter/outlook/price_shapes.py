"""Turns the price lists of the known integrations into slots."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from ..core.errors import InputError
from ..core.planner.prices import PriceSlot
from .values import MAX_ITEMS, number, timestamp, unknown_shape

# In order of preference. Attributes of one group are read together.
_ATTRIBUTES = (
    ("raw_today", "raw_tomorrow"),
    ("prices",),
    ("prices_today", "prices_tomorrow"),
    ("data",),
    ("rates",),
    ("forecasts",),
)
_STARTS, _ENDS = ("start", "start_time", "time", "timestamp", "hour"), ("end", "end_time")
# The first three say their own unit; the others are in the sensor's.
_PER_KWH = ("price_per_kwh", "per_kwh", "value_inc_vat")
_VALUES = (*_PER_KWH, "value", "price")
_HUNDREDTHS = re.compile(r"(euro?)?(c|ct|cent|cents|¢|p|pence|øre|öre|ore|gr|rp|snt)\.?")
_PER_UNIT = {"kwh": 1.0, "mwh": 1e-3, "wh": 1e3}
_LONGEST_SLOT_S = 3600.0


def unit_factor(entity_id: str, attributes: Mapping[str, Any]) -> float:
    """From the sensor's unit to the main currency for each kWh."""
    unit = str(attributes.get("unit_of_measurement") or f"/{attributes.get('unit')}")
    money, _, energy = unit.casefold().replace(" ", "").rpartition("/")
    if energy not in _PER_UNIT:
        raise InputError(
            "price_unit", entity=entity_id, unit=attributes.get("unit_of_measurement") or "-"
        )
    in_cents = (
        _HUNDREDTHS.fullmatch(money)
        or attributes.get("price_in_cents")
        or attributes.get("use_cent")
    )
    return _PER_UNIT[energy] * (0.01 if in_cents else 1.0)


def slots_from_attributes(entity_id: str, attributes: Mapping[str, Any]) -> list[PriceSlot]:
    for group in _ATTRIBUTES:
        if any(name in attributes for name in group):
            lists = (attributes.get(name) or [] for name in group)
            return [slot for items in lists for slot in slots_from(entity_id, items, attributes)]
    raise unknown_shape(entity_id, attributes)


def slots_from(entity_id: str, items: Any, attributes: Mapping[str, Any]) -> list[PriceSlot]:
    if not isinstance(items, list | tuple) or len(items) > MAX_ITEMS:
        raise unknown_shape(
            entity_id, type(items).__name__ if not isinstance(items, Mapping) else items
        )
    rows = sorted((_row(entity_id, item, attributes) for item in items), key=lambda row: row[0])
    starts_s = [start_s for start_s, _, _ in rows]
    slots = [
        PriceSlot(start_s, end_s or start_s + _duration_s(starts_s, index), price)
        for index, (start_s, end_s, price) in enumerate(rows)
        if price is not None
    ]
    # Some sources fill what is not yet published with zeros. Missing is not free.
    while slots and slots[-1].per_kwh == 0:
        slots.pop()
    return [slot for slot in slots if slot.end_s > slot.start_s]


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
    price, factor = (
        number(item[key]),
        1.0 if key in _PER_KWH else unit_factor(entity_id, attributes),
    )
    return start_s, end_s, None if price is None else price * factor


def _duration_s(starts_s: Sequence[float], index: int) -> float:
    """The lesser gap to a neighbour, so that a missing row stays a gap."""
    near_s = starts_s[max(index - 1, 0) : index + 2]
    gaps_s = (later - earlier for earlier, later in pairwise(near_s))
    return min([_LONGEST_SLOT_S, *(gap_s for gap_s in gaps_s if gap_s > 0)])
