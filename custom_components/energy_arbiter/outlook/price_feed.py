"""Keeps the import and the feed-in prices up to date."""

import asyncio
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util
from homeassistant.util.async_ import create_eager_task

from ..core.moment import Moment
from ..core.planner.builder import Outlook
from ..core.planner.prices import Prices, PriceSlot
from ..core.stored import number
from ..devices.driver import Complaint
from ..runtime.storage import SiteStore
from .price_actions import supplier_of
from .price_sources import async_read_prices, current_price, shows_list
from .source import Source
from .tariff import Surcharge, Tariff
from .time_of_use import Table, parse_table
from .values import midnight_s

IMPORT, EXPORT = "price_entities", "feed_in_entities"
# All that each direction's prices depend on.
_SETTINGS = {
    IMPORT: (IMPORT, "fixed_price", "time_of_use", "fee_per_kwh", "fee_table", "tax_percent"),
    EXPORT: (EXPORT, "feed_in_price"),
}
_TABLE_DAYS = 9


class PriceFeed:
    def __init__(self, hass: HomeAssistant, store: SiteStore, outlook: Outlook) -> None:
        self._hass = hass
        self._outlook = outlook
        self._sources: dict[str, Source[PriceSlot]] = {}
        # As published, before fees and tax, by entity.
        self._published = store.found.table(
            "prices", lambda slots: Prices(PriceSlot(*map(number, slot)) for slot in slots)
        )
        store.keep("prices", lambda: {k: [*map(list, p.slots)] for k, p in self._published.items()})
        self._built_from: dict[str, object] = {}

    async def async_refresh(self, now: Moment, data: Mapping[str, Any]) -> None:
        hass, keys = self._hass, [*data.get(IMPORT, ()), *data.get(EXPORT, ())]
        self._published = {key: self._published.get(key) or Prices() for key in keys}
        self._sources = {
            key: self._sources.get(key) or Source(hass, key, async_read_prices) for key in keys
        }
        asked = [key for key in self._sources if supplier_of(hass, key)]
        for key, source in self._sources.items():
            if key not in asked and source.is_due(now.now_s):
                await self._async_read(key, now)
        for key, source in self._sources.items():
            # A list that has run out is as good as none.
            source.has_data &= any(
                slot.end_s > now.wall_s for slot in self._published[key].slots[-1:]
            )
        # What is already known does not wait for a slow server.
        self._publish(now.wall_s, data)

        async def ask(key: str) -> None:
            await self._async_read(key, now)
            self._publish(now.wall_s, data)

        due = [key for key in asked if self._sources[key].is_due(now.now_s, asks_server=True)]
        await asyncio.gather(*(create_eager_task(ask(key)) for key in due))

    async def _async_read(self, key: str, now: Moment) -> None:
        slots = await self._sources[key].async_read(now.now_s)
        # Through an outage, what was published stays as it is.
        if slots or current_price(self._hass, key) is not None:
            self._published[key] = self._published[key].merged(slots, now.wall_s)

    def complaints(self, now_s: float, data: Mapping[str, Any]) -> Iterator[tuple[str, Complaint]]:
        for key, source in self._sources.items():
            peers = data[IMPORT] if key in data.get(IMPORT, ()) else data[EXPORT]
            if complaint := source.complaint(now_s, is_excused=self._is_excused(key, peers)):
                yield key, complaint

    def _is_excused(self, key: str, peers: Sequence[str]) -> bool:
        """Whether it is right that this entity gives no list."""
        if current_price(self._hass, key) is not None:
            return not self._published[key].slots
        # One for tomorrow is empty for most of the day.
        return shows_list(self._hass, key) and any(self._sources[peer].has_data for peer in peers)

    def _publish(self, wall_s: float, data: Mapping[str, Any]) -> None:
        """The planner starts again whenever one of these is another object."""
        inputs = {direction: self._inputs(direction, wall_s, data) for direction in _SETTINGS}
        if inputs[IMPORT] != self._built_from.get(IMPORT):
            fees = Table(parse_table(data.get("fee_table", "")), data.get("fee_per_kwh"))
            table = Table(parse_table(data.get("time_of_use", "")), data.get("fixed_price"))
            surcharge = Surcharge(fees, data.get("tax_percent", 0))
            self._outlook.import_prices = self._tariff(data.get(IMPORT), table, surcharge, wall_s)
        if inputs[EXPORT] != self._built_from.get(EXPORT):
            table, nothing = Table([], data.get("feed_in_price")), Surcharge(Table([], None))
            self._outlook.export_prices = self._tariff(data.get(EXPORT), table, nothing, wall_s)
        self._built_from = inputs

    def _inputs(self, direction: str, wall_s: float, data: Mapping[str, Any]) -> object:
        return (
            [data.get(key) for key in _SETTINGS[direction]],
            [self._published[key] for key in data.get(direction, ())],
            midnight_s(wall_s),
            dt_util.get_default_time_zone(),
        )

    def _tariff(
        self, keys: Sequence[str] | None, table: Table, surcharge: Surcharge, wall_s: float
    ) -> Tariff:
        days_s = midnight_s(wall_s, -1), midnight_s(wall_s, _TABLE_DAYS)
        published = Prices(() if keys else table.slots(*days_s))
        for key in keys or ():
            published = published.merged(self._published[key].slots, wall_s)
        tariff = Tariff(published, surcharge, partial(self._current, keys or ()))
        tariff.is_set |= bool(keys)
        return tariff

    def _current(self, keys: Sequence[str]) -> float | None:
        prices = (current_price(self._hass, key) for key in reversed(keys))
        return next((price for price in prices if price is not None), None)
