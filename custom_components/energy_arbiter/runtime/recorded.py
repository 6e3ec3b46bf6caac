"""Reads from Home Assistant's recorder, which a house need not have."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial

from homeassistant.components.recorder.history import state_changes_during_period
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util

_LOOKING_BACK = timedelta(days=30)
_MOST_STATES = 5000


def has_recorder(hass: HomeAssistant) -> bool:
    return "recorder" in hass.config.components


async def async_query[T](hass: HomeAssistant, query: Callable[[], T]) -> T:
    """On one of the recorder's own threads."""
    return await get_instance(hass).async_add_executor_job(query)


async def async_past_states(hass: HomeAssistant, entity_id: str) -> list[str]:
    if not has_recorder(hass):
        return []
    query = partial(
        state_changes_during_period,
        hass,
        dt_util.utcnow() - _LOOKING_BACK,
        entity_id=entity_id,
        no_attributes=True,
        limit=_MOST_STATES,
    )
    return [state.state for state in (await async_query(hass, query)).get(entity_id, ())]
