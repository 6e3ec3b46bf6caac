"""A load whose settings are owed back: its thermostat's, its power limit, or both."""

from collections.abc import Coroutine, Mapping
from math import inf
from typing import Any

from homeassistant.core import HomeAssistant

from ...core.config import DeviceConfig, ThermostatConfig
from ...core.decision import LoadCommand
from ...core.readings import LoadReading
from ..driver import Borrower, Driver, Saved
from .boost import THERMOSTAT, Boost
from .boost_debt import CONTROLS
from .load import EntityLoad
from .loans import UNDER_WAY_S, Loans
from .read import Reader
from .share import SHARE_KEYS, ShareTeller
from .write import async_try_all, controls_of


def build_load(hass: HomeAssistant, data: Mapping[str, Any]) -> Driver[Any]:
    return (HeatPump if data.keys() & {THERMOSTAT, *SHARE_KEYS} else EntityLoad)(hass, data)


class HeatPump(Borrower[LoadReading, LoadCommand]):
    """A cloud may read back minutes late, so no command waits for that. The debt does."""

    echo_s = UNDER_WAY_S

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass, self._data = hass, data
        defaults = ThermostatConfig(id="") if THERMOSTAT in data else DeviceConfig(id="")
        loans = Loans(data.get("reaction_s", defaults.reaction_s))
        self._share = ShareTeller(hass, data, loans)
        # One with no thermostat to boost is switched, as through SG-Ready.
        self._switched = None if THERMOSTAT in data else EntityLoad(hass, data)
        self._boost = Boost(hass, data, loans) if THERMOSTAT in data else None
        self.controls = controls_of(data, THERMOSTAT, *SHARE_KEYS)
        self.controls |= self._switched.controls if self._switched else frozenset()
        watched = (THERMOSTAT, "power_entity", "level_entity")
        self.watched_entity_ids = tuple(data[key] for key in watched if key in data)

    def read(self) -> LoadReading | None:
        return self.read_owing({})

    def read_owing(self, saved: Saved) -> LoadReading | None:
        control, reader = self._boost or self._switched, Reader(self._hass)
        assert control is not None
        reading = control.read(saved) if isinstance(control, Boost) else control.read()
        if reading:
            self._share.add_to(reading, saved, reader)
        self.complaint = control.complaint or reader.complaint
        return reading

    def watch(self, saved: Saved) -> Saved:
        return self._share.follow(saved) | (self._boost.debt.follow(saved) if self._boost else {})

    def paid(self, saved: Saved) -> list[str]:
        return self._share.paid(saved) + (self._boost.debt.paid(saved) if self._boost else [])

    def puts_back(self, command: LoadCommand) -> bool:
        return False

    def borrows(self, command: LoadCommand) -> bool:
        boosts = self._boost and command.step and not command.keeps_step
        return bool(boosts) or command.limit_w not in (None, inf)

    async def async_save(self) -> Saved:
        return {}

    async def async_apply(self, command: LoadCommand, saved: Saved) -> None:
        writes: list[Coroutine[Any, Any, None]] = []
        if command.limit_w == inf:
            writes.append(self._share.async_lift(saved))
        elif command.limit_w is not None:
            writes.append(self._share.async_tell(command.limit_w, saved, self.async_owe))
        if not command.keeps_step:
            writes.append(self._async_step(command, saved))
        await async_try_all(*writes)

    async def _async_step(self, command: LoadCommand, saved: Saved) -> None:
        if self._switched:
            await self._switched.async_apply(command)
        elif self._boost and command.step:
            await self._boost.async_begin(saved, self.async_owe)
        elif self._boost:
            await self._boost.debt.async_put_back(saved)

    def has_shown(self, command: LoadCommand, saved: Saved) -> bool:
        """One that has not shown is put back all the same, and its loan waits for it."""
        return True

    async def async_put_back(self, saved: Saved) -> None:
        ends = [self._boost.debt.async_put_back(saved)] if self._boost else []
        await async_try_all(*ends, self._share.async_lift(saved))

    async def async_is_back(self, saved: Saved) -> bool:
        return self._share.is_back(saved) and (
            self._boost is None or self._boost.debt.is_back(saved)
        )

    def inherit(self, saved: Saved, old_data: Mapping[str, Any]) -> Saved | None:
        keys = {THERMOSTAT if name in CONTROLS else name for name in saved}
        return saved if all(old_data.get(key) == self._data.get(key) for key in keys) else None

    async def async_release(self, kept: frozenset[str]) -> None:
        if self._switched and not self._switched.controls <= kept:
            await self._switched.async_release(kept - controls_of(self._data, *SHARE_KEYS))

    async def async_close(self) -> None:
        if self._boost:
            self._boost.debt.close()
        if self._switched:
            await self._switched.async_close()
        await self._share.async_close()
