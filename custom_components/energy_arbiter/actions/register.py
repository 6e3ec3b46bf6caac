"""Registers the actions."""

from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple

from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, SupportsResponse

from ..const import DOMAIN
from ..core.errors import InputError
from . import allocations, bids, limits, modes, planning
from .fields import invalid
from .targets import DEVICE_SCHEMA

type Handler = Callable[[ServiceCall], Coroutine[Any, Any, ServiceResponse]]


class Action(NamedTuple):
    handler: Handler
    schema: Any
    response: SupportsResponse = SupportsResponse.NONE


_ONLY, _OPTIONAL = SupportsResponse.ONLY, SupportsResponse.OPTIONAL
ACTIONS = {
    "set_mode": Action(modes.async_set_mode, modes.SET_MODE_SCHEMA),
    "get_control_space": Action(allocations.async_get_control_space, DEVICE_SCHEMA, _ONLY),
    "allocate": Action(allocations.async_allocate, allocations.ALLOCATE_SCHEMA, _OPTIONAL),
    "revoke_allocations": Action(allocations.async_revoke_allocations, DEVICE_SCHEMA, _OPTIONAL),
    "submit_bid": Action(bids.async_submit_bid, bids.SUBMIT_SCHEMA, _OPTIONAL),
    "withdraw_bid": Action(bids.async_withdraw_bid, bids.WITHDRAW_SCHEMA),
    "set_grid_limit": Action(limits.async_set_grid_limit, limits.SET_GRID_LIMIT_SCHEMA),
    "set_plan": Action(planning.async_set_plan, planning.SET_PLAN_SCHEMA, _OPTIONAL),
    "clear_plan": Action(planning.async_clear_plan, DEVICE_SCHEMA),
    "get_plan": Action(planning.async_get_plan, DEVICE_SCHEMA, _ONLY),
    "get_sessions": Action(planning.async_get_sessions, planning.GET_SESSIONS_SCHEMA, _ONLY),
}


def async_register_actions(hass: HomeAssistant) -> None:
    for name, (handler, schema, response) in ACTIONS.items():
        hass.services.async_register(DOMAIN, name, _translate_errors(handler), schema, response)


def _translate_errors(handler: Handler) -> Handler:
    async def call_handler(call: ServiceCall) -> ServiceResponse:
        try:
            return await handler(call)
        except InputError as error:
            raise invalid(error.code, **error.figures) from error

    return call_handler
