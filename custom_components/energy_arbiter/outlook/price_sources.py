"""Recognises a price source from one of its entities, and reads it."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..core.planner.prices import PriceSlot
from ..devices.entities.read import available_state
from .price_shapes import slots_from, slots_from_attributes
from .values import unknown_shape


def needs_action(hass: HomeAssistant, entity_id: str) -> bool:
    """Nord Pool has a custom namesake, which has attributes instead."""
    entry = er.async_get(hass).async_get(entity_id)
    action = (
        {"nordpool": "get_prices_for_date", "tibber": "get_prices"}.get(entry.platform)
        if entry
        else None
    )
    return bool(entry and action and hass.services.has_service(entry.platform, action))


async def async_read_prices(hass: HomeAssistant, entity_id: str) -> list[PriceSlot]:
    """A source that is briefly unavailable gives nothing. An unknown shape raises."""
    entry = er.async_get(hass).async_get(entity_id)
    if entry and needs_action(hass, entity_id):
        return await (_async_nord_pool if entry.platform == "nordpool" else _async_tibber)(
            hass, entry
        )
    # An event entity has its rates even before its first event.
    state = hass.states.get(entity_id)
    if state is None or not (available_state(hass, entity_id) or "rates" in state.attributes):
        return []
    return slots_from_attributes(entity_id, state.attributes)


async def async_ask(
    hass: HomeAssistant, domain: str, action: str, **data: Any
) -> Mapping[str, Any]:
    response = await hass.services.async_call(
        domain, action, data, blocking=True, return_response=True
    )
    return response or {}


async def _async_nord_pool(hass: HomeAssistant, entry: er.RegistryEntry) -> list[PriceSlot]:
    area, today, slots = entry.unique_id.partition("-")[0], dt_util.now().date(), []
    # Its days are Central European, so further east the first hour of today is in yesterday.
    for ahead in (-1, 0, 1):
        day = (today + timedelta(days=ahead)).isoformat()
        try:
            answer = await async_ask(
                hass,
                "nordpool",
                "get_prices_for_date",
                config_entry=entry.config_entry_id,
                date=day,
            )
        except HomeAssistantError:
            if ahead:
                continue
            raise
        if area not in answer and len(answer) != 1:
            raise unknown_shape(entry.entity_id, answer)
        items = answer[area] if area in answer else next(iter(answer.values()))
        slots += slots_from(entry.entity_id, items, {"unit": "MWh"})
    return slots


async def _async_tibber(hass: HomeAssistant, entry: er.RegistryEntry) -> list[PriceSlot]:
    start = dt_util.start_of_local_day()
    answer = await async_ask(
        hass,
        "tibber",
        "get_prices",
        start=start.isoformat(),
        end=(start + timedelta(days=2)).isoformat(),
    )
    homes = answer.get("prices")
    device = dr.async_get(hass).async_get(entry.device_id) if entry.device_id else None
    if not isinstance(homes, Mapping):
        raise unknown_shape(entry.entity_id, answer)
    name = next(iter(homes)) if len(homes) == 1 else device and device.name
    if name not in homes:
        raise unknown_shape(entry.entity_id, homes)
    return slots_from(entry.entity_id, homes[name], {"unit": "kWh"})
