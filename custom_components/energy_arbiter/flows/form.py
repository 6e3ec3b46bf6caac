"""Describes a dialog's fields. Sections fold the form; the stored data is flat."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import voluptuous as vol
from homeassistant.data_entry_flow import section
from homeassistant.helpers import selector
from homeassistant.helpers.selector import Selector

from .errors import FormError, Question
from .quantity import Quantity, plain

type Data = dict[str, Any]

# On a phone, with the error above them.
_ROWS_IN_SIGHT = 4


@dataclass(frozen=True)
class Field:
    key: str
    # A function gets the flow, and returns None to leave the field out.
    selector: Selector[Any] | Callable[[Any], Selector[Any] | None]
    required: bool = False
    default: Any = None

    def selector_for(self, flow: Any) -> Selector[Any] | None:
        return self.selector if isinstance(self.selector, Selector) else self.selector(flow)


@dataclass(frozen=True)
class Form:
    fields: Sequence[Field]
    sections: Mapping[str, Sequence[Field]] = field(default_factory=dict)
    is_folded: bool = True

    def schema(self, flow: Any, values: Mapping[str, Any]) -> vol.Schema:
        schema = _schema(self.fields, flow, values)
        for name, fields in self.sections.items():
            if inner := _schema(fields, flow, values):
                schema[vol.Optional(name)] = section(
                    vol.Schema(inner), {"collapsed": self.is_folded}
                )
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

    def parse(self, flow: Any, typed: Mapping[str, Any]) -> Data:
        """A copy in which the numbers that were typed are numbers."""
        data = dict(typed)
        for key, quantity in self._quantities(flow, typed):
            try:
                data[key] = quantity.parse(typed[key], flow.decimal_mark)
            except FormError as error:
                raise error.at(key) from None
        return data

    def questions(self, flow: Any, typed: Mapping[str, Any], data: Data) -> Iterator[Question]:
        """About the numbers that are unusual, and new."""
        for key, quantity in self._quantities(flow, typed):
            is_new = key in data and data[key] != flow.data.get(key)
            if is_new and (question := quantity.question(key, data[key], flow.decimal_mark)):
                yield question

    def _quantities(self, flow: Any, typed: Mapping[str, Any]) -> Iterator[tuple[str, Quantity]]:
        for item in self._all_fields:
            is_text = isinstance(typed.get(item.key), str)
            if is_text and isinstance(chosen := item.selector_for(flow), Quantity):
                yield item.key, chosen

    def about(self, flow: Any, keys: Sequence[str]) -> Form:
        """A long form cut down to the first of these fields, so that an error above is in sight."""
        present = {item.key for item in self._all_fields if item.selector_for(flow)}
        kept = [key for key in dict.fromkeys(keys) if key in present][:_ROWS_IN_SIGHT]
        if not kept or (len(present) <= _ROWS_IN_SIGHT and not self.sections):
            return self

        def shown(fields: Sequence[Field]) -> list[Field]:
            return [item for item in fields if item.key in kept]

        sections = {name: shown(fields) for name, fields in self.sections.items() if shown(fields)}
        return Form(shown(self.fields), sections, is_folded=False)

    @property
    def _all_fields(self) -> list[Field]:
        return [item for fields in (self.fields, *self.sections.values()) for item in fields]

    @property
    def keys(self) -> set[str]:
        return {item.key for item in self._all_fields}

    def remove_from(self, data: Data) -> None:
        for key in self.keys:
            data.pop(key, None)


def _schema(fields: Sequence[Field], flow: Any, values: Mapping[str, Any]) -> dict[Any, Any]:
    schema = {}
    for item in fields:
        if (chosen := item.selector_for(flow)) is None:
            continue
        value = values.get(item.key, item.default)
        if isinstance(chosen, Quantity) and isinstance(value, int | float):
            value = plain(value, flow.decimal_mark)
        marker = vol.Required if item.required else vol.Optional
        default = vol.UNDEFINED if item.default is None else value
        schema[marker(item.key, default=default, description={"suggested_value": value})] = chosen
    return schema


def price(flow: Any) -> Selector[Any]:
    return Quantity(-10_000, 10_000, f"{flow.hass.config.currency}/kWh", is_whole=False)


def options(labels: Mapping[str, str], *, multiple: bool = False) -> Selector[Any]:
    """Among things that have their own names, by their ids."""
    found = [selector.SelectOptionDict(value=key, label=name) for key, name in labels.items()]
    return selector.SelectSelector({"options": found, "multiple": multiple})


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
LINES = selector.TextSelector({"multiline": True})
