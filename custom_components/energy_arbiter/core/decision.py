"""What comes out of a cycle."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import NamedTuple

from .config import BatteryMode
from .limits.footprint import PerPhase
from .readings import Problem
from .reasons import Reason, Why


@dataclass(slots=True, kw_only=True)
class Command:
    """An instruction for one device's driver."""

    device_id: str
    power_w: float
    # Such commands go out first.
    lowers: bool
    # The same command again, as the first did not take effect.
    repeats: bool = False
    # It gives up control, and so is sent even when only watching.
    hands_back: bool = False


@dataclass(slots=True, kw_only=True)
class ChargeCommand(Command):
    # 0 pauses.
    current_a: float
    phases: int
    # Only ever set while paused.
    switch_phases: bool = False
    # The car does not take what it is offered, and may be asleep.
    wake: bool = False


@dataclass(slots=True, kw_only=True)
class BatteryCommand(Command):
    # `normal` puts back what the owner had set.
    mode: BatteryMode


@dataclass(slots=True, kw_only=True)
class LoadCommand(Command):
    step: int


class Fault(StrEnum):
    """A device's trouble that the owner should hear of."""

    COMMAND_FAILED = auto()
    NOT_FOLLOWING = auto()
    NOT_PUT_BACK = auto()
    CAR_IDLE = auto()


@dataclass(slots=True, kw_only=True)
class Outcome:
    """One device's state after a cycle."""

    allocated_w: float | None
    measured_w: float | None
    status: str | None
    reason: Reason
    fault: Fault | None = None
    current_a: float | None = None
    phases: int | None = None
    # A battery's percent, or a load's fill level.
    level: float | None = None

    @classmethod
    def unavailable(cls, fault: Fault | None = None) -> Outcome:
        reason = Reason(Why.DEVICE_UNAVAILABLE)
        return cls(allocated_w=None, measured_w=None, status=None, reason=reason, fault=fault)


class Share(NamedTuple):
    """The answer to an automation's bid."""

    name: str
    bid_number: int
    price: int | None
    power_w: float
    # The bid has expired or was withdrawn.
    ended: bool = False


@dataclass(slots=True, kw_only=True)
class Decision:
    at_s: float
    commands: Sequence[Command]
    devices: Mapping[str, Outcome]
    # Only those that have changed.
    shares: Sequence[Share]
    grid_w: float | None
    inverters_w: Mapping[str, float]
    pv_w: float | None
    house_w: float | None
    # What the controlled devices could take together with no import.
    surplus_w: float | None
    # The marginal priority.
    price: int | None
    # By circuit, None being the main fuse; and the circuits for which that is assumed.
    phase_loads_a: Mapping[str | None, PerPhase]
    assumed_circuits: Set[str | None]
    grid_limit_w: float | None
    month_peak_w: float | None
    meter_problem: Problem | None
    # The problem has outlasted the time-out.
    meter_lost: bool
