"""Finds out what a wallbox can do, after each connection and each boot."""

import asyncio
from contextlib import suppress
from math import inf
from typing import Any

from ...runtime.clock import steady_s
from .station import CallError, Station
from .values import listed, objects, text, whole

SAMPLE_S = 10
# One that has only reconnected sends no boot message.
_BOOT_S, _FIRST_BOOT_S = 2.0, 5.0
_VALUES_S, _ASK_AGAIN_S, _TRIGGER_S = 3, 30, 5
_MEASURANDS, _INTERVAL = "MeterValuesSampledData", "MeterValueSampleInterval"
_MAX_KEY_LENGTH = 500
_KEYS = (
    *("NumberOfConnectors", "ChargeProfileMaxStackLevel"),
    *("ChargingScheduleAllowedChargingRateUnit", "SupportedFeatureProfiles"),
    *(_MEASURANDS, f"{_MEASURANDS}MaxLength", _INTERVAL),
)


async def async_try(station: Station, action: str, **fields: Any) -> str:
    """For what a wallbox need not support. Return its answer's status."""
    with suppress(CallError):
        return text((await station.async_ask(action, **fields)).get("status"))
    return ""


async def async_trigger(station: Station, message: str, number: int | None = None) -> bool:
    fields = {"requested_message": message, "connector_id": number}
    # While it is waited for, no limit can be sent.
    with suppress(TimeoutError):
        async with asyncio.timeout(_TRIGGER_S):
            return await async_try(station, "TriggerMessage", **fields) == "Accepted"
    return False


async def async_introduce(station: Station) -> None:
    """A boot message starts this anew."""
    if not station.booted.is_set():
        await asyncio.sleep(_BOOT_S if station.vendor else _FIRST_BOOT_S)
        if not station.vendor and await async_trigger(station, "BootNotification"):
            await asyncio.sleep(_FIRST_BOOT_S)
    await _async_read_keys(station)
    await _async_choose_measurands(station)
    if whole(station.key(_INTERVAL)) not in range(1, SAMPLE_S + 1):
        await _async_change(station, _INTERVAL, str(SAMPLE_S))
    await _async_ask_statuses(station)
    numbers = station.connector_numbers
    awaited = [
        station.connector(n) for n in numbers if await async_trigger(station, "MeterValues", n)
    ]
    for _ in range(_VALUES_S):
        if all(connector.measured_at_s > -inf for connector in awaited):
            break
        await asyncio.sleep(1)
    station.ready.set()
    while not all(station.connector(number).status for number in numbers):
        await asyncio.sleep(_ASK_AGAIN_S)
        await _async_ask_statuses(station)


async def _async_ask_statuses(station: Station) -> None:
    for number in station.connector_numbers:
        connector = station.connector(number)
        if connector.status is None and not await async_trigger(
            station, "StatusNotification", number
        ):
            connector.presume_status(steady_s())


async def _async_read_keys(station: Station) -> None:
    """Only those that we use are kept. The others may hold passwords."""
    brand = station.brand
    wanted = [*_KEYS, *filter(None, (brand.switch_key, brand.measurands_key, brand.tag_key))]
    found: dict[str, Any] = {}
    # Some give all of their keys only by name, and only a few at a time.
    for names in (None, *([name] for name in wanted)):
        try:
            answer = await station.async_ask("GetConfiguration", key=names)
        except CallError:
            if names:
                break
            continue
        found |= {text(i.get("key")).lower(): i for i in objects(answer.get("configuration_key"))}
        if found and not names:
            break
    for name in found.keys() & {name.lower() for name in wanted}:
        value = found[name].get("value")
        station.keys[name] = str(value)[:_MAX_KEY_LENGTH].strip() if value is not None else ""
        if found[name].get("readonly") is True:
            station.read_only_keys.add(name)


async def _async_change(station: Station, key: str, value: str) -> bool:
    if key.lower() in station.read_only_keys:
        return False
    status = await async_try(station, "ChangeConfiguration", key=key, value=value)
    return status in ("Accepted", "RebootRequired")


async def _async_choose_measurands(station: Station) -> None:
    """One that it does not know spoils the whole list. Each try may write to its flash."""
    supported = listed(station.key(station.brand.measurands_key))
    wanted = [name for name in station.brand.measurands if name in supported or not supported]
    wanted = wanted[: max(whole(station.key(f"{_MEASURANDS}MaxLength")) or len(wanted), 1)]
    wanted = wanted if station.measurands is None else station.measurands
    if {*wanted} <= {*listed(station.key(_MEASURANDS))}:
        return
    if not await _async_change(station, _MEASURANDS, ",".join(wanted)):
        accepted: list[str] = []
        for name in wanted:
            if await _async_change(station, _MEASURANDS, ",".join([*accepted, name])):
                accepted.append(name)
        wanted = accepted
    station.measurands = wanted or None
