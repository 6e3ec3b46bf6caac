"""Asks the integrations that give their prices only through an action."""

from collections.abc import Awaitable, Callable, Mapping
from datetime import timedelta
from typing import Any, NamedTuple

from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..core.errors import InputError
from ..core.planner.prices import PriceSlot
from .price_shapes import slots_from
from .source import async_ask
from .values import unknown_shape

_PER_KWH, _PER_MWH = {"unit": "kWh"}, {"unit": "MWh"}


class Supplier(NamedTuple):
    action: str
    read: Callable[[HomeAssistant, er.RegistryEntry], Awaitable[list[PriceSlot]]]
    includes_tax: bool


def supplier_of(hass: HomeAssistant, entity_id: str) -> Supplier | None:
    """Nord Pool has a custom namesake, which has attributes instead."""
    entry = er.async_get(hass).async_get(entity_id)
    if entry is None or (supplier := _SUPPLIERS.get(entry.platform)) is None:
        return None
    return supplier if hass.services.has_service(entry.platform, supplier.action) else None


async def _async_days(
    ask: Callable[[str], Awaitable[Mapping[str, Any]]], *days_ahead: int
) -> list[Mapping[str, Any]]:
    """A day that is not published yet is an error to most, so only today's failure counts."""
    today, answers = dt_util.now().date(), []
    for ahead in days_ahead:
        try:
            answers.append(await ask((today + timedelta(days=ahead)).isoformat()))
        except Exception:
            if not ahead:
                raise
    return answers


async def _async_nord_pool(hass: HomeAssistant, entry: er.RegistryEntry) -> list[PriceSlot]:
    def ask(day: str) -> Awaitable[Mapping[str, Any]]:
        return async_ask(
            hass, "nordpool", "get_prices_for_date", config_entry=entry.config_entry_id, date=day
        )

    slots = []
    # Its days are Central European, so further east the first hour of today is in yesterday.
    for answer in await _async_days(ask, 0, 1, -1):
        # The sensors for peak and off-peak blocks have the area in second place.
        areas = [part for part in entry.unique_id.split("-") if part in answer] or list(answer)
        if len(areas) > 1:
            raise unknown_shape(entry.entity_id, answer)
        slots += slots_from(entry.entity_id, answer[areas[0]] if areas else [], _PER_MWH)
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
    if not homes:
        return []
    name = next(iter(homes)) if len(homes) == 1 else device and device.name
    if name not in homes:
        raise unknown_shape(entry.entity_id, homes)
    return slots_from(entry.entity_id, homes[name], _PER_KWH)


async def _async_energy_zero(hass: HomeAssistant, entry: er.RegistryEntry) -> list[PriceSlot]:
    """The prices that the picked sensor shows: with VAT, market or all-in, in its intervals."""
    owner = hass.config_entries.async_get_entry(entry.config_entry_id or "")
    in_quarters = owner and owner.options.get("electricity_price_interval") == "quarter_hourly"
    return await _async_dutch(
        hass,
        entry,
        "get_energy_prices",
        incl_vat=True,
        price_type="all_in" if "_all_in_" in entry.unique_id else "market",
        interval="quarter" if in_quarters else "hour",
    )


async def _async_easy_energy(hass: HomeAssistant, entry: er.RegistryEntry) -> list[PriceSlot]:
    if "_today_energy_return_" in entry.unique_id:
        return await _async_dutch(hass, entry, "get_energy_return_prices")
    return await _async_dutch(hass, entry, "get_energy_usage_prices", incl_vat=True)


async def _async_dutch(
    hass: HomeAssistant, entry: er.RegistryEntry, action: str, **data: Any
) -> list[PriceSlot]:
    def ask(day: str) -> Awaitable[Mapping[str, Any]]:
        owner_id = entry.config_entry_id
        return async_ask(
            hass, entry.platform, action, config_entry=owner_id, start=day, end=day, **data
        )

    if "_today_gas_" in entry.unique_id:
        raise InputError("gas_price", entity=entry.entity_id)
    return [
        slot
        for answer in await _async_days(ask, 0, 1)
        for slot in slots_from(entry.entity_id, answer.get("prices", answer), _PER_KWH)
    ]


_SUPPLIERS = {
    "nordpool": Supplier("get_prices_for_date", _async_nord_pool, includes_tax=False),
    "tibber": Supplier("get_prices", _async_tibber, includes_tax=True),
    "energyzero": Supplier("get_energy_prices", _async_energy_zero, includes_tax=True),
    "easyenergy": Supplier("get_energy_usage_prices", _async_easy_energy, includes_tax=True),
}
