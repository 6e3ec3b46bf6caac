"""The actions of the open market."""

import voluptuous as vol
from homeassistant.core import ServiceCall, ServiceResponse
from homeassistant.helpers import config_validation as cv

from ..times import now_s
from .targets import SITE_SCHEMA, site_of

_POINT = vol.Schema(
    {vol.Required("price"): vol.Coerce(float), vol.Required("power_w"): vol.Coerce(float)}
)
WITHDRAW_SCHEMA = SITE_SCHEMA.extend(
    {vol.Required("name"): vol.All(cv.string, vol.Length(min=1, max=60))}
)
SUBMIT_SCHEMA = WITHDRAW_SCHEMA.extend(
    {
        # The engine states the real limit; this one only keeps the check of the points short.
        vol.Required("curve"): vol.All(cv.ensure_list, vol.Length(max=1000), [_POINT]),
        vol.Optional("expires_in", default={"minutes": 15}): cv.time_period,
    }
)


async def async_submit_bid(call: ServiceCall) -> ServiceResponse:
    site, data = site_of(call), call.data
    points = [(point["price"], point["power_w"]) for point in data["curve"]]
    lifetime_s = data["expires_in"].total_seconds()
    number = site.engine.bidders.submit(now_s(), data["name"], points, lifetime_s)
    site.engine_changed()
    return {"bid_number": number}


async def async_withdraw_bid(call: ServiceCall) -> None:
    site = site_of(call)
    site.engine.bidders.withdraw(call.data["name"])
    site.engine_changed()
