"""Adds up the forecasts of several roofs and days, in quarter hours."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from itertools import pairwise

from ..core.flex.profiles import Element, Uncertain
from ..core.planner.forecasts import Forecast
from .pv_sources import Period
from .values import midnight_s

_SLOT_S, _HOUR_S = 900, 3600
_DAYS = 8
# Data for this part of a day shows that it is meant, and is not another day's spill past midnight.
_LATER_HALF_S = range(12 * _HOUR_S, 22 * _HOUR_S, _SLOT_S)
_NIGHT = (0.0,) * 5

# The ranges of the power, by the start of each quarter hour.
type Quarters = dict[int, Sequence[float]]


def combine(
    sources: Iterable[tuple[str | None, Sequence[Period]]], today_s: float
) -> Forecast | None:
    """Whole local days, up to the first that a roof lacks: half a sum would pass for clouds.

    Each source comes with its roof, if that is known. A roof counts once at each moment.
    """
    midnights_s = [int(midnight_s(today_s, ahead)) for ahead in range(_DAYS + 1)]
    roofs: defaultdict[str | int, Quarters] = defaultdict(dict)
    for index, (roof, periods) in enumerate(sources):
        roofs[roof or index] |= _quarters(periods, midnights_s[0], midnights_s[-1])
    counts = Counter(
        day_s
        for quarters in roofs.values()
        for day_s in midnights_s
        if any(day_s + offset_s in quarters for offset_s in _LATER_HALF_S)
    )
    # Unknown sources may be roofs, or days of one roof. The fullest day tells how many roofs.
    needed = max(1, sum(isinstance(roof, str) for roof in roofs), *counts.values())
    starts_s: list[int] = []
    for day_s, next_s in pairwise(midnights_s):
        if counts[day_s] == needed:
            starts_s += range(day_s, next_s, _SLOT_S)
        elif starts_s:
            break
    if not starts_s:
        return None
    parts = ([quarters.get(at_s, _NIGHT) for quarters in roofs.values()] for at_s in starts_s)
    values = (Uncertain(*map(sum, zip(*part, strict=True))) for part in parts)
    return Forecast(starts_s[0], (Element(_SLOT_S, value) for value in values))


def _quarters(periods: Iterable[Period], from_s: int, until_s: int) -> Quarters:
    quarters: Quarters = {}
    # A row that is listed twice counts once.
    for start_s, end_s, power in {period.start_s: period for period in periods}.values():
        first_s, ranges_w = max(int(start_s // _SLOT_S) * _SLOT_S, from_s), astuple(power)
        for slot_s in range(first_s, min(int(end_s), until_s), _SLOT_S):
            share = (min(end_s, slot_s + _SLOT_S) - max(start_s, slot_s)) / _SLOT_S
            before = quarters.get(slot_s, _NIGHT)
            quarters[slot_s] = [a + share * b for a, b in zip(before, ranges_w, strict=True)]
    return quarters
