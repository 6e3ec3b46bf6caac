"""A tariff by the clock, written as lines such as `mon-fri 22:00-06:00 0.18`."""

import re
from datetime import datetime, tzinfo
from typing import NamedTuple

from homeassistant.const import WEEKDAYS

from ..core.errors import InputError
from ..core.planner.prices import PriceSlot

MAX_LINES = 50
_SLOT_S, _DAY_MIN = 900, 1440
_DAY, _TIME = "|".join(WEEKDAYS), r"(\d\d?):(00|15|30|45)"
_LINE = re.compile(
    rf"(?:({_DAY})(?:-({_DAY}))?\s+)?{_TIME}\s*-\s*{_TIME}\s+(-?\d{{1,6}}(?:[.,]\d+)?)"
)


class Period(NamedTuple):
    # The days on which it starts.
    days: frozenset[int]
    start_min: int
    length_min: int
    per_kwh: float

    def covers(self, local: datetime) -> bool:
        since_min = local.hour * 60 + local.minute - self.start_min
        day = (local.weekday() - (since_min < 0)) % 7
        return day in self.days and since_min % _DAY_MIN < self.length_min


def parse_table(text: str) -> list[Period]:
    lines, periods = [line.strip() for line in text.splitlines() if line.strip()], []
    for count, line in enumerate(lines, 1):
        found = _LINE.fullmatch(line.casefold()) if count <= MAX_LINES else None
        minutes = [int(found[n]) * 60 + int(found[n + 1]) for n in (3, 5)] if found else []
        if not found or max(minutes) > _DAY_MIN:
            raise InputError("time_of_use", line=line[:80], limit=MAX_LINES)
        first, last = (
            WEEKDAYS.index(day) for day in (found[1] or "mon", found[2] or found[1] or "sun")
        )
        days = frozenset((first + n) % 7 for n in range((last - first) % 7 + 1))
        length_min = (minutes[1] - minutes[0]) % _DAY_MIN or _DAY_MIN
        periods.append(
            Period(days, minutes[0] % _DAY_MIN, length_min, float(found[7].replace(",", ".")))
        )
    return periods


def table_slots(
    periods: list[Period], otherwise: float | None, from_s: float, until_s: float, zone: tzinfo
) -> list[PriceSlot]:
    """The first line that covers a quarter hour sets its price."""
    slots = []
    for at_s in range(int(from_s - from_s % _SLOT_S), int(until_s), _SLOT_S):
        local = datetime.fromtimestamp(at_s, zone)
        price = next((period.per_kwh for period in periods if period.covers(local)), otherwise)
        if price is not None:
            slots.append(PriceSlot(at_s, at_s + _SLOT_S, price))
    return slots
