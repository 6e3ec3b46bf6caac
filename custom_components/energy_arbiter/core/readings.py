"""What goes into a cycle. Import and consumption are positive; unknown is None, never 0."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from math import inf
from typing import NamedTuple

from .config import BatteryMode

# One value for each phase, from L1 on.
type PerPhase = tuple[float, ...]

# A number entity may have coarser steps than our setpoints.
_READ_BACK_W = 100.0


class Sample(NamedTuple):
    value: float
    # When it was reported, on the clock that the cycle gets.
    at_s: float


class PhaseSample(NamedTuple):
    currents_a: PerPhase
    at_s: float
    # Otherwise these are magnitudes.
    signed: bool = True
    # Their sum without reactive current, if the meter tells.
    active_a: float | None = None


class Problem(StrEnum):
    """Why a reading cannot be used."""

    UNAVAILABLE = auto()
    NOT_A_NUMBER = auto()
    UNKNOWN_UNIT = auto()
    STALE = auto()
    FROZEN = auto()


class PlugStatus(StrEnum):
    UNPLUGGED = auto()
    CONNECTED = auto()
    CHARGING = auto()


@dataclass(slots=True, kw_only=True)
class ChargePointReading:
    # None if that alone is not known.
    status: PlugStatus | None
    power_w: Sample | None = None
    # In the order of the wallbox's terminals.
    currents_a: PerPhase | None = None
    # What the wallbox says that it is set to; 0 A when paused.
    offered_a: float | None = None
    phases: int | None = None
    # The most that it would accept now, where that varies with the car or the cable.
    max_a: float | None = None
    # The RFID tag or the id of the car.
    tag: str | None = None
    # A car is there, but the wallbox waits for a card, its app or a new plug-in.
    is_locked: bool = False
    # Where a current holds for one charge only: when this changes, the wallbox has lost it.
    session: str | None = None
    # Its driver has to renew its current, and knows of none, as after a new connection.
    needs_current: bool = False
    # It counts as unplugged only because it is full, and so takes no commands.
    is_full: bool = False
    # Why there is no status: it reports this text, whose meaning its owner has not given.
    unknown_text: str | None = None


@dataclass(slots=True, kw_only=True)
class BatteryReading:
    # Charging is positive. None if that alone is not known.
    power_w: Sample | None
    percent: float | None
    mode: BatteryMode | None = None
    # What a driven one says that it is set to.
    setpoint_w: float | None = None
    # Putting it back would resume its owner's charge, which needs room.
    is_owed_a_charge: bool = False

    def is_set_to(self, power_w: float) -> bool:
        return self.setpoint_w is not None and abs(self.setpoint_w - power_w) <= _READ_BACK_W

    def shows(self, mode: BatteryMode, power_w: float) -> bool | None:
        """Whether it reads back as this setting; None if nothing reads back."""
        if self.setpoint_w is not None:
            return self.is_set_to(power_w)
        return None if self.mode is None else self.mode is mode


@dataclass(slots=True, kw_only=True)
class LoadReading:
    # The step that it says it is at; 0 is off.
    step: int | None = None
    power_w: Sample | None = None
    fill_level: float | None = None
    # For a load with relays; None is one that does not answer.
    relays: tuple[bool | None, ...] = ()
    # Those of them that show no state, but do take commands.
    mute_relays: tuple[int, ...] = ()
    # Its control shows an option that is none of the steps, or a power below the first.
    is_at_no_step: bool = False
    # The power limit that it shows, infinite if none; and whether we have set that.
    limit_w: float | None = None
    is_limit_ours: bool = False


@dataclass(slots=True, kw_only=True)
class ThermostatReading(LoadReading):
    """Its step is 1 while our boost shows. Its fill level is its temperature."""

    unit: str = "°C"
    # Its owner's target, and the one of a boost, as far as they are known.
    own_level: float | None = None
    boost_level: float | None = None
    cools: bool = False
    # It is off or away, or in a mode that neither heats nor cools.
    is_off: bool = False
    # A boost would take it beyond its owner's target.
    can_boost: bool = True
    # Someone has set a target or mode of their own in place of the boost.
    is_taken_over: bool = False
    # Whether it says that it is heating or cooling.
    is_active: bool | None = None


@dataclass(slots=True, kw_only=True)
class ThrottleReading:
    # The limit that the inverter says is in force: infinite if none, None if it does not say.
    limit_w: float | None
    # The limit that we found and owe back, which the driver never exceeds.
    found_w: float = inf
    # The driver rounds a limit down to this.
    step_w: float = 1.0
    # The range of its control, which may end at 100 %.
    lowest_w: float = 0.0
    rated_w: float = inf


class VehicleReading(NamedTuple):
    percent: float | None = None
    plugged: bool | None = None


type DeviceReading = ChargePointReading | BatteryReading | LoadReading | ThrottleReading


@dataclass(slots=True, kw_only=True)
class Readings:
    grid_w: Sample | Problem = Problem.UNAVAILABLE
    # A later sign of life from the grid meter than its sample, if there is one.
    grid_alive_at_s: float | None = None
    # A device that is unavailable is left out.
    pv_w: Mapping[str, Sample] = field(default_factory=dict)
    devices: Mapping[str, DeviceReading] = field(default_factory=dict)
    vehicles: Mapping[str, VehicleReading] = field(default_factory=dict)
    # By circuit; None is the grid connection.
    phases: Mapping[str | None, PhaseSample] = field(default_factory=dict)
    grid_limit_w: float | None = None
    curtailed: bool = False
    # Any number that changes with the local calendar month.
    month: int = 0
    # The sun is down, so an inverter that says nothing makes nothing.
    is_night: bool = False
    # Seconds since 1970 in UTC, if the cycle's own clock is a monotonic one.
    wall_s: float | None = None
