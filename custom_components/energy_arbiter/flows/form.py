"""Describes a dialog's fields. Sections fold the form; the stored data is flat."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import voluptuous as vol
from homeassistant.data_entry_flow import section
from homeassistant.helpers import selector
from homeassistant.helpers.selector import Selector

type Data = dict[str, Any]


class FormError(Exception):
    """A refused input. The key is a translation key under `error`."""

    def __init__(self, key: str, **figures: object) -> None:
        super().__init__(key)
        self.key = key
        self.figures = {name: str(value) for name, value in figures.items()}


@dataclass(frozen=True)
class Field:
    key: str
    # A function gets the flow, and returns None to leave the field out.
    selector: Selector[Any] | Callable[[Any], Selector[Any] | None]
    required: bool = False
    default: Any = None


@dataclass(frozen=True)
class Form:
    fields: Sequence[Field]
    sections: Mapping[str, Sequence[Field]] = field(default_factory=dict)

    def schema(self, flow: Any, values: Mapping[str, Any]) -> vol.Schema:
        schema = _schema(self.fields, flow, values)
        for name, fields in self.sections.items():
            if inner := _schema(fields, flow, values):
                schema[vol.Optional(name)] = section(vol.Schema(inner), {"collapsed": True})
        return vol.Schema(schema)

    def merge(self, data: Mapping[str, Any], user_input: Mapping[str, Any]) -> Data:
        """Lay the input over the data. A field that was emptied is removed."""
        merged = dict(data)
        parts = [(self.fields, user_input)]
        parts += [
            (self.sections[name], user_input[name]) for name in self.sections.keys() & user_input
        ]
        for fields, values in parts:
            for item in fields:
                if values.get(item.key) in (None, "", []):
                    merged.pop(item.key, None)
                else:
                    merged[item.key] = values[item.key]
        return merged

    @property
    def keys(self) -> set[str]:
        return {item.key for fields in (self.fields, *self.sections.values()) for item in fields}

    def remove_from(self, data: Data) -> None:
        for key in self.keys:
            data.pop(key, None)


def _schema(fields: Sequence[Field], flow: Any, values: Mapping[str, Any]) -> dict[Any, Any]:
    schema = {}
    for item in fields:
        chosen = item.selector if isinstance(item.selector, Selector) else item.selector(flow)
        if chosen is None:
            continue
        value = values.get(item.key, item.default)
        marker = vol.Required if item.required else vol.Optional
        default = vol.UNDEFINED if item.default is None else value
        schema[marker(item.key, default=default, description={"suggested_value": value})] = chosen
    return schema


def number(lowest: float, highest: float, unit: str | None, step: float = 1) -> Selector[Any]:
    config = selector.NumberSelectorConfig(
        min=lowest, max=highest, step=step, mode=selector.NumberSelectorMode.BOX
    )
    if unit:
        config["unit_of_measurement"] = unit
    return selector.NumberSelector(config)


def entity(*domains: str, multiple: bool = False) -> Selector[Any]:
    return selector.EntitySelector(
        selector.EntitySelectorConfig(domain=list(domains), multiple=multiple)
    )


def choice(key: str, options: Sequence[str], *, multiple: bool = False) -> Selector[Any]:
    """One of a few options, translated under `selector.<key>`."""
    return selector.SelectSelector(
        selector.SelectSelectorConfig(options=list(options), translation_key=key, multiple=multiple)
    )


def texts(options: Sequence[str], *, multiple: bool = False) -> Selector[Any]:
    """Texts of the owner's own device, with room for more."""
    return selector.SelectSelector(
        selector.SelectSelectorConfig(options=list(options), multiple=multiple, custom_value=True)
    )


TEXT = selector.TextSelector()
FLAG = selector.BooleanSelector()
ACTIONS = selector.ActionSelector()
SENSOR = entity("sensor", "input_number", "number")
SENSORS = entity("sensor", "input_number", "number", multiple=True)
LINES = selector.TextSelector({"multiline": True})
PRICE = selector.NumberSelector(
    {"min": -10_000, "max": 10_000, "step": "any", "mode": selector.NumberSelectorMode.BOX}
)
