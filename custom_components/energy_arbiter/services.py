"""Registers the actions."""

from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple

from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, SupportsResponse
from homeassistant.helpers.service import verify_domain_control

from .actions import modes
from .actions.targets import invalid
from .const import DOMAIN
from .core.errors import InputError

type Handler = Callable[[ServiceCall], Coroutine[Any, Any, ServiceResponse]]


class Action(NamedTuple):
    handler: Handler
    schema: Any
    response: SupportsResponse = SupportsResponse.NONE


ACTIONS = {
    "set_mode": Action(modes.async_set_mode, modes.SET_MODE_SCHEMA),
}


def async_register_actions(hass: HomeAssistant) -> None:
    for name, (handler, schema, response) in ACTIONS.items():
        guarded = _translate_errors(handler)
        # An action that only answers changes nothing, so anyone may call it.
        if response is not SupportsResponse.ONLY:
            guarded = verify_domain_control(DOMAIN)(guarded)
        hass.services.async_register(DOMAIN, name, guarded, schema, response)


def _translate_errors(handler: Handler) -> Handler:
    async def call_handler(call: ServiceCall) -> ServiceResponse:
        try:
            return await handler(call)
        except InputError as error:
            raise invalid(error.code, **error.figures) from error

    return call_handler
