"""Looks at the sources of prices and PV forecasts each minute, and when the settings change."""

import asyncio
from collections.abc import Mapping
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.util.async_ import create_eager_task

from ..core.moment import Moment
from ..core.planner.builder import Outlook
from ..devices.driver import Complaint
from ..runtime.storage import SiteStore
from .price_feed import PriceFeed
from .pv_feed import PvFeed

_CHECK_S = 60.0


class Feeds:
    def __init__(self, hass: HomeAssistant, store: SiteStore, outlook: Outlook) -> None:
        self._prices = PriceFeed(hass, store, outlook)
        self._pv = PvFeed(hass, outlook)
        self.complaints: dict[str, Complaint] = {}
        self._checked: tuple[float, Mapping[str, Any]] | None = None

    def is_due(self, now: Moment, data: Mapping[str, Any]) -> bool:
        return (
            self._checked is None
            or self._checked[1] != data
            or now.now_s - self._checked[0] >= _CHECK_S
        )

    async def async_refresh(self, now: Moment, data: Mapping[str, Any]) -> None:
        self._checked = (now.now_s, data)
        await asyncio.gather(
            *(create_eager_task(feed.async_refresh(now, data)) for feed in (self._prices, self._pv))
        )
        self.complaints = dict(
            [*self._prices.complaints(now.now_s, data), *self._pv.complaints(now.now_s)]
        )
