"""Reads an action sequence: which of its steps set an entity, and which can run on their own."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.core import valid_entity_id
from homeassistant.helpers.config_validation import ensure_list

from .missing import named_entities
from .write import NUMBERS, SELECTS, SWITCHES

type Step = Mapping[str, Any]

# The action that sets an entity, and the field that holds the value.
_FIELDS = {
    **{f"{domain}.select_option": "option" for domain in SELECTS},
    **{f"{domain}.set_value": "value" for domain in NUMBERS},
}
_TURNS = {f"{domain}.turn_{to}": to for domain in SWITCHES for to in ("on", "off")}
_PLAIN_KEYS = {"action", "service", "target", "data", ATTR_ENTITY_ID, "alias", "metadata", "note"}
_SETTABLE = tuple(f"{domain}." for domain in (*SELECTS, *NUMBERS, *SWITCHES))


class Write(NamedTuple):
    entity_id: str
    # A state, or a template for one.
    value: str


def as_write(step: Step) -> Write | None:
    """A step that does nothing but set one select, number or switch."""
    action, data = str(step.get("action", step.get("service"))), step.get("data") or {}
    target = step.get("target") or {ATTR_ENTITY_ID: step.get(ATTR_ENTITY_ID)}
    if not (
        step.keys() <= _PLAIN_KEYS and isinstance(data, Mapping) and isinstance(target, Mapping)
    ):
        return None
    entity_ids = ensure_list(target.get(ATTR_ENTITY_ID))
    if len(target) != 1 or len(entity_ids) != 1 or not valid_entity_id(entity_ids[0]):
        return None
    if action in _TURNS:
        return Write(entity_ids[0], _TURNS[action])
    if data.keys() == {_FIELDS.get(action)}:
        return Write(entity_ids[0], str(data[_FIELDS[action]]))
    return None


def pieces(sequence: Any) -> Iterator[list[Step]]:
    """Plain actions one by one. Any other step may steer the rest, which then stays together."""
    steps = ensure_list(sequence)
    for place, step in enumerate(steps):
        if not (step.keys() <= _PLAIN_KEYS or "delay" in step):
            yield steps[place:]
            return
        yield [step]


def settings_in(value: Any) -> Iterator[str]:
    """The selects, numbers and switches that these steps may set, however deep."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from settings_in(item)
    elif isinstance(value, Mapping) and value.get("enabled") is not False:
        is_action = isinstance(value.get("action", value.get("service")), str)
        is_device_action = {"type", "device_id"} <= value.keys()
        if not value.keys().isdisjoint({"condition", "trigger", "platform"}):
            return
        if is_action or is_device_action:
            yield from (item for item in named_entities(value) if item.startswith(_SETTABLE))
        else:
            yield from settings_in(list(value.values()))
