"""A load that draws what it is switched to, through relays or one control."""

from collections.abc import Mapping, Sequence
from math import inf, isclose
from typing import Any

from ...config import LoadConfig, Mode, SiteConfig
from ...evidence.follower import Estimate
from ...evidence.record import Record, Stage
from ...evidence.unended import STRAY_W, Unended
from ...moment import Moment
from ...readings import LoadReading
from ...reasons import Reason, Why
from ...stored import Stored, whole
from ...terms.draw import Balance, Draw
from ...terms.offer import Grant, Offer
from ..controller import Turn
from .controller import Band, Load, Terms, Wishes
from .fill import HYSTERESIS, Fill, rising_priority
from .space import load_space
from .steps import Steps

_STEP_SHARE = 0.1
# With less than this share of its first step, or this, it is switched on but does not run.
_STANDBY_SHARE, _STANDBY_W = 0.05, 5.0


class SwitchedLoad(Load[LoadConfig]):
    def __init__(self, config: LoadConfig, site: SiteConfig) -> None:
        super().__init__(config, site)
        self._steps, self._restored_step = Steps(config), 0
        self._drawn = Estimate(0.0, 0.0)
        self._fill, self._unended = Fill(), Unended()

    def configure(self, config: LoadConfig, site: SiteConfig) -> None:
        if (config.steps_w, config.has_relays) != (self.config.steps_w, self.config.has_relays):
            self._steps, self.steps_w = Steps(config), config.steps_w
        super().configure(config, site)
        self.buffer, self.space = config.buffer, load_space(config, config.steps_w, config.buffer)

    @property
    def records(self) -> Sequence[Record[Any]]:
        return (*self._steps.records, self.share.record)

    def start_afresh(self) -> None:
        super().start_afresh()
        self._steps, self._restored_step = Steps(self.config), 0
        self._steps.rate(self.steps_w)

    def note_choice(self) -> None:
        super().note_choice()
        self._steps.reclaim()

    @property
    def step(self) -> int:
        return self._steps.step

    @property
    def is_full(self) -> bool:
        return bool(self.buffer and self._fill.is_full)

    @property
    def _needs_comfort(self) -> bool:
        return bool(self.buffer and self._fill.needs_comfort)

    @property
    def band(self) -> Band | None:
        return Band(0.0, HYSTERESIS, 1 - HYSTERESIS, 0.0) if self.buffer else None

    @property
    def surplus_priority(self) -> int:
        if self.buffer is None or self.level is None:
            return self.config.priority
        return rising_priority(self.config.priority, self.buffer.share(self.level))

    def observe(self, now: Moment, reading: LoadReading | None, before: Balance) -> Draw:
        now_s, steps = now.now_s, self._steps
        self._reading = reading
        self.share.observe(now_s, reading)
        if -inf < self._timers.by_hand_until_s <= now_s:
            self.note_choice()
        if self.site.watch_only and steps.is_known:
            steps.observe(now_s, reading and LoadReading(), 0)
        elif steps.observe(now_s, reading, self._restored_step):
            self._note_switched(now)
        if reading and reading.power_w:
            self._unended.observe(self._power_w(steps.step), reading.power_w.value)
        else:
            self._unended.forget()
        draw = Draw(circuit=self.config.circuit, footprint=self.footprint)
        if reading is None:
            self.manager.lose_device(now.wall_s)
            self.daily.count(now, self.site.zone, None)
            self.drawn_w, draw.is_unseen, draw.most_w = None, True, self.usual_w
            draw.least_w = self._power_w(steps.step) if steps.is_known else draw.most_w
            return draw
        is_on = bool(steps.step) and steps.shown_step != 0 and not self.is_failing
        self.run.count(now_s, self.config, is_on=is_on and not self.site.watch_only)
        self._observe_level(now, reading)
        self._describe(now)
        self._estimate(now_s, reading, before, draw)
        measured_w = self._drawn.measured_w
        self.drawn_w = self._drawn.least_w if measured_w is None else measured_w
        shown = steps.step * is_on if reading.step is None else reading.step
        stands = measured_w is not None and measured_w < max(
            _STANDBY_SHARE * self.steps_w[0], _STANDBY_W
        )
        self.daily.count(now, self.site.zone, 0.0 if stands else self._duty(shown))
        return draw

    def _duty(self, step: int) -> float:
        return float(step > 0)

    def _observe_level(self, now: Moment, reading: LoadReading) -> None:
        filled_s = now.elapsed_s * self._drawn.least_w / self.usual_w
        self.level = None
        if self.buffer:
            self.level = self._fill.observe(now.now_s, reading.fill_level, self.buffer, filled_s)

    def _estimate(self, now_s: float, reading: LoadReading, before: Balance, draw: Draw) -> None:
        steps, reaction_s = self._steps, self.config.reaction_s
        draw.booked_w = self._power_w(steps.step)
        if self.site.watch_only:
            real_w = reading.power_w.value if reading.power_w else self._power_w(reading.step or 0)
            self._drawn = Estimate(real_w, real_w, real_w)
            draw.least_w = draw.most_w = real_w
            return
        allowed_w = steps.powers_w(now_s, self._follower.following_s(now_s, reaction_s))
        drawn = self._drawn = self._follower.estimate(
            now_s, reading.power_w, allowed_w, (0.0, self.config.steps_w[-1]), reaction_s, before
        )
        drawn.describe(draw)
        self._follower.vouch(now_s, drawn, steps.records)
        disobeys = any(record.disobeys(now_s) for record in steps.records)
        draw.lowered_at_s = self._follower.lowered_at_s
        draw.disobeys = drawn.is_settled or disobeys
        draw.unused_w = self._follower.unused_w(draw.booked_w, drawn, disobeys=disobeys)
        if drawn.measured_w is None and not drawn.is_proven:
            draw.lingering_w = steps.powers_w(now_s, reaction_s)[-1]

    @property
    def _keeps_drawing(self) -> bool:
        """Its meter has not shown our last lowering, whatever the relays say."""
        return self._unended.most_w > self._power_w(self.step)

    def _note_switched(self, now: Moment) -> None:
        now_s, steps, step = now.now_s, self._steps, self.step
        never_opened = self._keeps_drawing and (steps.shown_step or 0) > step
        self._unended.forget()
        if never_opened:
            # Nobody has closed the relay: it never opened, and only now says so.
            for record in steps.records:
                if record.stage is Stage.OVERRIDDEN:
                    record.doubt()
            return
        steps.adopt_shown()
        self._follower.command(now_s, self._power_w(steps.step), is_overdue=False)
        self._start_timers(now_s, step, steps.step)
        self._timers.note_hand(now_s)
        self.manager.yield_to_hand(now.wall_s)

    def _terms(self, now: Moment) -> Terms:
        terms = super()._terms(now)
        reach_w = self._power_w(max(self._steps.highest, self.step * self._is_by_hand(now.now_s)))
        if terms.levels_w and terms.levels_w[0] > reach_w:
            self._idle_reason = Reason(Why.DEVICE_UNAVAILABLE)
        return terms._replace(levels_w=[watts for watts in terms.levels_w if watts <= reach_w])

    def _actuators(self, steps: int) -> Sequence[Record[Any]]:
        return self._steps.records[:steps]

    def _blind_w(self, now_s: float, offer: Offer, *, timed_out: bool) -> float:
        if self._is_by_hand(now_s):
            return offer.power_w
        if timed_out:
            goes_on = offer.power_w and not offer.can_stop
            return self.steps_w[0] if self._fails_on() or goes_on else 0.0
        # An increase that has not arrived is not sent again.
        return min(self._steps.powers_w(now_s, 0.0)[:2]) if self.is_failing else offer.power_w

    def _step_wishes(self, turn: Turn, grant: Grant | None) -> tuple[Wishes, bool]:
        now_s, steps, previous = turn.now.now_s, self._steps, self.step
        is_pressed = self.config.id in turn.pressed
        if self._reading is not None:
            step = self.step_for(grant.power_w if grant else 0.0)
        elif (
            is_pressed
            or not previous
            or (self.config.mode is Mode.OFF and not self._is_by_hand(now_s))
        ):
            # What does not show its state may still take a stop.
            step = 0
        else:
            return [], False
        self._weigh(now_s, is_pressed=is_pressed)
        is_kept = self._is_by_hand(now_s) and step == previous
        wishes: Wishes = [] if is_kept else [*steps.changes(step)]
        known = [record for record in steps.records if record.wanted is not None]
        is_blind = self._reading is None or self._reading.power_w is None
        due = [r for r in known if self._is_due(turn, r, stops=not r.wanted, is_blind=is_blind)]
        changed = [record for record, _ in wishes]
        wishes += (
            (record, record.wanted or 0)
            for record in known
            if record not in changed and (record in due or not record.is_settled)
        )
        return wishes, bool(changed or due)

    def _weigh(self, now_s: float, *, is_pressed: bool) -> None:
        # A heat pump runs when it likes, so drawing more is only held against a load under a limit.
        overdraws = self._drawn.least_w > self._power_w(self.step) + STRAY_W
        # With no read-back, so is going on at one of our steps.
        goes_on = self._keeps_drawing and any(
            isclose(self._drawn.least_w, step_w, rel_tol=_STEP_SHARE) for step_w in self.steps_w
        )
        for record in self._steps.records:
            counts = (is_pressed and not record.wanted) or (goes_on and record.shown is None)
            is_over = overdraws and (self._drawn.is_settled or record.is_contradicted)
            is_open = not record.wanted or not self.config.has_relays
            contradicted = counts and is_over and is_open
            record.weigh(now_s, contradicted=contradicted and self._reading is not None)

    def _note_sent(self, now_s: float, *, repeats: bool) -> None:
        self._follower.command(now_s, self._power_w(self.step), is_overdue=repeats)

    def _relays(self, wishes: Wishes) -> Mapping[int, bool]:
        records = self._steps.records if self.config.has_relays else ()
        return {records.index(record): bool(value) for record, value in wishes if records}

    def _has_stuck_sensor(self, now_s: float) -> bool:
        return self._fill.is_stuck or self._follower.is_stuck(now_s, self.config.reaction_s)

    def snapshot(self, now: Moment) -> dict[str, Any]:
        step = self.step if self._steps.is_known else self._restored_step
        return super().snapshot(now) | {"step": step}

    def restore(self, now: Moment, stored: Stored) -> None:
        super().restore(now, stored)
        self._restored_step = max(stored.get("step", whole, 0), 0) * (not self.site.watch_only)
