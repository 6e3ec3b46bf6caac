"""What a commissioning test has found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from types import MappingProxyType
from typing import NamedTuple

from ..reasons import Reason


class Say(StrEnum):
    """Each has a sentence in the translations, under `common.trial_<code>`."""

    # Steps
    PAUSE = auto()
    CURRENT = auto()
    ONE_PHASE = auto()
    THREE_PHASES = auto()
    WATCHDOG = auto()
    OFF = auto()
    STEP = auto()
    NORMAL = auto()
    HOLD = auto()
    CHARGE = auto()
    DISCHARGE = auto()
    # What came of one
    WORKED = auto()
    NO_EFFECT = auto()
    CAR_TOOK_NOTHING = auto()
    OPPOSITE = auto()
    REFUSED = auto()
    SAME_PHASES = auto()
    TOO_MUCH = auto()
    HOLD_DISCHARGES = auto()
    HOLD_BUYS = auto()
    HOLD_TAKES_SUN = auto()
    HOLD_BY_LEVEL = auto()
    HOLD_BLOCKS_SUN = auto()
    WATCHDOG_KEPT = auto()
    WATCHDOG_IGNORED = auto()
    UNCLEAR = auto()
    NOT_TRIED = auto()
    # Why one was not tried
    TOO_FULL = auto()
    TOO_EMPTY = auto()
    AT_FULL_POWER = auto()
    NOTHING_TO_HOLD = auto()
    NO_ROOM_TO_FEED_IN = auto()
    ONE_PHASE_CAR = auto()
    SWITCHING_IS_OFF = auto()
    # The meters
    SIGNS_RIGHT = auto()
    SENSOR_REVERSED = auto()
    SENSOR_DEAD = auto()
    SENSOR_DIFFERS = auto()
    SENSOR_NONE = auto()
    GRID_REVERSED = auto()
    GRID_BLIND = auto()
    SIGNS_DISAGREE = auto()
    SIGNS_UNKNOWN = auto()
    REACTION = auto()
    PHASES_NAMED = auto()
    PHASES_COUNTED = auto()
    PHASES_UNKNOWN = auto()
    WIRING_DIFFERS = auto()
    # Why a test cannot begin or go on. These have an error's text too.
    WATCH_ONLY = auto()
    METER_LOST = auto()
    DEVICE_UNAVAILABLE = auto()
    NO_CAR = auto()
    RUN_ONCE = auto()
    IN_OTHER_HANDS = auto()
    OVERLOAD = auto()
    INTERRUPTED = auto()


FAULTS = frozenset(
    {
        *(Say.NO_EFFECT, Say.CAR_TOOK_NOTHING, Say.OPPOSITE, Say.REFUSED, Say.SAME_PHASES),
        *(Say.TOO_MUCH, Say.HOLD_DISCHARGES, Say.HOLD_BUYS, Say.WATCHDOG_IGNORED),
        *(Say.SENSOR_REVERSED, Say.SENSOR_DEAD, Say.SENSOR_DIFFERS, Say.SIGNS_DISAGREE),
        *(Say.GRID_REVERSED, Say.GRID_BLIND, Say.WIRING_DIFFERS),
    }
)
GAPS = frozenset(
    {
        *(Say.UNCLEAR, Say.NOT_TRIED, Say.SIGNS_UNKNOWN),
        *(Say.HOLD_TAKES_SUN, Say.HOLD_BLOCKS_SUN, Say.HOLD_BY_LEVEL),
    }
)


class Saying(NamedTuple):
    code: Say
    figures: Mapping[str, float | str] = MappingProxyType({})


type Line = tuple[Saying | Reason, ...]


class Result(StrEnum):
    PASSED = auto()
    # Nothing was wrong, but not all could be tried.
    INCOMPLETE = auto()
    PROBLEMS = auto()
    STOPPED = auto()


@dataclass(kw_only=True)
class Report:
    lines: list[Line] = field(default_factory=list)
    was_stopped: bool = False
    # What the device's settings should be, as far as they differ.
    reaction_s: float | None = None
    phases: int | None = None
    # The grid phase on its first terminal, from 0.
    first_phase: int | None = None
    hold_takes_sun: bool | None = None
    reverses_sensor: bool = False
    reverses_setpoint: bool = False
    reverses_grid: bool = False

    @property
    def result(self) -> Result:
        said = {part.code for line in self.lines for part in line if isinstance(part, Saying)}
        if self.was_stopped:
            return Result.STOPPED
        if said & FAULTS:
            return Result.PROBLEMS
        return Result.INCOMPLETE if said & GAPS else Result.PASSED
