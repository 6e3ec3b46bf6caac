"""Keeps the PV forecast up to date."""

from collections.abc import Iterator, Mapping
from typing import Any

from homeassistant.core import HomeAssistant

from ..core.moment import Moment
from ..core.planner.builder import Outlook
from ..devices.driver import Complaint
from .pv_sources import Period, async_read_pv, roof_of
from .pv_sum import combine
from .source import Source
from .values import midnight_s

FORECASTS = "forecast_entities"


class PvFeed:
    def __init__(self, hass: HomeAssistant, outlook: Outlook) -> None:
        self._hass = hass
        self._outlook = outlook
        self._sources: dict[str, Source[Period]] = {}
        self._periods: dict[str, list[Period]] = {}
        self._built_from: object = None

    async def async_refresh(self, now: Moment, data: Mapping[str, Any]) -> None:
        hass, keys = self._hass, data.get(FORECASTS, ())
        self._periods = {key: self._periods.get(key, []) for key in keys}
        self._sources = {
            key: self._sources.get(key) or Source(hass, key, async_read_pv) for key in keys
        }
        for key, source in self._sources.items():
            if source.is_due(now.now_s):
                self._periods[key] = await source.async_read(now.now_s) or self._periods[key]
        sources = [(roof_of(hass, key), periods) for key, periods in self._periods.items()]
        today_s = midnight_s(now.wall_s)
        if (sources, today_s) != self._built_from:
            self._outlook.pv = combine(sources, today_s)
            self._built_from = (sources, today_s)

    def complaints(self, now_s: float) -> Iterator[tuple[str, Complaint]]:
        for key, source in self._sources.items():
            if complaint := source.complaint(now_s):
                yield key, complaint
