"""What a kWh really costs: a published or current price, with fees and tax."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from ..core.planner.prices import Prices, PriceSlot
from ..runtime.clock import wall_s
from .time_of_use import SLOT_S, Table

# A cycle's moment lies a little before the call, or after it.
_ABOUT_NOW_S = 5.0
# A source may give a price with no real end. Its fees are worked out this far around today.
_SPLIT_S = 10 * 86400.0


class Surcharge(NamedTuple):
    fees: Table
    tax_percent: float = 0.0

    def on(self, per_kwh: float, at_s: float) -> float:
        return (per_kwh + (self.fees.at(at_s) or 0.0)) * (1 + self.tax_percent / 100)

    def split(self, slot: PriceSlot, now_s: float) -> Iterator[PriceSlot]:
        """In parts, wherever the fee changes within it."""
        first_s, last_s = max(slot.start_s, now_s - _SPLIT_S), min(slot.end_s, now_s + _SPLIT_S)
        inner_s = range(int(first_s // SLOT_S + 1) * SLOT_S, int(last_s), SLOT_S)
        runs = groupby((slot.start_s, *inner_s), self.fees.at)
        for start_s, end_s in pairwise([*(next(times_s) for _, times_s in runs), slot.end_s]):
            yield PriceSlot(start_s, end_s, self.on(slot.per_kwh, start_s))


class Tariff(Prices):
    """The current price is read when it is asked for. So it is never late, and as this object
    stays the same, its changes start no new plan. It says nothing about later hours."""

    def __init__(
        self, published: Prices, surcharge: Surcharge, current: Callable[[], float | None]
    ) -> None:
        now_s = wall_s()
        super().__init__(part for slot in published.slots for part in surcharge.split(slot, now_s))
        self._published = published
        self._surcharge = surcharge
        self._current = current

    def at(self, at_s: float) -> float | None:
        now_s = wall_s()
        # The panel and the plans name the running quarter hour by its start.
        is_now = min(now_s - now_s % SLOT_S, now_s - _ABOUT_NOW_S) <= at_s <= now_s + _ABOUT_NOW_S
        if is_now and (price := self._current()) is not None:
            return self._surcharge.on(price, at_s)
        return super().at(at_s)

    def expected(self, times_s: Iterable[float]) -> list[float] | None:
        """Only the price is guessed from other days. The fees of each day are known."""
        times_s = list(times_s)
        prices = self._published.expected(times_s)
        return prices and list(map(self._surcharge.on, prices, times_s, strict=True))
