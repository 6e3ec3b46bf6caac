"""Controls one inverter's export limit or power limit."""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

from ...config import LimitKind, SiteConfig, ThrottleConfig
from ...decision import Fault, Outcome, ThrottleCommand
from ...evidence.follower import FOLLOWING_S
from ...evidence.record import Record, Stage
from ...evidence.unended import STRAY_W
from ...moment import Moment
from ...readings import Sample, ThrottleReading
from ...reasons import Reason, Why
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
        self._exporting_since_s = self._dark_since_s = inf
        # The house has had all that it needs under the present limit, so that limit was reached.
        self._has_sufficed = False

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

    def observe(self, now: Moment, reading: ThrottleReading | None, before: Balance) -> Draw:
        self._reading = reading
        self.limit.show(now.now_s, self._shown_w(reading))
        self.limit.weigh(now.now_s, contradicted=self._is_ignored(before))
        return Draw(circuit=None, footprint=self.footprint, curb=self._curb(reading))

    def _shown_w(self, reading: ThrottleReading | None) -> float | None:
        """What was found may be any value, so the driver reads that back itself."""
        if reading is None or reading.limit_w is None or self._wanted_w == _AS_FOUND:
            return None
        for wish_w in (self._wanted_w, *self.limit.recent()):
            set_w = min(wish_w, reading.found_w, reading.rated_w)
            if reading.limit_w == set_w or abs(reading.limit_w - set_w) <= reading.step_w:
                return wish_w
        return reading.limit_w

    def _is_ignored(self, before: Balance) -> bool:
        """It goes on feeding in, by its own sensor and by the grid meter."""
        output, wanted_w = self.need.output, self._wanted_w
        # It regulates its way down, which takes longer than to begin.
        settled_at_s = self.limit.sent_at_s + 2 * self.config.reaction_s
        if output is None or before.grid_w is None:
            return False
        if output.at_s < settled_at_s and not self.limit.is_contradicted:
            return False
        if self.config.kind is LimitKind.POWER:
            return min(output.value - wanted_w, -before.grid_w) > STRAY_W
        return min(output.value, -before.grid_w - wanted_w) > STRAY_W

    def _curb(self, reading: ThrottleReading | None) -> Curb | None:
        if self._wanted_w != _AS_FOUND:
            # While a battery is offered sun and takes it, its charging shows all that there is.
            hides_sun = not (self.need.export_w or self.limit.is_contradicted)
            is_binding = self.config.kind is LimitKind.POWER and self._is_reached
            return Curb(0.0, is_ours=True, hides_sun=hides_sun, is_binding=is_binding)
        if reading is None or self.config.kind is not LimitKind.EXPORT:
            return None
        # Until the put-back shows, the limit that reads back is still ours.
        own_w = reading.found_w if reading.limit_w is None else reading.limit_w
        return Curb(own_w) if own_w < inf else None

    @property
    def _is_reached(self) -> bool:
        output, found_w = self.need.output, self._reading.found_w if self._reading else inf
        is_at_limit = output is not None and output.value >= self._wanted_w - self._tolerance_w
        return is_at_limit and self._wanted_w < found_w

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
        if (reading := self._reading) is None or self._is_held(now_s, record):
            target_w = wanted_w
        # The found limit may be the grid operator's, so no write interval keeps it exceeded.
        exceeds = reading is not None and (reading.limit_w or 0.0) > reading.found_w
        is_due = self._is_due(turn, record, stops=False) or (exceeds and record.is_due(now_s))
        if target_w == wanted_w and not is_due:
            return None
        self._has_sufficed, repeats = False, target_w == wanted_w or record.is_unmet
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
        if self._is_throttling:
            return now_s - self._dark_since_s < _DUSK_S
        return now_s - self._exporting_since_s >= _EXPORT_S

    def _target_w(self, balance: Balance) -> float:
        if self.config.kind is LimitKind.EXPORT:
            return self.need.export_w
        need, wanted_w, reading = self.need, self._wanted_w, self._reading
        has_shown = balance.read_at_s - self.limit.sent_at_s >= self.config.reaction_s
        # One that ignores its limit would otherwise be turned down and down.
        is_deaf = self.limit.is_unmet or self.limit.stage is Stage.FAILED
        if reading is None or balance.grid_w is None or not has_shown or is_deaf:
            return wanted_w
        most_w = min(reading.found_w, reading.rated_w)
        if need.more_w > self._tolerance_w:
            if wanted_w < most_w and (self._has_sufficed or self._is_reached):
                return round(min(wanted_w + need.more_w / need.sharers, most_w))
            return wanted_w
        self._has_sufficed = True
        output_w = min(wanted_w, most_w, need.output.value if need.output else inf)
        if need.more_w >= -_EVEN_W or output_w == inf:
            return wanted_w
        return round(max(output_w + need.more_w / need.sharers, 0.0))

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
        code = Why.CURTAILED_FOR_BATTERY if self.need.export_w else Why.CURTAILED
        return Reason(code, {"export_price": price})
