"""Suggests sensors from the Energy dashboard's configuration."""

from collections.abc import Iterator, Mapping
from typing import Any

from homeassistant.components.energy.data import async_get_manager
from homeassistant.core import HomeAssistant

from ..const import DOMAIN
from .form import Data


async def async_suggest(hass: HomeAssistant, source_type: str) -> Data:
    """The first source of this type (grid, solar or battery) that no site uses yet."""
    preferences = (await async_get_manager(hass)).data
    used = {
        data.get(key)
        for entry in hass.config_entries.async_entries(DOMAIN)
        for data in (entry.data, *(subentry.data for subentry in entry.subentries.values()))
        for key in ("grid_entity", "power_entity")
    }
    for source in preferences["energy_sources"] if preferences else ():
        for values in _values(source) if source["type"] == source_type else ():
            main = values.get("grid_entity") or values["power_entity"]
            if main not in used and hass.states.get(main):
                return values
    return {}


def _values(source: Mapping[str, Any]) -> Iterator[Data]:
    power = source.get("power_config") or source
    inverted = "stat_rate_inverted" in power
    single = power.get("stat_rate_inverted") or power.get("stat_rate")
    pair = power.get("stat_rate_from"), power.get("stat_rate_to")
    if source["type"] == "grid":
        if single:
            yield {"grid_entity": single, "grid_inverted": inverted}
        elif all(pair):
            yield {"grid_entity": pair[0], "export_entity": pair[1]}
    elif source["type"] == "solar" and single:
        yield {"power_entity": single}
    elif source["type"] == "battery":
        level = {"level_entity": source["stat_soc"]} if "stat_soc" in source else {}
        # The dashboard counts discharging as positive.
        if single:
            yield level | {"power_entity": single, "power_inverted": not inverted}
        elif all(pair):
            yield level | {"power_entity": pair[1], "discharge_entity": pair[0]}
