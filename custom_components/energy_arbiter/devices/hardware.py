"""All drivers of one site."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.helpers.sun import is_up
from homeassistant.util import dt as dt_util

from ..const import CONTROLLED, Kind
from ..core.config import SiteConfig
from ..core.decision import Command
from ..core.readings import Problem, Readings, Sample
from ..runtime.clock import steady_s
from ..runtime.loop import ReadBarrier, Work
from ..runtime.storage import SiteStore
from .custody import Custody
from .driver import Actuator, AnyBorrower, Borrower, Complaint, Driver, GridDriver
from .drivers import GRID, LIMIT, OWN, PHASES, SIGNALS, build_driver, controlled_kind, with_mains
from .entities.write import refusal

_DUSK_CHECK_S = 300.0


class _Slot(NamedTuple):
    # A subentry's id, or the kind again for a driver of the site itself.
    key: str
    kind: str


_GRID = _Slot(GRID, GRID)
_COMMANDED = (*CONTROLLED, LIMIT)


class Hardware:
    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, store: SiteStore, wake: Callable[[], None]
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._parts = store.parts
        self._wake = wake
        self.custody = Custody(hass, store)
        self._drivers: dict[_Slot, Driver[Any]] = {}
        self._built_from: dict[_Slot, Mapping[str, Any]] = {}
        self._barrier = ReadBarrier(
            lambda poll: entry.async_create_background_task(hass, poll, "poll")
        )
        self._unwatch: Callable[[], None] = lambda: None
        self._night: tuple[float, bool] | None = None
        self.readings = Readings()

    @property
    def grid_source(self) -> str:
        grid = self._drivers.get(_GRID)
        return grid.source if isinstance(grid, GridDriver) else self._entry.title

    @property
    def borrowers(self) -> list[tuple[str, AnyBorrower]]:
        return [(slot.key, d) for slot, d in self._drivers.items() if isinstance(d, Borrower)]

    def _name(self, slot: _Slot) -> str:
        subentry = self._entry.subentries.get(slot.key)
        name = f"driver: {subentry.title if subentry else slot.key}"
        return f"{name}, {LIMIT}" if slot.kind == LIMIT else name

    async def async_configure(self) -> list[str]:
        """Build a driver for each device that is new or has changed. Return the replaced ones."""
        site = self._entry.data
        replaced: dict[_Slot, Driver[Any]] = {}
        wanted = {_Slot(key, key): site for key in OWN} | {
            _Slot(key, kind): subentry.data
            for key, subentry in self._entry.subentries.items()
            for kind in (subentry.subentry_type, controlled_kind(subentry))
            if kind and subentry.subentry_type in Kind
        }
        for slot, data in wanted.items():
            if self._built_from.get(slot) != (built_from := with_mains(data, site)):
                replaced |= {slot: self._drivers.pop(slot)} if slot in self._drivers else {}
                self._built_from[slot] = built_from
                with self._parts.isolated(self._name(slot)):
                    self._drivers[slot] = build_driver(self._hass, slot.kind, data, site)
        self._unwatch()
        watched = {item for driver in self._drivers.values() for item in driver.watched_entity_ids}
        self._unwatch = async_track_state_change_event(self._hass, watched, self._state_changed)
        await asyncio.gather(*(driver.async_close() for driver in replaced.values()))
        return [slot.key for slot in replaced]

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

        async def run(slot: _Slot) -> None:
            with self._parts.isolated(f"{self._name(slot)}, {job}"):
                await work(self._drivers[slot])

        polled = (slot for slot, driver in self._drivers.items() if driver.polls)
        return {" ".join((*slot, job)): partial(run, slot) for slot in polled}

    async def async_poll(self) -> None:
        await self._barrier.meet(self._polls)

    def start_polls(self) -> None:
        self._barrier.start(self._polls)

    def read(self) -> Readings:
        """A driver that fails is a device that is unavailable."""
        found: dict[str, dict[str, Any]] = {kind: {} for kind in (*Kind, *OWN, LIMIT)}
        for slot, driver in self._drivers.items():
            with self._parts.isolated(self._name(slot)):
                if (reading := self._read(slot, driver)) is not None:
                    found[slot.kind][slot.key] = reading
        grid, grid_w = self._drivers.get(_GRID), found[GRID].get(GRID, Problem.UNAVAILABLE)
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
            devices={key: item for kind in _COMMANDED for key, item in found[kind].items()},
        )
        return self.readings

    def _read(self, slot: _Slot, driver: Driver[Any]) -> Any:
        """A debt that was made under earlier settings may be another device's."""
        ward = self.custody.wards.get(slot.key)
        if (
            isinstance(driver, Borrower)
            and ward
            and with_mains(ward.data, self._entry.data) == self._built_from[slot]
        ):
            return self.custody.read(slot.key, driver)
        return driver.read()

    def _is_night(self) -> bool:
        if self._night is None or steady_s() - self._night[0] >= _DUSK_CHECK_S:
            self._night = (steady_s(), False)
            with self._parts.isolated("sun"):
                self._night = (steady_s(), not is_up(self._hass))
        return self._night[1]

    async def async_apply(self, command: Command) -> None:
        found = (self._drivers.get(_Slot(command.device_id, kind)) for kind in _COMMANDED)
        driver = next(filter(None, found), None)
        if isinstance(driver, Borrower):
            await self.custody.async_apply(driver, command)
        elif isinstance(driver, Actuator):
            await driver.async_apply(command)
        else:
            raise refusal("no_driver")

    def complaints(self) -> Iterator[tuple[str, Complaint]]:
        for slot, driver in self._drivers.items():
            if driver.complaint:
                yield slot.key, driver.complaint
