"""The action that passes on a grid operator's limit."""

import voluptuous as vol
from homeassistant.core import ServiceCall
from homeassistant.helpers import config_validation as cv

from ..storage import SITE
from ..times import now_s
from .targets import SITE_SCHEMA, finite, site_of

SET_GRID_LIMIT_SCHEMA = SITE_SCHEMA.extend(
    {
        vol.Optional("power_w"): vol.All(finite, vol.Range(min=0)),
        vol.Optional("duration"): cv.positive_time_period,
    }
)


async def async_set_grid_limit(call: ServiceCall) -> None:
    duration = call.data.get("duration")
    until_s = now_s() + duration.total_seconds() if duration else None
    site_of(call).change_settings(
        SITE, grid_limit_w=call.data.get("power_w"), grid_limit_until_s=until_s
    )
