"""Gathers all of a site's limits for one cycle, and tells each offer which ones it uses."""

from collections.abc import Sequence
from math import inf

from ..arbiter.board import Limit
from ..arbiter.clearing import UNLIMITED_SITE, CircuitNode
from ..arbiter.offer import Offer
from ..config import SiteConfig
from ..metering.lag import MeterLag
from ..readings import PhaseSample, Readings, Sample
from ..reasons import Reason, Why
from .capacity import QuarterHours
from .fuses import Fuses
from .house_load import HouseLoad
from .peak_hold import PeakHold
from .signs import signed_by_total
from .usage import Consumer, Usage


class Limits:
    def __init__(self) -> None:
        self.fuses = Fuses()
        self.quarter_hours = QuarterHours()
        # The grid operator's limit that is in force.
        self.operator_w: float | None = None
        self._shortfall_peak = PeakHold()
        # Without a grid reading, limits go by the last one.
        self._surplus_w = 0.0
        self._house = HouseLoad()

    def configure(self, site: SiteConfig) -> None:
        self._site = site
        self._has_fuses = bool(site.main_fuse_a or site.circuits or site.imbalance_limit_a)
        self.fuses.configure(site)

    def observe(
        self,
        now_s: float,
        readings: Readings,
        surplus_w: float | None,
        battery_w: float,
        *,
        steady: bool,
    ) -> bool:
        """Take in a cycle's readings, and return whether any limit applies."""
        site = self._site
        ordered_w = site.grid_limit_w if now_s < (site.grid_limit_until_s or inf) else None
        known_w = [watts for watts in (ordered_w, readings.grid_limit_w) if watts is not None]
        self.operator_w = min(known_w, default=None)
        if site.capacity_limit_w:
            grid = readings.grid_w
            grid_w = grid.value if isinstance(grid, Sample) and surplus_w is not None else None
            self.quarter_hours.count(now_s, grid_w, readings.month)
        applies = self._has_fuses or bool(known_w or site.capacity_limit_w)
        if applies and surplus_w is not None:
            self._surplus_w = surplus_w
            self._house.update(now_s, readings, surplus_w, battery_w, steady=steady)
        elif surplus_w is None:
            self._surplus_w = min(self._surplus_w, 0.0)
        return applies

    @property
    def capacity_limit_w(self) -> float | None:
        site = self._site
        if site.capacity_limit_w and site.capacity_follows_peak:
            return max(site.capacity_limit_w, self.quarter_hours.month_peak_w)
        return site.capacity_limit_w

    def build(
        self,
        now_s: float,
        readings: Readings,
        consumers: Sequence[Consumer],
        offers: Sequence[Offer],
        lag: MeterLag,
    ) -> tuple[dict[str, Limit], Sequence[CircuitNode]]:
        limits = self._power_limits(now_s, consumers)
        site_uses = tuple((key, 1.0) for key in limits)
        ceiling_w = min((limit.capacity for limit in limits.values()), default=inf)
        nodes: Sequence[CircuitNode] = UNLIMITED_SITE
        if self._has_fuses:
            samples = self._phase_samples(now_s, readings)
            fuse_limits, nodes = self.fuses.limits(now_s, consumers, samples, self._house, lag)
            limits |= fuse_limits
        for offer in offers:
            for variant in (offer, offer.alternative):
                if variant:
                    variant.uses = self.fuses.uses(variant.circuit, variant.footprint) + site_uses
        return limits, (*nodes[:-1], CircuitNode(None, None, min(nodes[-1].ceiling_w, ceiling_w)))

    def _phase_samples(self, now_s: float, readings: Readings) -> dict[str | None, PhaseSample]:
        samples = {
            key: sample
            for key, sample in readings.phases.items()
            if now_s - sample.at_s <= self._site.stale_after_s
        }
        main, grid = samples.get(None), readings.grid_w
        if main and not main.signed and isinstance(grid, Sample):
            currents_a = signed_by_total(main.currents_a, grid.value, self._site.voltage_v)
            samples[None] = PhaseSample(currents_a, main.at_s)
        return samples

    def _power_limits(self, now_s: float, consumers: Sequence[Consumer]) -> dict[str, Limit]:
        limits: dict[str, Limit] = {}
        capacity_w, surplus_w = self.capacity_limit_w, self._surplus_w
        if self.operator_w is None and not capacity_w:
            return limits
        usage = Usage()
        for consumer in consumers:
            usage.add(consumer, 1.0, 1.0, now_s)
        dip_w = self._shortfall_peak.below_peak(now_s, -surplus_w)
        if self.operator_w is not None:
            reason, sun_w = (
                Reason(Why.GRID_OPERATOR_LIMIT, {"limit_w": self.operator_w}),
                max(surplus_w, 0.0),
            )
            limits["operator"] = usage.limit(reason, self.operator_w + sun_w, min(dip_w, sun_w))
        if capacity_w:
            lower_at_w, raise_to_w = self.quarter_hours.allowance_w(now_s, capacity_w)
            reason = Reason(Why.CAPACITY_LIMIT, {"limit_w": capacity_w})
            reserve_w = lower_at_w - raise_to_w + dip_w
            limits["capacity"] = usage.limit(reason, lower_at_w + surplus_w, reserve_w)
        return limits
