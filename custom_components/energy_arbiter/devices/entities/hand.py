"""Hears someone else set an entity, which may show late, or never if nothing changes."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple

from homeassistant.const import (
    ATTR_DOMAIN,
    ATTR_ENTITY_ID,
    ATTR_SERVICE,
    ATTR_SERVICE_DATA,
    ENTITY_MATCH_ALL,
    EVENT_CALL_SERVICE,
)
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback, split_entity_id
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids

from ...runtime.clock import steady_s

_IS_OURS = ContextVar("energy_arbiter_own_write", default=False)
# What has not shown by then has not arrived.
_CLAIMED_S = 600.0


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
    """For a number."""

    def called(action: str, data: Mapping[str, Any]) -> None:
        if action == "set_value":
            hear(float(data["value"]))

    return async_track_calls(hass, entity_id, called)


def async_track_calls(
    hass: HomeAssistant, entity_id: str, hear: Callable[[str, Mapping[str, Any]], None]
) -> CALLBACK_TYPE:
    """Also those that name it by its device, area or label."""
    domain = split_entity_id(entity_id)[0]

    @callback
    def is_theirs(data: Mapping[str, Any]) -> bool:
        return data[ATTR_DOMAIN] == domain and not _IS_OURS.get()

    @callback
    def called(event: Event) -> None:
        data = event.data[ATTR_SERVICE_DATA]
        # The event has the data as they were given, before any check.
        with suppress(KeyError, TypeError, ValueError):
            named = async_extract_referenced_entity_ids(hass, TargetSelection(data))
            is_all = data.get(ATTR_ENTITY_ID) == ENTITY_MATCH_ALL
            if is_all or entity_id in named.referenced | named.indirectly_referenced:
                hear(event.data[ATTR_SERVICE], data)

    return hass.bus.async_listen(EVENT_CALL_SERVICE, called, is_theirs)


class _Claim(NamedTuple):
    value: Any
    shown: Any
    at_s: float


class Claims:
    """What someone has asked of each control, until it shows something else."""

    def __init__(self) -> None:
        self._claims: dict[str, _Claim] = {}

    def note(self, name: str, value: Any, shown: Any) -> None:
        self._claims[name] = _Claim(value, shown, steady_s())

    def drop(self, name: str) -> None:
        self._claims.pop(name, None)

    def pending(self, setting: Mapping[str, Any]) -> dict[str, Any]:
        now_s, found = steady_s(), {}
        for name, claim in list(self._claims.items()):
            shown, is_fresh = setting.get(name), now_s - claim.at_s < _CLAIMED_S
            if is_fresh and shown in (claim.shown, claim.value):
                found[name] = claim.value
            else:
                del self._claims[name]
        return found
