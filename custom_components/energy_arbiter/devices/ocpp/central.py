"""All OCPP wallboxes and their ports.

It belongs to no site, so that a connection outlasts a reload: some wallboxes take minutes to
dial again. Whatever nobody has wanted for a few seconds is closed.
"""

import asyncio
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import timedelta
from os import strerror
from typing import Any

from aiohttp import web
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.importlib import async_import_module
from homeassistant.util.hass_dict import HassKey

from ...const import DOMAIN
from ...runtime.clock import steady_s
from . import points
from .introduction import async_introduce
from .listener import Listener, Place
from .memory import Memory
from .station import Station

_LOGGER = logging.getLogger(__name__)

CENTRAL: HassKey[Central] = HassKey(f"{DOMAIN}_ocpp")
# Of wallboxes that have not been added, while a dialog waits for one.
MAX_GUESTS = 8
_LINK_MODULE = f"{__package__}.link"
_SWEEP, _LINGER_S = timedelta(seconds=1), 5.0
_ACTIVE = (
    ConfigEntryState.LOADED,
    ConfigEntryState.SETUP_IN_PROGRESS,
    ConfigEntryState.UNLOAD_IN_PROGRESS,
)

type Data = Mapping[str, Any]


class PortError(Exception):
    """The port cannot be opened. Its text is the system's cause."""


def central_of(hass: HomeAssistant) -> Central:
    if CENTRAL not in hass.data:
        hass.data[CENTRAL] = Central(hass)
    return hass.data[CENTRAL]


class Central:
    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self.stations: dict[str, Station] = {}
        self._memory = Memory(hass)
        # The class of a connection, once the library has been imported.
        self._link: Any = None
        self._listeners: dict[Place, Listener] = {}
        # The settings of each driver, and of each dialog that waits. A dialog's have no identity.
        self._holds: dict[object, Data] = {}
        # By identity: where it is connected, and what serves it.
        self._served: dict[str, tuple[Place, asyncio.Task[Any]]] = {}
        # By identity: the passwords that were asked for when it connected.
        self._asked_for: dict[str, list[str]] = {}
        self._wanted_at_s: dict[Place | str, float] = {}
        self._changing = asyncio.Lock()
        self._on_idle: list[Callable[[], None]] = []

    def hold(self, data: Data) -> Callable[[], None]:
        """Keep a port open, for this wallbox or for any new one. Return what ends that."""
        token = object()
        self._holds[token] = data

        def release() -> None:
            self._note_wanted()
            self._holds.pop(token, None)

        return release

    def _wanted(self) -> Iterator[Data]:
        yield from self._holds.values()
        yield from (p.data for entry, p in points.points(self._hass) if entry.state in _ACTIVE)

    def station(self, identity: str) -> Station:
        """Only once a port is open, as what was stored is not read before."""
        if identity not in self.stations:
            station = self.stations[identity] = Station(identity, self)
            self._memory.restore(station)
            for _, point in points.points(self._hass, identity):
                station.vendor, station.model = (point.data.get(k, "") for k in ("vendor", "model"))
            self._wanted_at_s[identity] = steady_s()
        return self.stations[identity]

    def is_open(self, place: Place) -> bool:
        return place in self._listeners

    async def async_open(self, place: Place) -> None:
        hass = self._hass
        async with self._changing:
            if self._link is None:
                module = await async_import_module(hass, _LINK_MODULE)
                await self._memory.async_load()
                self._link = module.OcppLink
            if place in self._listeners or hass.is_stopping:
                return
            if place.port == hass.http.server_port:
                raise PortError("Home Assistant")
            listener = Listener(place, self)
            try:
                await listener.async_open()
            except OSError as error:
                cause = strerror(error.errno) if error.errno and error.errno > 0 else str(error)
                raise PortError(cause) from error
            self._listeners[place], self._wanted_at_s[place] = listener, steady_s()
            self._on_idle = self._on_idle or [
                async_track_time_interval(hass, self._async_sweep, _SWEEP, cancel_on_shutdown=True),
                hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_sweep),
            ]

    def _note_wanted(self) -> None:
        for data in self._wanted():
            # One with settings that make no sense has an issue of its own.
            with suppress(LookupError, TypeError, ValueError):
                place = points.place_of(data)
                guests = (name for name, (at, _) in self._served.items() if at == place)
                names = [data["identity"]] if "identity" in data else guests
                self._wanted_at_s |= dict.fromkeys([place, *names], steady_s())

    async def _async_sweep(self, cause: object) -> None:
        async with self._changing:
            self._note_wanted()
            now_s, is_end = steady_s(), isinstance(cause, Event)
            for listener in self._listeners.values():
                listener.drop_strangers()
            for identity, (place, _) in list(self._served.items()):
                passwords = self.passwords(place, identity)
                if passwords and not {*passwords} & {*self._asked_for[identity]}:
                    self._hang_up(identity)
            over = [
                k for k, at_s in self._wanted_at_s.items() if is_end or now_s - at_s > _LINGER_S
            ]
            for key in over:
                del self._wanted_at_s[key]
                if isinstance(key, str):
                    self._hang_up(key)
                    self.stations.pop(key, None)
                elif listener_there := self._listeners.pop(key, None):
                    await listener_there.async_close()
            if over and not is_end:
                self.note_change()
            while self._on_idle and not self._listeners:
                self._on_idle.pop()()
            if over and not any(points.points(self._hass)):
                await self._memory.async_remove()

    def _hang_up(self, identity: str) -> None:
        if served := self._served.pop(identity, None):
            del self._asked_for[identity]
            served[1].cancel()

    def guests(self, place: Place) -> list[Station]:
        """The connected wallboxes that have not been added."""
        added = {point.data.get("identity") for _, point in points.points(self._hass)}
        here = (name for name, (at, _) in self._served.items() if at == place)
        return [self.stations[name] for name in here if name not in added]

    def passwords(self, place: Place, identity: str) -> list[str] | None:
        stored: list[Data] = [point.data for _, point in points.points(self._hass, identity)]
        here = [data for data in self._wanted() if points.place_of(data) == place]
        found = [data for data in stored if data in here]
        if not stored:
            # One that is being handed back, or one that a dialog waits for.
            has_room = identity in self._served or len(self.guests(place)) < MAX_GUESTS
            found = [data for data in here if data.get("identity") == identity]
            found = found or [data for data in here if "identity" not in data and has_room]
        return [data["password"] for data in found if data.get("password")] if found else None

    def note_refusal(self, identity: str) -> None:
        if station := self.stations.get(identity):
            station.was_refused = True

    async def async_serve(self, place: Place, identity: str, socket: web.WebSocketResponse) -> None:
        """A new connection takes the place of an old one, which may be dead without a sign."""
        passwords = self.passwords(place, identity) or []
        self._hang_up(identity)
        station, hass = self.station(identity), self._hass
        link = station.link = self._link(station, socket)
        reading = hass.async_create_background_task(link.async_serve(), "OCPP", eager_start=False)
        self._served[identity], self._asked_for[identity] = (place, reading), passwords
        introducing: list[asyncio.Task[None]] = []

        def introduce() -> None:
            while introducing:
                introducing.pop().cancel()
            station.start_afresh()
            work = async_introduce(station)
            # Not at once, as the answer to its boot message has to go first.
            introducing.append(hass.async_create_background_task(work, "OCPP", eager_start=False))

        station.booted.clear()
        station.on_boot, station.was_refused = introduce, False
        introduce()
        _LOGGER.info("%r has connected", identity)
        try:
            await asyncio.wait([reading])
        finally:
            for task in (reading, *introducing):
                task.cancel()
            if station.link is link:
                station.link = None
                station.start_afresh()
                self._hang_up(identity)
                _LOGGER.info("%r is gone", identity)
            link.fail_calls()

    def allows(self, identity: str, connector: int | None, tag: str) -> bool:
        return points.allows(self._hass, identity, connector, tag)

    def new_transaction_id(self) -> int:
        return self._memory.new_id()

    def note_change(self) -> None:
        added = {point.data["identity"] for _, point in points.points(self._hass)}
        self._memory.note(self.stations.values(), added)
