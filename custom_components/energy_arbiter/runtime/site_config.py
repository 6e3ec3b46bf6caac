"""Builds the engine's configuration from a config entry and the stored settings."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.util import dt as dt_util

from ..const import MODBUS, OCPP, REFERENCES, Kind
from ..core.config import (
    LOWEST_CURRENT_A,
    BatteryConfig,
    BatteryControl,
    BatteryMode,
    Buffer,
    ChargePointConfig,
    CircuitConfig,
    Corridor,
    DeviceConfig,
    InverterConfig,
    LimitKind,
    LoadConfig,
    Mode,
    SiteConfig,
    ThermostatConfig,
    ThrottleConfig,
    VehicleConfig,
)
from ..devices.entities.boost import THERMOSTAT
from ..devices.entities.load import rated_w, steps_w
from ..devices.entities.share import SHARE_KEYS
from ..devices.entities.thermostat import WATER_HEATER
from ..devices.limit import limit_kind
from ..devices.modbus.profiles import PROFILES
from ..devices.ocpp.points import switches_phases
from ..devices.presets.batteries.flash import STORED
from .parts import Parts
from .settings import SITE, plan_from

# Any of these makes a charge point switch phases.
PHASE_SWITCH_KEYS = frozenset({"phase_entity", "phase_action", "phase_switch"})
PHASE_SENSOR_KEYS = ("phase_current_entities", "phase_power_entities")

_LEVEL_VARIABLE = re.compile(r"\{\{[^}]*\blevel\b")

type Values = Mapping[str, Any]


def entity_layout(entry: ConfigEntry) -> object:
    """What decides which entities there are."""
    keys = {"run_min", "main_fuse_a", "capacity_limit_w", *PHASE_SWITCH_KEYS}
    keys |= {"charge_option", "charge_action", THERMOSTAT}
    everyone = {SITE: entry.data} | {key: item.data for key, item in entry.subentries.items()}
    return {
        key: (keys & data.keys(), data.get("control"), limit_kind(data))
        for key, data in everyone.items()
    }


def supply_phases(entry: ConfigEntry) -> int:
    """As the owner says; else as many as are measured, unless a wallbox has more."""
    if "supply_phases" in entry.data:
        return int(entry.data["supply_phases"])
    measured = 1 if entry.data.get("profile") == "sdm120" else _sensor_count(entry.data)
    points = entry.get_subentries_of_type(Kind.CHARGE_POINT)
    wired = [int(point.data.get("phases", 3)) for point in points]
    return measured if measured >= max(wired, default=1) else 3


def _sensor_count(data: Values) -> int:
    return max(len(data.get(key, ())) for key in PHASE_SENSOR_KEYS)


def build_config(entry: ConfigEntry, settings: Mapping[str, Values], parts: Parts) -> SiteConfig:
    """A device whose settings make no sense is left out, and reported."""
    devices: list[DeviceConfig] = []
    circuits: list[CircuitConfig] = []
    vehicles: list[VehicleConfig] = []
    inverters: list[InverterConfig] = []
    for key, subentry in entry.subentries.items():
        with parts.isolated(f"settings: {subentry.title}"):
            values = _values(entry, key, settings)
            match subentry.subentry_type:
                case Kind.CHARGE_POINT:
                    devices.append(_charge_point(values))
                case Kind.BATTERY:
                    devices.append(_battery(values))
                case Kind.LOAD:
                    devices.append(_load(values))
                case Kind.CIRCUIT:
                    count = _sensor_count(values)
                    sensors = {"metered": count > 0, "is_one_phase": count == 1}
                    circuits.append(_fill(CircuitConfig, values, **sensors))
                case Kind.VEHICLE:
                    capacity_wh, tags = values["capacity_kwh"] * 1000, tuple(values.get("tags", ()))
                    vehicles.append(
                        _fill(VehicleConfig, values, capacity_wh=capacity_wh, tags=tags)
                    )
                case Kind.INVERTER:
                    inverters.append(_fill(InverterConfig, values))
                    if kind := limit_kind(values):
                        devices.append(_throttle(kind, values))
    site = {**entry.data, **settings.get(SITE, {})}
    corridor = None
    if "corridor_low_w" in site:
        corridor = Corridor(site["corridor_low_w"], site["corridor_high_w"])
    return _fill(
        SiteConfig,
        site,
        devices=tuple(devices),
        inverters=tuple(inverters),
        circuits=tuple(circuits),
        name=entry.title,
        vehicles=tuple(vehicles),
        zone=dt_util.get_default_time_zone(),
        corridor=corridor,
        phases=supply_phases(entry),
    )


def _values(entry: ConfigEntry, key: str, settings: Mapping[str, Values]) -> Values:
    subentry = entry.subentries[key]
    values = {**subentry.data, **settings.get(key, {}), "id": key, "name": subentry.title}
    # A device that this one refers to may have been removed since.
    for reference in REFERENCES:
        if values.get(reference) not in entry.subentries:
            values.pop(reference, None)
    if values.get("driver") == MODBUS and (profile := PROFILES.get(values["profile"])):
        values.setdefault("min_write_interval_s", profile.write_interval_s)
    values["plan"] = plan_from(values.get("plan"))
    if "phases" in values:
        values["phases"] = int(values["phases"])
    wiring = values.get("wiring", "unknown")
    values["wiring"] = None if wiring == "unknown" else tuple(int(n) - 1 for n in wiring[1::3])
    return values


def current_range_a(data: Values) -> tuple[float, float]:
    """What the installation allows. The current limits that entities set stay inside it."""
    return data.get("lowest_current_a", LOWEST_CURRENT_A), data["rated_current_a"]


def _charge_point(values: Values) -> ChargePointConfig:
    lowest_a, rated_a = current_range_a(values)
    max_a = min(max(values.get("max_current_a", rated_a), lowest_a), rated_a)
    is_ocpp = values.get("driver") == OCPP
    switches = switches_phases(values) if is_ocpp else bool(values.keys() & PHASE_SWITCH_KEYS)
    return _fill(
        ChargePointConfig,
        values,
        mode=Mode(values.get("mode", Mode.SOLAR)),
        switches_phases=switches,
        has_expiring_limit=is_ocpp,
        min_current_a=min(max(values.get("min_current_a", lowest_a), lowest_a), max_a),
        max_current_a=max_a,
    )


def battery_modes(data: Values) -> frozenset[BatteryMode]:
    control = BatteryControl(data["control"])
    if control is BatteryControl.SETPOINT:
        return frozenset(BatteryMode)
    modes = {BatteryMode.NORMAL}
    if control is BatteryControl.MODES:
        modes |= {
            mode for mode in BatteryMode if data.keys() & {f"{mode}_option", f"{mode}_action"}
        }
        modes |= set(map(BatteryMode, data.get("modes", ())))
    return frozenset(modes)


def _battery(values: Values) -> BatteryConfig:
    return _fill(
        BatteryConfig,
        values,
        control=BatteryControl(values["control"]),
        modes=battery_modes(values),
        holds_by_level=bool(_LEVEL_VARIABLE.search(str(values.get("hold_action", "")))),
        capacity_wh=values["capacity_kwh"] * 1000,
    )


def _throttle(kind: LimitKind, values: Values) -> ThrottleConfig:
    """Nearly every inverter stores its export limit."""
    defaults = STORED if kind is LimitKind.EXPORT else {}
    return _fill(ThrottleConfig, {**defaults, **values}, kind=kind)


def _load(values: Values) -> LoadConfig:
    shared = {
        f"{key}_s": values[f"{key}_min"] * 60
        for key in ("min_on", "min_off", "run")
        if f"{key}_min" in values
    }
    shared["mode"] = Mode(values.get("mode", Mode.SOLAR))
    shared["takes_share"] = bool(values.keys() & SHARE_KEYS)
    if THERMOSTAT in values:
        is_tank = values[THERMOSTAT].startswith(WATER_HEATER) or "comfort_level" in values
        shared["full_level"] = values.get("full_level") if "boost_mode" in values else None
        return _fill(
            ThermostatConfig, values, steps_w=(rated_w(values),), is_tank=is_tank, **shared
        )
    buffer = None
    if "level_entity" in values:
        times_s = {
            f"{key}_s": values[f"{key}_h"] * 3600
            for key in ("fill", "drain")
            if f"{key}_h" in values
        }
        buffer = _fill(Buffer, values, unit=values["level_unit"] or "", **times_s)
    steps = {"steps_w": steps_w(values), "has_relays": "switch_entities" in values}
    return _fill(LoadConfig, values, buffer=buffer, **steps, **shared)


def _fill[T](config_type: type[T], values: Values, **converted: Any) -> T:
    """Stored keys are named after the fields. What is missing takes the field's default."""
    names = {field.name for field in fields(config_type)}  # type: ignore[arg-type]
    return config_type(**{key: values[key] for key in names & values.keys()} | converted)
