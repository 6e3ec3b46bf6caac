"""The messages between a resource manager and whoever allocates it."""

from dataclasses import dataclass
from enum import StrEnum, auto
from math import inf
from typing import NamedTuple

from .control_space import ControlSpace, State

# Every device here has one actuator.
MAIN = "main"


class Status(StrEnum):
    ACCEPTED = auto()
    REJECTED = auto()
    PROCESSING = auto()
    STARTED = auto()
    FINISHED = auto()
    # EFI has no word for an allocation that ends early. These two are from S2.
    REVOKED = auto()
    ABORTED = auto()


class Cause(StrEnum):
    """Why an allocation was rejected or ended. Each has a sentence under `common.cause_<code>`."""

    DEVICE_UNAVAILABLE = auto()
    NOT_CONTROLLABLE = auto()
    STALE_UPDATE = auto()
    UNKNOWN_ACTUATOR = auto()
    UNKNOWN_MODE = auto()
    POWER_OUT_OF_RANGE = auto()
    TRANSITION_BLOCKED = auto()
    BUFFER_FULL = auto()
    BUFFER_EMPTY = auto()
    NO_CAR = auto()
    NO_RUN_PENDING = auto()
    NOTHING_TO_BOOST = auto()
    DEADLINE_MISSED = auto()
    ALREADY_PROCESSING = auto()
    ALREADY_OVER = auto()
    TOO_MANY = auto()
    WATCH_ONLY = auto()
    COMPLETED = auto()
    REVOKED = auto()
    OVERRULED = auto()
    DEVICE_FAILED = auto()
    SWITCHED_BY_HAND = auto()
    METER_LOST = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class Message:
    id: str
    resource_id: str
    at_s: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Registration(Message):
    space: ControlSpace


@dataclass(frozen=True, slots=True, kw_only=True)
class SystemDescription(Message):
    valid_from_s: float
    space: ControlSpace


@dataclass(frozen=True, slots=True, kw_only=True)
class StateUpdate(Message):
    valid_from_s: float
    state: State


@dataclass(frozen=True, slots=True, kw_only=True)
class ControlSpaceRevoke(Message):
    """Voids all updates. The registration stays."""


@dataclass(frozen=True, slots=True, kw_only=True)
class AllocationRevoke(Message):
    """Voids all allocations."""


@dataclass(frozen=True, slots=True, kw_only=True)
class StatusUpdate(Message):
    allocation_id: str
    status: Status
    cause: Cause | None = None


class Instruction(NamedTuple):
    """Run in a mode, at a power, or both, from a moment on."""

    start_s: float
    mode: str | None = None
    power_w: float | None = None
    actuator: str = MAIN


@dataclass(frozen=True, slots=True, kw_only=True)
class Allocation(Message):
    instructions: tuple[Instruction, ...]
    # From the first instruction. None lasts until revoked, or until the device can go no further.
    duration_s: float | None = None
    # The update that it answers, if the sender wants it refused once that is outdated.
    update_id: str | None = None
    emergency: bool = False

    @property
    def start_s(self) -> float:
        return self.instructions[0].start_s

    @property
    def end_s(self) -> float:
        return inf if self.duration_s is None else self.start_s + self.duration_s
