"""Controls one inverter's export limit or power limit."""

from collections.abc import Sequence
from math import ceil, inf
from typing import Any, NamedTuple

from ...config import LimitKind, SiteConfig, ThrottleConfig
from ...decision import Fault, Outcome, ThrottleCommand
from ...evidence.follower import FOLLOWING_S
from ...evidence.record import Record, Stage
from ...evidence.source import Source
from ...evidence.unended import STRAY_W
from ...moment import Moment
from ...readings import Sample, ThrottleReading
from ...reasons import Reason, Why
from ...stored import Stored, amount, optional
from ...terms.advice import Guidance
from ...terms.draw import Balance, Curb, Draw
from ...terms.offer import Grant
from ..controller import Controller, Turn

# The wish for the limit that was found.
_AS_FOUND = inf
# Less import or export than this is not worth a write.
_EVEN_W = 75.0
# Throttling begins once export has lasted this long.
_EXPORT_S = 4.0
# It ends after this long with nothing to throttle, before the inverter goes to sleep.
_DUSK_S = 300.0
# A limit with coarser steps, or a mere switch, is lifted for a battery that wants more.
_COARSE_W = 2000.0
# Sensors and ratings are inexact, so only an output below this share of the limit lacks sun.
_REACHED_SHARE = 0.85
_LIVE_S = 10.0


class Need(NamedTuple):
    """What the house asks of the inverters."""

    # The export to allow.
    export_w: float = 0.0
    # How much more they would have to put out together for that, and how many share in it.
    more_w: float = 0.0
    sharers: int = 1
    # Of this one.
    output: Sample | None = None


class Throttle(Controller[ThrottleConfig, ThrottleReading]):
    def __init__(self, config: ThrottleConfig, site: SiteConfig) -> None:
        super().__init__(config, site)
        self.limit = Record[float](config.reaction_s)
        self.limit.adopt(_AS_FOUND)
        self.need = Need()
        self._reading: ThrottleReading | None = None
        self._is_throttling = False
        self._exporting_since_s = self._dark_since_s = self._ignored_since_s = inf
        # Its own limit as last seen. That binds a battery's sale also while the inverter sleeps.
        self._own_w: float | None = None
        self._pv = Source()
        # What it puts out, if that was measured under the present limit.
        self._output_w: float | None = None

    @property
    def records(self) -> Sequence[Record[Any]]:
        return (self.limit,)

    def start_afresh(self) -> None:
        """Whatever may still be owed is handed back first, even when only watching."""
        self.limit.want(_AS_FOUND)

    @property
    def _wanted_w(self) -> float:
        return _AS_FOUND if self.limit.wanted is None else self.limit.wanted

    @property
    def _tolerance_w(self) -> float:
        return _EVEN_W + (self._reading.step_w if self._reading else 0.0)

    @property
    def _set_w(self) -> float:
        return self._within_range(self._wanted_w)

    def _within_range(self, limit_w: float) -> float:
        if (reading := self._reading) is None:
            return limit_w
        return min(max(limit_w, reading.lowest_w), reading.found_w, reading.rated_w)

    def observe(self, now: Moment, reading: ThrottleReading | None, before: Balance) -> Draw:
        now_s, pv, output = now.now_s, before.inverters.get(self.config.id), self.need.output
        self._reading = reading
        if reading:
            # Until the put-back shows, the limit that reads back is still ours.
            is_back = self._wanted_w == _AS_FOUND and self.limit.is_settled
            own_w = reading.limit_w if is_back and reading.limit_w is not None else reading.found_w
            self._own_w = own_w if own_w < inf else None
        if pv:
            self._pv.note(pv)
        is_live = self._pv.shows_present(now_s) and now_s - self._pv.reported_at_s <= _LIVE_S
        is_news = is_live or self._pv.changed_at_s > self.limit.sent_at_s
        self._output_w = output.value if output and is_news else None
        self.limit.show(now_s, self._shown_w(reading))
        # It regulates its way down, and anew whenever a load ends.
        is_ignored = self._wanted_w != _AS_FOUND and self._excess_w(before) > STRAY_W
        self._ignored_since_s = min(self._ignored_since_s, now_s) if is_ignored else inf
        is_lasting = now_s - self._ignored_since_s >= 2 * self.config.reaction_s
        self.limit.weigh(now_s, contradicted=is_lasting)
        return Draw(circuit=None, footprint=self.footprint, curb=self._curb())

    def _shown_w(self, reading: ThrottleReading | None) -> float | None:
        """What was found may be any value, so the driver reads that back itself."""
        if reading is None or reading.limit_w is None or self._wanted_w == _AS_FOUND:
            return None
        for wish_w in (self._wanted_w, *self.limit.recent()):
            set_w = self._within_range(wish_w)
            if reading.limit_w == set_w or abs(reading.limit_w - set_w) <= reading.step_w:
                return wish_w
        return reading.limit_w

    def _excess_w(self, before: Balance) -> float:
        """What it feeds in beyond its limit, by its own sensor and by the grid meter."""
        if self._output_w is None or before.grid_w is None:
            return 0.0
        if self.config.kind is LimitKind.POWER:
            return min(self._output_w * _REACHED_SHARE - self._set_w, -before.grid_w)
        return min(self._output_w, -before.grid_w - self._set_w)

    def _curb(self) -> Curb | None:
        if self._wanted_w != _AS_FOUND:
            return Curb(
                0.0,
                is_ours=True,
                # While a battery is offered sun and takes it, its charging shows all there is.
                hides_sun=not (self._lures or self.limit.is_contradicted),
                is_binding=self.config.kind is LimitKind.POWER and self._may_give_more,
                follow_s=2 * self.config.reaction_s,
            )
        own_w = self._own_w if self.config.kind is LimitKind.EXPORT else None
        return None if own_w is None else Curb(own_w)

    @property
    def _lures(self) -> bool:
        is_export = self.config.kind is LimitKind.EXPORT
        return self._wanted_w > 0 if is_export else self.need.export_w > 0

    @property
    def _lacks_sun(self) -> bool:
        output_w = self._output_w
        return output_w is not None and output_w < _REACHED_SHARE * self._set_w - self._tolerance_w

    @property
    def _may_give_more(self) -> bool:
        return self._set_w < self._within_range(inf) and not self._lacks_sun

    def offer(self, now: Moment, balance: Balance, guidance: Guidance | None) -> None:
        return None

    def act(self, turn: Turn, grant: Grant | None) -> ThrottleCommand | None:
        now_s, record, wanted_w = turn.now.now_s, self.limit, self._wanted_w
        self._is_throttling = self._is_called_for(turn)
        if wanted_w == _AS_FOUND and not record.is_settled:
            return self._hand_back(now_s) if record.is_due(now_s, FOLLOWING_S * 3) else None
        if self.site.watch_only or not self._is_throttling:
            return None if wanted_w == _AS_FOUND else self._hand_back(now_s)
        target_w = self._target_w(turn.balance)
        # Like a put-back, ending the export that a battery was allowed does not wait.
        closes = self.config.kind is LimitKind.EXPORT and target_w < wanted_w < _AS_FOUND
        waits = self._is_held(now_s, record) and not (closes and not record.failures)
        if (reading := self._reading) is None or waits:
            target_w = wanted_w
        # The found limit may be the grid operator's, so no write interval keeps it exceeded.
        exceeds = reading is not None and (reading.limit_w or 0.0) > reading.found_w
        is_due = self._is_due(turn, record, stops=False) or (exceeds and record.is_due(now_s))
        if target_w == wanted_w and not is_due:
            return None
        repeats = target_w == wanted_w or record.is_unmet
        return ThrottleCommand(
            device_id=self.config.id,
            number=self._send(now_s, (record, target_w)),
            power_w=0.0,
            lowers=False,
            repeats=repeats,
            limit_w=target_w,
        )

    def _is_called_for(self, turn: Turn) -> bool:
        """It begins only with export, so that no night and no dull day costs a write."""
        now_s, price, grid_w = turn.now.now_s, turn.advice.export_per_kwh, turn.balance.grid_w
        exports = grid_w is not None and grid_w < -_EVEN_W
        self._exporting_since_s = min(self._exporting_since_s, now_s) if exports else inf
        output = turn.balance.inverters.get(self.config.id)
        is_dark = (output is None or output.value < _EVEN_W) and self.need.more_w > _EVEN_W
        self._dark_since_s = min(self._dark_since_s, now_s) if is_dark else inf
        if not self.config.curtails or price is None or price >= 0:
            return False
        if turn.balance.is_lost and self.config.kind is LimitKind.POWER:
            return False
        reading, lure_w = self._reading, self.need.export_w
        if reading and lure_w and (reading.step_w > _COARSE_W or reading.rated_w < lure_w):
            return False
        if self._is_throttling:
            return now_s - self._dark_since_s < _DUSK_S
        return now_s - self._exporting_since_s >= _EXPORT_S

    def _target_w(self, balance: Balance) -> float:
        need, wanted_w, reading = self.need, self._wanted_w, self._reading
        if reading is None:
            return wanted_w
        if self.config.kind is LimitKind.EXPORT:
            return need.export_w and ceil(need.export_w / reading.step_w) * reading.step_w
        has_shown = balance.read_at_s - self.limit.sent_at_s >= self.config.reaction_s
        # One that ignores its limit would otherwise be turned down and down.
        is_deaf = self.limit.is_unmet or self.limit.stage is Stage.FAILED
        if balance.grid_w is None or not has_shown or is_deaf:
            return wanted_w
        from_w = self._set_w
        if need.more_w < -_EVEN_W:
            if need.output and (self._lacks_sun or wanted_w == _AS_FOUND):
                from_w = min(from_w, need.output.value)
        elif need.more_w <= self._tolerance_w or not self._may_give_more:
            return wanted_w
        target_w = self._within_range(from_w + need.more_w / need.sharers)
        return wanted_w if target_w == self._set_w else round(target_w)

    def _hand_back(self, now_s: float) -> ThrottleCommand:
        repeats = self._wanted_w == _AS_FOUND
        number = self.pace.skip() if repeats else self.pace.note(now_s, self.config)
        self.limit.send(now_s, _AS_FOUND, number)
        return ThrottleCommand(
            device_id=self.config.id,
            number=number,
            power_w=0.0,
            lowers=True,
            hands_back=True,
            limit_w=None,
        )

    def outcome(self, turn: Turn, grant: Grant | None) -> Outcome:
        now_s, wanted_w = turn.now.now_s, self._wanted_w
        fault = self._fault(now_s)
        if wanted_w == _AS_FOUND and self.limit.fault(now_s):
            fault = Fault.NOT_PUT_BACK
        if self._reading is None:
            return Outcome.unavailable(fault)
        # It draws nothing. Its PV is in the decision beside that of the other inverters.
        return Outcome(
            allocated_w=None,
            measured_w=None,
            status="throttled" if wanted_w != _AS_FOUND else "free",
            reason=Reason(Why(fault)) if fault else self._reason(turn.advice.export_per_kwh),
            fault=fault,
        )

    def _reason(self, price: float | None) -> Reason:
        if price is None:
            return Reason(Why.NO_FEED_IN_PRICE if self.config.curtails else Why.NOT_CURTAILED)
        if not self._is_throttling:
            return Reason(Why.NOT_CURTAILED)
        if self._wanted_w == _AS_FOUND and not self.site.watch_only:
            return Reason(Why.WRITE_LIMIT)
        lures = self.need.export_w if self.site.watch_only else self._lures
        code = Why.CURTAILED_FOR_BATTERY if lures else Why.CURTAILED
        return Reason(code, {"export_price": price})

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return super().snapshot(now) | {"own_limit_w": self._own_w}

    def restore(self, now: Moment, stored: Stored) -> None:
        super().restore(now, stored)
        self._own_w = stored.get("own_limit_w", optional(amount), None)
