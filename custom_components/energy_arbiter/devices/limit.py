"""An inverter's export limit or power limit. What was found there is never exceeded."""

import asyncio
from abc import abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from math import floor, inf
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..core.config import LimitKind, ThrottleConfig
from ..core.decision import ThrottleCommand
from ..core.readings import ThrottleReading
from .driver import Borrower, Saved
from .entities.write import refusal
from .limit_debt import FOUND, OURS, SWITCH, UNIT, VALUE, LimitDebt, Setting, Shown

EXPORT_ENTITY, POWER_ENTITY = "export_limit_entity", "power_limit_entity"
SWITCH_ENTITY, OVER_MODBUS = "limit_switch_entity", "modbus_limit"
# The stored keys that give an inverter a limit. A switch alone forbids export.
LIMIT_KEYS = {
    EXPORT_ENTITY: LimitKind.EXPORT,
    POWER_ENTITY: LimitKind.POWER,
    OVER_MODBUS: LimitKind.POWER,
    SWITCH_ENTITY: LimitKind.EXPORT,
}
# Many settings are polled once a minute.
_STALE_S = 90.0
_ECHO_S = 300.0
# By a driver's controls. What the read-back has done outlasts a reload, as its lag does.
_DEBTS: HassKey[dict[frozenset[str], LimitDebt]] = HassKey(f"{DOMAIN}_limit_debts")


def limit_kind(data: Mapping[str, Any]) -> LimitKind | None:
    return next((kind for key, kind in LIMIT_KEYS.items() if data.get(key)), None)


class LimitDriver(Borrower[ThrottleReading, ThrottleCommand]):
    shows_all_settings = True
    hand_back_s = 40.0
    # How long the switch waits for the value to read back. A repeated command then goes on.
    value_wait_s: int

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        """`controls` has to be set before."""
        reaction_s = data.get("reaction_s", ThrottleConfig(id="", kind=LimitKind.EXPORT).reaction_s)
        self.echo_s = max(_ECHO_S, 2 * reaction_s)
        self._debt = hass.data.setdefault(_DEBTS, {}).setdefault(self.controls, LimitDebt())
        self._debt.stale_s = max(_STALE_S, reaction_s)

    @abstractmethod
    def shown(self) -> Shown | None:
        """Without waiting."""

    @abstractmethod
    async def _async_fetch(self) -> Shown:
        """Ask the device, or raise."""

    @abstractmethod
    async def _async_write(self, changes: Setting) -> None:
        """In their order. One that fails keeps the next back."""

    def _check(self, shown: Shown) -> None:
        """Raise if what it shows could not be given back."""

    def _lapse(self, shown: Shown, found: Setting) -> Setting:
        """The further controls that make our limit end by itself."""
        return {}

    def read(self) -> ThrottleReading | None:
        return self.read_owing({})

    def read_owing(self, saved: Saved) -> ThrottleReading | None:
        if (shown := self._comparable(saved)) is None or self.complaint:
            return None
        own = shown.among(VALUE, self._debt.ours(saved, VALUE))
        setting = shown.setting if own is None else shown.setting | {VALUE: own}
        limit, found = map(shown.in_force, (setting, self._debt.settled(saved, shown)[FOUND]))
        return ThrottleReading(
            # Ours may have arrived just after someone else's lower one, and then must not stand.
            limit_w=limit * shown.unit_w if limit <= found else inf,
            found_w=found * shown.unit_w,
            step_w=shown.step * shown.unit_w,
            lowest_w=shown.lowest * shown.unit_w,
            rated_w=shown.highest * shown.unit_w,
        )

    def _comparable(self, saved: Saved) -> Shown | None:
        shown = self.shown()
        return shown if shown and saved.get(UNIT, shown.unit) == shown.unit else None

    def watch(self, saved: Saved) -> Saved:
        """Someone else's value shows until we write, unless a write is on its way or equals it."""
        if (shown := self._comparable(saved)) is None:
            return {}
        self._debt.observe(saved, shown)
        debt = self._debt.settled(saved, shown)
        is_at_risk = self._debt.is_under_way(saved, VALUE, SWITCH) or self._debt.is_claimed(shown)
        return debt if is_at_risk and debt[FOUND] != saved.get(FOUND) else self._debt.at_rest(saved)

    async def _async_look(self, saved: Saved) -> Shown:
        shown = await self._async_fetch()
        if saved.get(UNIT, shown.unit) != shown.unit:
            raise refusal("limit_unit_changed", unit=shown.unit, before=saved[UNIT])
        self._debt.observe(saved, shown)
        return shown

    def puts_back(self, command: ThrottleCommand) -> bool:
        return command.limit_w is None

    async def async_save(self) -> Saved:
        shown = await self._async_look({})
        self._check(shown)
        return self._debt.settled({}, shown)

    async def async_apply(self, command: ThrottleCommand, saved: Saved) -> None:
        assert command.limit_w is not None
        await self._async_limit(command.limit_w, saved, repeats=command.repeats)

    async def _async_limit(self, limit_w: float, saved: Saved, *, repeats: bool) -> None:
        shown = await self._async_look(saved)
        self._check(shown)
        found = self._debt.settled(saved, shown)[FOUND]
        steps = floor(round(limit_w / shown.unit_w / shown.step, 6))
        value = min(max(round(steps * shown.step, 6), shown.lowest), shown.highest)
        ours = {VALUE: min(value, shown.in_force(found)), SWITCH: shown.on}
        wanted = self._lapse(shown, found) | {k: v for k, v in ours.items() if k in shown.setting}

        async def owe(debt: Saved) -> None:
            saved.update(debt)
            await self.async_owe(debt)

        await self._async_set(wanted, shown, saved, owe, again=tuple(ours) if repeats else ())

    def has_shown(self, command: ThrottleCommand, saved: Saved) -> bool:
        if shown := self._comparable(saved):
            self._debt.observe(saved, shown)
        return not self._debt.is_under_way(saved, VALUE, SWITCH)

    async def async_put_back(self, saved: Saved) -> None:
        if not _has_written(saved):
            return
        shown = await self._async_look(saved)
        found = self._debt.settled(saved, shown)[FOUND]
        timers = [name for name in reversed(shown.setting) if name not in (VALUE, SWITCH)]
        # A value that was out of force is never put in force, and no timer ends one that was in.
        order = [*timers, VALUE, SWITCH] if shown.is_on(found) else [SWITCH, VALUE, *timers]

        async def note(debt: Saved) -> None:
            saved.update(debt)

        await self._async_set(
            {k: found[k] for k in order if k in shown.setting}, shown, saved, note
        )

    async def _async_set(
        self,
        wanted: Setting,
        shown: Shown,
        saved: Saved,
        owe: Callable[[Saved], Awaitable[None]],
        again: tuple[str, ...] = (),
    ) -> None:
        changes = {
            name: value
            for name, value in wanted.items()
            if name in again or not self._debt.is_at(saved, shown, name, value)
        }
        enables = VALUE in wanted and shown.is_on(wanted) and not shown.is_on(shown.setting)
        last = {SWITCH: changes.pop(SWITCH)} if enables else {}
        if changes:
            await owe(self._debt.with_writes(saved, shown, changes))
            await self._async_write(changes)
        # The switch must not put an old value in force.
        for _ in range(self.value_wait_s if last else 0):
            shown = await self._async_look(saved)
            if shown.among(VALUE, [wanted[VALUE]]) is not None:
                await owe(self._debt.with_writes(saved, shown, last))
                await self._async_write(last)
                return
            await asyncio.sleep(1)

    async def async_is_back(self, saved: Saved) -> bool:
        if not _has_written(saved):
            return True
        shown = await self._async_look(saved)
        return bool(shown.setting == self._debt.settled(saved, shown)[FOUND])


def _has_written(saved: Saved) -> bool:
    return any(saved.get(OURS, {}).values())
