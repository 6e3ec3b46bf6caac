"""Controls one load."""

from collections.abc import Sequence
from math import inf, isclose
from typing import Any

from ...config import LoadConfig, Mode, SiteConfig
from ...decision import LoadCommand, Outcome
from ...evidence.follower import Estimate
from ...evidence.record import Record, Stage
from ...evidence.unended import STRAY_W, Unended
from ...flex.control_space import State
from ...flex.feasibility import reachable, started_timers
from ...flex.messages import MAIN, Cause
from ...moment import Moment
from ...readings import LoadReading
from ...reasons import UNREMARKABLE, Reason, Why
from ...stored import Stored, whole
from ...terms.advice import Guidance
from ...terms.draw import Balance, Draw
from ...terms.offer import EPSILON, Grant, Offer
from ...terms.priority import ALLOCATION, GRID_BAND, PEAK_BAND, SOLAR_BAND, Tranche
from ..controller import Controller, Turn
from .fill import Fill
from .run import Run
from .space import MIN_OFF, MIN_ON, OFF, load_modes, load_space
from .steps import Steps
from .timers import Timers

# The fill level is published in portions of its range.
_REPORT_SHARE = 0.01
# A run starts this much before its last possible moment.
_DEADLINE_MARGIN_S = 60.0
_STEP_SHARE = 0.1


class Load(Controller[LoadConfig, LoadReading]):
    def __init__(self, config: LoadConfig, site: SiteConfig) -> None:
        super().__init__(config, site)
        self.steps, self.run = Steps(config), Run()
        self._reading: LoadReading | None = None
        self._drawn = Estimate(0.0, 0.0)
        self._fill, self._unended = Fill(), Unended()
        self._timers = Timers()
        self._restored_step = 0
        self._idle_reason = Reason(Why.MODE_OFF)
        self.space, self._modes = load_space(config), load_modes(config)

    def configure(self, config: LoadConfig, site: SiteConfig) -> None:
        before = self.config
        if (config.steps_w, config.has_relays) != (before.steps_w, before.has_relays):
            self.steps = Steps(config)
        if (config.mode, config.deadline_s) != (before.mode, before.deadline_s):
            self.note_choice()
        if site.watch_only != self.site.watch_only:
            self._timers = Timers()
        super().configure(config, site)
        self.space, self._modes = load_space(config), load_modes(config)

    @property
    def records(self) -> Sequence[Record[Any]]:
        return self.steps.records

    def start_afresh(self) -> None:
        self.steps, self._restored_step = Steps(self.config), 0

    def note_choice(self) -> None:
        self._take_back()

    def _take_back(self) -> None:
        self._timers.end_hand()
        self.steps.reclaim()

    @property
    def pending_deadline_s(self) -> float | None:
        return self.run.deadline_s(self.config)

    @property
    def remaining_run_s(self) -> float:
        return self.run.remaining_s(self.config)

    @property
    def has_begun(self) -> bool:
        return self.run.ran_s > 0 or bool(self.steps.step)

    @property
    def is_full(self) -> bool:
        return bool(self.config.buffer and self._fill.is_full)

    def _power_w(self, step: int) -> float:
        return self.config.steps_w[step - 1] if step else 0.0

    def observe(self, now: Moment, reading: LoadReading | None, before: Balance) -> Draw:
        now_s, config, steps = now.now_s, self.config, self.steps
        self._reading = reading
        if -inf < self._timers.by_hand_until_s <= now_s:
            self._take_back()
        if self.site.watch_only and steps.is_known:
            steps.observe(now_s, reading and LoadReading(), 0)
        elif steps.observe(now_s, reading, self._restored_step):
            self._note_switched(now)
        if reading and reading.power_w:
            self._unended.observe(self._power_w(steps.step), reading.power_w.value)
        else:
            self._unended.forget()
        draw = Draw(circuit=config.circuit, footprint=self.footprint)
        if reading is None:
            self.manager.lose_device(now.wall_s)
            draw.is_unseen, draw.most_w = True, config.steps_w[-1]
            draw.least_w = self._power_w(steps.step) if steps.is_known else draw.most_w
            return draw
        self._describe(now, reading)
        draw.booked_w = self._power_w(steps.step)
        if self.site.watch_only:
            real_w = reading.power_w.value if reading.power_w else self._power_w(reading.step or 0)
            self._drawn = Estimate(real_w, real_w, real_w)
            draw.least_w = draw.most_w = real_w
            return draw
        allowed_w = steps.powers_w(now_s, self._follower.following_s(now_s, config.reaction_s))
        drawn = self._drawn = self._follower.estimate(
            now_s, reading.power_w, allowed_w, (0.0, config.steps_w[-1]), config.reaction_s, before
        )
        drawn.describe(draw)
        settled, proven = drawn.is_settled, drawn.is_proven
        for record in steps.records if proven else ():
            record.confirm(now_s)
        disobeys = any(record.disobeys(now_s) for record in steps.records)
        draw.lowered_at_s, draw.disobeys = self._follower.lowered_at_s, settled or disobeys
        draw.unused_w = self._follower.unused_w(draw.booked_w, drawn, disobeys=disobeys)
        if drawn.measured_w is None and not proven:
            draw.lingering_w = steps.powers_w(now_s, config.reaction_s)[-1]
        return draw

    @property
    def _keeps_drawing(self) -> bool:
        """Its meter has not shown our last lowering, whatever the relays say."""
        return self._unended.most_w > self._power_w(self.steps.step)

    def _note_switched(self, now: Moment) -> None:
        now_s, steps, step = now.now_s, self.steps, self.steps.step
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

    def _describe(self, now: Moment, reading: LoadReading) -> None:
        config, steps = self.config, self.steps
        is_on = bool(steps.step) and steps.shown_step != 0 and not self.is_failing
        self.run.count(now.now_s, config, is_on=is_on and not self.site.watch_only)
        impossible, level = {}, None
        if buffer := config.buffer:
            filled_s = now.elapsed_s * self._drawn.least_w / config.steps_w[-1]
            level = self._fill.observe(now.now_s, reading.fill_level, buffer, filled_s)
            if level is None:
                self.manager.lose_device(now.wall_s)
                return
            level = self._reported_level(level, buffer.bounds, _REPORT_SHARE)
        elif config.run_s and self.pending_deadline_s is None:
            impossible = dict.fromkeys(self._modes[1:], Cause.NO_RUN_PENDING)
        state = State(
            modes={MAIN: self._modes[steps.step]},
            timers_end_s={MAIN: self._timers.wall_ends_s(now)},
            fill_level=level,
            impossible=impossible,
            end_before_s=self.pending_deadline_s,
        )
        self.manager.describe(now.wall_s, self.space, state)

    def _is_by_hand(self, now_s: float) -> bool:
        return now_s < self._timers.by_hand_until_s and not self.manager.order

    def offer(self, now: Moment, balance: Balance, guidance: Guidance | None) -> Offer | None:
        self.guidance = guidance
        if self._reading is None:
            return None
        levels_w, priority, can_stop = self._terms(now)
        reach_w = self._power_w(
            max(self.steps.highest, self.steps.step * self._is_by_hand(now.now_s))
        )
        if levels_w and levels_w[0] > reach_w:
            self._idle_reason = Reason(Why.DEVICE_UNAVAILABLE)
        if not (levels_w := [power_w for power_w in levels_w if power_w <= reach_w]):
            return None
        offer = Offer(
            id=self.config.id,
            circuit=self.config.circuit,
            footprint=self.footprint,
            power_w=self._power_w(self.steps.step),
            levels_w=tuple(levels_w),
            tranches=(Tranche(levels_w[-1], priority),),
            can_stop=can_stop,
            held=self._is_held(now.now_s, *self.records[: len(levels_w)]),
            delays=self.delays,
            saves_writes=True,
        )
        if balance.problem:
            offer.blind_w = self._blind_w(now.now_s, offer, timed_out=balance.is_lost)
        return offer

    def _terms(self, now: Moment) -> tuple[list[float], int, bool]:
        """Its powers, their priority, and whether it may stop. With none, `_idle_reason` is set."""
        config, step, now_s = self.config, self.steps.step, now.now_s
        first_w = list(config.steps_w[:1])
        must_go_on = bool(step) and self._timers.remaining_s(now_s, MIN_ON) > 0
        if self._is_by_hand(now_s):
            self._idle_reason = self._timers.by_hand_reason(now)
            return [self._power_w(step)] if step else [], ALLOCATION, False
        if self.manager.update is None:
            self._idle_reason = Reason(Why.LEVEL_UNKNOWN)
            if must_go_on:
                return first_w, ALLOCATION, False
            return first_w if self._fails_on() else [], GRID_BAND + config.priority, True
        modes = reachable(self.space.actuators[0], self.manager.update.state, now.wall_s)
        levels_w = [self._power_w(self._modes.index(mode.id)) for mode in modes if mode.id != OFF]
        may_stop, wish = any(mode.id == OFF for mode in modes), self._wish(now)
        if not levels_w and wish and (remaining_s := self._timers.remaining_s(now_s, MIN_OFF)):
            self._idle_reason = Reason(Why.MINIMUM_OFF_TIME, {"remaining_s": remaining_s})
        if wish is None:
            # A minimum run time is served at the lowest step, whatever the mode.
            return [] if may_stop else levels_w[:1], ALLOCATION, False
        most_w, priority = wish
        levels_w = [power_w for power_w in levels_w if power_w <= most_w + EPSILON]
        return levels_w, priority, may_stop and not (config.run_s and step)

    def _fails_on(self) -> bool:
        return self.config.failsafe_on and self.config.mode is not Mode.OFF

    def _wish(self, now: Moment) -> tuple[float, int] | None:
        """The most power that it wants and the priority, or None with `_idle_reason` set."""
        config, order = self.config, self.manager.order
        if order:
            self._idle_reason = Reason(Why.ALLOCATED, {"power_w": 0.0})
            power_w = self._power_w(self._modes.index(order.mode))
            return (power_w, self.order_priority) if power_w else None
        if idle := self._why_idle():
            self._idle_reason = Reason(idle)
            return None
        if config.mode is Mode.INSTANT or self._why_firm(now):
            return inf, GRID_BAND + config.priority
        priority = self._fill.priority(config.priority, config.buffer)
        return inf, (PEAK_BAND if config.mode is Mode.PEAK_SHAVING else SOLAR_BAND) + priority

    def _why_idle(self) -> Why | None:
        config = self.config
        if config.mode is Mode.OFF:
            return Why.MODE_OFF
        if self.is_full:
            return Why.BUFFER_FULL
        if config.run_s and self.pending_deadline_s is None:
            return Why.NO_RUN_PENDING
        return None

    def _why_firm(self, now: Moment) -> Why | None:
        """What makes it run whether the sun shines or not."""
        if self.config.buffer and self._fill.needs_comfort:
            return Why.COMFORT_LIMIT
        if (deadline_s := self.pending_deadline_s) is None:
            return None
        is_late = now.wall_s + self.remaining_run_s + _DEADLINE_MARGIN_S >= deadline_s
        return Why.FINISHING_RUN if self.has_begun or self.guidance or is_late else None

    def _blind_w(self, now_s: float, offer: Offer, *, timed_out: bool) -> float:
        if self._is_by_hand(now_s):
            return offer.power_w
        if timed_out:
            goes_on = offer.power_w and not offer.can_stop
            return offer.min_w if self._fails_on() or goes_on else 0.0
        # An increase that has not arrived is not sent again.
        return min(self.steps.powers_w(now_s, 0.0)[:2]) if self.is_failing else offer.power_w

    def act(self, turn: Turn, grant: Grant | None) -> LoadCommand | None:
        now_s, steps, previous = turn.now.now_s, self.steps, self.steps.step
        is_pressed = self.config.id in turn.pressed
        if self._reading is not None:
            granted_w = grant.power_w if grant else 0.0
            step = sum(power_w <= granted_w + EPSILON for power_w in self.config.steps_w)
        elif (
            is_pressed
            or not previous
            or (self.config.mode is Mode.OFF and not self._is_by_hand(now_s))
        ):
            # What does not show its state may still take a stop.
            step = 0
        else:
            return None
        is_kept = self._is_by_hand(now_s) and step == previous
        # A heat pump runs when it likes, so drawing more is only held against a load under a limit.
        overdraws = self._drawn.least_w > self._power_w(previous) + STRAY_W
        # With no read-back, so is going on at one of our steps.
        goes_on = self._keeps_drawing and any(
            isclose(self._drawn.least_w, step_w, rel_tol=_STEP_SHARE)
            for step_w in self.config.steps_w
        )
        for record in steps.records:
            counts = (is_pressed and not record.wanted) or (goes_on and record.shown is None)
            is_over = overdraws and (self._drawn.is_settled or record.is_contradicted)
            is_open = not record.wanted or not self.config.has_relays
            contradicted = counts and is_over and is_open
            record.weigh(now_s, contradicted=contradicted and self._reading is not None)
        wishes = [] if is_kept else steps.changes(step)
        known = [record for record in steps.records if record.wanted is not None]
        is_blind = self._reading is None or self._reading.power_w is None
        due = [r for r in known if self._is_due(turn, r, stops=not r.wanted, is_blind=is_blind)]
        if not wishes and not due:
            return None
        # A command takes the place of one that is still waiting, so it has all that is open.
        changed = [record for record, _ in wishes]
        wishes += (
            (record, record.wanted or 0)
            for record in known
            if record not in changed and (record in due or not record.is_settled)
        )
        if step != previous:
            self._timers.end_hand()
            self._start_timers(now_s, previous, step)
        repeats = not changed and all(record.stage is not Stage.WANTED for record, _ in wishes)
        if not self.site.watch_only:
            self._follower.command(now_s, self._power_w(step), is_overdue=repeats)
        return LoadCommand(
            device_id=self.config.id,
            number=self._send(now_s, *wishes),
            power_w=self._power_w(step),
            lowers=step <= previous,
            repeats=repeats,
            step=step,
            relays={steps.records.index(record): bool(value) for record, value in wishes}
            if self.config.has_relays
            else {},
        )

    def _start_timers(self, now_s: float, previous: int, step: int) -> None:
        modes = self._modes[previous], self._modes[step]
        self._timers.ends_s |= started_timers(self.space.actuators[0], *modes, now_s)

    def outcome(self, turn: Turn, grant: Grant | None) -> Outcome:
        now_s, reading = turn.now.now_s, self._reading
        fault = self._fault(now_s)
        if reading is None:
            return Outcome.unavailable(fault)
        measured_w = self._drawn.measured_w
        return Outcome(
            allocated_w=self._power_w(self.steps.step),
            measured_w=reading.power_w
            and (self._drawn.least_w if measured_w is None else measured_w),
            status="on" if self.steps.step else "off",
            reason=Reason(Why(fault)) if fault else self._reason(turn.now, grant),
            fault=fault,
            has_stuck_sensor=self._fill.is_stuck
            or self._follower.is_stuck(now_s, self.config.reaction_s),
            level=self._fill.level,
        )

    def _reason(self, now: Moment, grant: Grant | None) -> Reason:
        if self._is_by_hand(now.now_s):
            return self._timers.by_hand_reason(now)
        if grant is None or (self.manager.update is None and grant.reason.code in UNREMARKABLE):
            return self._idle_reason
        if grant.reason.code not in UNREMARKABLE:
            return grant.reason
        figures, wanted = {"power_w": grant.power_w}, self._wish(now) is not None
        if wanted and self.manager.order:
            return Reason(Why.ALLOCATED, figures)
        if wanted and (firm := self._why_firm(now)):
            return Reason(firm, figures)
        if wanted and self.config.mode is Mode.INSTANT:
            return Reason(Why.INSTANT, figures)
        if remaining_s := self._timers.remaining_s(now.now_s, MIN_ON):
            return Reason(Why.MINIMUM_ON_TIME, figures | {"remaining_s": remaining_s})
        return grant.reason

    @property
    def milestone(self) -> object:
        run, is_on, until_s = self.run, bool(self.steps.step), self._timers.by_hand_until_s
        return super().milestone, is_on, until_s, run.done_deadline_s, run.ran_s > 0

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return (
            super().snapshot(now)
            | self.run.snapshot(now.offset_s)
            | self._timers.snapshot(now)
            | {"step": self.steps.step if self.steps.is_known else self._restored_step}
        )

    def restore(self, now: Moment, stored: Stored) -> None:
        super().restore(now, stored)
        self.run.restore(now, stored, self.config)
        self._timers.restore(now, stored, dict(self.space.actuators[0].timers))
        self._restored_step = max(stored.get("step", whole, 0), 0) * (not self.site.watch_only)
