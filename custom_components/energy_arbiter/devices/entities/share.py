"""Tells a load its share of the grid operator's limit, through a number or an action."""

from collections.abc import Awaitable, Callable, Mapping
from math import floor, inf
from typing import Any

from homeassistant.core import HomeAssistant

from ...core.readings import LoadReading
from ..driver import Saved
from .hand import Claims, async_track_hand, own_write
from .load import power_units
from .loans import Loans, is_ours
from .read import Reader, read_range, unit_of
from .write import Writer, async_try_all, refusal

# The stored keys, which also name the loans.
SHARE_KEYS = SHARE_ENTITY, SHARE_ACTION = "share_entity", "share_action"
_ROUNDING_W = 100.0


class ShareTeller:
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any], loans: Loans) -> None:
        self._hass, self._loans, self._writer = hass, loans, Writer(hass, data)
        self._entity_id: str | None = data.get(SHARE_ENTITY)
        self._has_action, self._units = bool(data.get(SHARE_ACTION)), power_units(data)
        self._claims = Claims()
        self._unlisten = self._entity_id and async_track_hand(hass, self._entity_id, self._hear)

    def _hear(self, value: float) -> None:
        state = self._hass.states.get(self._entity_id or "")
        if state and state.attributes.get("min", value) <= value <= state.attributes.get(
            "max", value
        ):
            self._claims.note(SHARE_ENTITY, value * self._units[unit_of(state)], self._shown_w())

    def _claimed_w(self) -> float | None:
        return self._claims.pending({SHARE_ENTITY: self._shown_w()}).get(SHARE_ENTITY)

    async def _async_set(self, value_w: float) -> None:
        self._claims.drop(SHARE_ENTITY)
        with own_write():
            await self._writer.async_set_number(self._entity_id or "", value_w, self._units)

    def _shown_w(self, reader: Reader | None = None) -> float | None:
        return (reader or Reader(self._hass)).value(self._entity_id, self._units)

    def _present_w(self) -> float:
        if (shown_w := self._shown_w()) is None:
            raise refusal("entity_unavailable", entity=self._entity_id)
        return shown_w if (claimed_w := self._claimed_w()) is None else claimed_w

    def follow(self, saved: Saved) -> Saved:
        if SHARE_ENTITY not in saved or (shown_w := self._shown_w()) is None:
            return {}
        loan = self._loans.followed(SHARE_ENTITY, saved[SHARE_ENTITY], shown_w)
        if (claimed_w := self._claimed_w()) is not None:
            loan = self._loans.claimed(SHARE_ENTITY, saved[SHARE_ENTITY], claimed_w)
        return {} if loan == saved[SHARE_ENTITY] else {SHARE_ENTITY: loan}

    def paid(self, saved: Saved) -> list[str]:
        loan = saved.get(SHARE_ENTITY)
        is_over = loan and self._loans.is_over(SHARE_ENTITY, loan, self._shown_w())
        return [SHARE_ENTITY] * bool(is_over) + [SHARE_ACTION] * (saved.get(SHARE_ACTION) is False)

    def add_to(self, reading: LoadReading, saved: Saved, reader: Reader) -> None:
        if (shown_w := self._shown_w(reader)) is None:
            return
        loan = saved.get(SHARE_ENTITY)
        reading.is_limit_ours = bool(loan and is_ours(loan, shown_w))
        reading.limit_w = shown_w if reading.is_limit_ours else _in_force_w(shown_w)
        if reading.limit_w <= self._lowest_w(loan["found"] if loan else shown_w):
            # It cannot be told less.
            reading.limit_w = 0.0

    def _lowest_w(self, found_w: float) -> float:
        """Where 0 stands for no limit, it must not be written for one."""
        stated = read_range(self._hass, self._entity_id, self._units)
        return max(stated.get("min", 0.0), stated.get("step", 1.0) if found_w <= 0 else 0.0)

    async def async_tell(
        self, limit_w: float, saved: Saved, owe: Callable[[Saved], Awaitable[None]]
    ) -> None:
        if self._has_action:
            await owe({SHARE_ACTION: True})
        await async_try_all(
            self._async_write(limit_w, saved, owe),
            self._writer.async_run(SHARE_ACTION, limit_w=round(limit_w), limited=True),
        )

    async def _async_write(
        self, limit_w: float, saved: Saved, owe: Callable[[Saved], Awaitable[None]]
    ) -> None:
        if self._entity_id is None:
            return
        saved |= self.follow(saved)
        found_w = saved[SHARE_ENTITY]["found"] if SHARE_ENTITY in saved else self._present_w()
        stated = read_range(self._hass, self._entity_id, self._units)
        step_w = stated.get("step") or 1.0
        value_w = floor(round(limit_w / step_w, 6)) * step_w
        value_w = min(max(value_w, self._lowest_w(found_w)), stated.get("max", inf))
        if value_w >= _in_force_w(found_w):
            await self._async_write_back(saved)
            return
        loan = self._loans.lent(saved, SHARE_ENTITY, found_w, value_w, _ROUNDING_W)
        await owe({SHARE_ENTITY: loan})
        await self._async_set(value_w)

    async def async_lift(self, saved: Saved) -> None:
        await async_try_all(self._async_write_back(saved), self._async_run_back(saved))

    async def _async_write_back(self, saved: Saved) -> None:
        saved |= self.follow(saved)
        loan = saved.get(SHARE_ENTITY)
        if self._entity_id is None or loan is None or loan.get("is_back"):
            return
        if is_due := self._loans.needs_write(SHARE_ENTITY, loan, self._present_w()):
            await self._async_set(loan["found"])
        self._loans.note_returned(saved, SHARE_ENTITY, was_written=is_due)

    async def _async_run_back(self, saved: Saved) -> None:
        if saved.get(SHARE_ACTION):
            await self._writer.async_run(SHARE_ACTION, limit_w=None, limited=False)
            saved[SHARE_ACTION] = False

    def is_back(self, saved: Saved) -> bool:
        loan = (saved | self.follow(saved)).get(SHARE_ENTITY)
        return loan is None or bool(loan.get("is_back"))

    async def async_close(self) -> None:
        if self._unlisten:
            self._unlisten()
        await self._writer.async_close()


def _in_force_w(value_w: float) -> float:
    return value_w if value_w > 0 else inf
