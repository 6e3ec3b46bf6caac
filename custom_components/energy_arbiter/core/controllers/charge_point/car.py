"""Learns from measurements how the plugged-in car answers the current that it is offered."""

from ...evidence.source import Source
from ...readings import PerPhase

# A car may differ from the offer by this much and still be following it.
_TOLERANCE_A = 1.5
_TOLERANCE_SHARE = 0.12
_PHASE_IN_USE_A = 2.0
HIGHEST_VOLTAGE_SHARE = 1.06
_WAKE_UPS = 2
_PLATEAU_SHARE, _PLATEAU_S = 0.05, 4.0
# Without an offer, a car that took nothing cannot show that it wants power again.
_IDLE_KEPT_S = 3600.0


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
        self.has_drawn_since_start = self.has_charged = False
        self.wake_ups_left = _WAKE_UPS
        # Its current over all phases, when it last matched an offer in this charge.
        self._followed_a = 0.0
        self._short_since_s: float | None = None
        self._offered_at_s = 0.0
        # A current over all phases, and since when it has stayed near that.
        self._plateau = (0.0, 0.0)

    def phases(self, position: int) -> int:
        return self.seen_phases.get(position) or min(position, self.stated_phases)

    def watts_per_amp(self, position: int, voltage_v: float) -> float:
        return self.phases(position) * voltage_v * self.power_factor

    def try_again(self) -> None:
        """Forget that the car was saturated."""
        self.saturated_at_a = self._short_since_s = None

    def is_idle_for(self, now_s: float, seconds: float) -> bool:
        since_s = self._short_since_s
        return self.saturated_at_a == 0 and since_s is not None and now_s - since_s >= seconds

    def is_level(self, now_s: float, total_a: float) -> bool:
        """A car that starts when it likes is on its way up long after any command."""
        if abs(total_a - self._plateau[0]) > _PLATEAU_SHARE * total_a:
            self._plateau = (total_a, now_s)
        return now_s - self._plateau[1] >= _PLATEAU_S

    def count_phases(
        self,
        total_a: float,
        offered_a: float,
        currents_a: PerPhase | None,
        position: int,
        *,
        is_offer_unmet: bool,
    ) -> int:
        """How many phases this current over all of them stands for, or 0 if that is not clear."""
        seen, ratio = self.seen_phases.get(position, 0), total_a / offered_a if offered_a else 0.0
        # If they fall short of the power, one of them is late or stuck.
        if currents_a and not overdraws(total_a / HIGHEST_VOLTAGE_SHARE, sum(currents_a)):
            return sum(amps > _PHASE_IN_USE_A for amps in currents_a)
        if is_offer_unmet:
            # A wallbox that has ignored a decrease looks like a car on more phases. But few cars
            # use two, and one on three looks like that at two thirds of its offer.
            fits_three = overdraws(total_a / 2, offered_a) and not overdraws(total_a / 3, offered_a)
            return 3 if seen == 2 and fits_three else 0
        if seen >= position and total_a <= self._followed_a * (1 + _TOLERANCE_SHARE):
            return seen
        return round(ratio) if abs(ratio - round(ratio)) <= _TOLERANCE_SHARE * round(ratio) else 0

    def learn(
        self, in_use: int, total_a: float, offered_a: float, position: int, *, settled: bool
    ) -> None:
        # A car on its way up looks like one with fewer phases, so fewer takes a settled reading.
        if self.seen_phases.get(position, 0) < in_use and (
            settled or in_use >= self.phases(position)
        ):
            self.seen_phases[position] = in_use
            self.try_again()
        factor = total_a / offered_a / self.phases(position) if offered_a else 0.0
        if settled and abs(factor - 1) <= _TOLERANCE_SHARE:
            self._followed_a = total_a
            if self.saturated_at_a is None and abs(factor - self.power_factor) > 0.015:
                self.power_factor = factor

    def judge(self, now_s: float, drawn_a: float, offered_a: float, reaction_s: float) -> None:
        if not drawn_a:
            self._followed_a = 0.0
        if offered_a:
            self._offered_at_s = now_s
        elif self.saturated_at_a == 0 and now_s - self._offered_at_s >= _IDLE_KEPT_S:
            self.try_again()
        if self.saturated_at_a is not None and drawn_a > self.saturated_at_a + 0.5:
            self.try_again()
        if drawn_a >= offered_a - _TOLERANCE_A:
            self._short_since_s = None
        elif self._short_since_s is None:
            self._short_since_s = now_s
        elif now_s - self._short_since_s > reaction_s and (
            self.saturated_at_a is None or drawn_a < self.saturated_at_a - 0.5
        ):
            self.saturated_at_a = drawn_a


def overdraws(drawn_a: float, offered_a: float) -> bool:
    tolerance_a = max(_TOLERANCE_A, _TOLERANCE_SHARE * offered_a) if offered_a else 0.0
    return drawn_a > offered_a + tolerance_a


def unrounded_w(measured_w: float, source: Source, phase_w: float) -> float:
    """A coarse reading stands for a whole number of phases at the offer, if it can."""
    fitting_w = (count * phase_w for count in (3, 2, 1) if source.allows(count * phase_w))
    return next(fitting_w, measured_w) if measured_w == source.value else measured_w
