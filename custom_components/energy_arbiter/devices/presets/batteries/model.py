"""What a battery's preset consists of: data, which ends up as sequences an owner can edit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..model import Ref, Settings, Text

# One step of a Home Assistant action sequence. `Ref`, `Text` and `DeviceOf` may stand anywhere.
type Step = Mapping[str, Any]

# The mode's power, in the unit of the step's number and within its range.
POWER, MINUS_POWER = "{{ power }}", "{{ -power }}"
# In a `normal` sequence: what the step's entity showed before we took over.
BEFORE = "{{ before }}"


@dataclass(frozen=True)
class DeviceOf:
    """The id of the device that has this entity."""

    ref: Ref


@dataclass(frozen=True)
class Way:
    """How to get into one mode, from any other. Its last step sets the command off."""

    steps: Sequence[Step]
    # The device ends it after the control's `expiry_s`, so the last step is repeated.
    expires: bool = False
    # No source says outright that this works, so it is off until the owner ticks it.
    inferred: bool = False


@dataclass(frozen=True, kw_only=True)
class Control:
    """One generation's or one release's set of commands."""

    hold: Way | None = None
    charge: Way | None = None
    discharge: Way | None = None
    # Runs on the way back. The entities that it does not set are then put back, last first.
    normal: Sequence[Step] = ()
    expiry_s: int | None = None
    hold_takes_sun: bool = True


@dataclass(frozen=True, kw_only=True)
class BatteryPreset:
    key: str
    brand: str
    # The integrations that its entities belong to.
    platforms: tuple[str, ...]
    # Of the level's device, where one integration serves several brands.
    manufacturer: str | None = None
    # Each entity like this is one battery. All others are looked for near it.
    level: Ref
    # Where a level is shown even without a battery: an entity that only a real one has.
    only_with: Ref | None = None
    # Each device is a config entry of its own, so the others are searched too.
    spans_entries: bool = False
    # Stored keys of the battery, of its PV as an inverter, and of the site's grid meter.
    battery: Settings
    inverter: Settings = field(default_factory=dict)
    grid: Settings = field(default_factory=dict)
    # Stored keys of its inverter's limit. The first whose entities all exist is used.
    limits: Sequence[Settings] = ()
    # Sensors or numbers for `capacity_kwh`, `max_charge_w`, `max_discharge_w` and `ac_limit_w`.
    ratings: Mapping[str, Ref] = field(default_factory=dict)
    # The one of which the device has the most modes is used; of equals, the first.
    controls: Sequence[Control] = ()
    # The error that says how to make the integration offer its controls.
    advice: str = "preset_control_missing"


def put(ref: Ref, value: str | float | bool | Text) -> Step:
    """The step that sets a select, a number or a switch."""
    target = {"target": {"entity_id": ref}}
    if ref.domain == "switch":
        return {"action": "switch.turn_on" if value else "switch.turn_off"} | target
    if ref.domain == "select":
        return {"action": "select.select_option", "data": {"option": value}} | target
    return {"action": "number.set_value", "data": {"value": value}} | target


def put_back(ref: Ref, *, if_unknown: str | float) -> Step:
    """For a `normal` sequence: an entity that may be unknown until it is first set."""
    return put(ref, f"{{{{ before or {if_unknown!r} }}}}")


def press(ref: Ref) -> Step:
    return {"action": "button.press", "target": {"entity_id": ref}}


def call(action: str, **data: Any) -> Step:
    return {"action": action, "data": data}
