"""Learns from measurements how the plugged-in car answers the current that it is offered."""

from math import inf

from ..config import ChargePointConfig
from ..readings import ChargePointReading, PlugStatus, Sample

# Below this a car is not charging; wallboxes and sleeping cars take a little.
DRAWING_W = 150.0
# A car may differ from the offer by this much and still be following it.
_TOLERANCE_A = 1.5
_TOLERANCE_SHARE = 0.12
_PHASE_IN_USE_A = 2.0
_WAKE_UPS = 2
# A power reading this young shows the present.
FRESH_S = 2.5
# How long a car is given to follow when nothing measures it.
UNMEASURED_REACTION_S = 20.0


def predates(sample: Sample | None, commanded_at_s: float) -> bool:
    """A sensor that has not reported since a command could act says nothing of its effect."""
    return sample is not None and sample.at_s < commanded_at_s + FRESH_S


class Car:
    """One plug-in's worth of knowledge."""

    def __init__(self, stated_phases: int) -> None:
        # What its vehicle's settings say, until measurements say otherwise.
        self.stated_phases = stated_phases
        # For each position of the phase switch, the phases that were seen in use.
        self.seen_phases: dict[int, int] = {}
        # Measured over nominal power: mains voltage, and the car's own offset.
        self.power_factor = 1.0
        # The current, on each phase, beyond which it takes no more. 0 if it takes nothing.
        self.saturated_at_a: float | None = None
        # It has taken more than it is offered for longer than the reaction time.
        self.overdraws = False
        self.has_drawn_since_start = False
        self.wake_ups_left = _WAKE_UPS
        self.lowered_at_s = -inf
        self._offered_a = 0.0
        self._offered_at_s = -inf
        # The range of offers that may still be in force.
        self._lowest_a = self._highest_a = 0.0
        # Its current over all phases, when it last matched an offer in this charge.
        self._followed_a = 0.0
        self._short_since_s: float | None = None
        self._over_since_s: float | None = None

    def phases(self, position: int) -> int:
        return self.seen_phases.get(position) or min(position, self.stated_phases)

    def watts_per_amp(self, position: int, voltage_v: float) -> float:
        return self.phases(position) * voltage_v * self.power_factor

    def note_offer(self, now_s: float, current_a: float) -> None:
        # A car that has not followed the last decrease gets no new time for the next.
        if current_a < self._offered_a and self._over_since_s is None:
            self.lowered_at_s = now_s
        if not self._offered_a:
            self.has_drawn_since_start = False
        self._offered_a, self._offered_at_s = current_a, now_s
        self._lowest_a = min(self._lowest_a, current_a)
        self._highest_a = max(self._highest_a, current_a)

    def adopt(self, now_s: float, current_a: float) -> None:
        self.note_offer(now_s, current_a)
        self._lowest_a = self._highest_a = current_a

    def try_again(self) -> None:
        """Forget that the car was saturated."""
        self.saturated_at_a = self._short_since_s = None

    def observe(
        self,
        now_s: float,
        reading: ChargePointReading,
        config: ChargePointConfig,
        position: int,
        voltage_v: float,
    ) -> tuple[float, float]:
        """Learn from a reading, and return the least and the most that the car draws now."""
        sample, age_s = reading.power_w, now_s - self._offered_at_s
        if age_s >= config.reaction_s and predates(sample, self._offered_at_s):
            sample = None
        reaction_s = config.reaction_s if sample else min(config.reaction_s, UNMEASURED_REACTION_S)
        settled = age_s >= reaction_s
        if settled:
            self._lowest_a = self._highest_a = self._offered_a
        if sample is None:
            watts_per_amp = self.watts_per_amp(position, voltage_v)
            charging = reading.status is PlugStatus.CHARGING
            self._judge(now_s, self._offered_a if charging else 0.0, config)
            most_a = self._highest_a if charging or not settled else 0.0
            return self._lowest_a * watts_per_amp * charging, most_a * watts_per_amp

        power_w = max(sample.value, 0.0)
        if power_w > DRAWING_W:
            self._learn(reading, power_w / voltage_v, config.phases, position, settled=settled)
        else:
            self._followed_a = 0.0
        watts_per_amp = self.watts_per_amp(position, voltage_v)
        self._judge(now_s, power_w / watts_per_amp if power_w > DRAWING_W else 0.0, config)
        if settled or now_s - sample.at_s <= FRESH_S:
            return power_w, power_w
        offered_w = self._offered_a * watts_per_amp
        return min(power_w, offered_w), max(power_w, offered_w)

    def _learn(
        self,
        reading: ChargePointReading,
        total_a: float,
        wired_phases: int,
        position: int,
        *,
        settled: bool,
    ) -> None:
        seen = self.seen_phases.get(position, 0)
        # A wallbox that has ignored a decrease looks like a car on more phases.
        offered_a = max(self._highest_a, reading.offered_a or 0.0)
        ratio = total_a / offered_a if offered_a else 0.0
        if reading.currents_a is not None:
            in_use = sum(amps > _PHASE_IN_USE_A for amps in reading.currents_a)
        elif seen >= position and total_a <= self._followed_a * (1 + _TOLERANCE_SHARE):
            in_use = seen
        elif abs(ratio - round(ratio)) <= _TOLERANCE_SHARE * round(ratio):
            in_use = round(ratio)
        else:
            in_use = 0
        # A car on its way up looks like one with fewer phases, so fewer takes a settled reading.
        if seen < in_use <= wired_phases and (settled or in_use >= self.phases(position)):
            self.seen_phases[position] = in_use
            self.try_again()
        factor = ratio / self.phases(position)
        if settled and abs(factor - 1) <= _TOLERANCE_SHARE:
            self._followed_a = total_a
            if self.saturated_at_a is None and abs(factor - self.power_factor) > 0.015:
                self.power_factor = factor

    def _judge(self, now_s: float, drawn_a: float, config: ChargePointConfig) -> None:
        offered_a = self._offered_a
        self.has_drawn_since_start |= drawn_a > 0
        tolerance_a = max(_TOLERANCE_A, _TOLERANCE_SHARE * offered_a)
        if self.saturated_at_a is not None and drawn_a > self.saturated_at_a + 0.5:
            self.try_again()

        if drawn_a >= offered_a - _TOLERANCE_A:
            self._short_since_s = None
        elif self._short_since_s is None:
            self._short_since_s = now_s
        elif now_s - self._short_since_s > config.reaction_s and (
            self.saturated_at_a is None or drawn_a < self.saturated_at_a - 0.5
        ):
            self.saturated_at_a = drawn_a

        if drawn_a <= offered_a + tolerance_a:
            self._over_since_s = None
        elif self._over_since_s is None:
            self._over_since_s = now_s
        over_since_s = self._over_since_s
        self.overdraws = over_since_s is not None and now_s - over_since_s >= config.reaction_s
