"""Controls one wallbox."""

from collections.abc import Sequence
from math import inf, isclose
from typing import Any

from ...config import ChargePointConfig, Mode, SiteConfig
from ...decision import ChargeCommand, Outcome
from ...evidence.record import Record, Stage
from ...flex.control_space import State
from ...flex.messages import MAIN, Cause
from ...moment import Moment
from ...readings import ChargePointReading, PlugStatus
from ...reasons import Reason, Why
from ...stored import Stored
from ...terms.advice import Guidance
from ...terms.draw import Balance, Draw, Use
from ...terms.footprint import Footprint
from ...terms.offer import EPSILON, Delays, Grant, Offer
from ...terms.priority import PEAK_BAND, SOLAR_BAND
from ..controller import Controller, Turn
from .car import Car
from .reason import reason_for, resting_fault
from .space import CHARGE, OFF, charge_point_space
from .wallbox import Wallbox
from .wish import Wish, currents_a, curve, wish_for

_UNPLUGGED = State(modes={MAIN: OFF}, impossible={CHARGE: Cause.NO_CAR})
_PAUSED, _CHARGING = State(modes={MAIN: OFF}), State(modes={MAIN: CHARGE})
# An unseen wallbox that may be charging on surplus is stopped once the house imports this much.
_IMPORT_W = 300.0
# From its offer to its first current, for a usual car.
_STARTING_S = 10.0
_SHOWN_WAIT_SHARE = 2 / 3


class ChargePoint(Controller[ChargePointConfig, ChargePointReading]):
    def __init__(self, config: ChargePointConfig, site: SiteConfig) -> None:
        super().__init__(config, site)
        self.box = Wallbox(config, site, self._follower)
        self._offer: Offer | None = None
        # The current at which a commissioning test wants the watchdog to arrive.
        self.lapses_to_a: float | None = None
        self._stopped_at_s = -inf
        self._chosen_at_s = self._observed_at_s = self._meter_worked_at_s = -inf

    def configure(self, config: ChargePointConfig, site: SiteConfig) -> None:
        if config.mode is not self.config.mode:
            self._chosen_at_s = self._observed_at_s
            self.car.try_again()
        self.box.configure(config, site)
        super().configure(config, site)

    @property
    def records(self) -> Sequence[Record[Any]]:
        return self.box.current, self.box.switch.record

    def start_afresh(self) -> None:
        self.box.current = Record[float](self.config.reaction_s)
        self.box.switch.start_afresh(self.config.phases, is_pretending=self.site.watch_only)

    def note_choice(self) -> None:
        self._chosen_at_s = self._observed_at_s
        if not self.current_a:
            self.car.try_again()

    @property
    def is_failing(self) -> bool:
        return bool(self.box.current.failures)

    @property
    def car(self) -> Car:
        return self.box.car

    @property
    def current_a(self) -> float:
        return self.box.current_a

    @property
    def is_plugged(self) -> bool | None:
        return None if self.box.status is None else self.box.has_car

    @property
    def _positions(self) -> tuple[int, int]:
        """The fewest and the most phases that it can be switched to."""
        free = self.config.switches_phases and self.config.phase_switching
        return (1, 3) if free else (self.box.switch.position,) * 2

    @property
    def least_w(self) -> float:
        watts_per_amp = self.car.watts_per_amp(self._positions[0], self.site.voltage_v)
        return self.config.min_current_a * watts_per_amp

    @property
    def most_w(self) -> float:
        """What this car can be counted on to take."""
        max_a = min(self.config.max_current_a, self.car.saturated_at_a or inf)
        return max_a * self.car.watts_per_amp(self._positions[1], self.site.voltage_v)

    @property
    def footprint(self) -> Footprint:
        return self.box.footprint(self.box.switch.position)

    @property
    def narrowest_footprint(self) -> Footprint:
        return self.box.footprint(self._positions[0])

    @property
    def widest_footprint(self) -> Footprint:
        return self.box.footprint(self._positions[1])

    def observe(self, now: Moment, reading: ChargePointReading | None, before: Balance) -> Draw:
        box, self._observed_at_s = self.box, now.now_s
        box.observe(now.now_s, reading, before)
        draw = Draw(circuit=self.config.circuit, footprint=self.footprint, use=Use.DRIVING)
        if box.status is None:
            self.manager.lose_device(now.wall_s)
            max_a, shown_a = self.config.max_current_a, box.current.shown
            known_a = max(max_a if box.seen_a is None else box.seen_a, self.current_a)
            draw.is_unseen, draw.least_w = True, known_a * box.watts_per_amp
            draw.most_w = max(known_a, max_a) * box.watts_per_amp
            if shown_a is not None:
                draw.least_w = draw.most_w = max(shown_a, self.current_a) * box.watts_per_amp
            return draw
        self._describe(now.wall_s)
        box.drawn.describe(draw)
        draw.booked_w, draw.lingering_w = self.current_a * box.watts_per_amp, box.lingering_w
        draw.disobeys = not self.site.watch_only and box.current.disobeys(now.now_s)
        draw.unused_w, draw.lowered_at_s = self._unused_w(draw), self._follower.lowered_at_s
        return draw

    def _describe(self, wall_s: float) -> None:
        config, voltage_v = self.config, self.site.voltage_v
        fewest, most = self._positions
        space = charge_point_space(
            config.min_current_a * self.car.phases(fewest) * voltage_v,
            config.max_current_a * self.car.phases(most) * voltage_v,
        )
        state = (_CHARGING if self.current_a else _PAUSED) if self.box.has_car else _UNPLUGGED
        self.manager.describe(wall_s, space, state)

    def _unused_w(self, draw: Draw) -> float:
        if draw.disobeys:
            return self._follower.unused_w(draw.booked_w, self.box.drawn, disobeys=True)
        if self.car.saturated_at_a is None or self._offer is None or self.site.watch_only:
            return 0.0
        # The idle part of a surplus offer stays booked: others take it by outranking it.
        parts = self._offer.parts(draw.booked_w)
        firm_w = sum(w for priority, w in parts if priority not in (SOLAR_BAND, PEAK_BAND))
        return max(firm_w - draw.most_w, 0.0)

    def offer(self, now: Moment, balance: Balance, guidance: Guidance | None) -> Offer | None:
        now_s, switch = now.now_s, self.box.switch
        self._offer, self.guidance = None, guidance
        if balance.problem is None:
            self._meter_worked_at_s = now_s
        if not self.is_plugged or switch.is_busy(now_s) or (wish := self._wish()) is None:
            return None
        offer = self._offer = self._variant(now_s, wish, switch.position)
        if self._may_switch(now_s):
            other = self._variant(now_s, wish, 4 - switch.position)
            if offer:
                offer.alternative = other
            elif other and not self.box.deafness.least_a:
                switch.begin(4 - switch.position)
        if offer and balance.problem:
            offer.blind_w = self._blind_w(offer, timed_out=balance.is_lost)
        return offer

    def _wish(self) -> Wish | None:
        config, guidance = self.config, self.guidance
        if self.box.is_locked or (guidance and guidance.stops):
            return None
        if order := self.manager.order:
            # The order is in nominal watts; the levels are in this car's.
            most_w = inf if order.power_w is None else order.power_w * self.car.power_factor + 1
            wish = Wish(SOLAR_BAND, config.priority, most_w, self.order_priority, most_w)
            return wish if order.mode == CHARGE else None
        return wish_for(config, self.site, self.least_w, guidance)

    def _may_switch(self, now_s: float) -> bool:
        return (
            self.config.switches_phases
            and self.config.phase_switching
            and not self.box.switch.is_locked(now_s, self.config)
            and self.car.phases(1) != self.car.phases(3)
        )

    def _variant(self, now_s: float, wish: Wish, position: int) -> Offer | None:
        config, box = self.config, self.box
        watts_per_amp = self.car.watts_per_amp(position, self.site.voltage_v)
        max_a = config.max_current_a
        if box.reading and box.reading.max_a is not None:
            max_a = min(max_a, box.reading.max_a)
        least_a = 0.0 if self.current_a else box.deafness.least_a - config.step_a / 2
        currents = currents_a(max(min(config.min_current_a, max_a), least_a), max_a, config.step_a)
        levels_w, tranches = curve(currents, watts_per_amp, wish, self.car.saturated_at_a)
        if not levels_w:
            return None
        delays = self.delays
        return Offer(
            id=config.id,
            circuit=config.circuit,
            power_w=self.current_a * watts_per_amp if position == box.switch.position else 0.0,
            levels_w=levels_w,
            tranches=tranches,
            footprint=box.footprint(position),
            held=self._is_held(now_s, box.current),
            # It falls back to one phase rather than stop short of what it firmly wants.
            can_stop=not 0 < wish.firm_w < levels_w[0] - EPSILON,
            delays=Delays(0.0, *delays[1:]) if box.switch.is_resuming(now_s) else delays,
            rounding_step_w=config.step_a * watts_per_amp,
            saves_writes=True,
            switch_s=config.phase_pause_s + _STARTING_S,
        )

    def _blind_w(self, offer: Offer, *, timed_out: bool) -> float:
        """Fall to the safe current. Only the owner's own choice of a grid mode starts a charge."""
        box, mode, power_w = self.box, self.config.mode, offer.power_w
        if box.current.failures or box.current.is_unmet:
            # An increase that has not arrived is not sent again.
            shown_a = box.current.shown
            has_w = box.drawn.least_w if shown_a is None else shown_a * box.watts_per_amp
            power_w = min(power_w, has_w)
        if not timed_out:
            return power_w
        if self._chosen_at_s > self._meter_worked_at_s and mode in (Mode.INSTANT, Mode.MIN_SOLAR):
            power_w = offer.max_w if mode is Mode.INSTANT else offer.min_w
        power_w = min(power_w, self.site.safe_current_a * box.watts_per_amp)
        return offer.snap(power_w) if power_w >= offer.min_w - EPSILON else 0.0

    def act(self, turn: Turn, grant: Grant | None) -> ChargeCommand | None:
        now_s, box, switch = turn.now.now_s, self.box, self.box.switch
        box.awaits_watchdog &= self.manager.is_on_trial
        if box.status is None:
            return self._act_unseen(turn)
        if grant and grant.take_alternative:
            switch.begin(4 - switch.position)
        elif self._switch_missed(now_s):
            switch.begin(switch.position)
        wanted_a = 0.0
        if grant and switch.target is None:
            wanted_a = round(grant.power_w / box.watts_per_amp, 3)
        if wanted_a != round(self.current_a, 3):
            return self._set_current(now_s, wanted_a)
        if switch.target is not None and self._has_stopped(now_s):
            return self._set_phases(now_s, switch.target)
        # A command that follows would take the place of a switch that is still under way.
        if switch.record.stage is Stage.SENT:
            return None
        # A status that is stuck may hide a car, so a wallbox that is seen to be on is stopped.
        if not (box.has_car or box.current.is_unmet):
            return None
        is_blind = box.has_car and box.drawn.measured_w is None and box.is_drawing
        if self._is_due(turn, box.current, stops=not wanted_a, is_blind=is_blind):
            return self._set_current(now_s, wanted_a)
        if box.seems_asleep and self.car.wake_ups_left and self.pace.allows(now_s, self.config):
            self.car.wake_ups_left -= 1
            return self._set_current(now_s, wanted_a, wake=True)
        return None

    def _act_unseen(self, turn: Turn) -> ChargeCommand | None:
        """A wallbox whose status is missing may still take commands, so a stop is tried."""
        now_s, box, config, balance = turn.now.now_s, self.box, self.config, turn.balance
        is_firm = config.mode in (Mode.INSTANT, Mode.MIN_SOLAR) or bool(self.manager.order)
        # Its own draw is house load now, so a battery that feeds it shows in the surplus too.
        lacks_sun = not is_firm and (balance.surplus_w or 0.0) < -_IMPORT_W
        # It may have been unseen ever since a restart.
        current_a = (box.seen_a or 0.0) if box.current.wanted is None else self.current_a
        is_adrift = now_s - box.unseen_since_s >= self.site.meter_timeout_s and (
            lacks_sun or (balance.is_lost and current_a > self.site.safe_current_a)
        )
        is_off = config.mode is Mode.OFF or bool(self.guidance and self.guidance.stops)
        record, is_pressed = box.current, config.id in turn.pressed
        if record.wanted != 0:
            has_run = current_a or is_pressed or self._chosen_at_s >= box.unseen_since_s
            stops = has_run and (is_off or is_pressed or (is_adrift and current_a))
        else:
            # With no read-back, an earlier pause proves nothing.
            is_told = is_off and self._chosen_at_s >= max(box.unseen_since_s, record.sent_at_s + 1)
            is_due = self._is_due(turn, record, stops=True, is_blind=True)
            stops = is_due or (is_told and record.shown != 0)
        return self._set_current(now_s, 0.0) if stops else None

    def _switch_missed(self, now_s: float) -> bool:
        switch = self.box.switch
        return (
            switch.retries_left > 0
            and self.config.phase_switching
            and switch.target is None
            and switch.record.is_settled
            and (self.car.phases(switch.position) > 1) != (switch.position > 1)
            and not switch.is_locked(now_s, self.config)
        )

    def _has_stopped(self, now_s: float) -> bool:
        """Some wallboxes say charging through a pause, so a measured rest ends the wait too."""
        box, paused_s = self.box, now_s - self._stopped_at_s
        if self.site.watch_only:
            return True
        if box.is_drawing or not box.current.is_settled or paused_s <= 0:
            return False
        # A cloud or an oven can look like the stop, so the grid meter only shortens the wait.
        is_shown = box.drawn.is_proven and not self._follower.source.is_prompt
        wait_s = self.config.reaction_s * (_SHOWN_WAIT_SHARE if is_shown else 1.0)
        return box.status is not PlugStatus.CHARGING or paused_s >= wait_s

    def _set_current(self, now_s: float, current_a: float, *, wake: bool = False) -> ChargeCommand:
        box, previous_a = self.box, self.current_a
        repeats = current_a == box.current.wanted and box.current.stage is not Stage.WANTED
        if current_a:
            box.switch.note_start()
            box.seen_a = max(box.seen_a or 0.0, current_a)
            if repeats:
                self.car.try_again()
            elif not previous_a:
                self.car.has_drawn_since_start = False
        elif previous_a:
            self._stopped_at_s = now_s
        power_w = current_a * box.watts_per_amp
        is_lapse = self.lapses_to_a is not None and isclose(current_a, self.lapses_to_a)
        box.awaits_watchdog = is_lapse and self.manager.is_on_trial
        if not self.site.watch_only and (
            wake or current_a != previous_a or not box.current.is_settled
        ):
            self._follower.command(now_s, power_w, is_overdue=box.current.is_unmet)
        return ChargeCommand(
            device_id=self.config.id,
            number=self._send(now_s, (box.current, current_a)),
            power_w=power_w,
            lowers=current_a <= previous_a,
            repeats=repeats,
            current_a=current_a,
            phases=box.switch.position,
            wake=wake,
            by_watchdog=box.awaits_watchdog,
        )

    def _set_phases(self, now_s: float, phases: int) -> ChargeCommand:
        switch = self.box.switch
        self.car.seen_phases.pop(phases, None)
        switch.complete(now_s, self._stopped_at_s, self.config)
        return ChargeCommand(
            device_id=self.config.id,
            number=self._send(now_s, (switch.record, phases)),
            power_w=0.0,
            lowers=True,
            current_a=0.0,
            phases=phases,
            switch_phases=True,
        )

    def outcome(self, turn: Turn, grant: Grant | None) -> Outcome:
        now_s, box = turn.now.now_s, self.box
        if box.reading is None or box.status is None:
            outcome = Outcome.unavailable(self._fault(now_s))
            if box.reading and box.reading.unknown_text is not None:
                outcome.reason = Reason(Why.UNKNOWN_STATUS, {"text": box.reading.unknown_text})
            return outcome
        is_ours = box.has_car and not self.site.watch_only
        fault = (box.current.fault(now_s) or resting_fault(box, self._offer)) if is_ours else None
        measured_w = box.drawn.measured_w
        if measured_w is None and box.reading.power_w:
            measured_w = box.drawn.least_w
        is_allocated = self.manager.order is not None
        reason = reason_for(
            now_s, box, self.guidance, self._offer, grant, is_allocated=is_allocated
        )
        return Outcome(
            allocated_w=self.current_a * box.watts_per_amp,
            measured_w=measured_w,
            status=box.status,
            reason=Reason(Why(fault)) if fault else reason,
            # A phase switch that has failed is no reason for what the car gets.
            fault=fault or (box.switch.fault if is_ours else None),
            has_stuck_sensor=box.is_stuck(now_s),
            current_a=self.current_a,
            phases=self.car.phases(box.switch.position),
        )

    @property
    def milestone(self) -> object:
        return super().milestone, self.box.has_car, self.car.has_charged, self.box.switch.position

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return super().snapshot(now) | self.box.snapshot(now)

    def restore(self, now: Moment, stored: Stored) -> None:
        super().restore(now, stored)
        self.box.restore(now, stored)
