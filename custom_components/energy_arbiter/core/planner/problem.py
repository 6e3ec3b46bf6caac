"""What the optimiser is asked, and what it answers. Plain data, so it can go to another thread."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

# (key of a limit, how much of it one watt uses)
type Uses = Sequence[tuple[str, float]]


class SolverError(Exception):
    """No schedule was found in time."""


@dataclass(frozen=True, kw_only=True)
class CarNeed:
    id: str
    energy_wh: float
    deadline_s: float
    max_w: float
    uses: Uses = ()
    # How much of each limit its lowest current needs.
    least: Uses = ()
    # In `peak_shaving` it takes no ordinary surplus, so all its planned power must be asked for.
    takes_surplus: bool = True


@dataclass(frozen=True, kw_only=True)
class Storage:
    id: str
    level_wh: float
    empty_wh: float
    full_wh: float
    max_charge_w: float
    max_discharge_w: float
    # Each way.
    efficiency: float
    wear_per_kwh: float
    from_grid: bool
    uses: Uses = ()


@dataclass(frozen=True, kw_only=True)
class Run:
    id: str
    power_w: float
    duration_s: float
    earliest_s: float
    deadline_s: float
    uses: Uses = ()


@dataclass(frozen=True, kw_only=True)
class Problem:
    # One more than there are slots.
    bounds_s: Sequence[float]
    import_per_kwh: Sequence[float]
    export_per_kwh: Sequence[float]
    # PV less the house.
    surplus_w: Sequence[float]
    cars: Sequence[CarNeed] = ()
    batteries: Sequence[Storage] = ()
    runs: Sequence[Run] = ()
    # What each limit leaves the devices in each slot.
    limits: Mapping[str, Sequence[float]] = field(default_factory=dict)
    # Between equal prices, wait: sun that is not in the forecast may still come.
    prefers_late: bool = False
    # The last stretch before a deadline is used only if nothing else is left.
    margin_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Schedule:
    problem: Problem
    # For each device and slot. A battery's discharge is negative.
    power_w: Mapping[str, Sequence[float]]
    import_w: Sequence[float]
    shortfall_wh: Mapping[str, float]
    cost: float

    def slot_at(self, at_s: float) -> int | None:
        # The two clocks are not read at quite the same moment.
        index = bisect_right(self.problem.bounds_s, max(at_s, self.problem.bounds_s[0])) - 1
        return index if index < len(self.import_w) else None
