"""The site's dialogs: the grid meter, its sign, and the settings of the whole house."""

import re
from typing import Any, ClassVar

from homeassistant.config_entries import OptionsFlow

from ..core.config import LOWEST_CURRENT_A, SiteConfig
from ..devices.entities.phases import DEFAULT_DIMMED_W
from ..devices.entities.read import WATTS
from ..devices.entities.write import NUMBERS, SWITCHES
from ..publish.sentences import as_markdown_text
from .checks import check_number, check_phase_sensors
from .form import (
    FLAG,
    SENSORS,
    TEXT,
    Data,
    Field,
    Form,
    FormError,
    choice,
    entity,
    number,
)
from .prices import PRICE_FIELDS, Question, async_check_prices
from .steps import FormSteps

_DEFAULTS = SiteConfig()

SAFE_CURRENT = Field("safe_current_a", number(0, 32, "A"), default=_DEFAULTS.safe_current_a)
MAIN_FUSE = Field("main_fuse_a", number(6, 4000, "A"))
FEED_IN_LIMIT = Field("feed_in_limit_w", number(0, 1_000_000, "W"))


def check_settings(data: Data) -> None:
    if 0 < data.get("safe_current_a", 0) < LOWEST_CURRENT_A:
        raise FormError("safe_current")
    low_w, high_w = data.get("corridor_low_w"), data.get("corridor_high_w")
    if (low_w, high_w) != (None, None) and (low_w is None or high_w is None or low_w >= high_w):
        raise FormError("corridor")


class SiteOptionsFlow(FormSteps, OptionsFlow):
    """The settings live in the entry's data, beside the meter."""

    forms: ClassVar = {
        "init": Form(
            [MAIN_FUSE, SAFE_CURRENT, FEED_IN_LIMIT],
            {
                "prices": PRICE_FIELDS,
                "phases": [
                    Field("supply_phases", choice("supply_phases", ["1", "2", "3"])),
                    Field("phase_current_entities", SENSORS),
                    Field("phase_power_entities", SENSORS),
                    Field("imbalance_limit_a", number(6, 200, "A")),
                ],
                "grid": [
                    Field(
                        "grid_limit_entity", entity("binary_sensor", "sensor", *SWITCHES, *NUMBERS)
                    ),
                    Field("dimmed_w", number(0, 1_000_000, "W"), default=DEFAULT_DIMMED_W),
                    Field("capacity_limit_w", number(500, 1_000_000, "W")),
                    Field("capacity_follows_peak", FLAG, default=False),
                    Field("curtailed_entity", entity("binary_sensor", *SWITCHES)),
                ],
                "meter": [
                    Field("stale_after_s", number(5, 900, "s"), default=_DEFAULTS.stale_after_s),
                    Field(
                        "meter_timeout_s", number(0, 900, "s"), default=_DEFAULTS.meter_timeout_s
                    ),
                    Field("voltage_v", number(100, 260, "V"), default=_DEFAULTS.voltage_v),
                ],
                "mqtt": [Field("mqtt_topic", TEXT)],
                "corridor": [
                    Field("corridor_low_w", number(-20_000, 20_000, "W")),
                    Field("corridor_high_w", number(-20_000, 20_000, "W")),
                ],
            },
        )
    }

    _questions: list[Question]

    async def async_step_init(self, user_input: Data | None = None) -> Any:
        self.data = dict(self.config_entry.data)
        return await self.async_form("init", user_input, self._async_ask, self._async_check)

    async def _async_check(self, data: Data) -> None:
        check_settings(data)
        check_phase_sensors(self.hass, data, {int(n) for n in data.get("supply_phases", "123")})
        if data.get("grid_limit_entity", "").startswith(("sensor.", *NUMBERS)):
            check_number(self.hass, data["grid_limit_entity"], WATTS)
        if topic := data.get("mqtt_topic"):
            if not re.fullmatch(r"[\w-]+(/[\w-]+)*", topic) or len(topic) > 200:
                raise FormError("mqtt_topic")
            if not self.hass.services.has_service("mqtt", "publish"):
                raise FormError("mqtt_missing")
        self._questions = await async_check_prices(self.hass, data, self.config_entry.data)

    async def _async_ask(self, user_input: Data | None = None) -> Any:
        """What is possible but unlikely is saved only once the owner has seen it."""
        if not self._questions:
            return self._save()
        step_id, figures = self._questions[0]
        return self.async_show_menu(
            step_id=step_id,
            menu_options=["correct", "keep"],
            description_placeholders={key: as_markdown_text(text) for key, text in figures.items()},
        )

    # Each question is a step of its own, for its text.
    async_step_odd_price = async_step_odd_source = async_step_odd_tax = _async_ask
    async_step_current_price = async_step_current_feed_in = _async_ask
    async_step_tax_twice = async_step_several_forecasts = _async_ask

    async def async_step_keep(self, user_input: Data | None = None) -> Any:
        del self._questions[0]
        return await self._async_ask()

    async def async_step_correct(self, user_input: Data | None = None) -> Any:
        return self.show_form("init", self.data)

    def _save(self) -> Any:
        self.hass.config_entries.async_update_entry(self.config_entry, data=self.data)
        return self.async_create_entry(data=self.config_entry.options)
