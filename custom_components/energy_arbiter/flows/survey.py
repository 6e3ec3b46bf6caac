"""Finds the parts of the house in what Home Assistant knows, and says what each shows now."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..const import OCPP, Kind
from ..core.readings import Sample
from ..devices import presets
from ..devices.entities.battery import EntityBattery
from ..devices.entities.meters import EntityGrid, EntityInverter
from ..devices.modbus.profile import Role
from ..devices.presets.batteries import finder
from ..outlook.price_actions import supplier_of
from ..outlook.price_feed import EXPORT, IMPORT
from ..outlook.price_sources import is_price_source, shows_list
from ..outlook.pv_feed import FORECASTS
from ..outlook.pv_sources import is_forecast, roof_of
from ..publish.sentences import Sentences
from .battery_checks import check_power_units
from .controls import refuse_shared_controls
from .dashboard import Source, async_sources, is_free
from .errors import FormError
from .form import Data
from .hybrid import PresetHybrid

_MAX_NAME_LENGTH = 60
_RESTING_W = 30.0
_BATTERY_SENSORS = ("power_entity", "level_entity")


@dataclass(frozen=True)
class Finding:
    name: str
    # What it shows now, in words.
    note: str
    # Stored keys.
    data: Data
    is_suggested: bool = True
    # The preset's device that the rest of its settings come from.
    source_id: str | None = None
    # Of a hybrid's battery: the sensor of its own PV.
    pv_entity: str | None = None

    @property
    def label(self) -> str:
        return f"{self.name}: {self.note}" if self.note else self.name

    @property
    def title(self) -> str:
        return self.name[:_MAX_NAME_LENGTH].strip()


class Survey:
    """`found` has the findings by the field in which the owner picks among them."""

    def __init__(self, hass: HomeAssistant, sentences: Sentences) -> None:
        self._hass, self._say = hass, sentences.text
        self.found: dict[str, list[Finding]] = {}
        # The dashboard has one whose power was not found.
        self.lacks_a_roof = False

    async def async_look(self) -> None:
        grids, roofs, batteries = [
            await async_sources(self._hass, kind) for kind in ("grid", "solar", "battery")
        ]
        self.lacks_a_roof = not all(roof["sensors"] for roof in roofs)
        found = {
            "meter": [*map(self._meter, self._meters(grids))],
            "inverters": [*map(self._inverter, self._inverters(roofs))],
            "batteries": [*map(self._battery, self._batteries(batteries))],
            "wallboxes": self._wallboxes(),
            "prices": self._prices(grids),
            "feed_in": [*self._dashboard_prices(grids, "_export", EXPORT, "feed_in_price")],
            "forecasts": self._forecasts(roofs),
        }
        self.found = {key: findings for key, findings in found.items() if findings}

    def _name(self, entity_id: str) -> str:
        state = self._hass.states.get(entity_id)
        return state.name if state else entity_id

    def _from_dashboard(self, sources: list[Source], main_key: str) -> Iterator[Finding]:
        for source in sources:
            if data := source["sensors"]:
                yield Finding(source.get("name") or self._name(data[main_key]), "", data)

    def _from_presets(self, role: Role) -> Iterator[Finding]:
        for source_id in finder.find(self._hass):
            hybrid = PresetHybrid(self._hass, source_id)
            if data := _settings(hybrid, role):
                yield Finding(self._say(f"found_{role}", {"model": hybrid.name}), "", data)

    def _merged(self, known: list[Finding], role: Role, main_key: str) -> list[Finding]:
        """The dashboard's word comes first. A preset may be the same thing under another id."""
        is_open = not any(item.is_suggested for item in known)
        others = [replace(item, is_suggested=is_open) for item in self._from_presets(role)]
        return self._free(_distinct([*known, *others], main_key))

    def _meters(self, sources: list[Source]) -> list[Finding]:
        """The dashboard adds its grid sources up, so of several, each may be a single phase."""
        known = [*_distinct([*self._from_dashboard(sources, "grid_entity")], "grid_entity")]
        known = [replace(item, is_suggested=len(known) == 1) for item in known]
        return self._merged(known, Role.METER, "grid_entity")

    def _inverters(self, sources: list[Source]) -> list[Finding]:
        known = [*self._from_dashboard(sources, "power_entity")]
        return self._merged(known, Role.INVERTER, "power_entity")

    def _batteries(self, sources: list[Source]) -> list[Finding]:
        """Here a preset comes first, as it can hold the battery."""
        known = [*self._from_dashboard(sources, "power_entity")]
        by_preset = [self._by_preset(*found, known) for found in finder.find(self._hass).items()]
        is_open = not any(item.is_suggested for item in by_preset)
        measured = [
            replace(item, note=self._say("found_measured", {}), is_suggested=is_open)
            if "level_entity" in item.data
            else replace(item, note=self._say("found_no_level", {}), is_suggested=False)
            for item in known
        ]
        return self._free(_distinct([*by_preset, *measured], *_BATTERY_SENSORS))

    def _by_preset(self, source_id: str, label: str, known: list[Finding]) -> Finding:
        """One whose sensors are disabled is listed too, so that its owner learns why."""
        hybrid, note = PresetHybrid(self._hass, source_id), self._say("found_measured", {})
        if not (data := _settings(hybrid, Role.BATTERY)):
            return Finding(label, "", {}, is_suggested=False, source_id=source_id)
        data = data | {"name": hybrid.name}
        for other in known:
            is_same = any(other.data.get(key) == data[key] for key in _BATTERY_SENSORS)
            if is_same and "capacity_kwh" in other.data:
                data.setdefault("capacity_kwh", other.data["capacity_kwh"])
        try:
            control = hybrid.control(hybrid.suggested_modes)
            check_power_units(self._hass, control)
            refuse_shared_controls(self._hass, Kind.BATTERY, control, None)
            data, note = data | control, "" if hybrid.suggested_modes else note
        except FormError as error:
            if error.key == "preset_entity_disabled":
                note = self._say("found_measured_until", error.figures)
        pv_entity = _settings(hybrid, Role.INVERTER).get("power_entity")
        return Finding(label, note, data, source_id=source_id, pv_entity=pv_entity)

    def _free(self, findings: Iterable[Finding]) -> list[Finding]:
        return [item for item in findings if is_free(self._hass, item.data)]

    def _meter(self, found: Finding) -> Finding:
        sample = EntityGrid(self._hass, found.data).read()
        if not isinstance(sample, Sample):
            return replace(found, note=self._say("found_no_value", {}))
        key = "found_exporting" if sample.value < 0 else "found_importing"
        return replace(found, note=self._say(key, {"power_w": abs(sample.value)}))

    def _inverter(self, found: Finding) -> Finding:
        sample = EntityInverter(self._hass, found.data).read()
        key = "found_making" if sample else "found_no_value"
        return replace(found, note=self._say(key, {"power_w": sample.value if sample else None}))

    def _battery(self, found: Finding) -> Finding:
        data, doing = found.data | {"control": "measured"}, self._say("found_no_value", {})
        reading = EntityBattery(self._hass, data).read() if "level_entity" in data else None
        if reading and reading.power_w:
            power_w = reading.power_w.value
            figures = {"power_w": abs(power_w), "percent": reading.percent}
            doing = self._say(f"found_{battery_doing(power_w)}", figures)
        notes = [doing] * ("level_entity" in data or not found.note) + [found.note]
        return replace(found, note="; ".join(filter(None, notes)))

    def _wallboxes(self) -> list[Finding]:
        """OCPP, or a car that is commanded itself, may be a second way to the same charge."""
        found = []
        for source_id, label in presets.find(self._hass).items():
            data: Data = {}
            with suppress(presets.PresetError):
                data = presets.fill(self._hass, source_id, switch_phases=False)
            found.append(Finding(label, "", data, bool(data), source_id))
        found = self._free(found)
        best = min((self._way(item) for item in found if item.data), default=None)
        return [
            replace(item, is_suggested=bool(item.data) and self._way(item) == best)
            for item in found
        ]

    def _way(self, wallbox: Finding) -> tuple[int, str]:
        """The lowest is the most direct."""
        status = er.async_get(self._hass).async_get(wallbox.data["status_entity"])
        domain = status.platform if status else ""
        return (2, domain) if "presence_entity" in wallbox.data else (int(domain == OCPP), "")

    def _dashboard_prices(
        self, grids: list[Source], suffix: str, list_key: str, fixed_key: str
    ) -> Iterator[Finding]:
        """Several are a day and a night rate, whose hours are not known."""
        entity_ids = {grid.get(f"entity_energy_price{suffix}") for grid in grids} - {None}
        fixed = {grid.get(f"number_energy_price{suffix}") for grid in grids} - {None}
        if len(entity_ids) + len(fixed) != 1:
            return
        for price in fixed:
            yield Finding(self._say("found_fixed", {"price": price}), "", {fixed_key: price})
        for state in map(self._hass.states.get, map(str, entity_ids)):
            if state and is_price_source(self._hass, state):
                yield self._price_source(list_key, [state.entity_id])

    def _price_source(self, key: str, entity_ids: list[str]) -> Finding:
        first = entity_ids[0]
        supplier = supplier_of(self._hass, first)
        note = (
            "found_price_list" if supplier or shows_list(self._hass, first) else "found_price_now"
        )
        note = "found_bare_prices" if supplier and not supplier.includes_tax else note
        return Finding(self._name(first), self._say(note, {}), {key: entity_ids})

    def _prices(self, grids: list[Source]) -> list[Finding]:
        """An integration has many sensors for the same prices, so one stands for all."""
        hass, registry = self._hass, er.async_get(self._hass)
        found = [*self._dashboard_prices(grids, "", IMPORT, "fixed_price")]
        named = [entity_id for item in found for entity_id in item.data.get(IMPORT, ())]
        others = [
            state.entity_id
            for state in hass.states.async_all("sensor")
            if is_price_source(hass, state)
            and (shows_list(hass, state.entity_id) or supplier_of(hass, state.entity_id))
        ]
        by_supplier: dict[str, str] = {}
        for entity_id in (*named, *others):
            entry = registry.async_get(entity_id) if supplier_of(hass, entity_id) else None
            # A price area or a home is a device.
            place = entry and (entry.device_id or entry.config_entry_id)
            by_supplier.setdefault(place or entity_id, entity_id)
        unnamed = [entity_id for entity_id in by_supplier.values() if entity_id not in named]
        # Of several, such as one for import and one for export, none is guessed.
        exports = [grid.get("entity_energy_price_export") for grid in grids]
        is_suggested = not found and len(unnamed) == 1 and unnamed[0] not in exports
        return found + [
            replace(self._price_source(IMPORT, [entity_id]), is_suggested=is_suggested)
            for entity_id in unnamed
        ]

    def _forecasts(self, roofs: list[Source]) -> list[Finding]:
        """One for each roof. Those of two integrations are likely for the same panels."""
        hass, by_roof = self._hass, dict[str, list[str]]()
        for state in hass.states.async_all("sensor"):
            if is_forecast(hass, state):
                roof = roof_of(hass, state.entity_id) or state.entity_id
                by_roof.setdefault(roof, []).append(state.entity_id)
        named = {key for roof in roofs for key in roof.get("config_entry_solar_forecast") or ()}
        entries = {roof: hass.config_entries.async_get_entry(roof) for roof in by_roof}
        domains = [entry.domain if entry else roof for roof, entry in entries.items()]
        findings = []
        for (roof, entry), domain in zip(entries.items(), domains, strict=True):
            # Any sensor of Forecast.Solar brings all its days.
            entity_ids = by_roof[roof][: 1 if domain == "forecast_solar" else None]
            name = (entry and entry.title) or self._name(entity_ids[0])
            is_suggested = roof in named if named & by_roof.keys() else domain == domains[0]
            findings.append(Finding(name, "", {FORECASTS: entity_ids}, is_suggested))
        return findings


def _settings(hybrid: PresetHybrid, role: Role) -> Data:
    try:
        return hybrid.settings(role)
    except FormError:
        return {}


def battery_doing(power_w: float) -> str:
    return "resting" if abs(power_w) < _RESTING_W else "charging" if power_w > 0 else "discharging"


def _distinct(findings: list[Finding], *keys: str) -> Iterator[Finding]:
    seen: set[str] = set()
    for item in findings:
        entity_ids = {item.data[key] for key in keys if key in item.data}
        if seen.isdisjoint(entity_ids):
            yield item
        seen |= entity_ids
