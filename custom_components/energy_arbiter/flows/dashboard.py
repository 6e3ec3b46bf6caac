"""Reads the sensors and the prices out of the Energy dashboard's configuration."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from homeassistant.components.energy.data import async_get_manager
from homeassistant.const import ATTR_DEVICE_CLASS
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..devices.entities.read import PERCENT, WATTS, unit_of
from .controls import POWER_KEYS, refuse_if_taken
from .errors import FormError
from .form import Data

type Source = Mapping[str, Any]

_ONE_PHASE = re.compile(r"(?<![a-z])(l_?[123]|phase_?[abc123])(?![a-z0-9])")


async def async_sources(hass: HomeAssistant, source_type: str) -> list[Source]:
    """Those of one type: grid, solar or battery. Each has its stored keys under `sensors`."""
    preferences = (await async_get_manager(hass)).data
    sources: Sequence[Source] = preferences["energy_sources"] if preferences else ()
    # The only power of a device that counts several things could be that of any.
    shared = {_device_of(hass, item) for item in sources if item["type"] != source_type}
    return [
        {**item, "sensors": _sensors(hass, item, may_guess=_device_of(hass, item) not in shared)}
        for item in sources
        if item["type"] == source_type
    ]


async def async_suggest(hass: HomeAssistant, source_type: str) -> Data:
    """The sensors of the first source that no site uses yet."""
    found = [source["sensors"] for source in await async_sources(hass, source_type)]
    # The dashboard adds its grid sources up, so of several, each may be a single phase.
    if len({data["grid_entity"] for data in found if "grid_entity" in data}) > 1:
        return {}
    return next((data for data in found if data and is_free(hass, data)), {})


def is_free(hass: HomeAssistant, data: Data) -> bool:
    try:
        refuse_if_taken(hass, None, data, *POWER_KEYS, "status_entity")
    except FormError:
        return False
    return True


def _sensors(hass: HomeAssistant, source: Source, *, may_guess: bool) -> Data:
    """As stored keys. Empty if its power is not known."""
    power = source.get("power_config") or source
    is_inverted = "stat_rate_inverted" in power
    single = power.get("stat_rate_inverted") or power.get("stat_rate")
    taken, given = power.get("stat_rate_from"), power.get("stat_rate_to")
    if may_guess and not (single or taken):
        single = _only_one(_powers_beside(hass, source))
    data: Data
    if source["type"] == "grid":
        pair = {"grid_entity": taken, "export_entity": given}
        data = {"grid_entity": single, "grid_inverted": is_inverted} if single else pair
    elif source["type"] == "battery":
        # The dashboard counts discharging as positive.
        pair = {"power_entity": given, "discharge_entity": taken}
        data = {"power_entity": single, "power_inverted": not is_inverted} if single else pair
    else:
        data = {"power_entity": single}
    if not all(hass.states.get(data[key] or "") for key in data.keys() & POWER_KEYS):
        return {}
    return data | (_battery_extras(hass, source) if source["type"] == "battery" else {})


def _battery_extras(hass: HomeAssistant, source: Source) -> Data:
    levels = [
        state.entity_id
        for state in _beside(hass, source)
        if unit_of(state) in PERCENT and state.attributes.get(ATTR_DEVICE_CLASS) == "battery"
    ]
    level = source.get("stat_soc") or _only_one(levels)
    extras = {"level_entity": level, "capacity_kwh": source.get("capacity")}
    return {key: value for key, value in extras.items() if value}


def _powers_beside(hass: HomeAssistant, source: Source) -> list[str]:
    """Many dashboards know only the energy. Its device then often has the power too."""
    return [
        state.entity_id
        for state in _beside(hass, source)
        if unit_of(state) in WATTS and not _ONE_PHASE.search(state.entity_id)
    ]


def _device_of(hass: HomeAssistant, source: Source) -> str | None:
    energy = er.async_get(hass).async_get(source.get("stat_energy_from") or "")
    return energy.device_id if energy else None


def _beside(hass: HomeAssistant, source: Source) -> Iterator[State]:
    device_id = _device_of(hass, source)
    for entry in er.async_entries_for_device(er.async_get(hass), device_id) if device_id else ():
        is_sensor = entry.domain == "sensor" and entry.platform != DOMAIN
        if is_sensor and (state := hass.states.get(entry.entity_id)):
            yield state


def _only_one(entity_ids: list[str]) -> str | None:
    """Among several, a guess could well be the import alone."""
    return entity_ids[0] if len(entity_ids) == 1 else None
