"""Lets the grid meter, the phases, the inverters and the devices check each other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

from ..config import SiteConfig
from ..moment import Moment
from ..readings import BatteryReading, Problem, Readings, Sample
from ..stored import Stored, number, optional
from ..terms.draw import Balance, Draw, Use
from .grid import GridMeter, Measured
from .inverters import InverterReadings
from .phases import PhaseReadings
from .regulator import Flows, Regulator
from .source import Source
from .witness import StepWitness, TotalWitness

# A surplus above the PV power is first blamed on a late meter, then on a missing inverter.
_PV_CAP_S = 180.0
# PV that is measured this often can be set against the grid meter.
_OFTEN_S = 10.0
_FRESH_S, _SLOWEST_S = 3.0, 330.0
_SMALL_W = 100.0


class Meters:
    def __init__(self) -> None:
        self.grid = GridMeter()
        self._phases = PhaseReadings()
        self._inverters = InverterReadings()
        self._pv = Source()
        # The sum of the sun's changes that came after the grid meter's value of the time.
        self._unshown_pv_w = 0.0
        self._pv_oldest_s = -inf
        self._steps, self._total = StepWitness(), TotalWitness()
        self._regulators: dict[str, Regulator] = {}
        self._accounted: object = None
        self._above_pv_since_s: float | None = None

    def weigh(
        self, now_s: float, readings: Readings, draws: Mapping[str, Draw], site: SiteConfig
    ) -> Balance:
        curbs = [draw.curb for draw in draws.values() if draw.curb]
        if any(curb.hides_sun for curb in curbs):
            readings = replace(readings, curtailed=True)
        limits_w = [site.feed_in_limit_w, *(curb.export_w for curb in curbs)]
        accounted = [draw for draw in draws.values() if draw.is_accounted]
        drawn_w = (sum(d.least_w for d in accounted), sum(d.most_w for d in accounted))
        rest_w = self.grid.rest_w
        is_hidden = any(draw.is_unseen and draw.use is Use.STORAGE for draw in draws.values())
        inverters = self._inverters.check(
            now_s, readings, site, None if rest_w is None else -rest_w, has_hidden_source=is_hidden
        )
        pv_w = self._pv_w(inverters, site)
        self._restart_if_regrouped(now_s, draws)
        phases = self._phases.check(now_s, readings, site)
        regulated_w = self._regulate(now_s, readings, draws, sum(drawn_w) / 2, pv_w)
        evened_w, grid = sum(regulated_w.values()), self.grid
        if readings.curtailed:
            grid.lag.forget_step()
        sample = _vouched_for(readings, draws)
        is_even = isinstance(sample, Sample) and abs(sample.value) < _SMALL_W
        # An unseen battery, or an inverter that throttles itself, may hold the meter still.
        at_work = is_hidden or any(item.is_at_work for item in self._regulators.values())
        may_hold = readings.curtailed or (is_even and at_work)
        missed_s = now_s - self._total.meter_missed_since_s
        contradicted = self._phases.contradict_total or missed_s > site.stale_after_s
        others = Measured(*drawn_w, evened_w, self._unshown_pv_w, may_hold, contradicted)
        grid.surplus.record(now_s, accounted, evened_w)
        grid.update(now_s, sample, others, site)
        balance = Balance(
            draws=draws,
            pv_w=pv_w,
            inverters=inverters,
            phases=phases,
            is_curtailed=readings.curtailed,
            feed_in_limit_w=min((watts for watts in limits_w if watts is not None), default=None),
            regulated_w=regulated_w,
            stuck={key for key, item in self._regulators.items() if item.is_stuck}
            | self._inverters.stuck(now_s),
            problem=grid.problem,
            meter_poll_s=grid.source.poll_s,
        )
        if grid.rest_w is None or grid.surplus.value_w is None or isinstance(sample, Problem):
            balance.patience_s = site.meter_timeout_s - (now_s - grid.problem_since_s)
            self._steps.forget()
            self._total.meter_missed_since_s = inf
            return balance
        balance.grid_w, balance.read_at_s = sample
        balance.surplus_w, balance.is_steady = -grid.rest_w, grid.is_steady(now_s)
        balance.shareable_w = self._cap_by_pv(now_s, grid.surplus.value_w, pv_w, accounted)
        balance.weather = grid.surplus.watch.weather(now_s)
        if pv_w is not None and not is_hidden:
            balance.house_w = max(pv_w + grid.rest_w, 0.0)
        balance.counted_house_w = balance.house_w
        if pv_w is None and site.inverters and readings.is_night and not is_hidden:
            balance.counted_house_w = max(grid.rest_w, 0.0)
        if not is_hidden:
            self._witness(now_s, balance, accounted, sample.value, grid.rest_w)
        return balance

    def _pv_w(self, inverters: Mapping[str, Sample], site: SiteConfig) -> float | None:
        """The sum is known only if every part is."""
        parts = [inverters[item.id] for item in site.inverters if item.id in inverters]
        pv_w = None
        if parts and len(parts) == len(site.inverters):
            pv_w = sum(part.value for part in parts)
        if (pv_w is None) != (self._pv.value is None):
            self._pv = Source()
            self._steps.forget()
        if pv_w is not None:
            shown_until_s = self.grid.same_since_s + _OFTEN_S
            if self._pv.value is not None and self._pv_oldest_s > shown_until_s:
                self._unshown_pv_w += pv_w - self._pv.value
            self._pv.note(Sample(pv_w, max(part.at_s for part in parts)))
            self._pv_oldest_s = min(part.at_s for part in parts)
        return pv_w

    def _restart_if_regrouped(self, now_s: float, draws: Mapping[str, Draw]) -> None:
        accounted = [(key, draw.is_accounted) for key, draw in draws.items() if not draw.is_unseen]
        if accounted != self._accounted:
            self._accounted = accounted
            self.grid.restart(now_s)
            self._steps.forget()
            self._regulators = {
                key: self._regulators.get(key) or Regulator()
                for key, draw in draws.items()
                if draw.regulation
            }
            for regulator in self._regulators.values():
                regulator.forget()

    def _regulate(
        self,
        now_s: float,
        readings: Readings,
        draws: Mapping[str, Draw],
        devices_w: float,
        pv_w: float | None,
    ) -> dict[str, float]:
        """What one of several has taken up is not there for the next. The promptest goes first."""
        powers_w, grid_w = {}, readings.grid_w
        for key, regulator in sorted(self._regulators.items(), key=lambda i: i[1].source.period_s):
            regulation = draws[key].regulation
            assert regulation is not None
            # A throttled inverter takes up a step before any battery does.
            if isinstance(grid_w, Problem) or self.grid.problem or readings.curtailed:
                regulator.forget()
                powers_w[key] = regulation.sample.value
                continue
            # Its first change has no pace to go by, but a fresh report has just been measured.
            is_often = self._pv.period_s <= _OFTEN_S or (
                self._pv.changes < 2 and now_s - self._pv.reported_at_s <= _OFTEN_S
            )
            flows = Flows(grid_w.value, devices_w, pv_w if is_often else None)
            powers_w[key] = regulator.power_w(now_s, regulation, flows)
            devices_w += powers_w[key]
        return powers_w

    def _witness(
        self, now_s: float, balance: Balance, draws: Sequence[Draw], grid_w: float, rest_w: float
    ) -> None:
        grid, pv_w = self.grid, balance.pv_w
        evened_w = sum(balance.regulated_w.values())
        used_w = grid_w + (pv_w or 0.0) - evened_w
        verdict = self._steps.judge(
            now_s, draws, used_w, rest_w + (pv_w or 0.0), grid.window_start_s
        )
        # What a battery is thought to have taken up was worked out from the step itself.
        if all(abs(item.absorbed_w) < _SMALL_W for item in self._regulators.values()):
            balance.verdict = verdict
        if pv_w is not None:
            # Some hybrids report their AC output, which has a battery's charge taken off already.
            supplied_w = grid_w + pv_w + max(-evened_w, 0.0) + grid.resolution_w
            balance.credible_share, balance.quiet_share = self._total.credible_shares(
                now_s, draws, supplied_w, grid.source.changed_at_s, self._pv.reported_at_s
            )

    def _cap_by_pv(
        self, now_s: float, surplus_w: float, pv_w: float | None, draws: Sequence[Draw]
    ) -> float:
        """Hand out no more than the inverters make. What is already held stays."""
        # Between the measurements of a slow inverter, the grid meter knows better.
        is_outdated = any(
            _OFTEN_S < every_s <= _SLOWEST_S and _FRESH_S < now_s - at_s <= 2 * every_s
            for every_s, at_s in (
                (self._pv.poll_s, self._pv.reported_at_s),
                (self._pv.period_s, self._pv.changed_at_s),
            )
        )
        if pv_w is None or surplus_w <= pv_w or (is_outdated and self._above_pv_since_s is None):
            self._above_pv_since_s = None
            return surplus_w
        if self._above_pv_since_s is None:
            self._above_pv_since_s = now_s
        if now_s - self._above_pv_since_s > _PV_CAP_S:
            return surplus_w
        return min(surplus_w, max(pv_w, sum(draw.booked_w - draw.unused_w for draw in draws)))

    def snapshot(self, now: Moment) -> dict[str, Any]:
        at_s = self._total.unknown_pv_at_s
        return {
            "meter_lags_s": list(self.grid.lag.observed_s),
            "unknown_pv_at_s": None if at_s == -inf else now.to_wall_s(at_s),
        }

    def restore(self, now: Moment, stored: Stored) -> None:
        self.grid.lag.observed_s.extend(stored.each("meter_lags_s", number))
        if (at_s := stored.get("unknown_pv_at_s", optional(number), None)) is not None:
            self._total.unknown_pv_at_s = min(now.to_steady_s(at_s), now.now_s)


def _vouched_for(readings: Readings, draws: Mapping[str, Draw]) -> Sample | Problem:
    """A quiet sensor's value still holds while its meter shows other signs of life."""
    grid = readings.grid_w
    if isinstance(grid, Problem):
        return grid
    at_s = max(grid.at_s, readings.grid_alive_at_s or grid.at_s)
    if not grid.value:
        # A battery or an export limit holds the meter at exactly 0 while the sun changes.
        found = readings.devices.items()
        holders = [r.power_w for key, r in found if key in draws and isinstance(r, BatteryReading)]
        holders += readings.pv_w.values() if readings.curtailed else ()
        at_s = max([at_s, *(sample.at_s for sample in holders if sample and sample.value)])
    return grid if at_s == grid.at_s else Sample(grid.value, at_s)
