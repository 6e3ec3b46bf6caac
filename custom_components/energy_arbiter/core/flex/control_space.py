"""What a device can do: actuators, running modes, transitions and timers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from itertools import pairwise
from math import inf, isfinite
from typing import NamedTuple

from .profiles import Commodity, Profile, Uncertain

# An allocation can no longer be overruled this long before its start.
ALLOCATION_DELAY_S = 10.0


class Category(StrEnum):
    BUFFER = auto()
    TIME_SHIFTER = auto()
    UNCONSTRAINED = auto()
    UNCONTROLLED = auto()


@dataclass(frozen=True, slots=True)
class FillLevelFunction[T]:
    """One value between each two neighbouring bounds. A shared bound is in the lower range."""

    bounds: tuple[float, ...]
    values: tuple[T, ...]

    def __post_init__(self) -> None:
        _require(0 < len(self.values) == len(self.bounds) - 1, "a value for each range")
        _require(all(low < high for low, high in pairwise(self.bounds)), "rising bounds")

    def at(self, level: float) -> T:
        """A level outside the function takes the nearest range."""
        ranges = zip(self.bounds[1:], self.values, strict=True)
        return next((value for upper, value in ranges if level <= upper), self.values[-1])


def everywhere[T](value: T) -> FillLevelFunction[T]:
    """For devices with no fill level."""
    return FillLevelFunction((-inf, inf), (value,))


@dataclass(frozen=True, slots=True)
class Behaviour:
    consumption: Mapping[Commodity, float]
    # Fill level units per second.
    filling_rate: float = 0.0
    running_costs_per_h: float = 0.0

    def __post_init__(self) -> None:
        figures = (self.filling_rate, self.running_costs_per_h, *self.consumption.values())
        _require(all(map(isfinite, figures)), "finite rates")

    @property
    def power_w(self) -> float:
        return self.consumption.get(Commodity.ELECTRICITY, 0.0)


def electric(power_w: float, filling_rate: float = 0.0) -> Behaviour:
    return Behaviour({Commodity.ELECTRICITY: power_w}, filling_rate)


class Timer(NamedTuple):
    id: str
    duration_s: float


class Transition(NamedTuple):
    to_mode: str
    blocking_timers: tuple[str, ...] = ()
    start_timers: tuple[str, ...] = ()
    costs: float = 0.0
    duration_s: float = 0.0


@dataclass(frozen=True, slots=True)
class RunningMode:
    id: str
    function: FillLevelFunction[Behaviour]
    transitions: tuple[Transition, ...] = ()
    # A mode that modulates can be turned down from its full power to this.
    least_power_w: float | None = None


def freely_connected(*modes: RunningMode) -> tuple[RunningMode, ...]:
    """The same modes, with every transition allowed."""
    return tuple(
        RunningMode(
            mode.id,
            mode.function,
            tuple(Transition(other.id) for other in modes if other is not mode),
            mode.least_power_w,
        )
        for mode in modes
    )


@dataclass(frozen=True, slots=True)
class Actuator:
    id: str
    modes: tuple[RunningMode, ...]
    timers: tuple[Timer, ...] = ()
    commodities: tuple[Commodity, ...] = (Commodity.ELECTRICITY,)

    def __post_init__(self) -> None:
        _require(bool(self.commodities), "a commodity for each actuator")
        modes = _unique((mode.id for mode in self.modes), "running modes")
        timers = _unique((timer.id for timer in self.timers), "timers")
        _require(bool(modes), "a running mode for each actuator")
        _require(all(timer.duration_s >= 0 for timer in self.timers), "timers that run forwards")
        for mode in self.modes:
            used = {commodity for item in mode.function.values for commodity in item.consumption}
            _require(used <= set(self.commodities), "only registered commodities")
            for transition in mode.transitions:
                _require(transition.to_mode in modes, "transitions to known modes")
                named = {*transition.blocking_timers, *transition.start_timers}
                _require(named <= timers, "transitions with known timers")

    def mode(self, mode_id: str) -> RunningMode | None:
        return next((mode for mode in self.modes if mode.id == mode_id), None)

    def transition(self, from_mode: str, to_mode: str) -> Transition | None:
        mode = self.mode(from_mode)
        return next((t for t in mode.transitions if t.to_mode == to_mode), None) if mode else None


@dataclass(frozen=True, slots=True)
class ControlSpace:
    """The part of a device that does not change from one reading to the next."""

    category: Category
    actuators: tuple[Actuator, ...] = ()
    allocation_delay_s: float = 0.0
    fill_level_label: str | None = None
    fill_level_unit: str | None = None
    # Fill level units lost per second.
    leakage: FillLevelFunction[float] | None = None
    # The one run of a time shifter.
    run: Profile[Uncertain] | None = None

    def __post_init__(self) -> None:
        _unique((actuator.id for actuator in self.actuators), "actuators")
        _require(bool(self.actuators) != (self.category is Category.UNCONTROLLED), "an actuator")
        _require((self.leakage is not None) == (self.category is Category.BUFFER), "leakage")
        _require((self.run is not None) == (self.category is Category.TIME_SHIFTER), "a run")
        if self.leakage:
            low, high = self.leakage.bounds[0], self.leakage.bounds[-1]
            for actuator in self.actuators:
                for mode in actuator.modes:
                    inside = low <= mode.function.bounds[0] and mode.function.bounds[-1] <= high
                    _require(inside, "modes within the range of the leakage")

    def seconds_to_limit(self, mode: RunningMode, level: float) -> float | None:
        """How long this mode can run until the buffer is full or empty; None if for ever."""
        if self.leakage is None:
            return None
        function, leakage = mode.function, self.leakage

        def net_rate(at: float) -> float:
            return function.at(at).filling_rate - leakage.at(at)

        rising = net_rate(level) > 0
        low, high = function.bounds[0], function.bounds[-1]
        ahead = {
            bound
            for bound in (*function.bounds, *leakage.bounds)
            if low <= bound <= high and bound != level and (bound > level) == rising
        }
        seconds = 0.0
        for start, end in pairwise([level, *sorted(ahead, reverse=not rising)]):
            rate = net_rate((start + end) / 2)
            if rate == 0 or (rate > 0) != rising:
                return None
            seconds += (end - start) / rate
        return seconds


@dataclass(frozen=True, slots=True, kw_only=True)
class State:
    """The part that does. Modes and timers are by actuator id."""

    modes: Mapping[str, str] = field(default_factory=dict)
    timers_end_s: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    fill_level: float | None = None
    # Modes that cannot run now for a cause of the device's own, such as no car.
    impossible: Mapping[str, str] = field(default_factory=dict)
    end_before_s: float | None = None
    power_w: float | None = None
    # From the update's `valid_from` on.
    forecast: Profile[Uncertain] | None = None


def check_state(space: ControlSpace, state: State) -> None:
    actuators = {actuator.id: actuator for actuator in space.actuators}
    _require(state.modes.keys() == actuators.keys(), "a mode for each actuator and no other")
    _require(all(actuators[key].mode(mode) for key, mode in state.modes.items()), "known modes")
    for key, ends in state.timers_end_s.items():
        known = {timer.id for timer in actuators[key].timers} if key in actuators else set()
        _require(ends.keys() <= known, "known timers")
    _require((state.fill_level is None) == (space.leakage is None), "a fill level for a buffer")


def _unique(ids: Iterable[str], what: str) -> set[str]:
    listed = list(ids)
    _require(len(set(listed)) == len(listed), f"unique ids for its {what}")
    return set(listed)


def _require(condition: bool, what: str) -> None:
    if not condition:
        raise ValueError(f"A control space needs {what}")


UNCONTROLLED = ControlSpace(Category.UNCONTROLLED)
