"""Controls one wallbox."""

from dataclasses import replace
from math import inf
from typing import Any

from ..arbiter.offer import EPSILON, Delays, Grant, Offer
from ..config import ChargePointConfig, Mode, SiteConfig
from ..decision import ChargeCommand, Fault, Outcome
from ..flex.control_space import State
from ..flex.messages import MAIN, Cause
from ..limits.footprint import Footprint
from ..market.priority import IMPORT, PEAK_BAND, SOLAR_BAND
from ..readings import ChargePointReading, PlugStatus
from ..reasons import UNREMARKABLE, Reason, Why
from .car import DRAWING_W, Car
from .charge_footprint import charge_footprint
from .charge_offer import Wish, currents_a, curve, wish_for
from .charge_reason import granted_reason
from .controller import Controller, Draw
from .delays import delays_for
from .phase_switch import PhaseSwitch
from .spaces import CHARGE, OFF, charge_point_space

# What was drawn in a longer gap between readings is not known, and is not counted.
_LONGEST_GAP_S = 120.0
_UNPLUGGED = State(modes={MAIN: OFF}, impossible={CHARGE: Cause.NO_CAR})
_PAUSED, _CHARGING = State(modes={MAIN: OFF}), State(modes={MAIN: CHARGE})


class ChargePoint(Controller[ChargePointConfig, ChargePointReading]):
    def __init__(self, config: ChargePointConfig, site: SiteConfig) -> None:
        super().__init__(config, site)
        self.car = Car(config.car_phases)
        # All that it has ever delivered.
        self.energy_wh = 0.0
        self._drawn: tuple[float, float] | None = None
        self.switch = PhaseSwitch(config.phases)
        # None until the wallbox's own state has been adopted.
        self.current_a: float | None = None
        # The most that it may have been drawing when it was last seen.
        self._seen_a: float | None = None
        self._reading: ChargePointReading | None = None
        self._offer: Offer | None = None
        self._plugged = False
        self._draws = False
        self._stopped_at_s = -inf
        self._must_reassert = False
        # The owner chose the mode while there was no grid reading.
        self._chosen_blind = False

    def configure(self, config: ChargePointConfig, site: SiteConfig) -> None:
        if config.mode is not self.config.mode:
            self.car.try_again()
            self._chosen_blind = not self.meter_works
        if site.watch_only != self.site.watch_only:
            self.current_a = None
        if config.phases != self.config.phases or not config.switches_phases:
            self.switch = PhaseSwitch(config.phases)
        self.car.stated_phases = config.car_phases
        super().configure(config, site)

    @property
    def is_plugged(self) -> bool | None:
        return None if self._reading is None else self._plugged

    @property
    def tag(self) -> str | None:
        return self._reading.tag if self._reading else None

    @property
    def _positions(self) -> tuple[int, int]:
        """The fewest and the most phases that it can be switched to."""
        free = self.config.switches_phases and self.config.phase_switching
        return (1, 3) if free else (self.switch.position, self.switch.position)

    @property
    def least_w(self) -> float:
        return self.config.min_current_a * self.car.watts_per_amp(
            self._positions[0], self.site.voltage_v
        )

    @property
    def most_w(self) -> float:
        """What this car can be counted on to take."""
        max_a = min(self.config.max_current_a, self.car.saturated_at_a or inf)
        return max_a * self.car.watts_per_amp(self._positions[1], self.site.voltage_v)

    @property
    def widest_footprint(self) -> Footprint:
        return self._footprint(self._positions[1])

    @property
    def watts_per_amp(self) -> float:
        return self.car.watts_per_amp(self.switch.position, self.site.voltage_v)

    def observe(self, now_s: float, reading: ChargePointReading | None) -> Draw | None:
        before, self._reading = self._reading, reading
        self._chosen_blind &= not self.meter_works
        if reading is None:
            self.manager.lose_device(now_s)
            return None
        plugged = reading.status is not PlugStatus.UNPLUGGED
        if before is None and self.current_a is not None and not self.writes.in_flight:
            # It may have restarted, or its watchdog may have taken over.
            self._must_reassert = reading.offered_a is None
            self.current_a = self.current_a if self._must_reassert else None
        if self.current_a is None:
            if plugged != self._plugged:
                self.car = Car(self.config.car_phases)
            self.current_a = self._adopt(now_s, reading)
        elif plugged != self._plugged:
            self.car = Car(self.config.car_phases)
            self.car.adopt(now_s, self.current_a)
            self.switch.retries_left = 0
            # Some wallboxes go back to their maximum when a car is plugged in.
            self._must_reassert = plugged
        self._plugged = plugged
        moved = before is not None and reading.phases not in (
            None,
            before.phases,
            self.switch.position,
        )
        if moved and reading.phases and self.config.switches_phases and self.switch.target is None:
            # Someone else has used the phase switch.
            self.switch.position, self.switch.retries_left = reading.phases, 0
            self.car.seen_phases.clear()
        if self.site.watch_only:
            # The car follows someone else, so there is nothing to learn from it.
            self.car.adopt(-inf, self._running_a(reading))
        least_w, most_w = self.car.observe(
            now_s, reading, self.config, self.switch.position, self.site.voltage_v
        )
        if self.writes.failures:
            # The car is not to blame for a command that never arrived.
            self.car.try_again()
            self.car.note_offer(now_s, self.current_a)
        self._draws = most_w > DRAWING_W
        self._count_energy(now_s, (least_w + most_w) / 2 if self._draws else 0.0)
        self._seen_a = max(self.current_a, most_w / self.watts_per_amp, reading.offered_a or 0.0)
        self._describe(now_s)
        booked_w = self.current_a * self.watts_per_amp
        disobeys = self.car.overdraws or bool(self.writes.failures)
        unused_w = self._unused_w(booked_w, most_w)
        return Draw(least_w, most_w, booked_w, unused_w, self.car.lowered_at_s, disobeys)

    @property
    def footprint(self) -> Footprint:
        return self._footprint(self.switch.position)

    def _footprint(self, position: int) -> Footprint:
        return charge_footprint(
            self.config,
            self._reading,
            self.car,
            self.switch,
            position=position,
            voltage_v=self.site.voltage_v,
        )

    @property
    def unseen_w(self) -> float:
        known_a = self.config.max_current_a if self._seen_a is None else self._seen_a
        return known_a * self.watts_per_amp

    def _count_energy(self, now_s: float, power_w: float) -> None:
        if self._drawn and 0 < now_s - self._drawn[0] <= _LONGEST_GAP_S:
            self.energy_wh += self._drawn[1] * (now_s - self._drawn[0]) / 3600
        self._drawn = (now_s, power_w)

    def _describe(self, now_s: float) -> None:
        config, voltage_v = self.config, self.site.voltage_v
        fewest, most = self._positions
        space = charge_point_space(
            config.min_current_a * self.car.phases(fewest) * voltage_v,
            config.max_current_a * self.car.phases(most) * voltage_v,
        )
        state = (_CHARGING if self.current_a else _PAUSED) if self._plugged else _UNPLUGGED
        self.manager.describe(now_s, space, state)

    def _adopt(self, now_s: float, reading: ChargePointReading) -> float:
        """Carry on with whatever the wallbox is doing."""
        if self.config.switches_phases and reading.phases:
            self.switch.position = reading.phases
        current_a = self._running_a(reading)
        self._must_reassert = reading.offered_a is None and not current_a
        self.car.adopt(now_s, current_a)
        return current_a

    def _running_a(self, reading: ChargePointReading) -> float:
        if reading.offered_a is not None:
            return reading.offered_a
        if reading.status is not PlugStatus.CHARGING:
            return 0.0
        if reading.power_w is None:
            return self.config.max_current_a
        drawn_a = round(reading.power_w.value / self.watts_per_amp)
        return min(max(drawn_a, self.config.min_current_a), self.config.max_current_a)

    def _drifts(self) -> bool:
        """The wallbox says that it is set to something else than we asked for."""
        offered_a = self._reading.offered_a if self._reading else None
        if offered_a is None or self.current_a is None:
            return False
        return abs(offered_a - self.current_a) > self.config.step_a / 2

    def _unused_w(self, booked_w: float, drawn_w: float) -> float:
        if self.site.watch_only:
            return 0.0
        if self.car.overdraws or self.writes.failures:
            return booked_w - drawn_w
        if self.car.saturated_at_a is None or self._offer is None:
            return 0.0
        # The idle part of a surplus offer stays booked: others take it by outranking it.
        idle = (SOLAR_BAND, PEAK_BAND)
        firm_w = sum(w for priority, w in self._offer.parts(booked_w) if priority not in idle)
        return max(firm_w - drawn_w, 0.0)

    def offer(self, now_s: float) -> Offer | None:
        self._offer = None
        if self._reading is None or not self._plugged or self.switch.is_busy(now_s):
            return None
        wish = self._wish()
        offer = self._offer = wish and self._variant(now_s, wish, self.switch.position)
        if wish and self._may_switch(now_s):
            other = self._variant(now_s, wish, 4 - self.switch.position)
            if offer:
                offer.alternative = other
            elif other:
                self.switch.begin(4 - self.switch.position)
        return offer

    def _wish(self) -> Wish | None:
        config = self.config
        if order := self.manager.order:
            # The order is in nominal watts; the levels are in this car's.
            most_w = (order.power_w or inf) * self.car.power_factor + 1
            wish = Wish(SOLAR_BAND, config.priority, most_w, self.order_priority, most_w)
            return wish if order.mode == CHARGE else None
        guidance = self.guidance
        if config.mode is Mode.OFF or (guidance and guidance.stops):
            return None
        if self._lacks_feed_in_limit() and not (guidance and guidance.firm_w):
            return None
        return wish_for(config, self.least_w, guidance)

    def _lacks_feed_in_limit(self) -> bool:
        return self.config.mode is Mode.PEAK_SHAVING and self.site.feed_in_limit_w is None

    def _may_switch(self, now_s: float) -> bool:
        return (
            self.config.switches_phases
            and self.config.phase_switching
            and not self.switch.is_locked(now_s, self.config)
            and self.car.phases(1) != self.car.phases(3)
        )

    def _variant(self, now_s: float, wish: Wish, position: int) -> Offer | None:
        config, current_a = self.config, self.current_a or 0.0
        watts_per_amp = self.car.watts_per_amp(position, self.site.voltage_v)
        max_a = min(config.max_current_a, (self._reading and self._reading.max_a) or inf)
        currents = currents_a(min(config.min_current_a, max_a), max_a, config.step_a)
        levels_w, tranches = curve(currents, watts_per_amp, wish, self.car.saturated_at_a)
        if not levels_w:
            return None
        delays = delays_for(config)
        if self.switch.is_resuming(now_s):
            delays = Delays(0.0, *delays[1:])
        return self.make_offer(
            now_s,
            power_w=current_a * watts_per_amp if position == self.switch.position else 0.0,
            levels_w=levels_w,
            tranches=tranches,
            footprint=self._footprint(position),
            # It falls back to one phase rather than stop short of what it firmly wants.
            can_stop=not 0 < wish.firm_w < levels_w[0] - EPSILON,
            delays=delays,
            rounding_step_w=config.step_a * watts_per_amp,
            saves_writes=True,
        )

    def blind_power_w(self, offer: Offer, *, timed_out: bool) -> float:
        """Fall to the safe current. Only the owner's own choice of a grid mode starts a charge."""
        power_w = offer.power_w
        if self._reading and (self.writes.failures or self._drifts()):
            # An increase that has not arrived is not sent again.
            power_w = min(power_w, self._running_a(self._reading) * self.watts_per_amp)
        if not timed_out:
            return power_w
        if self._chosen_blind and self.config.mode in (Mode.INSTANT, Mode.MIN_SOLAR):
            power_w = offer.max_w if self.config.mode is Mode.INSTANT else offer.min_w
        power_w = min(power_w, self.site.safe_current_a * self.watts_per_amp)
        return offer.snap(power_w) if power_w >= offer.min_w - EPSILON else 0.0

    def act(self, now_s: float, grant: Grant | None) -> ChargeCommand | None:
        if self._reading is None or self.current_a is None:
            return self._stop_unseen(now_s)
        if grant and grant.take_alternative:
            self.switch.begin(4 - self.switch.position)
        elif self._switch_missed(now_s):
            self.switch.begin(self.switch.position)
        wanted_a = 0.0
        if grant and self.switch.target is None:
            wanted_a = round(grant.power_w / self.watts_per_amp, 3)
        if wanted_a != round(self.current_a, 3):
            return self._command(now_s, wanted_a)
        if self.switch.target is not None and self._has_stopped(now_s):
            self.car.seen_phases.pop(self.switch.target, None)
            self.switch.complete(now_s, self._stopped_at_s, self.config)
            return self._command(now_s, 0.0, switch_phases=True)
        if self._needs_repeat(now_s):
            return self._command(now_s, wanted_a)
        if (
            self._seems_asleep()
            and self.car.wake_ups_left
            and self.writes.allows_change(now_s, self.config)
        ):
            self.car.wake_ups_left -= 1
            return replace(self._command(now_s, wanted_a), wake=True)
        return None

    def _seems_asleep(self) -> bool:
        """A car that stops by itself is full. One that never starts may be asleep."""
        car = self.car
        return bool(self.current_a) and car.saturated_at_a == 0 and not car.has_drawn_since_start

    def _stop_unseen(self, now_s: float) -> ChargeCommand | None:
        """A wallbox whose status is missing may still take commands, so a stop is tried."""
        retry = self.writes.failures and self.writes.allows_repeat(now_s, self.config)
        unknown = self.may_overload and self.current_a is None
        if (self.config.mode is Mode.OFF or self.may_overload) and (
            self.current_a or retry or unknown
        ):
            return self._command(now_s, 0.0)
        return None

    def note_result(self, *, succeeded: bool) -> None:
        super().note_result(succeeded=succeeded)
        if self.writes.last_at_s == self.switch.switched_at_s:
            self.switch.failed = not succeeded

    def _switch_missed(self, now_s: float) -> bool:
        switch = self.switch
        return (
            switch.retries_left > 0
            and self.config.phase_switching
            and switch.target is None
            and (self.car.phases(switch.position) > 1) != (switch.position > 1)
            and not switch.is_locked(now_s, self.config)
        )

    def _has_stopped(self, now_s: float) -> bool:
        if self.site.watch_only:
            return True
        charging = self._reading is not None and self._reading.status is PlugStatus.CHARGING
        return not (self._draws or charging or self.writes.failures) and now_s > self._stopped_at_s

    def _needs_repeat(self, now_s: float) -> bool:
        if not self._plugged or self.site.watch_only:
            return False
        # A paused wallbox that starts by itself is not given time to overdraw.
        escaped = self._draws and not self.current_a
        drifts = escaped or self.car.overdraws or self._drifts()
        return self._must_reassert or self.should_repeat(now_s, drifts=drifts)

    def _command(
        self, now_s: float, current_a: float, *, switch_phases: bool = False
    ) -> ChargeCommand:
        previous_a = self.current_a or 0.0
        repeat = current_a == previous_a and not switch_phases and not self._must_reassert
        if repeat and current_a:
            self.car.try_again()
        if not current_a and previous_a:
            self._stopped_at_s = now_s
        if current_a:
            self.switch.note_start()
        self.note_write(now_s, repeat=repeat)
        if current_a != previous_a:
            self.car.note_offer(now_s, current_a)
        self.current_a, self._must_reassert = current_a, False
        if current_a:
            self._seen_a = max(self._seen_a or 0.0, current_a)
        return ChargeCommand(
            device_id=self.config.id,
            power_w=current_a * self.watts_per_amp,
            lowers=current_a <= previous_a,
            repeats=repeat,
            current_a=current_a,
            phases=self.switch.position,
            switch_phases=switch_phases,
        )

    def outcome(self, now_s: float, grant: Grant | None) -> Outcome:
        reading = self._reading
        if reading is None or self.current_a is None:
            return Outcome.unavailable()
        measured_w = reading.power_w.value if reading.power_w else None
        fault = self._fault()
        return Outcome(
            allocated_w=self.current_a * self.watts_per_amp,
            measured_w=measured_w,
            status=reading.status,
            reason=Reason(Why(fault)) if fault else self._reason(now_s, grant),
            fault=fault,
            current_a=self.current_a,
            phases=self.car.phases(self.switch.position),
        )

    def _fault(self) -> Fault | None:
        if not self._plugged or self.site.watch_only:
            return None
        if self.car.overdraws and not self.writes.failures:
            return Fault.NOT_FOLLOWING
        urgent = self._offer is not None and self._offer.base_priority > IMPORT
        if urgent and self._seems_asleep() and not self.car.wake_ups_left:
            return Fault.CAR_IDLE
        return self.fault(drifts=self._drifts())

    def _reason(self, now_s: float, grant: Grant | None) -> Reason:
        if not self._plugged:
            return Reason(Why.UNPLUGGED)
        if self.switch.is_busy(now_s):
            phases = self.switch.target or self.switch.position
            return Reason(Why.SWITCHING_PHASES, {"phases": phases})
        if self.manager.order and (grant is None or grant.reason.code in UNREMARKABLE):
            return Reason(Why.ALLOCATED, {"power_w": grant.power_w if grant else 0.0})
        guidance = None if self.config.mode is Mode.OFF else self.guidance
        if grant is None or self._offer is None:
            if guidance:
                return guidance.reason
            return Reason(Why.NO_FEED_IN_LIMIT if self._lacks_feed_in_limit() else Why.MODE_OFF)
        saturated_a = self.car.saturated_at_a
        saturated_w = saturated_a and saturated_a * self.watts_per_amp
        return granted_reason(grant, self.config.mode, guidance, self._offer.min_w, saturated_w)

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {
            "seen_a": self._seen_a,
            "energy_wh": self.energy_wh,
            "phase_switch": self.switch.snapshot(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._seen_a, self.energy_wh = state["seen_a"], state["energy_wh"]
        if self.config.switches_phases:
            self.switch.restore(state["phase_switch"])
