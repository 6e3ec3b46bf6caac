"""The site's dialogs: the grid meter, its sign, and the settings of the whole house."""

import re
from typing import Any, ClassVar

from homeassistant.config_entries import OptionsFlow

from ..core.config import LOWEST_CURRENT_A, SiteConfig
from ..devices.entities.phases import DEFAULT_DIMMED_W
from ..devices.entities.read import WATTS
from ..devices.entities.write import NUMBERS, SWITCHES
from . import pickers
from .checks import check_number, check_phase_sensors
from .errors import FormError
from .form import FLAG, TEXT, Data, Field, Form, choice
from .prices import PRICE_FIELDS, async_check_prices
from .quantity import Quantity, watts
from .steps import FormSteps

_DEFAULTS = SiteConfig()

SAFE_CURRENT = Field("safe_current_a", Quantity(0, 32, "A"), default=_DEFAULTS.safe_current_a)
MAIN_FUSE = Field("main_fuse_a", Quantity(6, 4000, "A", usual=(10, 250)))
FEED_IN_LIMIT = Field("feed_in_limit_w", watts(0, 1_000_000, 50_000))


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
                    Field("phase_current_entities", pickers.CURRENTS),
                    Field("phase_power_entities", pickers.POWERS),
                    Field("imbalance_limit_a", Quantity(6, 200, "A")),
                ],
                "grid": [
                    Field("grid_limit_entity", pickers.OPERATOR_SIGNAL),
                    Field("dimmed_w", watts(0, 1_000_000), default=DEFAULT_DIMMED_W),
                    Field("capacity_limit_w", watts(500, 1_000_000)),
                    Field("capacity_follows_peak", FLAG, default=False),
                    Field("curtailed_entity", pickers.entity("binary_sensor", *SWITCHES)),
                ],
                "meter": [
                    Field("stale_after_s", Quantity(5, 900, "s"), default=_DEFAULTS.stale_after_s),
                    Field(
                        "meter_timeout_s", Quantity(0, 900, "s"), default=_DEFAULTS.meter_timeout_s
                    ),
                    Field("voltage_v", Quantity(100, 260, "V"), default=_DEFAULTS.voltage_v),
                ],
                "mqtt": [Field("mqtt_topic", TEXT)],
                "corridor": [
                    Field("corridor_low_w", Quantity(-20_000, 20_000, "W")),
                    Field("corridor_high_w", Quantity(-20_000, 20_000, "W")),
                ],
            },
        )
    }

    async def async_step_init(self, user_input: Data | None = None) -> Any:
        self.data = dict(self.config_entry.data)
        await self.async_load_words()
        return await self.async_form("init", user_input, self._async_save, self._async_check)

    def device_name(self, data: Data) -> str:
        return self.config_entry.title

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
        self.questions += await async_check_prices(self, data, self.config_entry.data)

    async def _async_save(self) -> Any:
        self.hass.config_entries.async_update_entry(self.config_entry, data=self.data)
        return self.async_create_entry(data=self.config_entry.options)
