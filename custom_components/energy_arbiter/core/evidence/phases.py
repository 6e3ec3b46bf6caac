"""Checks the phase readings against the grid's total, and the total against them."""

from math import inf

from ..config import SiteConfig
from ..readings import PerPhase, PhaseSample, Readings, Sample
from .grid import IMPOSSIBLE_FUSE_SHARE
from .magnitudes import TOLERANCE_W, Magnitudes, signed_by_total, unsigned_gap_w
from .source import Source

# Reactive current and sensors that report at different moments keep the sum from fitting exactly.
_SUM_SHARE = 0.1
# The phases get this long to catch up with the total.
_CATCH_UP_S = 6.0
_UNMISSABLE_W = 1500.0


class PhaseReadings:
    def __init__(self) -> None:
        self._phases: list[Source] = []
        self._total = Source()
        self._short_since_s: float | None = None
        # The phases' sum when the total last changed, and since when it has been far from that.
        self._sum_w: float | None = None
        self._moved_since_s: float | None = None
        self.contradict_total = False
        self._magnitudes = Magnitudes()
        self._over_since_s = inf
        # The total less the phases' sum when the two last fitted, and that sum.
        self._fit_w: tuple[float, float] | None = None
        # What each phase would at least show, if it had the load that they have missed.
        self._caught_up_a: list[float] = []

    def check(
        self, now_s: float, readings: Readings, site: SiteConfig
    ) -> dict[str | None, PhaseSample]:
        """The samples that can be believed, by circuit, with their signs."""
        limits_a = {None: site.main_fuse_a} | {item.id: item.limit_a for item in site.circuits}
        # An idle circuit rests at exactly 0, which many meters do not report again.
        resting: dict[str | None, PhaseSample] = {
            key: sample._replace(at_s=now_s)
            for key, sample in readings.phases.items()
            if key and not any(sample.currents_a) and now_s - sample.at_s > site.stale_after_s
        }
        samples = {
            key: sample._replace(currents_a=sample.currents_a[: site.phases])
            for key, sample in {**readings.phases, **resting}.items()
            if now_s - sample.at_s <= site.stale_after_s
            and max(map(abs, sample.currents_a))
            <= IMPOSSIBLE_FUSE_SHARE * (limits_a.get(key) or inf)
        }
        main, grid = samples.pop(None, None), readings.grid_w
        self.contradict_total = False
        if main is None or len(main.currents_a) < site.phases:
            self._sum_w = None
            return samples
        if len(self._phases) != site.phases:
            self._phases = [Source() for _ in range(site.phases)]
        for source, amps in zip(self._phases, main.currents_a, strict=True):
            source.note(Sample(amps, main.at_s))
        if isinstance(grid, Sample):
            self._compare(now_s, main, grid, site)
            if not main.signed:
                currents_a = signed_by_total(main.currents_a, grid.value, site.voltage_v)
                main = PhaseSample(currents_a, main.at_s)
        if not any(source.is_set_aside for source in self._phases):
            samples[None] = main
        return samples

    def _compare(self, now_s: float, main: PhaseSample, grid: Sample, site: SiteConfig) -> None:
        sum_w = (sum(main.currents_a) if main.active_a is None else main.active_a) * site.voltage_v
        rounding_a = sum(min(source.resolution, 1.0) for source in self._phases if source.changes)
        least_w = TOLERANCE_W + site.voltage_v * rounding_a
        tolerance_w = least_w + site.voltage_v * _SUM_SHARE * sum(map(abs, main.currents_a))
        if self._total.note(grid) or self._sum_w is None:
            self._sum_w = sum_w
        if (
            not main.signed
            or abs(sum_w - self._sum_w) < _UNMISSABLE_W
            or (abs(grid.value - sum_w) <= tolerance_w)
        ):
            self._moved_since_s = None
        elif self._moved_since_s is None:
            self._moved_since_s = now_s
        elif now_s - self._moved_since_s > site.stale_after_s:
            self.contradict_total = True

        oldest, gap_w = min(self._phases, key=lambda phase: phase.changed_at_s), grid.value - sum_w
        if self._fit_w is None or now_s - oldest.changed_at_s < _CATCH_UP_S:
            self._fit_w = (gap_w, sum_w)
        # A step that the total alone has made shows even beside large currents.
        step_w = gap_w - (self._fit_w[0] if main.signed else max(self._fit_w[0], 0.0))
        is_short = gap_w > tolerance_w or (
            gap_w > least_w and step_w > least_w + _SUM_SHARE * abs(sum_w - self._fit_w[1])
        )
        # Phases that show too much are on the safe side, and get more time.
        is_over = gap_w < -max(_UNMISSABLE_W, tolerance_w)
        if not main.signed:
            late_s = _CATCH_UP_S + min(3 * self._total.period_s, site.stale_after_s / 2)
            step_w = max(_UNMISSABLE_W, 2 * least_w)
            self._magnitudes.note(now_s, main.currents_a, grid.value, site)
            is_short |= self._magnitudes.miss_a_step(step_w, late_s, site)
            off_w = unsigned_gap_w(main.currents_a, grid.value, site.voltage_v)
            is_over = off_w > max(_UNMISSABLE_W, tolerance_w)
        if self._moved_since_s is not None:
            is_short = is_over = False
        self._over_since_s = min(self._over_since_s, now_s) if is_over else inf
        if now_s - self._over_since_s > site.stale_after_s:
            oldest.set_aside()
        if not is_short:
            self._short_since_s = None
            if not is_over:
                self._readmit_if_caught_up(main.currents_a)
            return
        if self._short_since_s is None:
            self._short_since_s = now_s
        short_s = now_s - self._short_since_s
        missed_it = oldest.changed_at_s < min(self._short_since_s, self._total.changed_at_s)
        # Slow sensors have missed nothing before their next report.
        had_time = min(short_s, main.at_s - self._short_since_s + _CATCH_UP_S / 2) >= _CATCH_UP_S
        if short_s > site.stale_after_s or (missed_it and had_time):
            if not any(phase.is_set_aside for phase in self._phases):
                missed_a = (gap_w if gap_w > 0 else inf) / site.voltage_v
                self._caught_up_a = [amps + missed_a / 2 for amps in main.currents_a]
            oldest.set_aside()

    def _readmit_if_caught_up(self, currents_a: PerPhase) -> None:
        """The load has turned up on another phase, so the quiet one was right."""
        if any(amps >= due_a for amps, due_a in zip(currents_a, self._caught_up_a, strict=False)):
            self._caught_up_a = []
            for phase in self._phases:
                phase.readmit()
