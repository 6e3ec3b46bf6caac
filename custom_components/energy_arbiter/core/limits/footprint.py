"""How a device's watts fall on the three phases."""

from functools import lru_cache
from typing import NamedTuple

# One value for each of L1, L2 and L3.
type PerPhase = tuple[float, ...]

PHASES = (0, 1, 2)


class Footprint(NamedTuple):
    """Amperes for each watt, on L1, L2 and L3."""

    certain: PerPhase
    possible: PerPhase
    # What is kept free for it. Wider than `possible` when that rests on an inference.
    booked: PerPhase
    unbalanced: bool


@lru_cache(maxsize=1024)
def footprint(
    wiring: tuple[int, ...] | None,
    in_use: int,
    booked: int,
    amps_per_watt: float,
    booked_amps_per_watt: float | None = None,
) -> Footprint:
    """A device with unknown wiring may be on any phase, and is certain on none."""

    def on(phases: tuple[int, ...], share: float = amps_per_watt) -> PerPhase:
        return tuple(share if phase in phases else 0.0 for phase in PHASES)

    reserved = PHASES if wiring is None or booked >= len(PHASES) else wiring[:booked]
    booked_a = on(reserved, booked_amps_per_watt or amps_per_watt)
    if in_use >= len(PHASES):
        return Footprint(on(PHASES), on(PHASES), booked_a, unbalanced=False)
    if wiring is None:
        return Footprint(on(()), on(PHASES), booked_a, unbalanced=True)
    return Footprint(on(wiring[:in_use]), on(wiring[:in_use]), booked_a, unbalanced=True)


# For a device of which nothing is known: all of it on any one phase, at the usual voltage.
ANY_PHASE = footprint(None, 1, 1, 1 / 230)
