"""Prices for each kWh, kept by their time in UTC."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta, tzinfo
from statistics import fmean
from typing import NamedTuple

_DAY_S = 86400.0
_KEPT_S = 7 * _DAY_S


class PriceSlot(NamedTuple):
    start_s: float
    end_s: float
    per_kwh: float


class Prices:
    """What was published stays known when its source is briefly gone."""

    def __init__(self, slots: Iterable[PriceSlot] = ()) -> None:
        self.slots = sorted(slots)
        self._starts_s = [slot.start_s for slot in self.slots]
        # The owner has given such prices, even if none is known now.
        self.is_set = bool(self.slots)
        # The span of the day that was last asked for, and its mean.
        self._day: tuple[float, float, float | None] = (0.0, 0.0, None)

    def day_mean(self, at_s: float, zone: tzinfo) -> float | None:
        if not self._day[0] <= at_s < self._day[1]:
            day = datetime.fromtimestamp(at_s, zone).date()
            from_s, until_s = (
                datetime.combine(day + timedelta(days=n), time(), zone).timestamp() for n in (0, 1)
            )
            inside = [s for s in self.slots if s.end_s > from_s and s.start_s < until_s]
            spans_s = [min(s.end_s, until_s) - max(s.start_s, from_s) for s in inside]
            mean = fmean([slot.per_kwh for slot in inside], spans_s) if inside else None
            self._day = (from_s, until_s, mean)
        return self._day[2]

    def merged(self, newer: Iterable[PriceSlot], now_s: float) -> Prices:
        fresh = Prices(newer)
        kept = (part for slot in self.slots for part in fresh._uncovered(slot))
        slots = sorted(slot for slot in (*kept, *fresh.slots) if slot.end_s > now_s - _KEPT_S)
        return self if slots == self.slots else Prices(slots)

    def _uncovered(self, other: PriceSlot) -> Iterator[PriceSlot]:
        """The parts of it for which these have no price."""
        from_s = other.start_s
        first = max(bisect_right(self._starts_s, from_s) - 1, 0)
        for slot in self.slots[first : bisect_left(self._starts_s, other.end_s)]:
            if slot.start_s > from_s:
                yield other._replace(start_s=from_s, end_s=slot.start_s)
            from_s = max(from_s, slot.end_s)
        if from_s < other.end_s:
            yield other._replace(start_s=from_s)

    def at(self, at_s: float) -> float | None:
        index = bisect_right(self._starts_s, at_s) - 1
        return self.slots[index].per_kwh if index >= 0 and at_s < self.slots[index].end_s else None

    def expected(self, times_s: Iterable[float]) -> list[float] | None:
        """An unpublished price is not free: it is guessed from that time on recent days."""
        if not self.slots:
            return None
        overall = fmean(slot.per_kwh for slot in self.slots)
        last_s = self.slots[-1].end_s

        def guess(at_s: float) -> float:
            first = max(int((at_s - last_s) // _DAY_S) + 1, 1)
            days = range(first, first + round(_KEPT_S / _DAY_S))
            known = [price for back in days if (price := self.at(at_s - back * _DAY_S)) is not None]
            return (known[0] + fmean(known)) / 2 if known else overall

        return [guess(at_s) if (price := self.at(at_s)) is None else price for at_s in times_s]
