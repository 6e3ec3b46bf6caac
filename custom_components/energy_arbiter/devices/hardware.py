"""All drivers of one site."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers.event import async_track_state_change_event

from ..const import Kind
from ..core.decision import Command
from ..core.readings import Readings, Sample
from ..loop import ReadBarrier
from .driver import Actuator, Complaint, Driver, GridDriver
from .entities.charge_point import EntityChargePoint
from .entities.meters import EntityGrid, EntityInverter

_GRID = "grid"
_DRIVERS: Mapping[str, Callable[[HomeAssistant, Mapping[str, Any]], Driver[Any]]] = {
    _GRID: EntityGrid,
    Kind.INVERTER: EntityInverter,
    Kind.CHARGE_POINT: EntityChargePoint,
}


class Hardware:
    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, wake: Callable[[], None]) -> None:
        self._hass = hass
        self._entry = entry
        self._wake = wake
        self._drivers: dict[str, Driver[Any]] = {}
        self._built_from: dict[str, tuple[str, Mapping[str, Any]]] = {}
        self._barrier = ReadBarrier(
            lambda poll: entry.async_create_background_task(hass, poll, "poll")
        )
        self._unwatch: Callable[[], None] = lambda: None
        self.readings = Readings()

    @property
    def grid(self) -> GridDriver:
        grid = self._drivers[_GRID]
        assert isinstance(grid, GridDriver)
        return grid

    async def async_configure(self) -> None:
        """Build a driver for each device that is new or has changed."""
        wanted = {_GRID: (_GRID, self._entry.data)} | {
            key: (subentry.subentry_type, subentry.data)
            for key, subentry in self._entry.subentries.items()
            if subentry.subentry_type in _DRIVERS
        }
        replaced = []
        for key, (kind, data) in wanted.items():
            if self._built_from.get(key) != (kind, data):
                if key in self._drivers:
                    replaced.append(self._drivers[key])
                self._drivers[key] = _DRIVERS[kind](self._hass, data)
                self._built_from[key] = (kind, data)
        self._unwatch()
        watched = {item for driver in self._drivers.values() for item in driver.watched_entity_ids}
        self._unwatch = async_track_state_change_event(self._hass, watched, self._state_changed)
        await asyncio.gather(*(driver.async_close() for driver in replaced))

    @callback
    def _state_changed(self, event: Event[EventStateChangedData]) -> None:
        self._wake()

    async def async_close(self) -> None:
        self._unwatch()
        await asyncio.gather(*(driver.async_close() for driver in self._drivers.values()))

    async def async_read(self) -> Readings:
        await self._barrier.meet({key: driver.async_poll for key, driver in self._drivers.items()})
        found: dict[str, dict[str, Any]] = {kind: {} for kind in Kind}
        for key, driver in self._drivers.items():
            if key != _GRID and (reading := driver.read()) is not None:
                found[self._built_from[key][0]][key] = reading
        grid_w = self.grid.read()
        self.readings = Readings(
            grid_w=grid_w,
            grid_alive_at_s=self.grid.alive_at_s(grid_w) if isinstance(grid_w, Sample) else None,
            pv_w=found[Kind.INVERTER],
            devices=found[Kind.CHARGE_POINT],
        )
        return self.readings

    async def async_apply(self, command: Command) -> None:
        driver = self._drivers[command.device_id]
        assert isinstance(driver, Actuator)
        await driver.async_apply(command)

    def complaints(self) -> Iterator[tuple[str, Complaint]]:
        for key, driver in self._drivers.items():
            if driver.complaint:
                yield key, driver.complaint
