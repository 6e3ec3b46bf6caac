"""The action that passes on a grid operator's limit."""

import voluptuous as vol
from homeassistant.core import ServiceCall

from ..runtime.clock import wall_s
from ..runtime.settings import GRID_LIMIT_RANGE_W, SITE
from .fields import duration_s, within
from .targets import SITE_SCHEMA, async_site_of

_LONGEST_DAYS = 366
_UNSAVED_S = 60.0
SET_GRID_LIMIT_SCHEMA = SITE_SCHEMA.extend(
    {
        vol.Optional("power_w"): within("power_w", *GRID_LIMIT_RANGE_W),
        vol.Optional("duration"): duration_s("duration", _LONGEST_DAYS),
    }
)


async def async_set_grid_limit(call: ServiceCall) -> None:
    site, power_w = await async_site_of(call), call.data.get("power_w")
    ends = "duration" in call.data and power_w is not None
    until_s = wall_s() + call.data["duration"] if ends else None
    # A renewal is saved once the end on disk lags by a minute, or by half of its duration.
    saved = site.store.on_disk.get("settings", {}).get(SITE, {})
    is_renewal = (
        until_s is not None
        and saved.get("grid_limit_w") == power_w
        and until_s - min(call.data["duration"] / 2, _UNSAVED_S)
        < (saved.get("grid_limit_until_s") or 0)
        <= until_s
    )
    limit = {"grid_limit_w": power_w, "grid_limit_until_s": until_s}
    site.change_settings(SITE, limit, is_renewal=is_renewal)
