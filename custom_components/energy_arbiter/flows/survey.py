"""Finds the parts of the house in what Home Assistant knows, and says what each shows now."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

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
from .dashboard import Source, async_sources, is_free, sensors_of
from .errors import FormError
from .form import Data
from .hybrid import PresetHybrid

_MAX_NAME_LENGTH = 60
_RESTING_W = 30.0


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

    async def async_look(self) -> None:
        grids, roofs, batteries = [
            await async_sources(self._hass, kind) for kind in ("grid", "solar", "battery")
        ]
        found = {
            "meter": [*map(self._meter, self._merged(grids, Role.METER, "grid_entity"))],
            "inverters": [*map(self._inverter, self._merged(roofs, Role.INVERTER, "power_entity"))],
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
            if data := sensors_of(self._hass, source):
                yield Finding(source.get("name") or self._name(data[main_key]), "", data)

    def _from_presets(self, role: Role) -> Iterator[Finding]:
        """A battery whose sensors are disabled is listed, so that its owner learns why."""
        for source_id, label in finder.find(self._hass).items():
            hybrid, data = PresetHybrid(self._hass, source_id), {}
            with suppress(FormError):
                data = hybrid.settings(role)
            if role is Role.BATTERY:
                yield Finding(label, "", data, bool(data), source_id)
            elif data:
                yield Finding(self._say(f"found_{role}", {"model": hybrid.name}), "", data)

    def _merged(self, sources: list[Source], role: Role, main_key: str) -> list[Finding]:
        """The dashboard's word comes first. A preset may be the same thing under another id."""
        known = [*self._from_dashboard(sources, main_key)]
        others = [replace(item, is_suggested=not known) for item in self._from_presets(role)]
        return self._free(_distinct([*known, *others], main_key))

    def _batteries(self, sources: list[Source]) -> list[Finding]:
        """Here a preset comes first, as it can hold the battery."""
        by_preset = [*self._from_presets(Role.BATTERY)]
        known = [
            replace(item, is_suggested=not any(other.is_suggested for other in by_preset))
            for item in self._from_dashboard(sources, "power_entity")
            if "level_entity" in item.data
        ]
        return self._free(_distinct([*by_preset, *known], "power_entity", "level_entity"))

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
        data = found.data | {"control": "measured"}
        reading = EntityBattery(self._hass, data).read() if found.data else None
        if reading is None or reading.power_w is None:
            return replace(found, note=self._say("found_no_value", {}))
        power_w = reading.power_w.value
        figures = {"power_w": abs(power_w), "percent": reading.percent}
        return replace(found, note=self._say(f"found_{battery_doing(power_w)}", figures))

    def _wallboxes(self) -> list[Finding]:
        """A car that is commanded itself most likely charges at the wallbox that was found too."""
        found = []
        for source_id, label in presets.find(self._hass).items():
            data: Data = {}
            with suppress(presets.PresetError):
                data = presets.fill(self._hass, source_id, switch_phases=False)
            found.append(Finding(label, "", data, bool(data), source_id))
        found = self._free(found)
        has_wallbox = any(item.data and "presence_entity" not in item.data for item in found)
        return [
            replace(item, is_suggested=False)
            if has_wallbox and "presence_entity" in item.data
            else item
            for item in found
        ]

    def _dashboard_prices(
        self, grids: list[Source], suffix: str, list_key: str, fixed_key: str
    ) -> Iterator[Finding]:
        """Several fixed prices are a day and a night rate, whose hours are not known."""
        entity_ids = dict.fromkeys(grid.get(f"entity_energy_price{suffix}") for grid in grids)
        for entity_id in filter(None, entity_ids):
            if (state := self._hass.states.get(entity_id)) and is_price_source(self._hass, state):
                yield self._price_source(list_key, [entity_id])
        fixed = {grid.get(f"number_energy_price{suffix}") for grid in grids} - {None}
        if len(fixed) == 1:
            price = fixed.pop()
            yield Finding(self._say("found_fixed", {"price": price}), "", {fixed_key: price})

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
            by_supplier.setdefault((entry and entry.config_entry_id) or entity_id, entity_id)
        unnamed = [entity_id for entity_id in by_supplier.values() if entity_id not in named]
        # Of several, such as one for import and one for export, none is guessed.
        is_suggested = not found and len(unnamed) == 1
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


def battery_doing(power_w: float) -> str:
    return "resting" if abs(power_w) < _RESTING_W else "charging" if power_w > 0 else "discharging"


def _distinct(findings: list[Finding], *keys: str) -> Iterator[Finding]:
    seen: set[str] = set()
    for item in findings:
        entity_ids = {item.data[key] for key in keys if key in item.data}
        if seen.isdisjoint(entity_ids):
            yield item
        seen |= entity_ids
