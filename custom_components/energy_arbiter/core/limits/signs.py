"""Gives unsigned phase currents their direction."""

from itertools import product

from .footprint import PerPhase

# Reactive current and sensors that report at different moments keep the sum from fitting exactly.
_TOLERANCE_SHARE, _TOLERANCE_W = 0.15, 300.0


def signed_by_total(currents_a: PerPhase, total_w: float, voltage_v: float) -> PerPhase:
    """A phase exports only if it does in every choice of signs that fits the total power."""
    tolerance_w = _TOLERANCE_SHARE * sum(currents_a) * voltage_v + _TOLERANCE_W
    fitting = [
        choice
        for choice in product(*((amps, -amps) for amps in currents_a))
        if abs(sum(choice) * voltage_v - total_w) <= tolerance_w
    ]
    return tuple(map(max, zip(*fitting, strict=True))) if fitting else currents_a
