"""The actions of the open market."""

import voluptuous as vol
from homeassistant.core import ServiceCall, ServiceResponse
from homeassistant.helpers import config_validation as cv

from ..core.market.bidders import MAX_LIFETIME_S
from ..runtime.clock import steady_s
from .fields import duration_s, number_or_nan
from .targets import SITE_SCHEMA, async_site_of

_POINT = vol.Schema({vol.Required("price"): number_or_nan, vol.Required("power_w"): number_or_nan})
WITHDRAW_SCHEMA = SITE_SCHEMA.extend(
    {vol.Required("name"): vol.All(cv.string, vol.Length(min=1, max=60))}
)
SUBMIT_SCHEMA = WITHDRAW_SCHEMA.extend(
    {
        # The engine states the real limit; this one only keeps the check of the points short.
        vol.Required("curve"): vol.All(cv.ensure_list, vol.Length(max=1000), [_POINT]),
        vol.Optional("expires_in", default={"minutes": 15}): duration_s(
            "expires_in", round(MAX_LIFETIME_S / 86400)
        ),
    }
)


async def async_submit_bid(call: ServiceCall) -> ServiceResponse:
    site, data = await async_site_of(call), call.data
    points = [(point["price"], point["power_w"]) for point in data["curve"]]
    number = site.engine.fleets.bidders.submit(steady_s(), data["name"], points, data["expires_in"])
    site.engine_changed()
    return {"bid_number": number}


async def async_withdraw_bid(call: ServiceCall) -> None:
    site = await async_site_of(call)
    site.engine.fleets.bidders.withdraw(call.data["name"])
    site.engine_changed()
