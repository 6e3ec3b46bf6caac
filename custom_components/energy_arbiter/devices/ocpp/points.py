"""The charge points that the owner has added on OCPP, as they are stored."""

from collections.abc import Iterator, Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant

from ...const import DOMAIN, OCPP, Kind
from .listener import Place
from .station import Station

type Data = Mapping[str, Any]

# These are the whole wallbox's, and the same for each of its connectors.
STATION_KEYS = ("port", "bind_address", "password")


def place_of(data: Data) -> Place:
    return Place(int(data["port"]), data.get("bind_address"))


def switches_phases(data: Data) -> bool:
    """A wallbox tells of its switch even where it is connected to one phase."""
    return bool(data.get("phase_switch")) and int(data["phases"]) == 3


def points(
    hass: HomeAssistant, identity: str | None = None
) -> Iterator[tuple[ConfigEntry, ConfigSubentry]]:
    for entry in hass.config_entries.async_entries(DOMAIN):
        for point in entry.get_subentries_of_type(Kind.CHARGE_POINT):
            if point.data.get("driver") == OCPP and identity in (None, point.data.get("identity")):
                yield entry, point


def allows(hass: HomeAssistant, identity: str, connector: int | None, tag: str) -> bool:
    """Before a connector is named, a tag will do that any of them takes."""
    found = [(e, p) for e, p in points(hass, identity) if connector in (None, p.data["connector"])]
    return not found or any(_takes(entry, point.data, tag) for entry, point in found)


def _takes(entry: ConfigEntry, data: Data, tag: str) -> bool:
    vehicles = entry.get_subentries_of_type(Kind.VEHICLE)
    known = [*data.get("known_tags", ()), *(t for v in vehicles for t in v.data.get("tags", ()))]
    return not data.get("known_tags_only") or tag.casefold() in {
        t.strip().casefold() for t in known
    }


def findings(station: Station, connector: int) -> dict[str, Any]:
    """The settings that nobody is asked for."""
    return {
        "vendor": station.vendor,
        "model": station.model,
        "phases": str(station.phases(connector)),
        "step_a": station.brand.step_a,
    } | ({"phase_switch": True} if station.switches_phases else {})


def note_three_phases(hass: HomeAssistant, identity: str, connector: int) -> None:
    for entry, point in list(points(hass, identity)):
        if point.data["connector"] == connector:
            data = {**point.data, "phases": "3"}
            hass.config_entries.async_update_subentry(entry, point, data=data)


def complete(hass: HomeAssistant, station: Station) -> None:
    """For one that was added by its identity, before it had connected."""
    for entry, point in list(points(hass, station.identity)):
        if "vendor" not in point.data:
            found = findings(station, point.data["connector"])
            # An owner who has said that it has fewer phases knows that it has.
            if int(point.data.get("phases", 3)) < 3:
                found = {k: v for k, v in found.items() if k != "phases"}
            hass.config_entries.async_update_subentry(entry, point, data={**point.data, **found})
