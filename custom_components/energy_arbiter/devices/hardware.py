"""All drivers of one site."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.helpers.sun import is_up
from homeassistant.util import dt as dt_util

from ..const import CONTROLLED, Kind
from ..core.config import SiteConfig
from ..core.decision import BatteryCommand, Command
from ..core.readings import Problem, Readings, Sample
from ..runtime.clock import steady_s
from ..runtime.loop import ReadBarrier, Work
from ..runtime.storage import SiteStore
from .custody import Custody
from .driver import Actuator, BatteryDriver, Complaint, Driver, GridDriver
from .drivers import GRID, OWN, PHASES, SIGNALS, build_driver, with_mains
from .entities.write import refusal

_DUSK_CHECK_S = 300.0


class Hardware:
    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, store: SiteStore, wake: Callable[[], None]
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._parts = store.parts
        self._wake = wake
        self.custody = Custody(hass, store)
        self._drivers: dict[str, Driver[Any]] = {}
        self._built_from: dict[str, tuple[str, Mapping[str, Any]]] = {}
        self._barrier = ReadBarrier(
            lambda poll: entry.async_create_background_task(hass, poll, "poll")
        )
        self._unwatch: Callable[[], None] = lambda: None
        self._night: tuple[float, bool] | None = None
        self.readings = Readings()

    @property
    def grid_source(self) -> str:
        grid = self._drivers.get(GRID)
        return grid.source if isinstance(grid, GridDriver) else self._entry.title

    @property
    def batteries(self) -> list[tuple[str, BatteryDriver]]:
        return [(key, d) for key, d in self._drivers.items() if isinstance(d, BatteryDriver)]

    def _name(self, key: str) -> str:
        subentry = self._entry.subentries.get(key)
        return f"driver: {subentry.title if subentry else key}"

    async def async_configure(self) -> list[str]:
        """Build a driver for each device that is new or has changed. Return the replaced ones."""
        site = self._entry.data
        replaced: dict[str, Driver[Any]] = {}
        wanted = {key: (key, site) for key in OWN} | {
            key: (subentry.subentry_type, subentry.data)
            for key, subentry in self._entry.subentries.items()
            if subentry.subentry_type in Kind
        }
        for key, (kind, data) in wanted.items():
            if self._built_from.get(key) != (built_from := (kind, with_mains(data, site))):
                replaced |= {key: self._drivers.pop(key)} if key in self._drivers else {}
                self._built_from[key] = built_from
                with self._parts.isolated(self._name(key)):
                    self._drivers[key] = build_driver(self._hass, kind, data, site)
        self._unwatch()
        watched = {item for driver in self._drivers.values() for item in driver.watched_entity_ids}
        self._unwatch = async_track_state_change_event(self._hass, watched, self._state_changed)
        await asyncio.gather(*(driver.async_close() for driver in replaced.values()))
        return list(replaced)

    @callback
    def _state_changed(self, event: Event[EventStateChangedData]) -> None:
        self._wake()

    async def async_close(self) -> None:
        self._unwatch()
        self._barrier.cancel()
        await asyncio.gather(*(driver.async_close() for driver in self._drivers.values()))

    def keep_alive(self, site: SiteConfig) -> None:
        self._barrier.start(self._jobs("keep alive", lambda driver: driver.async_keep_alive(site)))

    @property
    def _polls(self) -> dict[str, Callable[[], Work]]:
        return self._jobs("poll", lambda driver: driver.async_poll())

    def _jobs(self, job: str, work: Callable[[Driver[Any]], Work]) -> dict[str, Callable[[], Work]]:
        """Nobody awaits these, so a failure has to report itself."""

        async def run(key: str) -> None:
            with self._parts.isolated(f"{self._name(key)}, {job}"):
                await work(self._drivers[key])

        polled = (key for key, driver in self._drivers.items() if driver.polls)
        return {f"{key} {job}": partial(run, key) for key in polled}

    async def async_poll(self) -> None:
        await self._barrier.meet(self._polls)

    def start_polls(self) -> None:
        self._barrier.start(self._polls)

    def read(self) -> Readings:
        """A driver that fails is a device that is unavailable."""
        found: dict[str, dict[str, Any]] = {kind: {} for kind in (*Kind, *OWN)}
        for key, driver in self._drivers.items():
            with self._parts.isolated(self._name(key)):
                if (reading := driver.read()) is not None:
                    found[self._built_from[key][0]][key] = reading
                    if isinstance(driver, BatteryDriver) and self.custody.owes(key):
                        reading.is_owed_a_charge = driver.is_charge(self.custody.saved[key])
        grid, grid_w = self._drivers.get(GRID), found[GRID].get(GRID, Problem.UNAVAILABLE)
        main, alive_at_s = found[PHASES].get(PHASES), None
        if isinstance(grid, GridDriver) and GRID in found[GRID]:
            main = grid.phases() or main
            alive_at_s = grid.alive_at_s(grid_w) if isinstance(grid_w, Sample) else None
        grid_limit_w, curtailed = found[SIGNALS].get(SIGNALS, (None, False))
        today = dt_util.now()
        self.readings = Readings(
            phases=dict[str | None, Any](found[Kind.CIRCUIT].items())
            | ({None: main} if main else {}),
            grid_limit_w=grid_limit_w,
            vehicles=found[Kind.VEHICLE],
            curtailed=curtailed,
            month=today.year * 12 + today.month,
            is_night=self._is_night(),
            grid_w=grid_w,
            grid_alive_at_s=alive_at_s,
            pv_w=found[Kind.INVERTER],
            devices={key: item for kind in CONTROLLED for key, item in found[kind].items()},
        )
        return self.readings

    def _is_night(self) -> bool:
        if self._night is None or steady_s() - self._night[0] >= _DUSK_CHECK_S:
            self._night = (steady_s(), False)
            with self._parts.isolated("sun"):
                self._night = (steady_s(), not is_up(self._hass))
        return self._night[1]

    async def async_apply(self, command: Command) -> None:
        driver = self._drivers.get(command.device_id)
        if isinstance(driver, BatteryDriver) and isinstance(command, BatteryCommand):
            await self.custody.async_apply(driver, command)
        elif isinstance(driver, Actuator):
            await driver.async_apply(command)
        else:
            raise refusal("no_driver")

    def complaints(self) -> Iterator[tuple[str, Complaint]]:
        for key, driver in self._drivers.items():
            if driver.complaint:
                yield key, driver.complaint
