"""An inverter's limit that is a number, a switch or select, or both."""

import asyncio
from collections.abc import Mapping
from math import inf, isfinite
from typing import Any

from homeassistant.const import STATE_ON
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, State
from homeassistant.helpers.entity_component import async_update_entity

from ...core.evidence.source import is_marker
from ...runtime.clock import steady_s
from ..driver import Complaint, Saved
from ..limit import EXPORT_ENTITY, POWER_ENTITY, SWITCH_ENTITY, LimitDriver, limit_kind
from ..limit_debt import SWITCH, UNIT, VALUE, Setting, Shown
from .hand import async_track_hand, own_write
from .read import PERCENT, WATTS, Units, available_state, read_range, unit_of
from .write import Writer, refusal

LIMIT_UNITS: Units = {**WATTS, **PERCENT}
ON_OPTION, OFF_OPTION = "limit_on_option", "limit_off_option"
_UPDATE_EVERY_S, _UPDATE_WAIT_S = 10.0, 5.0


def limit_entities(data: Mapping[str, Any]) -> dict[str, str]:
    """By control."""
    found = {
        VALUE: data.get(EXPORT_ENTITY) or data.get(POWER_ENTITY),
        SWITCH: data.get(SWITCH_ENTITY),
    }
    return {name: entity_id for name, entity_id in found.items() if entity_id}


class EntityLimit(LimitDriver):
    value_wait_s = 20

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass, self._data = hass, data
        self._writer = Writer(hass, data)
        self._entity_ids = limit_entities(data)
        self.watched_entity_ids = tuple(self._entity_ids.values())
        self.controls = frozenset(self.watched_entity_ids)
        super().__init__(hass, data)
        self._updated_at_s = -inf
        self._stop_hearing: CALLBACK_TYPE | None = None

    def shown(self) -> Shown | None:
        self.complaint = None
        shown = Shown({}, self._data.get(ON_OPTION, STATE_ON))
        for name, entity_id in self._entity_ids.items():
            if (state := available_state(self._hass, entity_id)) is None:
                return None
            if name == SWITCH:
                shown.setting[SWITCH] = state.state
                # A further option may be a limit of another kind, which ours would replace.
                if state.state not in (shown.on, self._data.get(OFF_OPTION, state.state)):
                    self._complain(state)
            elif with_value := self._with_value(shown, state):
                shown = with_value
            else:
                return None
        return shown

    def _with_value(self, shown: Shown, state: State) -> Shown | None:
        unit, rated_w = unit_of(state), self._data.get("rated_w")
        if unit not in (LIMIT_UNITS if rated_w else WATTS):
            figures = {"entity": state.entity_id, "unit": unit or "-"}
            self.complaint = Complaint("unknown_unit", figures)
            return None
        try:
            value = round(float(state.state) * LIMIT_UNITS[unit], 6)
        except ValueError:
            return None
        stated = {
            k: round(v, 6) for k, v in read_range(self._hass, state.entity_id, LIMIT_UNITS).items()
        }
        lowest, highest = stated.get("min", 0.0), stated.get("max", inf)
        if not (isfinite(value) and lowest <= value <= highest):
            if is_marker(value) or not isfinite(value):
                return None
            self._complain(state)
        return shown._replace(
            setting={VALUE: value},
            unit="%" if unit in PERCENT else "W",
            unit_w=rated_w / 100 if rated_w and unit in PERCENT else 1.0,
            lowest=max(lowest, 0.0),
            highest=highest,
            step=stated.get("step") or 1.0,
        )

    def _complain(self, state: State) -> None:
        self.complaint = Complaint(
            "limit_unusable", {"entity": state.entity_id, "value": state.state}
        )

    def _check(self, shown: Shown) -> None:
        if self.complaint:
            raise refusal("limit_unusable", **self.complaint.figures)

    async def _async_fetch(self) -> Shown:
        """Many integrations read a setting only every few minutes, and some only when asked."""
        hass = self._hass
        present = [item for item in self.watched_entity_ids if available_state(hass, item)]
        if present and steady_s() - self._updated_at_s >= _UPDATE_EVERY_S:
            self._updated_at_s = steady_s()
            # Another integration's poll is not ours to cut short.
            updates = [
                hass.async_create_background_task(async_update_entity(hass, item), "update limit")
                for item in present
            ]
            if slow := [update for update in updates if not update.done()]:
                await asyncio.wait(slow, timeout=_UPDATE_WAIT_S)
        if (shown := self.shown()) is None:
            absent = (item for item in self.watched_entity_ids if not available_state(hass, item))
            raise refusal("entity_unavailable", entity=next(absent, self.watched_entity_ids[0]))
        return shown

    async def _async_write(self, changes: Setting) -> None:
        for name, value in changes.items():
            entity_id = self._entity_ids[name]
            if name == SWITCH:
                await self._writer.async_select(entity_id, value)
                continue
            self._stop_hearing = self._stop_hearing or async_track_hand(
                self._hass, entity_id, self._hear
            )
            with own_write():
                await self._writer.async_set_number(entity_id, value, LIMIT_UNITS)

    def _hear(self, value: float) -> None:
        state = self._hass.states.get(self._entity_ids[VALUE])
        if factor := state and LIMIT_UNITS.get(unit_of(state)):
            self._debt.claimed = round(value * factor, 6)

    async def async_close(self) -> None:
        if self._stop_hearing:
            self._stop_hearing()
            self._stop_hearing = None

    def inherit(self, saved: Saved, old_data: Mapping[str, Any]) -> Saved | None:
        """While an old entity still exists, the new one may well be another inverter's."""
        old, shown = limit_entities(old_data), self.shown()
        is_alike = (
            old.keys() == self._entity_ids.keys()
            and limit_kind(old_data) is limit_kind(self._data)
            and all(old_data.get(key) == self._data.get(key) for key in (ON_OPTION, OFF_OPTION))
            and (shown is None or shown.unit == saved.get(UNIT))
        )
        dropped = set(old.values()) - self.controls
        return saved if is_alike and not any(map(self._hass.states.get, dropped)) else None
