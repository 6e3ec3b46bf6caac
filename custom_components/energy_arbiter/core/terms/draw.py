"""What a device takes, as far as that is known, and what the meters make of all of them."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from enum import StrEnum, auto
from math import inf
from typing import NamedTuple

from ..readings import PhaseSample, Problem, Sample
from .footprint import Footprint
from .weather import CALM, Weather


class Use(StrEnum):
    """What the power is for, which decides whether stored energy may supply it."""

    HOUSE = auto()
    DRIVING = auto()
    STORAGE = auto()


class Step(NamedTuple):
    """A commanded change that the device's own sensor has not shown yet."""

    at_s: float
    from_w: float
    to_w: float


class Verdict(StrEnum):
    """What the grid meter says of a step."""

    SHOWN = auto()
    ABSENT = auto()


class Regulation(NamedTuple):
    """A device that evens out the grid meter by itself, and how far it can go in that."""

    sample: Sample
    least_w: float
    most_w: float
    # We may end its discharge at any moment, so no fuse can count on that.
    can_be_held: bool


class Curb(NamedTuple):
    """What an inverter's limit means for the others."""

    # The most that the house may export.
    export_w: float
    # We have set it, and it ends with the negative price.
    is_ours: bool = False
    # There may be more sun than the meter shows.
    hides_sun: bool = False
    # An import is only our limit being late, and no sign of a lack of sun.
    is_binding: bool = False
    # How long the inverter may take to follow the house.
    follow_s: float = 0.0


@dataclass(slots=True, kw_only=True)
class Draw:
    circuit: str | None
    footprint: Footprint
    use: Use = Use.HOUSE
    least_w: float = 0.0
    most_w: float = 0.0
    # What it may still be drawing by an earlier command, if nothing has shown otherwise.
    lingering_w: float = 0.0
    # What it is allowed.
    booked_w: float = 0.0
    # Booked power that it will leave to others; negative if it takes more, and will go on to.
    unused_w: float = 0.0
    lowered_at_s: float = -inf
    # It takes more than it was told to, and is past its time to follow.
    disobeys: bool = False
    step: Step | None = None
    # What it is taken to draw although no recent measurement says so.
    presumed_w: float = 0.0
    # What a sensor shows that has long stayed the same, and so may be stuck.
    quiet_w: float = 0.0
    # What the grid meter shows of it now, if it follows as it usually does. No limit counts on it.
    expected_w: tuple[float, float] | None = None
    regulation: Regulation | None = None
    # For a store that takes whatever sun it sees: its power, and the most that it would take.
    appetite_w: tuple[float, float] | None = None
    curb: Curb | None = None
    # It has no reading, so the meters show it as house load. `least_w` is then what it was last
    # known to take, and `most_w` all that it can.
    is_unseen: bool = False

    @property
    def is_accounted(self) -> bool:
        """Whether its power is taken out of the meters' readings."""
        return not self.is_unseen and self.regulation is None


@dataclass(slots=True, kw_only=True)
class Balance:
    """The house's power in one cycle, after the readings have checked each other."""

    draws: Mapping[str, Draw] = field(default_factory=dict)
    grid_w: float | None = None
    pv_w: float | None = None
    # The readings that can be believed. Phases are by circuit, None being the grid connection.
    inverters: Mapping[str, Sample] = field(default_factory=dict)
    phases: Mapping[str | None, PhaseSample] = field(default_factory=dict)
    house_w: float | None = None
    # The same, but also at night while an inverter sleeps.
    counted_house_w: float | None = None
    # What the controlled devices could take together with no import.
    surplus_w: float | None = None
    # The likeliest value of that, but no more than the inverters make.
    shareable_w: float = 0.0
    weather: Weather = CALM
    is_curtailed: bool = False
    # The lowest of the site's own, and those in force on its inverters.
    feed_in_limit_w: float | None = None
    # The present power of the devices that regulate themselves.
    regulated_w: Mapping[str, float] = field(default_factory=dict)
    # Those of them, and the inverters, whose sensors have long been contradicted.
    stuck: Set[str] = frozenset()
    verdict: Verdict | None = None
    # How much of their presumed power the devices can be drawing at all.
    credible_share: float = 1.0
    # The same for what quiet sensors show.
    quiet_share: float = 1.0
    # When the grid meter last showed that it works, and whether it shows the devices as they are.
    read_at_s: float = -inf
    is_steady: bool = True
    # How often it reports; 0 until that is known.
    meter_poll_s: float = 0.0
    problem: Problem | None = None
    # How much longer the problem may last until everything falls to safety.
    patience_s: float = inf

    @property
    def is_throttled(self) -> bool:
        return any(draw.curb and draw.curb.is_ours for draw in self.draws.values())

    @property
    def is_lost(self) -> bool:
        return self.patience_s <= 0
