"""All drivers of one site."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import starmap
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util

from ..const import CONTROLLED, MODBUS, Kind
from ..core.config import SiteConfig
from ..core.decision import BatteryCommand, Command
from ..core.readings import Readings, Sample
from ..loop import ReadBarrier
from ..storage import SiteStore
from .custody import Custody
from .driver import Actuator, BatteryDriver, Complaint, Driver, GridDriver
from .entities.battery import EntityBattery
from .entities.charge_point import EntityChargePoint
from .entities.load import EntityLoad
from .entities.meters import EntityGrid, EntityInverter
from .entities.phases import EntityPhases, EntitySignals
from .entities.vehicle import EntityVehicle
from .modbus.drivers import ModbusBattery, ModbusChargePoint, ModbusGrid, ModbusInverter

_LOGGER = logging.getLogger(__name__)

# The drivers of the site itself.
_GRID, _PHASES, _SIGNALS = _OWN = "grid", "phases", "signals"
# Home Assistant gives shutdown jobs 20 s.
_PUT_BACK_TIMEOUT_S = 12.0
_DRIVERS: Mapping[str, Callable[[HomeAssistant, Mapping[str, Any]], Driver[Any]]] = {
    _GRID: EntityGrid,
    _PHASES: EntityPhases,
    _SIGNALS: EntitySignals,
    Kind.CIRCUIT: EntityPhases,
    Kind.INVERTER: EntityInverter,
    Kind.CHARGE_POINT: EntityChargePoint,
    Kind.BATTERY: EntityBattery,
    Kind.LOAD: EntityLoad,
    Kind.VEHICLE: EntityVehicle,
}
_MODBUS_DRIVERS: Mapping[str, Callable[[HomeAssistant, Mapping[str, Any]], Driver[Any]]] = {
    _GRID: ModbusGrid,
    Kind.INVERTER: ModbusInverter,
    Kind.CHARGE_POINT: ModbusChargePoint,
    Kind.BATTERY: ModbusBattery,
}


class Hardware:
    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, store: SiteStore, wake: Callable[[], None]
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._wake = wake
        self.custody = Custody(store)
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

    def _wanted(self) -> dict[str, tuple[str, Mapping[str, Any]]]:
        return {key: (key, self._entry.data) for key in _OWN} | {
            key: (subentry.subentry_type, subentry.data)
            for key, subentry in self._entry.subentries.items()
            if subentry.subentry_type in _DRIVERS
        }

    async def async_configure(self) -> None:
        """Build a driver for each device that is new or has changed."""
        replaced = []
        for key, (kind, data) in self._wanted().items():
            if self._built_from.get(key) != (kind, data):
                if key in self._drivers:
                    replaced.append(self._drivers[key])
                on_modbus = _MODBUS_DRIVERS if data.get("driver") == MODBUS else {}
                self._drivers[key] = on_modbus.get(kind, _DRIVERS[kind])(self._hass, data)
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
        self._barrier.cancel()
        await asyncio.gather(*(driver.async_close() for driver in self._drivers.values()))

    def keep_alive(self, site: SiteConfig) -> None:
        self._barrier.start(
            {
                f"{key} alive": partial(driver.async_keep_alive, site)
                for key, driver in self._drivers.items()
            }
        )

    async def async_release(self, keys: Iterable[str]) -> None:
        """Leave these devices usable without us, as far as they answer."""

        async def release(key: str) -> None:
            try:
                async with asyncio.timeout(_PUT_BACK_TIMEOUT_S):
                    await self._drivers[key].async_release()
            except Exception as error:
                _LOGGER.warning("A removed device could not be handed back: %r", error)

        await asyncio.gather(*(release(key) for key in keys if key in self._drivers))

    async def async_read(self, *, poll: bool) -> Readings:
        if poll:
            await self._barrier.meet(
                {key: driver.async_poll for key, driver in self._drivers.items()}
            )
        found: dict[str, dict[str, Any]] = {kind: {} for kind in Kind}
        for key, driver in self._drivers.items():
            if key not in _OWN and (reading := driver.read()) is not None:
                found[self._built_from[key][0]][key] = reading
        grid_w = self.grid.read()
        main = self.grid.phases() or self._drivers[_PHASES].read()
        grid_limit_w, curtailed = self._drivers[_SIGNALS].read()
        today = dt_util.now()
        self.readings = Readings(
            phases=dict[str | None, Any](found[Kind.CIRCUIT].items())
            | ({None: main} if main else {}),
            grid_limit_w=grid_limit_w,
            vehicles=found[Kind.VEHICLE],
            curtailed=curtailed,
            month=today.year * 12 + today.month,
            grid_w=grid_w,
            grid_alive_at_s=self.grid.alive_at_s(grid_w) if isinstance(grid_w, Sample) else None,
            pv_w=found[Kind.INVERTER],
            devices={key: item for kind in CONTROLLED for key, item in found[kind].items()},
        )
        return self.readings

    async def async_apply(self, command: Command) -> None:
        driver = self._drivers[command.device_id]
        if isinstance(driver, BatteryDriver) and isinstance(command, BatteryCommand):
            await self.custody.async_apply(driver, command)
        else:
            assert isinstance(driver, Actuator)
            await driver.async_apply(command)

    async def async_put_back(self, keys: Iterable[str]) -> list[str]:
        """Hand these batteries back, side by side, and return those for which that failed."""

        async def put_back(key: str, driver: BatteryDriver) -> None:
            async with asyncio.timeout(_PUT_BACK_TIMEOUT_S):
                await self.custody.async_put_back(key, driver)

        held = {key: d for key in keys if isinstance(d := self._drivers.get(key), BatteryDriver)}
        results = await asyncio.gather(*starmap(put_back, held.items()), return_exceptions=True)
        return [key for key, result in zip(held, results, strict=True) if result is not None]

    def changed(self) -> list[str]:
        """The devices whose settings differ from those that their drivers were built from."""
        wanted = self._wanted()
        return [
            key for key, built_from in self._built_from.items() if wanted.get(key) != built_from
        ]

    def complaints(self) -> Iterator[tuple[str, Complaint]]:
        for key, driver in self._drivers.items():
            if driver.complaint:
                yield key, driver.complaint
