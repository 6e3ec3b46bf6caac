"""Keeps the planner's prices and PV forecast up to date."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..core.errors import InputError
from ..core.moment import Moment
from ..core.planner.builder import Outlook
from ..core.planner.prices import Prices, PriceSlot
from ..core.stored import number
from ..devices.driver import Complaint
from ..runtime.clock import steady_s
from ..runtime.storage import SiteStore
from .price_sources import async_read_prices, needs_action
from .pv_sources import Period, async_read_pv, combine
from .time_of_use import parse_table, table_slots

_LOGGER = logging.getLogger(__name__)

_DAY_S = 86400.0
_CHECK_S = 60.0
# Sources behind an action may ask their server each time.
_ASK_S = 1800.0
_ASK_TIMEOUT_S = 60.0
# A source that has given nothing for this long is reported.
_DOWN_S = 900.0
# Each direction's settings: its entities and its fixed price.
_IMPORT, _EXPORT = "price_entities", "feed_in_entities"


class Feeds:
    def __init__(self, hass: HomeAssistant, store: SiteStore, outlook: Outlook) -> None:
        self._hass = hass
        self._outlook = outlook
        self.complaints: dict[str, Complaint] = {}
        # As published, before fees and tax, by entity.
        self._published = store.found.table(
            "prices", lambda slots: Prices(PriceSlot(*map(number, slot)) for slot in slots)
        )
        store.keep("prices", lambda: {k: [*map(list, p.slots)] for k, p in self._published.items()})
        self._pv: dict[str, list[Period]] = {}
        self._asked_at_s: dict[str, float] = {}
        self._down_since_s: dict[str, float] = {}
        self._checked: tuple[float, Mapping[str, Any]] | None = None
        # What the prices and the forecast were last worked out from.
        self._prices_from: object = None
        self._pv_from: object = None

    def is_due(self, now: Moment, data: Mapping[str, Any]) -> bool:
        return (
            self._checked is None
            or self._checked[1] != data
            or now.now_s - self._checked[0] >= _CHECK_S
        )

    async def async_refresh(self, now: Moment, data: Mapping[str, Any]) -> None:
        now_s, wall_s = now.now_s, now.wall_s
        self._checked = (now_s, data)
        priced, sunny = (
            [*data.get(_IMPORT, ()), *data.get(_EXPORT, ())],
            data.get("forecast_entities", ()),
        )
        self._published = {key: self._published.get(key, Prices()) for key in priced}
        self._pv = {key: self._pv.get(key, []) for key in sunny}
        self.complaints = {
            key: item for key, item in self.complaints.items() if key in (*priced, *sunny)
        }
        # What is already known does not wait for a slow source.
        self._publish(wall_s, data)
        for key in priced:
            if (
                needs_action(self._hass, key)
                and now_s - self._asked_at_s.get(key, -_ASK_S) < _ASK_S
            ):
                continue
            if slots := await self._async_read(async_read_prices, key):
                self._published[key], self._asked_at_s[key] = (
                    self._published[key].merged(slots, wall_s),
                    now_s,
                )
            else:
                self._asked_at_s[key] = now_s - _ASK_S * 2 / 3
        for key in sunny:
            self._pv[key] = await self._async_read(async_read_pv, key) or self._pv[key]
        self._publish(wall_s, data)

    async def _async_read[T](
        self, read: Callable[[HomeAssistant, str], Awaitable[list[T]]], entity_id: str
    ) -> list[T]:
        try:
            async with asyncio.timeout(_ASK_TIMEOUT_S):
                found = await read(self._hass, entity_id)
        except InputError as error:
            self.complaints[entity_id] = Complaint(error.code, error.figures)
            return []
        # Another integration's action can raise anything. What was published before stays.
        except Exception as error:
            if entity_id not in self._down_since_s:
                _LOGGER.warning("Cannot read %s: %r", entity_id, error)
            found = []
        self.complaints.pop(entity_id, None)
        if found:
            self._down_since_s.pop(entity_id, None)
        elif steady_s() - self._down_since_s.setdefault(entity_id, steady_s()) >= _DOWN_S:
            self.complaints[entity_id] = Complaint("source_down", {"entity": entity_id})
        return found

    def _publish(self, wall_s: float, data: Mapping[str, Any]) -> None:
        day_s = wall_s - wall_s % _DAY_S
        published = {key: prices.slots for key, prices in self._published.items()}
        if (
            sources := (day_s, data, dt_util.get_default_time_zone(), published)
        ) != self._prices_from:
            self._publish_prices(day_s, data)
            self._prices_from = sources
        if (forecasts := (day_s, dict(self._pv))) != self._pv_from:
            self._publish_pv(day_s)
            self._pv_from = forecasts

    def _publish_prices(self, day_s: float, data: Mapping[str, Any]) -> None:
        outlook, tax = self._outlook, 1 + data.get("tax_percent", 0) / 100
        bought = self._slots(
            data, _IMPORT, data.get("time_of_use", ""), data.get("fixed_price"), day_s
        )
        bought = [
            slot._replace(per_kwh=(slot.per_kwh + data.get("fee_per_kwh", 0)) * tax)
            for slot in bought
        ]
        sold = self._slots(data, _EXPORT, "", data.get("feed_in_price"), day_s)
        # The planner starts again whenever one of these is another object.
        if bought != outlook.import_prices.slots:
            outlook.import_prices = Prices(bought)
        if sold != outlook.export_prices.slots:
            outlook.export_prices = Prices(sold)

    def _publish_pv(self, day_s: float) -> None:
        outlook = self._outlook
        pv = combine(
            (item for periods in self._pv.values() for item in periods), day_s, day_s + 8 * _DAY_S
        )
        if (pv and pv.profile) != (outlook.pv and outlook.pv.profile):
            outlook.pv = pv

    def _slots(
        self, data: Mapping[str, Any], key: str, table: str, fixed: float | None, day_s: float
    ) -> list[PriceSlot]:
        if key in data:
            prices = Prices()
            for entity_id in data[key]:
                prices = prices.merged(self._published[entity_id].slots, day_s)
            return prices.slots
        if not table and fixed is None:
            return []
        zone = dt_util.get_default_time_zone()
        return table_slots(parse_table(table), fixed, day_s - _DAY_S, day_s + 9 * _DAY_S, zone)
