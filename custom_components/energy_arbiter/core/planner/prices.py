"""Prices for each kWh, kept by their time in UTC."""

from bisect import bisect_right
from collections.abc import Iterable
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

    def merged(self, newer: Iterable[PriceSlot], now_s: float) -> Prices:
        fresh = Prices(newer)
        kept = (slot for slot in self.slots if not fresh._overlaps(slot))
        slots = sorted(slot for slot in (*kept, *fresh.slots) if slot.end_s > now_s - _KEPT_S)
        return self if slots == self.slots else Prices(slots)

    def _overlaps(self, other: PriceSlot) -> bool:
        index = bisect_right(self._starts_s, other.end_s - 1) - 1
        return index >= 0 and self.slots[index].end_s > other.start_s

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
