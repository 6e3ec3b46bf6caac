"""Hears someone else set a value, which does not show if it has that value already."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from homeassistant.const import ATTR_DOMAIN, ATTR_SERVICE, ATTR_SERVICE_DATA, EVENT_CALL_SERVICE
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback, split_entity_id
from homeassistant.helpers.target import TargetSelection

_IS_OURS = ContextVar("energy_arbiter_own_write", default=False)


@contextmanager
def own_write() -> Iterator[None]:
    token = _IS_OURS.set(True)
    try:
        yield
    finally:
        _IS_OURS.reset(token)


def async_track_hand(
    hass: HomeAssistant, entity_id: str, hear: Callable[[float], None]
) -> CALLBACK_TYPE:
    return async_track_calls(hass, entity_id, "set_value", lambda data: hear(float(data["value"])))


def async_track_calls(
    hass: HomeAssistant, entity_id: str, name: str, hear: Callable[[Mapping[str, Any]], None]
) -> CALLBACK_TYPE:
    action = (split_entity_id(entity_id)[0], name)

    @callback
    def is_setting(data: Mapping[str, Any]) -> bool:
        return (data[ATTR_DOMAIN], data[ATTR_SERVICE]) == action and not _IS_OURS.get()

    @callback
    def called(event: Event) -> None:
        data = event.data[ATTR_SERVICE_DATA]
        # The event has the data as they were given, before any check.
        with suppress(KeyError, TypeError, ValueError):
            if entity_id in TargetSelection(data).entity_ids:
                hear(data)

    return hass.bus.async_listen(EVENT_CALL_SERVICE, called, is_setting)
