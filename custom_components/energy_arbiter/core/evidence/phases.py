"""Checks the phase readings against the grid's total, and the total against them."""

from collections.abc import Sequence
from itertools import product
from math import inf

from ..config import SiteConfig
from ..readings import PerPhase, PhaseSample, Readings, Sample
from .grid import IMPOSSIBLE_FUSE_SHARE
from .source import Source

# Reactive current and sensors that report at different moments keep the sum from fitting exactly.
_SIGN_SHARE, _SUM_SHARE, _TOLERANCE_W = 0.15, 0.1, 300.0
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
        # When the quietest phase last changed, with the total and the phases of that moment.
        self._then: tuple[float, float, PerPhase] | None = None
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
        least_w = _TOLERANCE_W + site.voltage_v * rounding_a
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
            is_short |= self._miss_a_step(now_s, main.currents_a, grid.value, least_w, site)
            choices = [(amps, -amps) for amps in main.currents_a]
            is_over = _off_w(choices, grid.value, site) > max(_UNMISSABLE_W, tolerance_w)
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

    def _miss_a_step(
        self, now_s: float, currents_a: PerPhase, total_w: float, least_w: float, site: SiteConfig
    ) -> bool:
        """Magnitudes say nothing of the sum, but they have to move by as much as the total."""
        is_live = all(now_s - phase.changed_at_s < _CATCH_UP_S for phase in self._phases)
        if self._then is None or is_live or len(self._then[2]) != len(currents_a):
            self._then = (now_s, total_w, currents_a)
        then_s, then_w, then_a = self._then
        # One that has changed may have gone either way, and through zero.
        changes_a = [
            (now - then, then - now, now + then, -now - then)
            if phase.changed_at_s > then_s
            else (0.0,)
            for phase, then, now in zip(self._phases, then_a, currents_a, strict=True)
        ]
        moved_w = total_w - then_w
        is_missed = _off_w(changes_a, moved_w, site) > max(
            _UNMISSABLE_W, 2 * least_w, _SIGN_SHARE * abs(moved_w)
        )
        return is_missed and abs(moved_w) > _UNMISSABLE_W

    def _readmit_if_caught_up(self, currents_a: PerPhase) -> None:
        """The load has turned up on another phase, so the quiet one was right."""
        if any(amps >= due_a for amps, due_a in zip(currents_a, self._caught_up_a, strict=False)):
            self._caught_up_a = []
            for phase in self._phases:
                phase.readmit()


def _off_w(choices_a: Sequence[Sequence[float]], total_w: float, site: SiteConfig) -> float:
    """How near the total one choice for each phase can come."""
    return min(abs(sum(choice) * site.voltage_v - total_w) for choice in product(*choices_a))


def signed_by_total(currents_a: PerPhase, total_w: float, voltage_v: float) -> PerPhase:
    """A phase exports only if it does in every choice of signs that fits the total power."""
    tolerance_w = _SIGN_SHARE * sum(currents_a) * voltage_v + _TOLERANCE_W
    fitting = [
        choice
        for choice in product(*((amps, -amps) for amps in currents_a))
        if abs(sum(choice) * voltage_v - total_w) <= tolerance_w
    ]
    return tuple(map(max, zip(*fitting, strict=True))) if fitting else currents_a
