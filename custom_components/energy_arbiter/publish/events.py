"""Turns the resource managers' messages and the bidders' shares into events and responses."""

from collections.abc import Iterable
from dataclasses import asdict
from itertools import pairwise
from math import isfinite
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..const import EVENT_ALLOCATION_STATUS, EVENT_CONTROL_SPACE, EVENT_PRICE
from ..core.decision import Share
from ..core.flex import messages as flex
from ..core.flex.control_space import ControlSpace, FillLevelFunction, RunningMode, State
from ..core.flex.profiles import Commodity, Profile, Uncertain
from ..runtime.clock import iso
from .names import device_id_of
from .sentences import Sentences

type Json = dict[str, Any]

_TYPES = {
    flex.Registration: "registration",
    flex.SystemDescription: "system_description",
    flex.StateUpdate: "state_update",
    flex.ControlSpaceRevoke: "control_space_revoke",
    flex.AllocationRevoke: "allocation_revoke",
    flex.StatusUpdate: "allocation_status",
}


def fire_messages(
    hass: HomeAssistant, entry: ConfigEntry, sentences: Sentences, messages: Iterable[flex.Message]
) -> None:
    for message in messages:
        is_status = isinstance(message, flex.StatusUpdate)
        data = {"device_id": device_id_of(hass, entry, message.resource_id)}
        event = EVENT_ALLOCATION_STATUS if is_status else EVENT_CONTROL_SPACE
        hass.bus.async_fire(event, data | message_json(message, sentences))


def fire_shares(hass: HomeAssistant, entry: ConfigEntry, shares: Iterable[Share]) -> None:
    for share in shares:
        data = share._asdict() | {
            "config_entry_id": entry.entry_id,
            "power_w": round(share.power_w),
        }
        hass.bus.async_fire(EVENT_PRICE, data)


def message_json(message: flex.Message, sentences: Sentences) -> Json:
    data: Json = {"type": _TYPES[type(message)], "id": message.id, "timestamp": iso(message.at_s)}
    match message:
        case flex.Registration(space=space):
            data |= _registration(space)
        case flex.SystemDescription(space=space, valid_from_s=from_s):
            data |= {"valid_from": iso(from_s)} | _description(space)
        case flex.StateUpdate(state=state, valid_from_s=from_s):
            data |= {"valid_from": iso(from_s)} | _state(state)
        case flex.StatusUpdate(cause=cause):
            data |= {
                "allocation_id": message.allocation_id,
                "status": message.status.value,
                "reason": cause.value if cause else None,
                "message": sentences.cause(cause) if cause else None,
            }
    return data


def _registration(space: ControlSpace) -> Json:
    used = {item for actuator in space.actuators for item in actuator.commodities}
    return {
        "category": space.category.value,
        "allocation_delay_s": space.allocation_delay_s,
        "fill_level_label": space.fill_level_label,
        "fill_level_unit": space.fill_level_unit,
        "actuators": [actuator.id for actuator in space.actuators],
        "commodities": {
            item.value: {"flow_unit": item.flow_unit, "billing_unit": item.billing_unit}
            for item in sorted(used or {Commodity.ELECTRICITY})
        },
    }


def _description(space: ControlSpace) -> Json:
    actuators = {
        actuator.id: {
            "running_modes": {str(mode.id): _mode(mode) for mode in actuator.modes},
            "timers_s": dict(actuator.timers),
        }
        for actuator in space.actuators
    }
    leakage = space.leakage and [span | {"rate": rate} for span, rate in _ranges(space.leakage)]
    return {"actuators": actuators, "leakage": leakage, "run": _profile(space.run)}


def _mode(mode: RunningMode) -> Json:
    ranges = [
        span | asdict(item) | {"consumption": {k.value: v for k, v in item.consumption.items()}}
        for span, item in _ranges(mode.function)
    ]
    transitions = [
        {
            "to_mode": str(item.to_mode),
            "blocking_timers": list(item.blocking_timers),
            "start_timers": list(item.start_timers),
            "costs": item.costs,
            "duration_s": item.duration_s,
        }
        for item in mode.transitions
    ]
    return {"ranges": ranges, "least_power_w": mode.least_power_w, "transitions": transitions}


def _ranges[T](function: FillLevelFunction[T]) -> list[tuple[Json, T]]:
    bounds = [bound if isfinite(bound) else None for bound in function.bounds]
    spans = ({"lower": lower, "upper": upper} for lower, upper in pairwise(bounds))
    return list(zip(spans, function.values, strict=True))


def _state(state: State) -> Json:
    return {
        "running_modes": {actuator: str(mode) for actuator, mode in state.modes.items()},
        "timers_end": {
            actuator: {timer: iso(end_s) for timer, end_s in ends.items()}
            for actuator, ends in state.timers_end_s.items()
        },
        "fill_level": state.fill_level,
        "end_before": iso(state.end_before_s),
        "power_w": state.power_w,
        "forecast": _profile(state.forecast),
    }


def _profile(profile: Profile[Uncertain] | None) -> Json | None:
    if profile is None:
        return None
    elements = [
        {"duration_s": duration_s} | asdict(value) for duration_s, value in profile.elements
    ]
    return {"commodity": profile.commodity.value, "elements": elements}
