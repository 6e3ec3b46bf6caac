"""Checks each inverter's reading against what a roof can do, and against the grid meter."""

from collections import deque
from math import inf

from ..config import SiteConfig
from ..readings import Readings, Sample
from .grid import IMPOSSIBLE_FUSE_SHARE
from .source import STUCK_S, Source, is_marker

# No inverter takes this much, and no roof makes this much.
_RANGE_W = (-2000.0, 5e6)
_UNMISSABLE_W = 600.0
# The sun is never the same for this long, so a sensor that says nothing more has died.
_SILENT_S = 3600.0
# Few inverters are polled more rarely than this.
_SLOW_S = 300.0


class _Inverter:
    def __init__(self) -> None:
        self.source = Source()
        self.doubted_since_s = inf
        # The surplus at its last few reports, and that below which the meter bears out a drop to 0.
        self._surpluses_w: deque[float] = deque(maxlen=4)
        self._borne_out_w = -inf
        # The surplus when its value came.
        self._then_w = inf

    def check_against_surplus(self, now_s: float, surplus_w: float, *, is_night: bool) -> None:
        """The surplus has long been above all PV. That is its fault if it has missed that rise."""
        source = self.source
        patience_s = max(_SLOW_S, 2 * source.period_s if source.changes > 1 else 0.0)
        is_quiet = now_s - source.changed_at_s > min(patience_s, _SILENT_S)
        if is_quiet and surplus_w > self._then_w + _UNMISSABLE_W and (source.value or not is_night):
            source.set_aside()
            self._borne_out_w = -inf

    def is_credible(
        self, now_s: float, sample: Sample, surplus_w: float | None, *, is_night: bool
    ) -> bool:
        source, before_w = self.source, self.source.value or 0.0
        is_report = sample.at_s != source.reported_at_s
        is_new = source.note(sample)
        if is_new or self._then_w == inf:
            self._then_w = inf if surplus_w is None else surplus_w
        if is_new and not sample.value and before_w > _UNMISSABLE_W:
            source.set_aside()
            self._borne_out_w = max(self._surpluses_w, default=inf) - before_w / 2
        if surplus_w is None or surplus_w < self._borne_out_w:
            source.readmit()
        if is_report and surplus_w is not None:
            self._surpluses_w.append(surplus_w)
        # By day, an inverter at its limit may well repeat one value.
        news_at_s = source.changed_at_s if is_night else sample.at_s
        is_silent = sample.value > _UNMISSABLE_W and now_s - news_at_s > _SILENT_S
        return not (source.is_set_aside or is_silent)


class InverterReadings:
    def __init__(self) -> None:
        self._inverters: dict[str, _Inverter] = {}
        self._short_since_s = inf

    def check(
        self,
        now_s: float,
        readings: Readings,
        site: SiteConfig,
        surplus_w: float | None,
        *,
        has_hidden_source: bool,
    ) -> dict[str, Sample]:
        """Those that can be believed. `surplus_w` is that of the cycle before."""
        fuse_w = (site.main_fuse_a or inf) * site.phases * site.voltage_v
        most_w, believed = min(_RANGE_W[1], IMPOSSIBLE_FUSE_SHARE * fuse_w), {}
        self._inverters = {key: self._inverters.get(key) or _Inverter() for key in readings.pv_w}
        # A throttled inverter gives way with no trace on the meter.
        witness_w = None if readings.curtailed else surplus_w
        is_whole = len(readings.pv_w) == len(site.inverters) and not has_hidden_source
        self._check_sum(now_s, readings, witness_w if is_whole else None)
        for key, sample in readings.pv_w.items():
            inverter = self._inverters[key]
            is_possible = _RANGE_W[0] <= sample.value <= most_w and not is_marker(sample.value)
            if is_possible and inverter.is_credible(
                now_s, sample, witness_w, is_night=readings.is_night
            ):
                believed[key], inverter.doubted_since_s = sample, inf
            else:
                inverter.doubted_since_s = min(inverter.doubted_since_s, now_s, sample.at_s)
        return believed

    def _check_sum(self, now_s: float, readings: Readings, surplus_w: float | None) -> None:
        pv_w = sum(max(sample.value, 0.0) for sample in readings.pv_w.values())
        sources = [(self._inverters[key].source, item) for key, item in readings.pv_w.items()]
        if any(source.is_set_aside and source.value != item.value for source, item in sources):
            # This one was the stuck one, so those that were blamed with it are cleared.
            for source, _ in sources:
                source.readmit()
        if surplus_w is None or surplus_w <= pv_w + _UNMISSABLE_W:
            self._short_since_s = inf
        elif now_s - self._short_since_s < _SLOW_S:
            self._short_since_s = min(self._short_since_s, now_s)
        else:
            for inverter in self._inverters.values():
                inverter.check_against_surplus(now_s, surplus_w, is_night=readings.is_night)

    def stuck(self, now_s: float) -> set[str]:
        items = self._inverters.items()
        return {key for key, item in items if now_s - item.doubted_since_s >= STUCK_S}
