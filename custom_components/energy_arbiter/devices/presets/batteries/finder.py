"""Finds the batteries that a preset fits, and fills in their settings."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ....core.config import BatteryMode
from ....core.readings import Sample
from ...entities.read import WATTS, Units, read_number, read_range, unit_of
from ...entities.steps import as_write
from ..model import PresetError, Settings
from . import built_in, custom
from .lookup import Lookup
from .model import MINUS_POWER, Control, Step, Way

type Data = dict[str, Any]

PRESETS = {preset.key: preset for preset in (*built_in.PRESETS, *custom.PRESETS)}

_KILOWATT_HOURS: Units = {"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3}
_MAX_NAME_LENGTH = 60


@dataclass(frozen=True)
class Choice:
    """A mode that the preset knows: its sequences, or what keeps this battery from it."""

    way: Way
    sequences: Data = field(default_factory=dict)
    obstacle: PresetError | None = None

    @property
    def is_there(self) -> bool:
        """An entity that is disabled only has to be enabled."""
        return self.obstacle is None or self.obstacle.key == "preset_entity_disabled"


@dataclass(frozen=True, kw_only=True)
class Found:
    name: str
    # Stored keys. The last three are None if the device does not have that.
    battery: Data | PresetError
    inverter: Data | PresetError | None
    grid: Data | PresetError | None
    limit: Data | PresetError | None
    control: Control
    choices: Mapping[BatteryMode, Choice]

    @property
    def suggested_modes(self) -> list[str]:
        choices = self.choices.items()
        return [mode.value for mode, item in choices if item.is_there and not item.way.inferred]

    def control_data(self, modes: Iterable[str]) -> Data:
        """The stored keys for these modes, or a `PresetError`."""
        chosen = {mode: item for mode, item in self.choices.items() if mode in modes}
        data: Data = {"control": "modes" if chosen else "measured"}
        if obstacles := [choice.obstacle for choice in chosen.values() if choice.obstacle]:
            raise _joined(obstacles)
        for choice in chosen.values():
            data |= choice.sequences
        if expiring := [mode.value for mode, item in chosen.items() if item.way.expires]:
            data |= {"expiry_s": self.control.expiry_s, "expiring_modes": expiring}
        if BatteryMode.HOLD in chosen:
            data["hold_takes_sun"] = self.control.hold_takes_sun
        return data


def find(hass: HomeAssistant) -> dict[str, str]:
    """The batteries that are present, as {source id: label}."""
    found = sorted(_lookups(hass).items(), key=lambda item: item[1].label.casefold())
    counts = Counter(lookup.label for _, lookup in found)
    return {
        key: lookup.label if counts[lookup.label] == 1 else f"{lookup.label}: {lookup.level_id}"
        for key, lookup in found
        if not lookup.is_disabled
    }


def fill(hass: HomeAssistant, source_id: str) -> Found:
    if (lookup := _lookups(hass).get(source_id)) is None:
        raise PresetError("preset_entity_missing", entity=source_id)
    preset, battery = lookup.preset, None
    try:
        battery = lookup.resolve({"level_entity": preset.level, **preset.battery})
        battery |= _ratings(hass, lookup) | {"preset": preset.key}
    except PresetError as error:
        battery = error
    control, choices = max(
        ((item, _choices(hass, lookup, item)) for item in preset.controls or [Control()]),
        key=lambda pair: _fit(pair[1].values()),
    )
    return Found(
        name=lookup.name[:_MAX_NAME_LENGTH],
        battery=battery,
        inverter=_part(lookup, preset.inverter),
        grid=_part(lookup, preset.grid),
        limit=next(filter(None, (_part(lookup, item) for item in preset.limits)), None),
        control=control,
        choices=choices,
    )


def _fit(choices: Collection[Choice]) -> tuple[int, int]:
    """The modes that are there, and then those whose entities at least exist."""
    causes = [choice.obstacle.key for choice in choices if choice.obstacle]
    return sum(choice.is_there for choice in choices), causes.count("preset_mode_missing")


def _joined(errors: list[PresetError]) -> PresetError:
    """The first, with the entities of all like it, as each round of enabling takes a reload."""
    key = errors[0].key
    named = ", ".join(error.figures["entity"] for error in errors if error.key == key)
    return PresetError(key, entity=", ".join(dict.fromkeys(named.split(", "))))


def _lookups(hass: HomeAssistant) -> dict[str, Lookup]:
    return {
        entry.id: lookup
        for entry in er.async_get(hass).entities.values()
        for preset in PRESETS.values()
        if entry.platform in preset.platforms and preset.level.match(entry) is not None
        if (lookup := Lookup(hass, preset, entry)).fits_preset
    }


def _part(lookup: Lookup, settings: Settings) -> Data | PresetError | None:
    try:
        return dict(lookup.resolve(settings)) or None
    except PresetError as error:
        return error if error.key == "preset_entity_disabled" else None


def _ratings(hass: HomeAssistant, lookup: Lookup) -> Data:
    """What the device states. The owner enters the rest."""
    ratings = {}
    for key, ref in lookup.preset.ratings.items():
        units, digits = (_KILOWATT_HOURS, 1) if key == "capacity_kwh" else (WATTS, 0)
        with suppress(PresetError):
            sample = read_number(hass, lookup.resolve(ref), units)
            if isinstance(sample, Sample) and sample.value > 0:
                ratings[key] = round(sample.value, digits)
    return ratings


def _choices(hass: HomeAssistant, lookup: Lookup, control: Control) -> dict[BatteryMode, Choice]:
    choices = {}
    for mode in list(BatteryMode)[1:]:
        if (way := getattr(control, mode)) is None:
            continue
        named = {f"{mode}_action": way.steps, "normal_action": control.normal}
        try:
            sequences = lookup.resolve({key: steps for key, steps in named.items() if steps})
            for steps in sequences.values():
                for step in steps:
                    _check(hass, step)
            choices[mode] = Choice(way, sequences)
        except PresetError as error:
            is_missing = error.key == "preset_entity_missing"
            obstacle = PresetError(lookup.preset.advice, **error.figures) if is_missing else error
            choices[mode] = Choice(way, obstacle=obstacle)
    return choices


def _check(hass: HomeAssistant, step: Step) -> None:
    """Releases and firmware differ in their actions, options and ranges."""
    action, write = step.get("action"), as_write(step)
    if write is None:
        if action and not hass.services.has_service(*action.split(".")):
            raise PresetError("preset_entity_missing", entity=action)
        return
    if (state := hass.states.get(write.entity_id)) is None:
        return
    options = state.attributes.get("options")
    lacks_option = options and "{{" not in write.value and write.value not in options
    least = read_range(hass, write.entity_id, {unit_of(state): 1.0}).get("min", -1.0)
    if lacks_option or (write.value == MINUS_POWER and least >= 0):
        raise PresetError("preset_mode_missing", entity=write.entity_id)
