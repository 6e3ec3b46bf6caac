"""Writes to entities and runs the owner's action sequences."""

import asyncio
from collections.abc import Coroutine, Iterator, Mapping
from typing import Any

from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, STATE_UNAVAILABLE
from homeassistant.core import Context, HomeAssistant, State
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.script import Script, async_validate_actions_config
from homeassistant.util.async_ import create_eager_task

from ...const import DOMAIN
from .missing import named_entities, named_texts
from .read import Units, unit_of

NUMBERS = ("number", "input_number")
SELECTS = ("select", "input_select")
SWITCHES = ("switch", "input_boolean")
TIMES = ("time", "date", "datetime", "input_datetime")
BUTTONS = ("button", "input_button")
_NEXT_WRITE_S = 3.0


def refusal(key: str, **figures: object) -> HomeAssistantError:
    placeholders = {name: str(value) for name, value in figures.items()}
    return HomeAssistantError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders=placeholders
    )


def controls_of(data: Mapping[str, Any], *keys: str) -> frozenset[str]:
    """What these settings write to. An action that names no entity or device stands for itself."""
    found: set[str] = set()
    for key in keys:
        if data.get(key):
            devices = {value for name, value in named_texts(data[key]) if name == ATTR_DEVICE_ID}
            found |= set(named_entities(data[key], key)) | devices or {key}
    return frozenset(found)


def _targets(sequence: Any) -> Iterator[str]:
    """The entities that a sequence acts on, whatever its conditions say."""
    for step in cv.ensure_list(sequence):
        is_action = step.keys() & {"action", "service"} and step.get("enabled", True)
        if is_action and not step.get("continue_on_error"):
            yield from named_entities(
                [step.get("target"), {ATTR_ENTITY_ID: step.get(ATTR_ENTITY_ID)}]
            )


def numeric_options(state: State) -> dict[float, str]:
    """The options of a select that are numbers, such as "16" or "16 A"."""
    options = {}
    for option in state.attributes.get("options", ()):
        try:
            options[float(option.rstrip("A "))] = option
        except ValueError:
            continue
    return options


async def async_try_all(*writes: Coroutine[Any, Any, object]) -> None:
    """For the way down: in order, but a write that fails or hangs does not keep the next back."""
    tasks: list[asyncio.Task[object]] = []
    try:
        for write in writes:
            tasks.append(create_eager_task(write))
            if not tasks[-1].done():
                await asyncio.wait(tasks[-1:], timeout=_NEXT_WRITE_S)
        if waiting := [task for task in tasks if not task.done()]:
            await asyncio.wait(waiting)
    finally:
        for write in writes[len(tasks) :]:
            write.close()
        failures = [task.exception() for task in tasks if not (task.cancel() or task.cancelled())]
    if failure := next(filter(None, failures), None):
        raise failure


class Writer:
    """Carries out one device's writes."""

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._data = data
        self._scripts: dict[str, Script] = {}

    async def async_set_number(self, entity_id: str, value: float, units: Units) -> None:
        state = self._state(entity_id)
        if state.domain in SELECTS:
            options = numeric_options(state)
            lower = [option for option in options if option <= value]
            if not lower:
                raise refusal("no_such_option", entity=entity_id, value=value)
            await self.async_select(entity_id, options[max(lower)])
            return
        factor = units.get(unit_of(state))
        if factor is None:
            raise refusal("unknown_unit", entity=entity_id, unit=unit_of(state))
        await self._async_call(state, "set_value", value=round(value / factor, 6))

    async def async_select(self, entity_id: str, option: str) -> None:
        """Put an entity of any kind into a state."""
        state = self._state(entity_id)
        if state.domain in SWITCHES:
            await self._async_call(state, f"turn_{option}")
        elif state.domain in NUMBERS:
            await self._async_call(state, "set_value", value=float(option))
        elif state.domain == "input_datetime":
            kinds = [kind for kind in ("date", "time") if state.attributes.get(f"has_{kind}")]
            await self._async_call(state, "set_datetime", **{"".join(kinds): option})
        elif state.domain in TIMES:
            await self._async_call(state, "set_value", **{state.domain: option})
        else:
            await self._async_call(state, "select_option", option=option)

    async def async_press(self, entity_id: str) -> None:
        await self._async_call(self._state(entity_id), "press")

    async def async_run(self, key: str, **variables: Any) -> bool:
        """Run the action sequence stored under a key. Return False if there is none."""
        if not self._data.get(key):
            return False
        if key not in self._scripts:
            sequence = await async_validate_sequence(self._hass, self._data[key])
            self._scripts[key] = Script(self._hass, sequence, key, DOMAIN, script_mode="restart")
        # An earlier step may be what makes a later one's target available.
        absent = [item for item in _targets(self._data[key]) if not self._present(item)]
        await self._scripts[key].async_run(variables, Context())
        for entity_id in absent:
            self._state(entity_id)
        return True

    async def async_close(self) -> None:
        while self._scripts:
            await self._scripts.popitem()[1].async_unload()

    def _present(self, entity_id: str) -> State | None:
        state = self._hass.states.get(entity_id)
        return state if state and state.state != STATE_UNAVAILABLE else None

    def _state(self, entity_id: str) -> State:
        # Home Assistant skips an unavailable target without an error.
        if state := self._present(entity_id):
            return state
        raise refusal("entity_unavailable", entity=entity_id)

    async def _async_call(self, state: State, action: str, **data: Any) -> None:
        data[ATTR_ENTITY_ID] = state.entity_id
        await self._hass.services.async_call(state.domain, action, data, blocking=True)


async def async_validate_sequence(hass: HomeAssistant, sequence: Any) -> list[dict[str, Any]]:
    return await async_validate_actions_config(hass, cv.SCRIPT_SCHEMA(sequence))
