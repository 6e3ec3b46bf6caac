"""A continuously variable load, such as a heating rod on a dimmer."""

from ...config import LoadConfig, SiteConfig
from ...evidence.follower import FOLLOWING_S
from ...moment import Moment
from ...readings import LoadReading
from ...reasons import UNREMARKABLE, Reason, Why
from ...terms.draw import Balance, Draw
from ...terms.offer import Grant
from .controller import Terms
from .curve import Curve
from .space import OFF
from .switched import SwitchedLoad

# A first step of up to this share of its power is only one more fine step.
_FINE_SHARE = 0.1


class Dimmer(SwitchedLoad):
    def __init__(self, config: LoadConfig, site: SiteConfig) -> None:
        super().__init__(config, site)
        self._curve = Curve(config.steps_w)

    def configure(self, config: LoadConfig, site: SiteConfig) -> None:
        if config.steps_w != self.config.steps_w:
            self._curve = Curve(config.steps_w)
        super().configure(config, site)

    def observe(self, now: Moment, reading: LoadReading | None, before: Balance) -> Draw:
        drawn, record = self._drawn, self._steps.records[0]
        has_followed = record.is_settled and now.now_s - record.sent_at_s >= FOLLOWING_S
        is_ours = self.step and not (self.site.watch_only or self.manager.has_trial)
        is_steady = reading and reading.step in (None, self.step) and drawn.step is None
        if is_ours and has_followed and is_steady and drawn.measured_w is not None:
            self._curve.learn(self.step, drawn.measured_w)
            if self._curve.steps_w is not self.steps_w:
                self.steps_w = self._curve.steps_w
                self._steps.rate(self.steps_w)
                self._follower.adopt(record.sent_at_s)
        return super().observe(now, reading, before)

    @property
    def making_up_w(self) -> float:
        return self.usual_w

    def _duty(self, step: int) -> float:
        """An hour at half its power counts as half an hour."""
        return self._power_w(step) / self.usual_w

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
