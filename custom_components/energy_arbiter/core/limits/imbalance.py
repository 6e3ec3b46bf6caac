"""The limit on the difference between the phases."""

from collections.abc import Sequence

from ..config import LOWEST_CURRENT_A
from ..readings import PerPhase
from ..reasons import Reason, Why
from ..terms.footprint import Footprint
from ..terms.offer import Uses
from ..terms.room import Limit
from .peak_hold import PeakHolds
from .usage import Consumer, Usage

# For cars that have not shown yet that they use all phases.
_UNSHOWN = "imbalance/unshown"
# Their room is a difference of readings, which wavers by less than this.
_NOISE_A = 0.3


def imbalance_key(phase: int) -> str:
    return f"imbalance/{phase}"


def imbalance_uses(footprint: Footprint) -> Uses:
    if footprint.may_unbalance:
        return ((_UNSHOWN, max(footprint.possible)),)
    shares = enumerate(footprint.possible) if footprint.unbalanced else ()
    return tuple((imbalance_key(phase), share) for phase, share in shares if share)


def imbalance_limits(
    now_s: float,
    limit_a: float,
    rest_a: PerPhase,
    shown_a: float | None,
    consumers: Sequence[Consumer],
    peaks: PeakHolds,
) -> dict[str, Limit]:
    """A device on another phase gives no credit, as it may stop at any moment.

    `shown_a` is what a meter has shown the devices to draw on every phase.
    """
    reason, limits, highest_a = Reason(Why.IMBALANCE_LIMIT, {"limit_a": limit_a}), {}, 0.0
    for phase, own_a in enumerate(rest_a):
        usage, key, lead_a = Usage(), imbalance_key(phase), own_a - min(rest_a)
        for consumer in consumers:
            footprint = consumer.footprint
            if footprint.unbalanced and footprint.possible[phase]:
                usage.add(consumer, footprint.certain[phase], footprint.possible[phase], now_s)
        limits[key] = usage.limit(reason, limit_a - lead_a, peaks.below_peak(key, now_s, lead_a))
        highest_a = max(highest_a, lead_a + usage.most)
    unshown = [item for item in consumers if item.footprint.may_unbalance]
    # What such a car has shown on all phases unbalances nothing. It may always begin.
    drawn_a = sum(item.draw.least_w * max(item.footprint.possible) for item in unshown)
    even_a = min(drawn_a, shown_a or 0.0)
    least_a = LOWEST_CURRENT_A * 1.1 * len(unshown)
    capacity_a = max(limit_a - highest_a + even_a, least_a)
    limits[_UNSHOWN] = Limit(reason, capacity_a, min(_NOISE_A, capacity_a - least_a))
    return limits
