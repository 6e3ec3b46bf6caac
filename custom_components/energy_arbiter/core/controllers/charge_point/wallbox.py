"""What the evidence says of one wallbox: its plug, its current, its phases and its car."""

from dataclasses import replace
from math import inf
from typing import Any

from ...config import ChargePointConfig, SiteConfig
from ...evidence.follower import Estimate, Follower
from ...evidence.record import Record, Stage
from ...moment import Moment
from ...readings import ChargePointReading, PerPhase, PlugStatus
from ...stored import Stored, amount, flag, optional
from ...terms.draw import Balance
from ...terms.footprint import Footprint, footprint
from .car import HIGHEST_VOLTAGE_SHARE, Car, overdraws, unrounded_w
from .deafness import Deafness
from .gauge import Gauge
from .phase_switch import PhaseSwitch
from .plug import DRAWING_W, Plug

# What was drawn in a longer gap between readings is not known, and is not counted.
_LONGEST_GAP_S = 120.0
_ONE_PHASE_SHARE = 0.3


class Wallbox:
    def __init__(self, config: ChargePointConfig, site: SiteConfig, follower: Follower) -> None:
        self.config, self.site, self._follower = config, site, follower
        self.current = Record[float](config.reaction_s)
        self.reaction_s = config.reaction_s
        self.switch = PhaseSwitch(config)
        self.car = Car(config.car_phases)
        self.deafness = Deafness()
        # For a test, its current is left to run out. It has been told nothing to disobey.
        self.awaits_watchdog = False
        self.reading: ChargePointReading | None = None
        # None while it is unseen.
        self.status: PlugStatus | None = None
        self.has_car = False
        self.unseen_since_s = inf
        self.drawn = Estimate(0.0, 0.0)
        # The most that it may have been drawing when it was last seen.
        self.seen_a: float | None = None
        # All that it has ever delivered.
        self.energy_wh = 0.0
        self._plug, self._gauge = Plug(), Gauge()
        # What the wallbox's present setting may be bound to.
        self._occasion: object = None
        self._had_charged = False
        self.lingering_w = 0.0
        self._counted: tuple[float, float] | None = None

    def configure(self, config: ChargePointConfig, site: SiteConfig) -> None:
        before = self.config
        if (config.phases, config.switches_phases) != (before.phases, before.switches_phases):
            self.switch = PhaseSwitch(config)
        self.config, self.site = config, site
        self.car.stated_phases = self._stated_phases

    @property
    def _stated_phases(self) -> int:
        # Between two legs there is one voltage, and every car takes its current from both.
        return 2 if self.site.phases == 2 else min(self.config.car_phases, self.site.phases)

    @property
    def _most_phases(self) -> int:
        return min(self.config.phases, self.site.phases)

    @property
    def watts_per_amp(self) -> float:
        return self.car.watts_per_amp(self.switch.position, self.site.voltage_v)

    @property
    def is_drawing(self) -> bool:
        return self.drawn.most_w > DRAWING_W

    @property
    def is_locked(self) -> bool:
        return self.status is PlugStatus.CONNECTED and bool(self.reading and self.reading.is_locked)

    @property
    def current_a(self) -> float:
        return self.current.wanted or 0.0

    @property
    def seems_asleep(self) -> bool:
        """A car that stops by itself is full. One that never starts may be asleep."""
        car = self.car
        return bool(self.current_a) and car.saturated_at_a == 0 and not car.has_drawn_since_start

    @property
    def _currents_a(self) -> PerPhase | None:
        """One current for a wallbox of several phases does not say which are in use."""
        currents_a = (self.reading and self.reading.currents_a) or ()
        return currents_a if len(currents_a) >= self._most_phases else None

    def is_stuck(self, now_s: float) -> bool:
        return self._plug.is_stuck(now_s) or self._follower.is_stuck(now_s, self.reaction_s)

    def observe(self, now_s: float, reading: ChargePointReading | None, before: Balance) -> None:
        was_seen, current = self.status is not None, self.current
        reading = reading and self._gauge.sharpened(reading, self.site.voltage_v)
        self.reading, self.reaction_s = reading, self._follower.reaction_s(self.config.reaction_s)
        current.reaction_s = self.switch.record.reaction_s = self.reaction_s
        is_offered = bool(current.wanted or (reading and reading.offered_a))
        self.status = self._plug.status(now_s, reading, is_offered=is_offered) if reading else None
        if reading and is_offered and self._plug.has_outdated_zero(now_s, self.reaction_s):
            reading = self.reading = replace(reading, power_w=None)
        shown_a = reading.offered_a if reading and not self.awaits_watchdog else None
        if shown_a and current.wanted:
            is_same = abs(shown_a - current.wanted) <= self.config.step_a / 2
            shown_a = current.wanted if is_same else shown_a
        if self.config.switches_phases and self.switch.observe(
            now_s, reading.phases if reading else None, self.config
        ):
            self.car.seen_phases.clear()
        if reading is None or self.status is None:
            self.unseen_since_s = min(self.unseen_since_s, now_s)
            if current.wanted is None and shown_a is not None:
                current.adopt(shown_a)
            current.show(now_s, shown_a)
            return
        self.unseen_since_s = inf
        has_car = self.status is not PlugStatus.UNPLUGGED
        if has_car != self.has_car:
            self.has_car, self.car = has_car, Car(self._stated_phases)
            self.deafness, self.car.has_charged = Deafness(), self._had_charged and not was_seen
            self._follower.adopt(now_s)
            if was_seen:
                self.switch.forget_car()
        self._had_charged, occasion = False, (has_car, reading.is_locked, reading.session)
        if current.wanted is None or not was_seen:
            self._pick_up(now_s, reading)
        elif has_car and occasion != self._occasion:
            # Some wallboxes go back to their maximum with each car, unlocking or session.
            current.doubt()
        if has_car and reading.needs_current and current.stage in (Stage.ACCEPTED, Stage.CONFIRMED):
            current.doubt()
        self._occasion = occasion
        if (phases := self._gauge.new_phases) and self.status is PlugStatus.CHARGING:
            self.car.seen_phases[self.switch.position] = min(phases, self._most_phases)
        if not self.site.watch_only:
            current.show(now_s, shown_a)
        self._measure(now_s, reading, before)
        self._count_energy(now_s)

    def _pick_up(self, now_s: float, reading: ChargePointReading) -> None:
        """Carry on with what it is doing. It may have restarted, or its watchdog taken over."""
        current, running_a = self.current, self._running_a(reading)
        if current.stage is Stage.SENT:
            return
        is_lower = reading.offered_a is not None and running_a <= (current.wanted or 0.0)
        if current.wanted is None or is_lower:
            current.adopt(running_a)
            self._follower.adopt(now_s)
        if running_a != current.wanted or reading.offered_a is None:
            current.doubt()

    def _running_a(self, reading: ChargePointReading) -> float:
        config = self.config
        if reading.offered_a is not None:
            return reading.offered_a
        if self.status is not PlugStatus.CHARGING:
            return 0.0
        if reading.power_w is None:
            return self.seen_a or config.max_current_a
        drawn_a = round(reading.power_w.value / self.watts_per_amp)
        return min(max(drawn_a, config.min_current_a), config.max_current_a)

    def _measure(self, now_s: float, reading: ChargePointReading, before: Balance) -> None:
        config, current, watching = self.config, self.current, self.site.watch_only
        following_s = self._follower.following_s(now_s, config.reaction_s)
        states_a = [self._running_a(reading)] if watching else current.states(now_s, following_s)
        watts_per_amp = self.watts_per_amp
        rated_w = max(config.max_current_a, 16.0) * config.phases * self.site.voltage_v
        is_unshown = self.switch.position not in self.car.seen_phases
        if is_unshown and _ONE_PHASE_SHARE <= before.credible_share < 1:
            # Less power than presumed may be all the current, on fewer phases.
            before = replace(before, credible_share=1.0)
        drawn = self._follower.estimate(
            now_s,
            reading.power_w,
            [amps * watts_per_amp for amps in states_a],
            (0.0, rated_w),
            self.reaction_s,
            before,
        )
        if self.status is not PlugStatus.CHARGING:
            drawn = self._at_rest(drawn, is_offered=self.has_car and any(states_a))
        elif drawn.most_w < 0:
            drawn = drawn._replace(least_w=0.0, most_w=0.0)
        self.drawn, self.lingering_w = drawn, 0.0
        if drawn.measured_w is None and not drawn.is_proven and self.status is PlugStatus.CHARGING:
            self.lingering_w = max(current.states(now_s, self.reaction_s)) * watts_per_amp
        self.seen_a = max(*states_a, drawn.most_w / watts_per_amp)
        if not (watching or self.awaits_watchdog):
            self._judge(now_s, reading, max(states_a))

    def _at_rest(self, drawn: Estimate, *, is_offered: bool) -> Estimate:
        """Its status says that nothing flows, which counts for more than an older measurement."""
        if drawn.measured_w is not None and drawn.measured_w <= DRAWING_W:
            idle_w = max(drawn.measured_w, 0.0)
            return drawn._replace(least_w=idle_w, most_w=idle_w, quiet_w=0.0)
        if is_offered and drawn.measured_w is None and drawn.is_proven:
            # The status is as late as the power, and the grid meter has seen the car start.
            self._plug.note_missed_start()
            return drawn
        if is_offered and drawn.measured_w is None and (drawn.step or not drawn.is_settled):
            return drawn._replace(least_w=0.0, presumed_w=0.0, quiet_w=0.0)
        self._follower.rest()
        measured_w = None if self.reading is None or self.reading.power_w is None else 0.0
        return Estimate(0.0, 0.0, measured_w, drawn.is_settled, expected_w=drawn.expected_w)

    def _judge(self, now_s: float, reading: ChargePointReading, highest_a: float) -> None:
        drawn, car, current, site = self.drawn, self.car, self.current, self.site
        position, offered_a = self.switch.position, current.wanted or 0.0
        if drawn.measured_w is not None and self.is_drawing:
            highest_a = max(highest_a, reading.offered_a or 0.0)
            phase_w = highest_a * site.voltage_v
            total_a = unrounded_w(drawn.measured_w, self._follower.source, phase_w) / site.voltage_v
            in_use = self._count_phases(total_a, highest_a)
            settled = car.is_level(now_s, total_a) and drawn.is_settled
            car.learn(in_use, total_a, highest_a, position, settled=settled)
        elif drawn.is_proven and drawn.measured_w is None and not car.has_charged:
            # The grid meter has seen a start of just the size that these phases make.
            car.seen_phases.setdefault(position, car.phases(position))
        if seen := car.seen_phases.get(position):
            self.switch.note_phases(seen, is_telling=position == 1)
        drawn_a = drawn.most_w / self.watts_per_amp if self.is_drawing else 0.0
        car.has_drawn_since_start |= drawn.least_w > DRAWING_W
        car.has_charged |= car.has_drawn_since_start and (drawn.is_settled or drawn.is_proven)
        if current.failures:
            # The car is not to blame for a command that never arrived.
            car.try_again()
        else:
            car.judge(now_s, drawn_a, offered_a, self.reaction_s)
        self._follower.vouch(now_s, drawn, [current])
        if drawn.measured_w is not None:
            is_over = overdraws(drawn_a, offered_a)
        elif self.status is not PlugStatus.CHARGING or drawn.is_proven:
            is_over = False
        else:
            # With no meter of its own, only a charge that goes on through a pause shows.
            goes_on = reading.power_w is None and not offered_a and drawn.is_settled
            # Sending a command again is no evidence that it has worked this time.
            is_over = goes_on or current.is_contradicted
        current.weigh(now_s, contradicted=is_over)
        if current.stage is not Stage.OVERRIDDEN:
            known_a = drawn_a if drawn.measured_w is not None else None
            if known_a is None and current.disobeys(now_s):
                known_a = current.shown
            self.deafness.observe(now_s, offered_a, known_a, disobeys=current.disobeys(now_s))

    def _count_phases(self, total_a: float, offered_a: float) -> int:
        """As far as this wallbox in this house can have them, or else 0."""
        car, position = self.car, self.switch.position
        in_use = car.count_phases(
            total_a, offered_a, self._currents_a, position, is_offer_unmet=self.current.is_unmet
        )
        if in_use == 1 and self.site.phases == 2:
            in_use = car.phases(position)
        return in_use if in_use <= self._most_phases else 0

    def _count_energy(self, now_s: float) -> None:
        if self._counted and 0 < now_s - self._counted[0] <= _LONGEST_GAP_S:
            self.energy_wh += self._counted[1] * (now_s - self._counted[0]) / 3600
        power_w = (self.drawn.least_w + self.drawn.most_w) / 2
        flows = self.status is PlugStatus.CHARGING or self.drawn.least_w > DRAWING_W
        self._counted = (now_s, power_w if flows and self.is_drawing else 0.0)

    def footprint(self, position: int) -> Footprint:
        """Which phases the car may be drawing on, with the switch in this position."""
        car, site = self.car, self.site
        in_use, is_seen = car.phases(position), position in car.seen_phases
        booked = in_use if self._currents_a and is_seen else max(in_use, position)
        # Power beyond what a high mains voltage explains is current.
        overdraw = max(car.power_factor / HIGHEST_VOLTAGE_SHARE, 1.0)
        amps_per_watt = overdraw / car.watts_per_amp(position, site.voltage_v)
        # Less power than offered may be less current, and must not be taken off the meter as more.
        drawn = amps_per_watt * min(car.power_factor, 1.0)
        found = footprint(site.phases, self.config.wiring, in_use, booked, drawn, amps_per_watt)
        if site.imbalance_limit_a and site.phases == 3 and not (is_seen or found.unbalanced):
            return found._replace(may_unbalance=True)
        return found

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return {
            "seen_a": self.seen_a,
            "energy_wh": self.energy_wh,
            "has_charged": self.car.has_charged or self._had_charged,
            "phase_switch": self.switch.snapshot(now),
        }

    def restore(self, now: Moment, stored: Stored) -> None:
        self.seen_a = stored.get("seen_a", optional(amount), None)
        self.energy_wh = stored.get("energy_wh", amount, 0.0)
        self._had_charged = stored.get("has_charged", flag, False)
        if self.config.switches_phases:
            self.switch.restore(now, stored.part("phase_switch"), self.config)
