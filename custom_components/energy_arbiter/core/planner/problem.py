"""What the optimiser is asked, and what it answers. Plain data, so it can go to another thread."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil, floor, inf
from statistics import fmean

from ..config import Buffer
from ..controllers.load.controller import Band
from ..flex.control_space import Behaviour, FillLevelFunction
from ..flex.profiles import Uncertain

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
    # By slot: what it takes whatever the plan says, until it has its energy. Only previews have it.
    firm_w: Sequence[float] = ()


@dataclass(frozen=True, kw_only=True)
class Storage:
    """A battery, with the running modes of its control space. Levels are in Wh."""

    id: str
    level_wh: float
    charging: FillLevelFunction[Behaviour]
    discharging: FillLevelFunction[Behaviour]
    leakage: FillLevelFunction[float]
    wear_per_kwh: float
    holds: bool = True
    buys: bool = False
    # It sells down to this level, if at all.
    sells_above_wh: float | None = None
    # The most that a plan can count on selling.
    most_sale_w: float = inf
    feeds_cars_above_wh: float = inf
    # Otherwise it buys and sells at its full power only, and takes whatever sun there is.
    modulates: bool = False
    # The part of the house and the sun that falls to it, of several batteries.
    share: float = 1.0
    # Of a hybrid: the most that it and the PV give together.
    ac_limit_w: float = inf
    uses: Uses = ()

    @property
    def sells_to_empty(self) -> bool:
        """There it stops by itself, and takes no sun for as long as it is set to discharge."""
        return self.sells_above_wh is not None and self.sells_above_wh <= self.discharging.bounds[0]


@dataclass(frozen=True, kw_only=True)
class Run:
    id: str
    power_w: float
    duration_s: float
    earliest_s: float
    deadline_s: float
    uses: Uses = ()


@dataclass(frozen=True, kw_only=True)
class Quota:
    """A run time that may be split at will, at one power."""

    id: str
    power_w: float
    duration_s: float
    deadline_s: float
    uses: Uses = ()
    # Once started, it runs for this long. One that is running can go on for less.
    least_s: float = 0.0
    is_running: bool = False
    # It can run at less than its power, which then counts for less.
    modulates: bool = False
    # In `peak_shaving` it takes no ordinary surplus, so all its planned time must be asked for.
    takes_surplus: bool = True
    # What others take of the surplus before it.
    outranked_w: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Tank:
    """A load's buffer. Levels are shares of it: 0 is its comfort limit, and 1 is full."""

    id: str
    # What its shares are shares of.
    buffer: Buffer
    band: Band
    share: float
    is_running: bool
    steps_w: Sequence[float]
    share_per_kwh: float
    leak_per_h: float
    # By slot: what is usually taken from it beyond that, and what on a hungry day.
    use_per_h: Sequence[tuple[float, float]] = ()
    # What others take of the surplus before it.
    outranked_w: float = 0.0
    uses: Uses = ()


@dataclass(frozen=True, kw_only=True)
class Problem:
    # One more than there are slots.
    bounds_s: Sequence[float]
    import_per_kwh: Sequence[float]
    export_per_kwh: Sequence[float]
    # PV less the house.
    surplus_w: Sequence[float]
    # For batteries, which weigh the outcomes: their forecasts, and what may be exported.
    sun: Sequence[Uncertain] = ()
    house: Sequence[Uncertain] = ()
    feed_in_limit_w: float = inf
    # At a negative price the inverters are throttled.
    curtails: bool = False
    cars: Sequence[CarNeed] = ()
    batteries: Sequence[Storage] = ()
    runs: Sequence[Run] = ()
    quotas: Sequence[Quota] = ()
    tanks: Sequence[Tank] = ()
    # Otherwise every slot has the same made-up price.
    has_prices: bool = True
    # What each limit leaves the devices in each slot.
    limits: Mapping[str, Sequence[float]] = field(default_factory=dict)
    # Between equal prices, wait: sun that is not in the forecast may still come.
    prefers_late: bool = False
    # The last stretch before a deadline is used only if nothing else is left.
    margin_s: float = 0.0

    @property
    def loads(self) -> list[Run | Quota | Tank]:
        """One for each load. That which has a quota and a tank is expected to keep to the quota."""
        found: list[Run | Quota | Tank] = [*self.tanks, *self.runs, *self.quotas]
        return list({item.id: item for item in found}.values())


@dataclass(frozen=True, kw_only=True)
class Worth:
    """What one more stored kWh is worth at the end of each of the next slots, by the level."""

    lowest_wh: float
    step_wh: float
    # For each slot, one value for each step of the level.
    per_kwh: Sequence[Sequence[float]]

    def at(self, slot: int, level_wh: float) -> float:
        values = self.per_kwh[min(slot, len(self.per_kwh) - 1)]
        return _between(values, (level_wh - self.lowest_wh) / self.step_wh - 0.5)


@dataclass(frozen=True, kw_only=True)
class HeatWorth:
    """The highest price at which filling a tank pays in each of the next slots, by its level."""

    lowest_share: float
    step_share: float
    # By slot: for a tank at rest and for one that is being filled, a price for each step.
    per_kwh: Sequence[tuple[Sequence[float], Sequence[float]]]

    def at(self, slot: int, share: float, *, is_running: bool) -> float:
        values = self.per_kwh[min(slot, len(self.per_kwh) - 1)][is_running]
        return _between(values, (share - self.lowest_share) / self.step_share)


def _between(values: Sequence[float], place: float) -> float:
    place = min(max(place, 0), len(values) - 1)
    below, above = values[floor(place)], values[ceil(place)]
    return below + (above - below) * (place % 1)


@dataclass(frozen=True, kw_only=True)
class Schedule:
    problem: Problem
    # For each device and slot. A battery's discharge is negative.
    power_w: Mapping[str, Sequence[float]]
    # Without the batteries.
    import_w: Sequence[float]
    shortfall_wh: Mapping[str, float]
    cost: float
    # By battery. It acts on its worth; its powers are only what is expected to come of that.
    worth: Mapping[str, Worth] = field(default_factory=dict)
    # The same by tank.
    heat_worth: Mapping[str, HeatWorth] = field(default_factory=dict)
    # Of both: the part of their power that is not sun.
    bought_w: Mapping[str, Sequence[float]] = field(default_factory=dict)
    # By battery: the level that is expected at each bound.
    level_wh: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @cached_property
    def usual_price(self) -> float:
        """A yardstick for gains, in whatever currency."""
        return fmean(map(abs, self.problem.import_per_kwh))

    def room_w(self, uses: Uses) -> list[float]:
        """What the devices that are planned so far leave another one of its limits, by slot."""
        problem = self.problem
        left = {key: list(capacities) for key, capacities in problem.limits.items()}
        others: list[CarNeed | Run | Quota | Tank] = [*problem.cars, *problem.loads]
        for item in others:
            for key, per_watt in item.uses:
                for slot, power_w in enumerate(
                    self.power_w.get(item.id, ()) if key in left else ()
                ):
                    left[key][slot] -= per_watt * power_w
        return [
            min((left[k][slot] / share for k, share in uses if k in left and share), default=inf)
            for slot in range(len(self.import_w))
        ]

    def slot_at(self, at_s: float) -> int | None:
        # The two clocks are not read at quite the same moment.
        index = bisect_right(self.problem.bounds_s, max(at_s, self.problem.bounds_s[0])) - 1
        return index if index < len(self.import_w) else None
