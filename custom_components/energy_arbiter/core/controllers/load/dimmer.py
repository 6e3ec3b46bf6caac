"""A continuously variable load, such as a heating rod on a dimmer."""

from math import inf

from ...config import LoadConfig, SiteConfig
from ...evidence.follower import FOLLOWING_S
from ...moment import Moment
from ...readings import LoadReading
from ...reasons import UNREMARKABLE, Reason, Why
from ...terms.draw import Balance, Draw
from ...terms.offer import Grant
from .controller import Terms
from .curve import Curve, is_close
from .space import OFF
from .switched import SwitchedLoad

# A first step of up to this share of its power is only one more fine step.
_FINE_SHARE = 0.1
_LATELY_S = 900.0


class Dimmer(SwitchedLoad):
    def __init__(self, config: LoadConfig, site: SiteConfig) -> None:
        super().__init__(config, site)
        self._curve = Curve(config.steps_w)
        # Since when its sensor has shown about one power, and that power.
        self._steady = (-inf, 0.0)
        self._ran_at_s, self._has_lately_run = -inf, False

    def configure(self, config: LoadConfig, site: SiteConfig) -> None:
        if config.steps_w != self.config.steps_w:
            self._curve = Curve(config.steps_w)
        super().configure(config, site)

    def observe(self, now: Moment, reading: LoadReading | None, before: Balance) -> Draw:
        if self.step and not (self.site.watch_only or self.manager.has_trial) and reading:
            self._learn(now.now_s, reading)
        draw = super().observe(now, reading, before)
        if self.daily.is_running:
            self._ran_at_s = now.now_s
        self._has_lately_run = now.now_s - self._ran_at_s < _LATELY_S
        return draw

    def _learn(self, now_s: float, reading: LoadReading) -> None:
        """More than expected is believed at once, as fuses depend on it. Less has to last."""
        record, step = self._steps.records[0], self.step
        if reading.power_w is None or not record.is_settled or reading.step not in (None, step):
            return
        measured_w, (since_s, steady_w) = reading.power_w.value, self._steady
        if since_s < record.sent_at_s or not is_close(measured_w, steady_w):
            self._steady = since_s, steady_w = now_s, measured_w
        is_present = self._drawn.measured_w is not None and self._drawn.step is None
        has_risen = measured_w > self.steps_w[step - 1] and max(record.recent(), default=0) <= step
        if not is_present or not (has_risen or now_s - since_s >= FOLLOWING_S):
            return
        self._curve.learn(step, measured_w)
        if self._curve.steps_w is not self.steps_w:
            self.steps_w = self._curve.steps_w
            self._steps.rate(self.steps_w)
            self._follower.adopt(record.sent_at_s)

    @property
    def _activity(self) -> object:
        """Under broken cloud it touches 0 far too often for each time to be saved."""
        return self._has_lately_run

    @property
    def making_up_w(self) -> float:
        return self.usual_w

    def _duty(self, step: int) -> float:
        """An hour at half its power counts as half an hour."""
        measured_w = self._drawn.measured_w
        power_w = self._power_w(step) if measured_w is None or not step else measured_w
        return 1.0 if is_close(power_w, self.usual_w) else min(power_w / self.usual_w, 1.0)

    def _ordered_w(self, mode: str, power_w: float | None) -> float:
        return 0.0 if mode == OFF else max(power_w or self.usual_w, self.steps_w[0])

    def _terms(self, now: Moment) -> Terms:
        """With nothing to wear and nothing to wait for, 0 W is a level like the others."""
        terms, config = super()._terms(now), self.config
        waits = config.min_on_s or config.min_off_s or config.on_delay_s or config.off_delay_s
        is_fine = config.steps_w[0] <= _FINE_SHARE * config.steps_w[-1] and not waits
        if is_fine and terms.can_stop and terms.levels_w:
            return terms._replace(levels_w=[0.0, *terms.levels_w])
        return terms

    def _reason(self, now: Moment, grant: Grant | None) -> Reason:
        reason = super()._reason(now, grant)
        return Reason(Why.NOTHING_LEFT) if reason.code in UNREMARKABLE and not self.step else reason
