"""The fields and checks of an inverter's limit."""

from collections.abc import Mapping
from typing import Any

from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.helpers.selector import SelectOptionDict, Selector, SelectSelector

from ..devices.entities.limit import (
    LIMIT_UNITS,
    OFF_OPTION,
    ON_OPTION,
    EntityLimit,
    limit_entities,
)
from ..devices.entities.read import PERCENT, unit_of
from ..devices.entities.write import SELECTS, SWITCHES
from ..devices.limit import EXPORT_ENTITY, LIMIT_KEYS, POWER_ENTITY, SWITCH_ENTITY
from ..devices.limit_debt import SWITCH, VALUE
from ..devices.presets.batteries import finder
from . import pickers
from .checks import check_entity
from .errors import FormError
from .form import TEXT, Data, Field
from .quantity import Quantity, watts
from .statuses import known_texts
from .steps import FormSteps


def _sources(flow: FormSteps) -> Selector[Any] | None:
    options = [
        SelectOptionDict(value=key, label=name)
        for key, name in finder.find(flow.hass).items()
        if finder.fill(flow.hass, key).limit
    ]
    return SelectSelector({"options": options}) if options else None


RATED_POWER = watts(100, 1_000_000)
_CONTROLS = [
    Field(EXPORT_ENTITY, pickers.SHARE_CONTROL),
    Field(POWER_ENTITY, pickers.SHARE_CONTROL),
    Field("rated_w", RATED_POWER),
    Field(SWITCH_ENTITY, pickers.entity(*SWITCHES, *SELECTS)),
    Field(ON_OPTION, TEXT),
    Field(OFF_OPTION, TEXT),
]
# With no defaults, as those depend on the kind of limit.
_TIMING = [
    Field("reaction_s", Quantity(5, 1800, "s")),
    Field("min_write_interval_s", Quantity(0, 3600, "s")),
    Field("daily_write_budget", Quantity(10, 100_000)),
]
LIMIT_SECTIONS = {"limit": [Field("limit_source", _sources), *_CONTROLS], "timing": _TIMING}


def is_same_limit(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return all(one.get(key) == other.get(key) for key in LIMIT_KEYS)


def replace_limit(data: Data, limit: Data) -> None:
    """If it is the same limit, what its owner has set for it still holds."""
    if not is_same_limit(data, limit):
        for key in (*LIMIT_KEYS, *(item.key for item in (*_CONTROLS, *_TIMING))):
            data.pop(key, None)
    data |= limit | data


def is_in_percent(hass: HomeAssistant, data: Mapping[str, Any]) -> bool:
    state = hass.states.get(limit_entities(data).get(VALUE, ""))
    return state is not None and unit_of(state) in PERCENT


def check_limit(hass: HomeAssistant, data: Mapping[str, Any]) -> None:
    """An inverter may be asleep, so an unavailable entity passes."""
    if EXPORT_ENTITY in data and POWER_ENTITY in data:
        raise FormError("two_limits")
    for name, entity_id in (entity_ids := limit_entities(data)).items():
        state = check_entity(hass, entity_id)
        if name == VALUE and unit_of(state) not in LIMIT_UNITS:
            known = ", ".join(filter(None, LIMIT_UNITS))
            raise FormError(
                "unknown_unit", entity=entity_id, unit=unit_of(state) or "-", known=known
            )
    if is_in_percent(hass, data) and "rated_w" not in data:
        raise FormError("rated_power", entity=entity_ids[VALUE])
    if SWITCH in entity_ids:
        _check_options(hass, entity_ids[SWITCH], data, has_value=VALUE in entity_ids)
    driver = EntityLimit(hass, data)
    if driver.shown() and driver.complaint:
        raise FormError("limit_unusable", **driver.complaint.figures)


def _check_options(
    hass: HomeAssistant, entity_id: str, data: Mapping[str, Any], *, has_value: bool
) -> None:
    """A lone switch could as well allow export, so its owner has to say which way it works."""
    is_select = split_entity_id(entity_id)[0] in SELECTS
    needed = ([ON_OPTION, OFF_OPTION] if is_select else []) if has_value else [ON_OPTION]
    known = known_texts(hass.states.get(entity_id))
    chosen = [data[key] for key in (ON_OPTION, OFF_OPTION) if key in data]
    is_known = not known or set(chosen) <= set(known)
    is_same = data.get(ON_OPTION, "on") == data.get(OFF_OPTION)
    if not (is_known and data.keys() >= set(needed)) or is_same:
        raise FormError("limit_options", entity=entity_id, known=", ".join(known) or "?")
