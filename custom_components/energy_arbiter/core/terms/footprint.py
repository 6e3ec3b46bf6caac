"""How a device's watts fall on the phases of the house."""

from functools import lru_cache
from typing import NamedTuple

from ..config import SiteConfig
from ..readings import PerPhase


class Footprint(NamedTuple):
    """Amperes for each watt, on each phase that the house has."""

    certain: PerPhase
    possible: PerPhase
    # What is kept free for it. Wider than `possible` when that rests on an inference.
    booked: PerPhase
    unbalanced: bool
    # It is taken to use all phases, but has not shown that yet.
    may_unbalance: bool = False


@lru_cache(maxsize=1024)
def footprint(
    site_phases: int,
    wiring: tuple[int, ...] | None,
    in_use: int,
    booked: int,
    amps_per_watt: float,
    booked_amps_per_watt: float | None = None,
) -> Footprint:
    """A device with unknown wiring may be on any phase, and is certain on none."""
    every = tuple(range(site_phases))

    def on(phases: tuple[int, ...], share: float = amps_per_watt) -> PerPhase:
        return tuple(share if phase in phases else 0.0 for phase in every)

    if wiring is not None and not set(wiring[:booked]) <= set(every):
        wiring = None
    reserved = every if wiring is None or booked >= site_phases else wiring[:booked]
    booked_a = on(reserved, booked_amps_per_watt or amps_per_watt)
    if in_use >= site_phases:
        return Footprint(on(every), on(every), booked_a, unbalanced=False)
    if wiring is None:
        return Footprint(on(()), on(every), booked_a, unbalanced=True)
    return Footprint(on(wiring[:in_use]), on(wiring[:in_use]), booked_a, unbalanced=True)


def any_phase(site: SiteConfig) -> Footprint:
    """For a device of which nothing is known: all of it on any one phase."""
    return footprint(site.phases, None, 1, 1, 1 / site.voltage_v)
