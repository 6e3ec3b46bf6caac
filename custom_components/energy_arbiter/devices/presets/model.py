"""What a preset consists of."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from homeassistant.helpers.entity_registry import RegistryEntry


class PresetError(Exception):
    """A preset cannot be filled in. The key is a translation key under `error`."""

    def __init__(self, key: str, **figures: object) -> None:
        super().__init__(key)
        self.key = key
        self.figures = {name: str(value) for name, value in figures.items()}


@dataclass(frozen=True)
class Ref:
    """An entity of the charger, by its translation key."""

    domain: str
    key: str
    # A pattern for the whole unique id, where there is no translation key to go by.
    unique_id: str | None = None
    # The setting that holds it is left out if it is missing or disabled.
    optional: bool = False
    # It belongs to the device above the charger.
    on_parent: bool = False

    def match(self, entry: RegistryEntry) -> dict[str, str] | None:
        """The named parts of the unique id, or None for another entity."""
        if entry.domain != self.domain:
            return None
        if self.unique_id is None:
            return {} if entry.translation_key == self.key else None
        found = re.fullmatch(self.unique_id, entry.unique_id)
        return found.groupdict("1") if found else None


class Text:
    """A text with `$name` for an entity, `$device_id` or a part of the status's unique id."""

    def __init__(self, template: str, **refs: Ref) -> None:
        self.template = template
        self.refs = refs


# Stored keys. A `Ref` or a `Text` may stand anywhere in a value.
type Settings = Mapping[str, Any]


class Mend(NamedTuple):
    """Brings what the first release stored up to date, unless its owner has changed that."""

    # It applies where all of these are stored.
    found: Settings
    # They replace what was found, and are added where nothing is stored.
    settings: Settings


class Question(NamedTuple):
    """An action that is called once at set-up, as no command should wait for it."""

    action: str
    data: Settings
    # By the answer's `value` in lower case: what is laid over the preset's settings.
    settings: Mapping[str, Settings]


@dataclass(frozen=True, kw_only=True)
class Preset:
    domain: str
    brand: str
    # A device that has this entity is a charger.
    status: Ref
    settings: Settings
    phase_switch: Settings = field(default_factory=dict)
    # Laid over the settings if other chargers hang on the same parent device.
    if_parent_shared: Settings = field(default_factory=dict)
    # Where the chargers share one polling rate, and a write puts the next poll off: added for
    # each of them to the reaction time and to the time between writes.
    poll_per_charger_s: int = 0
    question: Question | None = None
    mends: tuple[Mend, ...] = ()


def action(name: str, **data: Any) -> list[dict[str, Any]]:
    return [{"action": name, "data": data} if data else {"action": name}]


def phase_currents(*keys: str) -> list[Ref]:
    return [Ref("sensor", key, optional=True) for key in keys]
