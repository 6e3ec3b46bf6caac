"""Adds or changes a load."""

from itertools import pairwise
from typing import Any, ClassVar

from homeassistant.core import split_entity_id
from homeassistant.helpers.selector import Selector

from ..devices.entities.read import WATTS, unit_of
from ..devices.entities.write import NUMBERS, SELECTS, SWITCHES
from .checks import async_check_actions, check_number
from .form import (
    ACTIONS,
    FLAG,
    SENSOR,
    TEXT,
    Data,
    Field,
    Form,
    FormError,
    entity,
    number,
    texts,
)
from .statuses import known_texts
from .steps import DELAYS, PHASES, PLACEMENT, WRITE_LIMITS, DeviceFlow

_MAX_STEPS = 32
_MAX_POWER_W = 100_000


def _step_options(flow: LoadFlow) -> Selector[Any]:
    return texts(known_texts(flow.hass.states.get(flow.data["step_entity"])), multiple=True)


class LoadFlow(DeviceFlow):
    forms: ClassVar = {
        "entities": Form(
            [
                Field("name", TEXT, required=True),
                Field("switch_entities", entity(*SWITCHES, multiple=True)),
                Field("steps_w", TEXT, required=True),
                Field("power_entity", SENSOR),
                Field("min_on_min", number(0, 1440, "min"), default=0),
                Field("min_off_min", number(0, 1440, "min"), default=0),
            ],
            {
                "buffer": [
                    Field("level_entity", SENSOR),
                    Field("comfort_level", number(-1000, 100_000, None, 0.1)),
                    Field("full_level", number(-1000, 100_000, None, 0.1)),
                    Field("fill_h", number(0.1, 100, "h", 0.1), default=3),
                    Field("drain_h", number(0.1, 1000, "h", 0.1), default=24),
                ],
                "run_once": [Field("run_min", number(1, 1440, "min"))],
                "more": [
                    Field("step_entity", entity(*SELECTS, *NUMBERS)),
                    Field("step_action", ACTIONS),
                    Field("power_inverted", FLAG),
                    Field("failsafe_on", FLAG, default=False),
                ],
                "placement": [Field("phases", PHASES, default="1"), *PLACEMENT],
                "timing": [Field("reaction_s", number(5, 1800, "s")), *DELAYS, *WRITE_LIMITS],
            },
        ),
        "step_options": Form([Field("step_options", _step_options, required=True)]),
    }

    async def async_begin(self) -> Any:
        if "steps_w" in self.data:
            self.data["steps_w"] = " ".join(f"{watts:.0f}" for watts in self.data["steps_w"])
        return await self.async_step_entities()

    async def async_step_entities(self, user_input: Data | None = None) -> Any:
        return await self.async_form(
            "entities", user_input, self.async_step_step_options, self._async_check
        )

    async def _async_check(self, data: Data) -> None:
        steps_w = _parse_steps(data.get("steps_w", ""))
        switches, selector = data.get("switch_entities"), data.get("step_entity")
        if (switches and selector) or not (switches or selector or "step_action" in data):
            raise FormError("no_load_control")
        if switches and len(switches) != len(steps_w):
            raise FormError("switch_count", switches=len(switches), steps=len(steps_w))
        if not selector or split_entity_id(selector)[0] in NUMBERS:
            check_number(self.hass, selector, WATTS)
            data.pop("step_options", None)
        check_number(self.hass, data.get("power_entity"), WATTS)
        self.refuse_if_taken(data, "switch_entities", "step_entity", "power_entity")
        await async_check_actions(self.hass, data)
        if "run_min" in data and ("level_entity" in data or len(steps_w) > 1):
            raise FormError("run_once")
        if "level_entity" in data:
            self._check_buffer(data)
        data["steps_w"] = steps_w

    def _check_buffer(self, data: Data) -> None:
        if len({data.get("comfort_level"), data.get("full_level")} - {None}) < 2:
            raise FormError("buffer_limits")
        state = self.hass.states.get(data["level_entity"])
        unit = unit_of(state) if state else None
        check_number(self.hass, data["level_entity"], {unit: 1.0})
        if data["level_entity"] != self.data.get("level_entity"):
            data["level_unit"] = unit

    async def async_step_step_options(self, user_input: Data | None = None) -> Any:
        selector = self.data.get("step_entity")
        if not selector or split_entity_id(selector)[0] in NUMBERS:
            return await self.async_finish()
        return await self.async_form(
            "step_options", user_input, self.async_finish, self._async_check_options
        )

    async def _async_check_options(self, data: Data) -> None:
        if len(data.get("step_options", ())) != len(data["steps_w"]) + 1:
            raise FormError("option_count", count=len(data["steps_w"]) + 1)
        self.check_options(data["step_entity"], data["step_options"])


def _parse_steps(text: str) -> list[float]:
    """Whole watts only, as 1.500 and 1,500 mean different things in different countries."""
    words = [word.rstrip(",;") for word in text.split()]
    if not 0 < len(words) <= _MAX_STEPS or not all(w.isdecimal() and len(w) < 8 for w in words):
        raise FormError("steps", limit=_MAX_STEPS, limit_w=_MAX_POWER_W)
    steps_w = [float(word) for word in words]
    if steps_w[0] < 10 or any(low >= high for low, high in pairwise([*steps_w, _MAX_POWER_W + 1])):
        raise FormError("steps", limit=_MAX_STEPS, limit_w=_MAX_POWER_W)
    return steps_w
