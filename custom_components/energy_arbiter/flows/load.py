"""Adds or changes a load."""

import re
from itertools import pairwise
from typing import Any, ClassVar

from homeassistant.const import PERCENTAGE, UnitOfTemperature
from homeassistant.core import split_entity_id
from homeassistant.helpers.selector import Selector

from ..devices.entities.boost import THERMOSTAT
from ..devices.entities.load import power_units, rated_w
from ..devices.entities.read import WATTS, Units, read_range, unit_of
from ..devices.entities.share import SHARE_ACTION, SHARE_ENTITY
from ..devices.entities.thermostat import THERMOSTATS
from ..devices.entities.write import NUMBERS, SWITCHES
from . import pickers
from .boost import BOOST, check_boost, in_present_unit
from .checks import async_check_actions, check_entity, check_number
from .device_flow import DELAYS, PHASES, PLACEMENT, WRITE_LIMITS, DeviceFlow
from .errors import FormError
from .form import ACTIONS, FLAG, TEXT, Data, Field, Form, texts
from .quantity import Quantity, watts
from .statuses import known_texts

_MAX_STEPS = 32
_MAX_POWER_W = 100_000
_STEP = watts(10, _MAX_POWER_W, 30_000)
_TEMPERATURES: Units = dict.fromkeys(UnitOfTemperature, 1.0)


def _step_options(flow: LoadFlow) -> Selector[Any]:
    return texts(known_texts(flow.hass.states.get(flow.data["step_entity"])), multiple=True)


class LoadFlow(DeviceFlow):
    forms: ClassVar = {
        "entities": Form(
            [
                Field("name", TEXT, required=True),
                Field("switch_entities", pickers.entity(*SWITCHES, multiple=True)),
                Field(THERMOSTAT, pickers.entity(*THERMOSTATS)),
                Field("steps_w", TEXT),
                Field("power_entity", pickers.POWER),
                Field("min_on_min", Quantity(0, 1440, "min")),
                Field("min_off_min", Quantity(0, 1440, "min")),
            ],
            {
                "buffer": [
                    Field("level_entity", pickers.FILL_LEVEL),
                    Field("comfort_level", Quantity(-1000, 100_000, is_whole=False)),
                    Field("full_level", Quantity(-1000, 100_000, is_whole=False)),
                    Field("fill_h", Quantity(0.1, 100, "h", is_whole=False), default=3),
                    Field("drain_h", Quantity(0.1, 1000, "h", is_whole=False), default=24),
                ],
                "run_once": [Field("run_min", Quantity(1, 1440, "min"))],
                "more": [
                    Field("step_entity", pickers.STEP_CONTROL),
                    Field("step_action", ACTIONS),
                    Field("is_variable", FLAG),
                    Field("power_inverted", FLAG),
                    Field("failsafe_on", FLAG, default=False),
                ],
                "share": [Field(SHARE_ENTITY, pickers.SHARE_CONTROL), Field(SHARE_ACTION, ACTIONS)],
                "placement": [Field("phases", PHASES, default="1"), *PLACEMENT],
                "timing": [Field("reaction_s", Quantity(5, 1800, "s")), *DELAYS, *WRITE_LIMITS],
            },
        ),
        "step_options": Form([Field("step_options", _step_options, required=True)]),
        "boost": BOOST,
    }

    async def async_begin(self) -> Any:
        if "steps_w" in self.data:
            self.data["steps_w"] = " ".join(f"{watts:.0f}" for watts in self.data["steps_w"])
        if THERMOSTAT in self.data:
            in_present_unit(self.hass, self.data)
        return await self.async_step_entities()

    async def async_step_entities(self, user_input: Data | None = None) -> Any:
        return await self.async_form(
            "entities", user_input, self.async_step_boost, self._async_check
        )

    async def _async_check(self, data: Data) -> None:
        if THERMOSTAT in data:
            self._check_thermostat(data)
        else:
            BOOST.remove_from(data)
            self._check_switched(data)
        self.check_power_sensor(data)
        if SHARE_ENTITY in data:
            # A percentage needs a power to be a percentage of.
            check_number(
                self.hass, data[SHARE_ENTITY], power_units(data) if "steps_w" in data else WATTS
            )
            if data[SHARE_ENTITY] == data.get("step_entity"):
                raise FormError("entity_taken", entity=data[SHARE_ENTITY], other=data["name"])
        self.refuse_if_taken(data, "switch_entities", "step_entity")
        await async_check_actions(self.hass, data)

    def _check_thermostat(self, data: Data) -> None:
        others = {"switch_entities", "step_entity", "step_action", "run_min"}
        if data.keys() & others or data.get("is_variable") or data.get("failsafe_on"):
            raise FormError("thermostat_alone")
        check_entity(self.hass, data[THERMOSTAT])
        check_number(self.hass, data.get("level_entity"), _TEMPERATURES)
        steps_w = self._parse_steps(data["steps_w"]) if "steps_w" in data else []
        if len(steps_w) > 1:
            raise FormError("thermostat_power")
        data |= {"steps_w": steps_w} if steps_w else {}
        data["level_unit"] = self.hass.config.units.temperature_unit
        for key in ("step_options", "grain_w"):
            data.pop(key, None)

    def _check_switched(self, data: Data) -> None:
        switches, selector = data.get("switch_entities"), data.get("step_entity")
        if (switches and selector) or not (switches or selector or "step_action" in data):
            raise FormError("no_load_control")
        data["steps_w"] = steps_w = self._parse_steps(data.get("steps_w", ""))
        if switches and len(switches) != len(steps_w):
            raise FormError("switch_count", switches=len(switches), steps=len(steps_w))
        has_number = bool(selector and split_entity_id(selector)[0] in NUMBERS)
        if has_number or not selector:
            check_number(self.hass, selector, power_units(data))
            data.pop("step_options", None)
        state = self.hass.states.get(selector) if selector and has_number else None
        if state and unit_of(state) == PERCENTAGE and len(steps_w) == 1:
            data.setdefault("is_variable", True)
        data.pop("grain_w", None)
        if data.get("is_variable"):
            if switches or (selector and not has_number) or len(steps_w) > 2 or "run_min" in data:
                raise FormError("variable_control")
            self._check_range(data)
        if "run_min" in data and ("level_entity" in data or len(steps_w) > 1):
            raise FormError("run_once")
        if "level_entity" in data:
            self._check_buffer(data)

    def _check_range(self, data: Data) -> None:
        stated, top_w = (
            read_range(self.hass, data.get("step_entity"), power_units(data)),
            rated_w(data),
        )
        if stated.get("min", 0.0) > 0 or round(stated.get("max", top_w), 3) < top_w:
            raise FormError("variable_range", entity=data["step_entity"], power_w=f"{top_w:.0f}")
        if stated.get("step", 0.0) > 0:
            data["grain_w"] = stated["step"]

    def _check_buffer(self, data: Data) -> None:
        if len({data.get("comfort_level"), data.get("full_level")} - {None}) < 2:
            raise FormError("buffer_limits")
        state = self.hass.states.get(data["level_entity"])
        unit = unit_of(state) if state else None
        check_number(self.hass, data["level_entity"], {unit: 1.0})
        if data["level_entity"] != self.data.get("level_entity") or THERMOSTAT in self.data:
            data["level_unit"] = unit

    async def async_step_boost(self, user_input: Data | None = None) -> Any:
        if THERMOSTAT not in self.data:
            return await self.async_step_step_options()
        return await self.async_form(
            "boost", user_input, self.async_finish, self._async_check_boost
        )

    async def _async_check_boost(self, data: Data) -> None:
        check_boost(self.hass, data)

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

    def _parse_steps(self, text: str) -> list[float]:
        """A unit at the end holds for all, as in 1 2 3 kW."""
        words = [word.rstrip(",;") for word in re.sub(r"\s+(?=[^\W\d])", "", text).split()]
        refusal = FormError("steps", limit=_MAX_STEPS, limit_w=_MAX_POWER_W)
        if not 0 < len(words) <= _MAX_STEPS:
            raise refusal
        unit = words[-1].lstrip("0123456789.,")
        words = [word + unit * word[-1:].isdigit() for word in words]
        try:
            steps_w = [_STEP.parse(word, self.decimal_mark) for word in words]
        except FormError as error:
            raise error.at("steps_w") from None
        if any(low >= high or low % 1 for low, high in pairwise([*steps_w, _MAX_POWER_W + 1])):
            raise refusal
        # A figure that was typed with its unit is meant so.
        is_new = not unit and text != self.data.get("steps_w")
        if is_new and (question := _STEP.question("steps_w", steps_w[-1], self.decimal_mark)):
            meant = {"steps_w": f"{' '.join(words)} kW"} if question.meant else {}
            self.questions.append(question._replace(meant=meant))
        return steps_w
