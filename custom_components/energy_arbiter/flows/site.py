"""The site's dialogs: the grid meter, its sign, and the settings of the whole house."""

import asyncio
import re
from contextlib import suppress
from typing import Any, ClassVar

from homeassistant.config_entries import OptionsFlow
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError

from ..core.config import LOWEST_CURRENT_A, SiteConfig
from ..core.errors import InputError
from ..devices.entities.phases import DEFAULT_DIMMED_W
from ..devices.entities.read import WATTS
from ..devices.entities.write import NUMBERS, SWITCHES
from ..outlook.price_sources import async_read_prices
from ..outlook.pv_sources import async_read_pv
from ..outlook.time_of_use import parse_table
from .checks import check_number, check_phase_sensors
from .form import (
    FLAG,
    LINES,
    PRICE,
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
from .steps import FormSteps

_DEFAULTS = SiteConfig()
_SOURCE_TIMEOUT_S = 20.0

_SOURCES = entity("sensor", "event", multiple=True)
SAFE_CURRENT = Field("safe_current_a", number(0, 32, "A"), default=_DEFAULTS.safe_current_a)
MAIN_FUSE = Field("main_fuse_a", number(6, 4000, "A"))
FEED_IN_LIMIT = Field("feed_in_limit_w", number(0, 1_000_000, "W"))


def check_settings(data: Data) -> None:
    if 0 < data.get("safe_current_a", 0) < LOWEST_CURRENT_A:
        raise FormError("safe_current")
    low_w, high_w = data.get("corridor_low_w"), data.get("corridor_high_w")
    if (low_w, high_w) != (None, None) and (low_w is None or high_w is None or low_w >= high_w):
        raise FormError("corridor")


async def _async_check_outlook(hass: HomeAssistant, data: Data) -> None:
    """A source that is down for now passes. One whose shape is not known does not."""
    if "price_entities" in data and data.keys() & {"fixed_price", "time_of_use"}:
        raise FormError("two_tariffs")
    readers = {
        "price_entities": async_read_prices,
        "feed_in_entities": async_read_prices,
        "forecast_entities": async_read_pv,
    }
    try:
        parse_table(data.get("time_of_use", ""))
        for key, read in readers.items():
            for entity_id in data.get(key, ()):
                with suppress(HomeAssistantError, TimeoutError):
                    async with asyncio.timeout(_SOURCE_TIMEOUT_S):
                        await read(hass, entity_id)
    except InputError as error:
        raise FormError(error.code, **error.figures) from error


class SiteOptionsFlow(FormSteps, OptionsFlow):
    """The settings live in the entry's data, beside the meter."""

    forms: ClassVar = {
        "init": Form(
            [MAIN_FUSE, SAFE_CURRENT, FEED_IN_LIMIT],
            {
                "prices": [
                    Field("price_entities", _SOURCES),
                    Field("fixed_price", PRICE),
                    Field("time_of_use", LINES),
                    Field("fee_per_kwh", PRICE),
                    Field("tax_percent", number(0, 100, "%", 0.1)),
                    Field("feed_in_price", PRICE),
                    Field("feed_in_entities", _SOURCES),
                    Field("forecast_entities", _SOURCES),
                ],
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

    async def async_step_init(self, user_input: Data | None = None) -> Any:
        self.data = dict(self.config_entry.data)
        return await self.async_form("init", user_input, self._async_save, self._async_check)

    async def _async_check(self, data: Data) -> None:
        check_settings(data)
        check_phase_sensors(self.hass, data, {int(n) for n in data.get("supply_phases", "123")})
        if data.get("grid_limit_entity", "").startswith(("sensor.", *NUMBERS)):
            check_number(self.hass, data["grid_limit_entity"], WATTS)
        await _async_check_outlook(self.hass, data)
        if topic := data.get("mqtt_topic"):
            if not re.fullmatch(r"[\w-]+(/[\w-]+)*", topic) or len(topic) > 200:
                raise FormError("mqtt_topic")
            if not self.hass.services.has_service("mqtt", "publish"):
                raise FormError("mqtt_missing")

    async def _async_save(self) -> Any:
        self.hass.config_entries.async_update_entry(self.config_entry, data=self.data)
        return self.async_create_entry(data=self.config_entry.options)
