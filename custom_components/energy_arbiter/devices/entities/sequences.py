"""Runs a battery's sequences step by step, and owes back every entity that they set."""

import asyncio
import re
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Mapping
from contextlib import suppress
from math import inf
from typing import Any, NamedTuple

from homeassistant.const import ATTR_ENTITY_ID, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, State, split_entity_id
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.template import Template

from ..driver import Saved
from .read import available_state, read_range, same_state, unit_of
from .steps import POWER_UNITS, Step, Write, as_write, pieces, settings_in, takes_power
from .write import NUMBERS, SELECTS, Writer, async_try_all, refusal

NORMAL, SETPOINT = "normal_action", "setpoint_action"
# Beside the entities in a debt: those that were unavailable until one of our steps woke them.
_DORMANT = "dormant"
_WAKING_S = 15
# An entity that has not shown its put-back by then is asked to update.
_NUDGE_AFTER_CHECKS = 3
# So many of our own values may still read back.
_REMEMBERED = 8
# A template that says what to put back where an entity was unknown, which is saved as None.
_FALLBACK = re.compile(r"\bbefore\s+or\b")

type Owe = Callable[[Saved], Awaitable[None]]


class _Piece(NamedTuple):
    # Its name in the writer's data.
    key: str
    write: Write | None
    steps: list[Step]


class Sequences:
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any], control: str | None) -> None:
        self._hass, self._data = hass, data
        self._pieces: dict[str, list[_Piece]] = {}
        scripts = {}
        for key in (key for key, value in data.items() if key.endswith("_action") and value):
            for place, steps in enumerate(pieces(data[key]), 1):
                scripts[name := f"{key} {place}"] = steps
                write = as_write(steps[0]) if len(steps) == 1 else None
                self._pieces.setdefault(key, []).append(_Piece(name, write, steps))
        self._writer = Writer(hass, scripts)
        self._control = control
        # With a way back that the owner has made, an entity that shows no state need not stop us.
        self._may_set_blindly = "preset" not in data and bool(control or NORMAL in self._pieces)
        # All that we have set each entity to, the latest last. None is a script's unknown value.
        self._written: dict[str, list[str | None]] = {}
        # What has been put back since it was last set. Neither a new mode nor a retry writes it.
        self._undone: set[str] = set()
        # What the way back has set, and whether the part that gives up control has begun.
        self._ended_at: dict[str, str] = {}
        self._is_let_go = self._has_ended = False
        self._checks = 0

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def _entities(self, *keys: str) -> Iterator[str]:
        for key in keys:
            for piece in self._pieces.get(key, ()):
                yield from self._set_by(piece)

    def _set_by(self, piece: _Piece) -> list[str]:
        return list(settings_in(self._hass, piece.steps))

    @property
    def _not_ours(self) -> set[str | None]:
        """These have their own way back."""
        return {self._control, *self._entities(NORMAL)}

    def _owed(self, saved: Saved) -> list[str]:
        """In the order in which they are put back."""
        known = (key for key in reversed(saved) if key != _DORMANT and saved[key] is not None)
        not_ours = self._not_ours
        return [key for key in known if key not in not_ours]

    def sets(self, key: str, entity_id: str) -> bool:
        return entity_id in self._entities(key)

    async def async_make_way(
        self, last: str | None, key: str, saved: Saved, variables: Mapping[str, Any]
    ) -> None:
        """What the last mode has set must not hinder the next."""
        if last not in (None, key) and self._outlasts(last, key):
            await self._async_end(NORMAL, saved, variables)
        left = self._left_by_others(key, saved)
        await self._async_restore(saved, [item for item in left if not self._caps(item, saved)])

    async def async_clear_up(self, key: str, saved: Saved) -> None:
        """The new mode is in force, so the last one's cap on its power can go."""
        left = self._left_by_others(key, saved)
        await self._async_restore(saved, [item for item in left if self._caps(item, saved)])

    def _left_by_others(self, key: str, saved: Saved) -> list[str]:
        kept = set(self._entities(key))
        return [item for item in self._owed(saved) if item not in kept]

    def _caps(self, entity_id: str, saved: Saved) -> bool:
        """A number that would rise if it were put back."""
        ours = next(filter(None, reversed(self._written.get(entity_id, ()))), None)
        is_number = split_entity_id(entity_id)[0] in NUMBERS
        return is_number and ours is not None and float(ours) < float(saved[entity_id])

    def _outlasts(self, last: str, key: str) -> bool:
        """Whether only the owner's way back may end it. A preset's modes follow any other."""
        steps = [piece for piece in self._pieces.get(last, ()) if "delay" not in piece.steps[0]]
        left = set(self._entities(last)) - set(self._entities(key))
        is_left = any(not piece.write for piece in steps) or bool(left & self._not_ours)
        return is_left and "preset" not in self._data

    async def async_run(
        self, key: str, saved: Saved, owe: Owe, variables: Mapping[str, Any], *, repeats: bool
    ) -> None:
        sequence, dormant = self._pieces.get(key, []), self._dormant()
        self._ended_at, self._has_ended = {}, False
        self._undone -= set(self._entities(key))
        for place, piece in enumerate(sequence):
            for entity_id in self._set_by(piece) if piece.write and place else ():
                await self._async_wait_for(entity_id)
            write = piece.write and self._rendered(piece.write, variables, saved)
            # Many devices store each write. The last step may be what sets the command off.
            if write and not repeats and piece is not sequence[-1] and self._shows(write):
                self._note(*write)
                continue
            if more := self._to_save(piece, saved):
                # A value of ours from an earlier time may now be the owner's choice.
                self._written = {k: v for k, v in self._written.items() if k not in more}
                await owe(more | ({_DORMANT: dormant} if dormant and _DORMANT not in saved else {}))
            await self._async_do(piece, write, variables)

    async def async_renew(self, key: str, saved: Saved, variables: Mapping[str, Any]) -> None:
        """Repeat the last step, unless someone else has taken over."""
        if key in self._pieces and not any(map(self._taken_over, self._entities(key))):
            piece = self._pieces[key][-1]
            write = piece.write and self._rendered(piece.write, variables, saved)
            await self._async_do(piece, write, variables)

    def way_back(
        self, saved: Saved, variables: Mapping[str, Any]
    ) -> list[Coroutine[Any, Any, None]]:
        """Its parts in their order. Each may begin while the one before still hangs."""
        self._is_let_go = False
        # A retry for entities that are away need not wear out those that have answered.
        late = self._late(saved)
        if self._control in saved and not self._is_as_found(self._control, saved):
            late.append(self._control)
        is_over = self._has_ended and bool(late) and all(map(self._is_unavailable, late))
        keys = () if is_over else (SETPOINT, NORMAL)
        ends = [self._async_end(key, saved, variables) for key in keys]
        return [*ends, self._async_put_back(saved)]

    async def _async_end(self, key: str, saved: Saved, variables: Mapping[str, Any]) -> None:
        """Run a sequence of the way back, for which nothing is saved."""
        for piece in self._pieces.get(key, ()):
            self._is_let_go |= key == NORMAL
            if key == SETPOINT and self._is_let_go:
                # Its other steps might take control again.
                return
            if piece.write and self._sleeps_again(piece.write.entity_id, saved):
                continue
            if piece.write and _lacks_before(piece.write, saved):
                continue
            write = piece.write and self._rendered(piece.write, variables, saved)
            await self._async_do(piece, write, variables)
            if write and key == NORMAL:
                self._ended_at[write.entity_id] = write.value
        self._has_ended |= key == NORMAL and key in self._pieces

    async def _async_put_back(self, saved: Saved) -> None:
        self._checks, owed = 0, self._owed(saved)
        self._is_let_go |= bool(owed)
        await self._async_restore(saved, owed)

    def _late(self, saved: Saved) -> list[str]:
        late = [
            entity_id
            for entity_id in self._owed(saved)
            if not (self._is_as_found(entity_id, saved) or self._sleeps_again(entity_id, saved))
        ]
        return [*late, *filter(self._has_not_ended, self._ended_at)]

    async def async_is_back(self, saved: Saved) -> bool:
        if not (late := self._late(saved)):
            # Another put-back means that the battery's power belies what it shows.
            self._undone = set()
        self._checks += 1
        if late and self._checks == _NUDGE_AFTER_CHECKS:
            with suppress(HomeAssistantError):
                data = {ATTR_ENTITY_ID: late}
                await self._hass.services.async_call("homeassistant", "update_entity", data)
        return not late

    def still_owed(self, saved: Saved) -> Saved:
        states = filter(None, map(self._taken_over, self._owed(saved)))
        return saved | {state.entity_id: state.state for state in states}

    def inherit(self, saved: Saved) -> Saved | None:
        """A debt from earlier sequences can be paid if these set the same entities."""
        known = {_DORMANT, *self._entities(*self._pieces)}
        return saved if saved.keys() <= known else None

    async def async_close(self) -> None:
        await self._writer.async_close()

    def _to_save(self, piece: _Piece, saved: Saved) -> Saved:
        back = [item.write for item in self._pieces.get(NORMAL, ()) if item.write]
        wanted = [write.entity_id for write in back if _needs_before(write)]
        wanted += (item for item in self._set_by(piece) if item not in self._not_ours)
        with_fallback = {write.entity_id for write in back if _FALLBACK.search(write.value)}
        more: Saved = {}
        for entity_id in (item for item in wanted if item not in saved):
            may_be_unknown = self._may_set_blindly or entity_id in with_fallback
            if state := available_state(self._hass, entity_id):
                more[entity_id] = _settable(self._hass, state)
            elif may_be_unknown and self._hass.states.is_state(entity_id, STATE_UNKNOWN):
                # The next command would otherwise save our own value as the owner's.
                more[entity_id] = None
            elif not self._may_set_blindly:
                raise refusal("entity_unavailable", entity=entity_id)
        return more

    def _dormant(self) -> list[str]:
        return sorted(filter(self._is_unavailable, set(self._entities(*self._pieces))))

    def _is_unavailable(self, entity_id: str) -> bool:
        return self._hass.states.is_state(entity_id, STATE_UNAVAILABLE)

    def _sleeps_again(self, entity_id: str, saved: Saved) -> bool:
        """It is as we found it, if the device answers and what woke the entity is back."""
        dormant = saved.get(_DORMANT, ())
        if entity_id not in dormant or not self._is_unavailable(entity_id):
            return False
        awake = [item for item in self._owed(saved) if item not in dormant]
        return bool(awake) and all(self._is_as_found(item, saved) for item in awake)

    async def _async_wait_for(self, entity_id: str) -> None:
        """An earlier step may be what makes an entity available, with its next poll."""
        for _ in range(_WAKING_S):
            is_blind = self._may_set_blindly or entity_id in self._not_ours
            if not self._is_unavailable(entity_id) and (
                is_blind or available_state(self._hass, entity_id)
            ):
                return
            await asyncio.sleep(1)

    def _rendered(self, write: Write, variables: Mapping[str, Any], saved: Saved) -> Write:
        entity_id, state = write.entity_id, self._hass.states.get(write.entity_id)
        is_number = state is not None and state.domain in NUMBERS
        own = {"before": saved.get(entity_id)}
        if state and is_number and takes_power(write):
            own["power"] = _power_for(self._hass, state, variables["power_w"], self._data)
        value = Template(write.value, self._hass).async_render(
            {**variables, **own}, parse_result=False
        )
        if state and is_number:
            stated = read_range(self._hass, entity_id, {unit_of(state): 1.0})
            value = str(min(max(float(value), stated.get("min", -inf)), stated.get("max", inf)))
        return Write(entity_id, value)

    async def _async_do(
        self, piece: _Piece, write: Write | None, variables: Mapping[str, Any]
    ) -> None:
        if write:
            await self._async_write(write)
            return
        for entity_id in self._set_by(piece):
            self._note(entity_id, None)
        await self._writer.async_run(piece.key, **variables)

    async def _async_write(self, write: Write) -> None:
        # Until it has gone through, the entity may be at either value.
        self._note(write.entity_id, write.value)
        self._note(write.entity_id, None)
        await self._writer.async_select(*write)
        self._written[write.entity_id].pop()

    def _note(self, entity_id: str, value: str | None) -> None:
        earlier = [item for item in self._written.get(entity_id, ()) if item != value]
        self._written[entity_id] = [*earlier[-_REMEMBERED:], value]

    async def _async_restore(self, saved: Saved, entity_ids: list[str]) -> None:
        async def undo(write: Write) -> None:
            await self._async_write(write)
            self._undone.add(write.entity_id)

        writes = [Write(entity_id, saved[entity_id]) for entity_id in entity_ids]
        await async_try_all(
            *(
                undo(write)
                for write in writes
                if not (write.entity_id in self._undone and self._shows(write))
                and not self._sleeps_again(write.entity_id, saved)
            )
        )

    def _is_as_found(self, entity_id: str, saved: Saved) -> bool:
        state = available_state(self._hass, entity_id)
        return state is not None and same_state(_settable(self._hass, state), saved[entity_id])

    def _has_not_ended(self, entity_id: str) -> bool:
        """A device or a later step may set it too, so only a value of one of our modes counts."""
        state = available_state(self._hass, entity_id)
        if state is None or same_state(state.state, self._ended_at[entity_id]):
            return False
        writes = (
            piece.write for key in self._pieces.keys() - {NORMAL} for piece in self._pieces[key]
        )
        ours = [write.value for write in writes if write and write.entity_id == entity_id]
        ours += filter(None, self._written.get(entity_id, ()))
        return any(same_state(state.state, value) for value in ours)

    def _shows(self, write: Write) -> bool:
        """It reads so, and no write of ours can be about to change that."""
        latest = self._written.get(write.entity_id, [write.value])[-1]
        state = available_state(self._hass, write.entity_id)
        values = (state.state if state else None, latest)
        return all(value is not None and same_state(value, write.value) for value in values)

    def _taken_over(self, entity_id: str) -> State | None:
        """Its state, if someone else has set it since we did."""
        state, ours = available_state(self._hass, entity_id), self._written.get(entity_id)
        if not state or not ours or any(same_state(state.state, item or "") for item in ours):
            return None
        # A device may round or cap our number, so there only a person or an automation counts.
        is_by_hand = state.context.user_id or state.context.parent_id
        return state if is_by_hand or (state.domain in SELECTS and ours[-1]) else None


def _settable(hass: HomeAssistant, state: State) -> str:
    """A number may show more than it takes, such as a limit that was never set."""
    if state.domain not in NUMBERS:
        return state.state
    stated, value = read_range(hass, state.entity_id, {unit_of(state): 1.0}), float(state.state)
    nearest = min(max(value, stated.get("min", -inf)), stated.get("max", inf))
    return state.state if nearest == value else str(nearest)


def _needs_before(write: Write) -> bool:
    return "{{" in write.value and "before" in write.value


def _lacks_before(write: Write, saved: Saved) -> bool:
    if write.entity_id in saved and _FALLBACK.search(write.value):
        return False
    return _needs_before(write) and saved.get(write.entity_id) is None


def _power_for(hass: HomeAssistant, state: State, power_w: float, data: Mapping[str, Any]) -> float:
    """In this number's unit and on its step."""
    if (unit := unit_of(state)) not in POWER_UNITS:
        raise refusal("unknown_unit", entity=state.entity_id, unit=unit)
    rated_w = max(abs(power_w), 1.0) if data["control"] == "modes" else data["max_charge_w"]
    value = power_w / (rated_w / 100 if unit == "%" else POWER_UNITS[unit])
    step = read_range(hass, state.entity_id, {unit: 1.0}).get("step")
    return round(int(round(value / step, 6)) * step, 6) if step else float(value)
