"""Keeps one connector's profiles in step with the latest wish."""

import asyncio
from collections.abc import Mapping
from math import inf
from typing import Any

from homeassistant.core import HomeAssistant

from ...core.config import LOWEST_CURRENT_A
from ...runtime.clock import steady_s
from ..driver import nominal_w
from .connector import Status
from .points import switches_phases
from .profiles import EXPIRY_S, Limit, Profiles
from .station import CallError, RefusedError, Station

# For the commissioning test, a limit ends after the first time and is left so for the second.
_LAPSE_S, _LEFT_S = 10, 80.0
# A transaction's profile may be refused until the wallbox has taken in the transaction's id.
_NAMING_S = 2.0
# One that has taken such a profile before is offered it again after this long.
_TRY_AGAIN_S = 120.0


class Steering:
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any], station: Station) -> None:
        self._hass, self._data, self.station = hass, data, station
        self._number = int(data["connector"])
        self.connector = station.connector(self._number)
        self._profiles = self._new_profiles()
        # None until there is a wish on this connection.
        self._wanted_a: float | None = None
        self._phases: int | None = None
        self.safe_a = LOWEST_CURRENT_A
        # Nobody will renew its limit, which therefore must not end.
        self.is_left = False
        # The current that is left to lapse to the wanted one, and until when.
        self._lapse: tuple[float, float] = (0.0, -inf)
        # The transaction in which it has taken only a default profile.
        self._unguarded: object = ()
        self._try_again_at_s = inf
        self._task: asyncio.Task[CallError | None] | None = None

    def _new_profiles(self) -> Profiles:
        return Profiles(self.station, self._number, has_switch=bool(self._data.get("phase_switch")))

    def _follow_connection(self) -> None:
        """With each new one, it may have lost its profiles."""
        if self._profiles.generation != self.station.generation:
            self._profiles, self._unguarded = self._new_profiles(), ()
            self._wanted_a = self._phases = None

    @property
    def wanted_a(self) -> float | None:
        self._follow_connection()
        return self._wanted_a

    @property
    def phases(self) -> int | None:
        """The position of its phase switch, if it has one and that is known."""
        self._follow_connection()
        return self._phases or self.connector.position if switches_phases(self._data) else None

    @phases.setter
    def phases(self, phases: int | None) -> None:
        self._phases = phases

    @property
    def lacks_watchdog(self) -> bool:
        return self.is_unguarded or bool(self._profiles.running and self._profiles.is_endless)

    @property
    def is_unguarded(self) -> bool:
        is_same = self.connector.is_in_transaction and self._unguarded == self.connector.transaction
        return is_same and steady_s() < self._try_again_at_s

    def want(self, current_a: float, *, repeats: bool = False, lapses: bool = False) -> None:
        before_a = self.wanted_a or 0.0
        if not lapses:
            self._lapse = (0.0, -inf)
        elif not self._is_lapsing:
            self._lapse = (before_a, steady_s() + _LEFT_S)
        if repeats and not lapses:
            self._profiles.forget()
        self._wanted_a = current_a

    @property
    def _is_lapsing(self) -> bool:
        return steady_s() < self._lapse[1]

    def _limit(self, current_a: float, lasts_s: int | None = None) -> Limit:
        phases = self.phases or int(self._data["phases"])
        # Three are assumed.
        named = self.phases if switches_phases(self._data) else phases if phases < 3 else None
        return Limit(current_a, named, nominal_w(current_a, phases, self._data), lasts_s)

    def _due(self) -> tuple[Limit | None, Limit | None]:
        """The default and the running limit that it has yet to be sent."""
        wanted_a, profiles = self.wanted_a, self._profiles
        if wanted_a is None:
            return None, None
        # Our silence raises nothing: a paused car stays paused.
        fallback_a = min(wanted_a, self.safe_a) * (self.safe_a >= LOWEST_CURRENT_A)
        running = self._limit(wanted_a, EXPIRY_S if wanted_a and not self.is_left else None)
        if self._is_lapsing:
            fallback_a, running = wanted_a, self._limit(self._lapse[0], _LAPSE_S)
        if self.is_unguarded or self.is_left:
            fallback_a = running.current_a
        default, is_sent = self._limit(fallback_a), running == profiles.running
        is_needless = self.is_unguarded or not self.connector.is_in_transaction
        is_needless |= is_sent and (self._is_lapsing or not profiles.needs_renewal)
        return None if default == profiles.default else default, None if is_needless else running

    @property
    def is_in_step(self) -> bool:
        return not any(self._due())

    @property
    def is_due(self) -> bool:
        return not self.is_in_step and (self._task is None or self._task.done())

    async def async_settle(self) -> None:
        """Only one call may be under way, so one that is overtaken runs on to the newest wish."""
        if self._task is None or self._task.done():
            self._task = self._hass.async_create_background_task(self._async_send(), "OCPP limit")
        if error := await asyncio.shield(self._task):
            raise error

    async def _async_send(self) -> CallError | None:
        try:
            while any(due := self._due()):
                await self._async_step(*due)
        except CallError as error:
            return error
        return None

    async def _async_step(self, default: Limit | None, running: Limit | None) -> None:
        """A decrease does not wait for the default. An increase does, as that is its watchdog."""
        profiles, sent = self._profiles, self._profiles.running
        lowers = running and running.current_a <= (sent.current_a if sent else 0.0)
        if default and not lowers:
            await profiles.async_set_default(default)
            if self.is_unguarded:
                self.connector.limit = (default.current_a, inf)
        elif running:
            try:
                await self._async_set_running(running)
            except CallError:
                if default and lowers:
                    # The watchdog may yet do what this could not.
                    await profiles.async_set_default(default)
                raise

    async def _async_set_running(self, running: Limit) -> None:
        profiles, transaction = self._profiles, self.connector.transaction
        for is_last in (False, True):
            try:
                await profiles.async_set_running(running)
            except RefusedError:
                await asyncio.sleep(0.0 if is_last else _NAMING_S)
            else:
                return
            if self.connector.transaction != transaction or self._due()[1] != running:
                return
        # One that refuses every profile has not shown that it refuses this kind.
        await profiles.async_set_default(running._replace(lasts_s=None))
        await profiles.async_clear_running()
        self._unguarded, self.connector.limit = transaction, (running.current_a, inf)
        self._try_again_at_s = steady_s() + _TRY_AGAIN_S if profiles.has_taken_running else inf

    async def async_release(self) -> None:
        """A charge goes on at the lowest current. Later ones are the wallbox's own business."""
        self.is_left = True
        self.want(self._data.get("lowest_current_a", LOWEST_CURRENT_A))
        await self.async_settle()
        await self._async_drop_default()

    async def async_leave(self) -> None:
        """As on a release, but a charge keeps the current that it has."""
        connector, self.is_left = self.connector, True
        if connector.has_default and connector.is_in_transaction:
            if self.wanted_a is None:
                limit_a, ends_at_s = connector.limit
                lapsed_a = 0.0 if connector.status is Status.PAUSED else self.safe_a
                self.want(limit_a if steady_s() < ends_at_s else lapsed_a)
            await self.async_settle()
        await self._async_drop_default()
        if not connector.has_default:
            self._wanted_a = self._phases = None

    async def _async_drop_default(self) -> None:
        """Unless it is all that holds a running charge."""
        if self.connector.has_default and not self.is_unguarded:
            await self._profiles.async_clear_default()

    async def async_tidy(self) -> None:
        if self.wanted_a is not None and self.is_in_step:
            await self._profiles.async_clear_a_foreign_level()

    def close(self) -> None:
        if self._task:
            self._task.cancel()
