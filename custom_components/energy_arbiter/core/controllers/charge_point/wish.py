"""Turns a charge point's mode and its car's state into an offer."""

from functools import lru_cache
from math import ceil, floor, inf
from typing import NamedTuple

from ...config import LOWEST_CURRENT_A, ChargePointConfig, Mode, SiteConfig
from ...terms.advice import Guidance
from ...terms.offer import EPSILON
from ...terms.priority import GRID_BAND, PEAK_BAND, SOLAR_BAND, Tranche

# A saturated car keeps this much above its draw, so that it can show when it wants more.
_PROBE_A = 0.75


class Wish(NamedTuple):
    """What a charge point wants, whichever number of phases it uses."""

    band: int
    priority: int
    # This much is wanted even from the grid, at `firm_priority`.
    firm_w: float = 0.0
    firm_priority: int = GRID_BAND
    most_w: float = inf


def lacks_feed_in_limit(config: ChargePointConfig, site: SiteConfig) -> bool:
    return config.mode is Mode.PEAK_SHAVING and not site.has_peak


def wish_for(
    config: ChargePointConfig, site: SiteConfig, lowest_w: float, guidance: Guidance | None
) -> Wish | None:
    if config.mode is Mode.OFF:
        return None
    if lacks_feed_in_limit(config, site) and not (guidance and guidance.firm_w):
        return None
    firm_w = {Mode.INSTANT: inf, Mode.MIN_SOLAR: lowest_w}.get(config.mode, 0.0)
    band = PEAK_BAND if config.mode is Mode.PEAK_SHAVING else SOLAR_BAND
    firm_priority = config.priority
    if guidance and guidance.firm_w:
        firm_w, firm_priority = max(firm_w, guidance.firm_w), guidance.priority or firm_priority
    return Wish(band, config.priority, firm_w, GRID_BAND + firm_priority)


@lru_cache(maxsize=256)
def currents_a(min_a: float, max_a: float, step_a: float) -> tuple[float, ...]:
    """The currents on the wallbox's step within a range."""
    min_a = max(min_a, LOWEST_CURRENT_A)
    steps = range(ceil(min_a / step_a - EPSILON), floor(max_a / step_a + EPSILON) + 1)
    return tuple(round(step * step_a, 3) for step in steps)


@lru_cache(maxsize=2048)
def curve(
    currents: tuple[float, ...], watts_per_amp: float, wish: Wish, saturated_at_a: float | None
) -> tuple[tuple[float, ...], tuple[Tranche, ...]]:
    """Return the power levels and their priorities."""
    levels_w = tuple(
        amps * watts_per_amp for amps in currents if amps * watts_per_amp <= wish.most_w + EPSILON
    )
    if not levels_w:
        return (), ()

    def level_for(power_w: float) -> float:
        return next((level for level in levels_w if level >= power_w - EPSILON), levels_w[-1])

    # Three phases are not forced on a car whose minimum one phase can meet.
    firm_w = level_for(wish.firm_w) if wish.firm_w >= levels_w[0] - EPSILON else wish.firm_w
    if saturated_at_a is None:
        taken_w = levels_w[-1]
    else:
        taken_w = level_for((saturated_at_a + _PROBE_A) * watts_per_amp) if saturated_at_a else 0.0
    tranches: list[Tranche] = []
    for tranche in (
        Tranche(min(firm_w, taken_w), wish.firm_priority),
        # A car that takes nothing keeps its lowest offer even without sun, so that it can begin.
        Tranche(min(firm_w, levels_w[0]), GRID_BAND),
        Tranche(taken_w, wish.band + wish.priority),
        Tranche(levels_w[-1], wish.band),
    ):
        if tranche.up_to_w > (tranches[-1].up_to_w if tranches else 0.0):
            tranches.append(tranche)
    return levels_w, tuple(tranches)
