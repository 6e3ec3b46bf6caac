"""Reads an action sequence: which of its steps set an entity, and which can run on their own."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.core import HomeAssistant, split_entity_id, valid_entity_id
from homeassistant.exceptions import TemplateError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.config_validation import ensure_list
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids
from homeassistant.helpers.template import Template

from .missing import named_texts
from .read import PERCENT, WATTS, Units
from .write import NUMBERS, SELECTS, SWITCHES, TIMES

type Step = Mapping[str, Any]

# The action that sets an entity, and the field that holds the value.
_FIELDS = {
    **{f"{domain}.select_option": "option" for domain in SELECTS},
    **{f"{domain}.set_value": "value" for domain in NUMBERS},
}
_TURNS = {f"{domain}.turn_{to}": to for domain in SWITCHES for to in ("on", "off")}
_REMARKS = {"alias", "metadata", "note", "enabled"}
_PLAIN_KEYS = {"action", "service", "target", "data", ATTR_ENTITY_ID, *_REMARKS}
_TARGET_KEYS = {ATTR_ENTITY_ID, "device_id", "area_id", "floor_id", "label_id"}
# Those of a number that `power` can be given to. Amperes would need the battery's voltage.
POWER_UNITS: Units = {**WATTS, **PERCENT, None: 1.0}
_USES_POWER = re.compile(r"\{[{%].*\bpower\b", re.DOTALL)
_SETS_POWER = re.compile(r"\bset\s+power\s*=")
_SETTABLE = tuple(f"{domain}." for domain in (*SELECTS, *NUMBERS, *SWITCHES, *TIMES))


class Write(NamedTuple):
    entity_id: str
    # A state, or a template for one.
    value: str


def _is_plain(step: Step) -> bool:
    return step.keys() <= _PLAIN_KEYS and step.get("enabled", True) is True


def as_write(step: Step) -> Write | None:
    """A step that does nothing but set one select, number or switch."""
    action, data = str(step.get("action", step.get("service"))), step.get("data") or {}
    target = step.get("target") or {ATTR_ENTITY_ID: step.get(ATTR_ENTITY_ID)}
    if not (_is_plain(step) and isinstance(data, Mapping) and isinstance(target, Mapping)):
        return None
    entity_ids = ensure_list(target.get(ATTR_ENTITY_ID))
    if len(target) != 1 or len(entity_ids) != 1 or not valid_entity_id(entity_ids[0]):
        return None
    if action in _TURNS:
        return Write(entity_ids[0], _TURNS[action])
    if data.keys() == {_FIELDS.get(action)}:
        return Write(entity_ids[0], str(data[_FIELDS[action]]))
    return None


def takes_power(write: Write) -> bool:
    """A template may also have a variable of its own by that name."""
    return bool(_USES_POWER.search(write.value)) and not _SETS_POWER.search(write.value)


def pieces(sequence: Any) -> Iterator[list[Step]]:
    """Plain actions one by one. Any other step may steer the rest, which then stays together."""
    steps = [step for step in ensure_list(sequence) if step.get("enabled") is not False]
    for place, step in enumerate(steps):
        if not (_is_plain(step) or "delay" in step):
            yield steps[place:]
            return
        yield [step]


def settings_in(hass: HomeAssistant, value: Any) -> Iterator[str]:
    """The selects, numbers, switches and times that these steps may set, however deep."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from settings_in(hass, item)
    elif isinstance(value, Mapping) and value.get("enabled") is not False:
        action = value.get("action", value.get("service"))
        if not value.keys().isdisjoint({"condition", "trigger", "platform"}):
            return
        if isinstance(action, str) or {"type", "device_id"} <= value.keys():
            targets = _targets(hass, value, action if isinstance(action, str) else None)
            yield from (item for item in targets if item.startswith(_SETTABLE))
        else:
            yield from settings_in(hass, list(value.values()))


def _targets(hass: HomeAssistant, step: Step, action: str | None) -> Iterator[str]:
    """By entity id, by registry id as a device action has it, or by device, area or label."""
    registry, wider = er.async_get(hass), defaultdict(list)
    for key, text in named_texts(step):
        for name in _names(hass, text) if key in _TARGET_KEYS else ():
            if key != ATTR_ENTITY_ID:
                wider[key].append(name)
            elif entity_id := er.async_resolve_entity_id(registry, name.lower()):
                yield entity_id
    if action and wider:
        found = async_extract_referenced_entity_ids(hass, TargetSelection(wider))
        domain = action.partition(".")[0]
        for entity_id in sorted(found.indirectly_referenced):
            is_reached = domain in ("homeassistant", split_entity_id(entity_id)[0])
            if is_reached and hass.states.get(entity_id):
                yield entity_id


def _names(hass: HomeAssistant, text: str) -> list[str]:
    """A template that needs the sequence's variables names nothing."""
    try:
        shown = Template(text, hass).async_render(strict=True)
    except TemplateError:
        return []
    names = shown if isinstance(shown, list) else str(shown).split(",")
    return [str(name).strip() for name in names]
