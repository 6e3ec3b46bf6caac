"""What comes out of a cycle."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import NamedTuple

from .config import BatteryMode
from .readings import PerPhase, Problem
from .reasons import Reason, Why


@dataclass(slots=True, kw_only=True)
class Command:
    """An instruction for one device's driver."""

    device_id: str
    # Its result names this, so that a late one changes nothing.
    number: int = 0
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
    # For a test: the present current is left to run out, and the watchdog is to bring this one.
    by_watchdog: bool = False


@dataclass(slots=True, kw_only=True)
class BatteryCommand(Command):
    # `normal` puts back what the owner had set.
    mode: BatteryMode
    # The owner has set it anew, so nothing is to be put back.
    keeps_setting: bool = False


@dataclass(slots=True, kw_only=True)
class LoadCommand(Command):
    # For a thermostat, 1 is the boost and 0 its owner's setting.
    step: int
    # The relays to write, by their place. Empty is all of them.
    relays: Mapping[int, bool] = field(default_factory=dict)
    # Its share of the grid operator's limit, if that is to be written. Infinite lifts it.
    limit_w: float | None = None
    # Nothing but that is written.
    keeps_step: bool = False


@dataclass(slots=True, kw_only=True)
class ThrottleCommand(Command):
    # None puts back the limit that was found.
    limit_w: float | None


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
    # The other readings have long contradicted one of its own, which is set aside.
    has_stuck_sensor: bool = False
    current_a: float | None = None
    phases: int | None = None
    # A battery's percent, or a load's fill level.
    level: float | None = None

    @classmethod
    def unavailable(cls, fault: Fault | None = None, *, has_stuck_sensor: bool = False) -> Outcome:
        return cls(
            allocated_w=None,
            measured_w=None,
            status=None,
            reason=Reason(Why.DEVICE_UNAVAILABLE),
            fault=fault,
            has_stuck_sensor=has_stuck_sensor,
        )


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
    # On the cycle's clock, and on the wall clock.
    at_s: float
    wall_s: float = 0.0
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
    # The inverters whose readings have long been set aside.
    stuck_inverters: Set[str] = frozenset()
    # Cycles fail, so the guard is in charge and nothing here is known.
    is_guarded: bool = False
    # Planning has failed with this, and the cycle has gone on without it.
    planning_error: Exception | None = None

    @classmethod
    def unmade(cls, at_s: float, wall_s: float, device_ids: Iterable[str]) -> Decision:
        """What there is to show while cycles fail."""
        guarded = Outcome(
            allocated_w=None, measured_w=None, status=None, reason=Reason(Why.GUARDED)
        )
        return cls(
            at_s=at_s,
            wall_s=wall_s,
            commands=(),
            devices=dict.fromkeys(device_ids, guarded),
            shares=(),
            grid_w=None,
            inverters_w={},
            pv_w=None,
            house_w=None,
            surplus_w=None,
            price=None,
            phase_loads_a={},
            assumed_circuits=frozenset(),
            grid_limit_w=None,
            month_peak_w=None,
            meter_problem=None,
            meter_lost=False,
            is_guarded=True,
        )
