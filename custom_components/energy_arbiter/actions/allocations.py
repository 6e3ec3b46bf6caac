"""The actions that ask a device what it can do, and tell it what to do."""

from dataclasses import astuple
from typing import Any

import voluptuous as vol
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.core import ServiceCall, ServiceResponse
from homeassistant.helpers import config_validation as cv

from ..const import CONTROLLED, Kind
from ..core.flex.control_space import UNCONTROLLED, State
from ..core.flex.feasibility import reachable
from ..core.flex.manager import ResourceManager
from ..core.flex.messages import MAIN, Allocation, Instruction, Status
from ..core.flex.profiles import Element, Profile, Uncertain
from ..publish.events import message_json
from ..runtime.clock import iso, moment, wall_s
from .fields import HORIZON_DAYS, check_horizon, duration_s, invalid, moment_s, within
from .permissions import HOUSE, MODE, POWER, REASON
from .targets import DEVICE_SCHEMA, Need, Target, async_one_target

MAX_INSTRUCTIONS = 50
_MAX_POWER_W = 1e9
_TO_READ = Need((*CONTROLLED, Kind.INVERTER, None), [REASON, POWER, HOUSE], POLICY_READ)
_TO_ALLOCATE = Need(CONTROLLED, [MODE, REASON])

_INSTRUCTION = {
    vol.Optional("running_mode"): cv.string,
    vol.Optional("power_w"): within("power_w", -_MAX_POWER_W, _MAX_POWER_W),
    vol.Optional("start_time"): moment_s("start_time"),
    vol.Optional("actuator_id"): cv.string,
}
ALLOCATE_SCHEMA = DEVICE_SCHEMA.extend(
    {
        **_INSTRUCTION,
        vol.Optional("instructions"): vol.All(
            cv.ensure_list, vol.Length(min=1, max=MAX_INSTRUCTIONS), [vol.Schema(_INSTRUCTION)]
        ),
        # One of no length is answered with a rejection.
        vol.Optional("duration"): duration_s("duration", HORIZON_DAYS, takes_zero=True),
        vol.Optional("update_id"): cv.string,
        vol.Optional("emergency", default=False): cv.boolean,
    }
)


async def async_get_control_space(call: ServiceCall) -> ServiceResponse:
    target = await async_one_target(call, _TO_READ)
    if target.subentry and target.subentry.subentry_type in CONTROLLED:
        manager = target.site.engine.fleets.controllers[target.key].manager
    else:
        manager = _uncontrolled(target)
    messages = {
        "registration": manager.registration,
        "description": manager.description,
        "state": manager.update,
    }
    return {
        "available": manager.update is not None,
        "update_id": manager.update.id if manager.update else None,
        "reachable_modes": _reachable_modes(manager),
        **{
            key: message_json(item, target.site.publisher.sentences) if item else None
            for key, item in messages.items()
        },
        "allocations": [
            {
                "allocation_id": booking.allocation.id,
                "status": booking.status.value,
                "start_time": iso(booking.allocation.start_s),
                "end_time": iso(booking.allocation.end_s),
                "emergency": booking.allocation.emergency,
            }
            for booking in manager.bookings
        ],
    }


def _uncontrolled(target: Target) -> ResourceManager:
    """PV and the house change every second, so they are described when asked, with no events."""
    manager, decision = ResourceManager(target.key), target.site.data
    if decision is None:
        return manager
    if target.subentry is None:
        power_w = decision.house_w
    else:
        power_w = decision.inverters_w.get(target.key)
        power_w = None if power_w is None else -power_w
    if power_w is not None:
        manager.describe(
            decision.wall_s,
            UNCONTROLLED,
            State(power_w=power_w, forecast=_forecast(target, decision.wall_s)),
        )
    return manager


def _forecast(target: Target, at_s: float) -> Profile[Uncertain] | None:
    """The PV forecast is for the whole site, so only a sole inverter has one."""
    engine = target.site.engine
    outlook = engine.planning.outlook
    if target.subentry is None:
        return outlook.house.forecast(at_s, 48, engine.config.zone).since(at_s)
    sun = outlook.pv.since(at_s) if outlook.pv and len(engine.config.inverters) == 1 else None
    if sun is None:
        return None
    produced = (
        Element(length_s, Uncertain(*(-w for w in astuple(power)[::-1])))
        for length_s, power in sun.elements
    )
    return Profile(sun.commodity, tuple(produced))


def _reachable_modes(manager: ResourceManager) -> dict[str, Any]:
    if manager.description is None or manager.update is None:
        return {}
    space, state = manager.description.space, manager.update.state
    level = state.fill_level or 0.0
    return {
        str(mode.id): {
            "power_w": mode.function.at(level).power_w,
            "least_power_w": mode.least_power_w,
            "seconds_to_limit": space.seconds_to_limit(mode, level),
        }
        for actuator in space.actuators
        for mode in reachable(actuator, state, wall_s())
    }


async def async_allocate(call: ServiceCall) -> ServiceResponse:
    site, _, key = await async_one_target(call, _TO_ALLOCATE)
    data, at_s, manager = call.data, wall_s(), site.engine.fleets.controllers[key].manager
    manager.note_clock(moment(call.hass))
    if "instructions" in data and data.keys() & {str(field) for field in _INSTRUCTION}:
        raise invalid("instructions_twice")
    allocation = Allocation(
        **manager.header(at_s),
        instructions=tuple(_instruction(item, at_s) for item in data.get("instructions", [data])),
        duration_s=data.get("duration"),
        update_id=data.get("update_id"),
        emergency=data["emergency"],
    )
    answer = manager.allocate(allocation, site.engine.refusal)
    site.engine_changed()
    # A caller that does not ask for the response would never learn of a rejection.
    if answer.status is Status.REJECTED and answer.cause and not call.return_response:
        raise invalid("allocation_rejected", cause=site.publisher.sentences.cause(answer.cause))
    fields = message_json(answer, site.publisher.sentences)
    return {name: fields[name] for name in ("allocation_id", "status", "reason", "message")}


def _instruction(data: dict[str, Any], at_s: float) -> Instruction:
    if not data.keys() & {"running_mode", "power_w"}:
        raise invalid("no_instruction")
    start_s = check_horizon(data.get("start_time", at_s))
    mode, actuator = data.get("running_mode"), data.get("actuator_id", MAIN)
    # YAML reads a bare on or off as a boolean.
    mode = {"True": "on", "False": "off"}.get(mode or "", mode)
    return Instruction(start_s, mode, data.get("power_w"), actuator)


async def async_revoke_allocations(call: ServiceCall) -> ServiceResponse:
    site, _, key = await async_one_target(call, _TO_ALLOCATE)
    manager = site.engine.fleets.controllers[key].manager
    revoked = manager.revoke_allocations(wall_s())
    site.engine_changed()
    return {"revoked": list(revoked), "update_id": manager.update.id if manager.update else None}
