"""What the limits and the sun leave the devices."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from ..readings import PerPhase
from ..reasons import Reason
from .offer import Offer
from .priority import Tranche
from .weather import CALM, Weather


@dataclass(slots=True)
class Limit:
    """Something that devices must not exceed together, in its own unit (A or W)."""

    reason: Reason
    capacity: float
    # Kept free when raising: a load that has just gone may come back.
    reserve: float = 0.0
    # Still drawn by devices that were told to lower.
    pending: float = 0.0
    # Free by the estimate, but not yet by the meter.
    unproven: float = 0.0
    # A hard limit overrides minimum run times and write limits.
    hard: bool = True


class CircuitNode(NamedTuple):
    """A circuit as the market sees it. The main fuse has the id None."""

    id: str | None
    parent: str | None
    ceiling_w: float


UNLIMITED_SITE = (CircuitNode(None, None, inf),)


@dataclass(slots=True, kw_only=True)
class Room:
    # Each with the limits that it uses.
    offers: Sequence[Offer]
    limits: Mapping[str, Limit] = field(default_factory=dict)
    # Children come before their parents.
    circuits: Sequence[CircuitNode] = UNLIMITED_SITE
    # The devices that are behind a limit which is exceeded right now.
    pressed: Set[str] = frozenset()
    # By circuit, None being the main fuse; and the circuits for which that is assumed.
    loads_a: Mapping[str | None, PerPhase] = field(default_factory=dict)
    assumed: Set[str | None] = frozenset()
    operator_w: float | None = None
    month_peak_w: float | None = None


class Reserve(NamedTuple):
    """A store's part in the supply."""

    # What it keeps from devices that do not outrank it.
    claim: tuple[Tranche, ...] = ()
    # The discharge that its owner lets cars count on.
    support_w: float = 0.0


class Supply(NamedTuple):
    """Everything in the market that the arbiter does not control."""

    # What the devices could take together with no import.
    surplus_w: float
    feed_in_limit_w: float | None = None
    # Demand of devices that regulate themselves.
    claims: Sequence[tuple[Tranche, ...]] = ()
    weather: Weather = CALM
    circuits: Sequence[CircuitNode] = UNLIMITED_SITE


class Stall(NamedTuple):
    """All that the arbiter shares out, and among whom."""

    offers: Sequence[Offer]
    limits: Mapping[str, Limit]
    # None without a grid reading.
    supply: Supply | None = None
    # How much of a step a device may import, so that it takes about the nearest one.
    import_share: float = 0.0
    # The surplus, with what a throttled inverter is being tried for.
    sun_w: float | None = None
