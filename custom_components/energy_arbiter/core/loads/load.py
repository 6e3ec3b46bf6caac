"""Controls a switched or stepped load: plain, with a buffer, or run once by a deadline."""

from math import inf
from typing import Any

from ..arbiter.offer import EPSILON, Grant, Offer
from ..config import LoadConfig, Mode, SiteConfig
from ..decision import LoadCommand, Outcome
from ..flex.control_space import State
from ..flex.feasibility import reachable, started_timers
from ..flex.messages import MAIN, Cause
from ..market.priority import (
    ALLOCATION,
    GRID_BAND,
    HIGHEST_OWNER_PRIORITY,
    PEAK_BAND,
    SOLAR_BAND,
    Tranche,
)
from ..readings import LoadReading
from ..reasons import UNREMARKABLE, Reason, Why
from .controller import Controller, Draw
from .delays import delays_for
from .follower import Follower
from .spaces import MIN_OFF, MIN_ON, OFF, load_modes, load_space

# A buffer that reached a limit must move this share of its range away before that is over.
_HYSTERESIS = 0.1
# The fill level is published in portions of its range.
_REPORT_SHARE = 0.01
# A run starts this much before its last possible moment.
_DEADLINE_MARGIN_S = 60.0


class Load(Controller[LoadConfig, LoadReading]):
    def __init__(self, config: LoadConfig, site: SiteConfig) -> None:
        super().__init__(config, site)
        # 0 is off. None until the device's own state has been adopted.
        self.step: int | None = None
        self._follower = Follower()
        self._reading: LoadReading | None = None
        self._timers_end_s: dict[str, float] = {}
        self._is_full = self._needs_comfort = False
        self._ran_s = 0.0
        self._done_deadline_s: float | None = None
        self._observed_at_s = -inf
        self._idle_reason = Reason(Why.MODE_OFF)
        self.configure(config, site)

    def configure(self, config: LoadConfig, site: SiteConfig) -> None:
        if site.watch_only != self.site.watch_only or config.steps_w != self.config.steps_w:
            self.step = None
        if site.watch_only != self.site.watch_only:
            self._timers_end_s = {}
        super().configure(config, site)
        self.space, self._modes = load_space(config), load_modes(config)

    @property
    def pending_deadline_s(self) -> float | None:
        deadline_s = self.config.deadline_s
        return deadline_s if self.config.run_s and deadline_s != self._done_deadline_s else None

    @property
    def remaining_run_s(self) -> float:
        return max((self.config.run_s or 0.0) - self._ran_s, 0.0)

    @property
    def has_begun(self) -> bool:
        return self._ran_s > 0 or bool(self.step)

    def observe(self, now_s: float, reading: LoadReading | None) -> Draw | None:
        self._reading = reading
        if reading is None:
            self.manager.lose_device(now_s)
            return None
        if self.step is None:
            self.step = min(reading.step or 0, len(self.config.steps_w))
            self._follower.adopt(self._power_w(self.step))
        self._count_run(now_s)
        if self.config.buffer and reading.fill_level is None:
            self.manager.lose_device(now_s)
        else:
            self.manager.describe(now_s, self.space, self._state(reading, self.step))
        if self.site.watch_only:
            real_w = reading.power_w.value if reading.power_w else self._power_w(reading.step or 0)
            return Draw(real_w, real_w, self._power_w(self.step))
        return self._follower.draw(
            now_s, reading.power_w, self.config.reaction_s, failing=bool(self.writes.failures)
        )

    @property
    def unseen_w(self) -> float:
        return self._power_w(len(self.config.steps_w) if self.step is None else self.step)

    def _power_w(self, step: int) -> float:
        return self.config.steps_w[step - 1] if step else 0.0

    def _count_run(self, now_s: float) -> None:
        elapsed_s, self._observed_at_s = now_s - self._observed_at_s, now_s
        if self.pending_deadline_s is None:
            self._ran_s = 0.0
        elif (
            self.step and 0 < elapsed_s < inf and not (self.site.watch_only or self.writes.failures)
        ):
            self._ran_s += elapsed_s
            if not self.remaining_run_s:
                self._done_deadline_s, self._ran_s = self.config.deadline_s, 0.0

    def _state(self, reading: LoadReading, step: int) -> State:
        impossible, level = {}, None
        if (buffer := self.config.buffer) and reading.fill_level is not None:
            share = buffer.share(reading.fill_level)
            self._is_full = share >= (1 - _HYSTERESIS if self._is_full else 1)
            self._needs_comfort = share <= (_HYSTERESIS if self._needs_comfort else 0)
            level = self.reported_level(reading.fill_level, buffer.bounds, _REPORT_SHARE)
        elif self.config.run_s and self.pending_deadline_s is None:
            impossible = dict.fromkeys(self._modes[1:], Cause.NO_RUN_PENDING)
        return State(
            modes={MAIN: self._modes[step]},
            timers_end_s={MAIN: self._timers_end_s},
            fill_level=level,
            impossible=impossible,
            end_before_s=self.pending_deadline_s,
        )

    def offer(self, now_s: float) -> Offer | None:
        if self._reading is None or self.step is None:
            return None
        if self.manager.update is None:
            self._idle_reason = Reason(Why.LEVEL_UNKNOWN)
            first_step, priority = list(self.config.steps_w[:1]), GRID_BAND + self.config.priority
            return self._offer(now_s, first_step, priority) if self._fails_on() else None
        modes = reachable(self.space.actuators[0], self.manager.update.state, now_s)
        levels_w = [self._power_w(self._modes.index(mode.id)) for mode in modes if mode.id != OFF]
        may_stop = any(mode.id == OFF for mode in modes)
        wish = self._wish(now_s)
        if not levels_w:
            if wish and now_s < (end_s := self._timers_end_s.get(MIN_OFF, -inf)):
                self._idle_reason = Reason(Why.MINIMUM_OFF_TIME, {"remaining_s": end_s - now_s})
            return None
        if wish is None:
            # A minimum run time is served at the lowest step, whatever the mode.
            return (
                None if may_stop else self._offer(now_s, levels_w[:1], ALLOCATION, can_stop=False)
            )
        most_w, priority = wish
        levels_w = [power_w for power_w in levels_w if power_w <= most_w + EPSILON]
        begun = bool(self.config.run_s and self.step)
        return self._offer(now_s, levels_w, priority, can_stop=may_stop and not begun)

    def _fails_on(self) -> bool:
        return self.config.failsafe_on and self.config.mode is not Mode.OFF

    def _wish(self, now_s: float) -> tuple[float, int] | None:
        """The most power that it wants and the priority, or None with `_idle_reason` set."""
        config, order = self.config, self.manager.order
        if order:
            self._idle_reason = Reason(Why.ALLOCATED, {"power_w": 0.0})
            power_w = self._power_w(self._modes.index(order.mode))
            return (power_w, self.order_priority) if power_w else None
        if idle := self._why_idle():
            self._idle_reason = Reason(idle)
            return None
        if config.mode is Mode.INSTANT or self._why_firm(now_s):
            return inf, GRID_BAND + config.priority
        priority = config.priority
        if config.buffer and self._reading and self._reading.fill_level is not None:
            emptiness = 1 - min(max(config.buffer.share(self._reading.fill_level), 0.0), 1.0)
            priority += round((HIGHEST_OWNER_PRIORITY - priority) * emptiness**3)
        return inf, (PEAK_BAND if config.mode is Mode.PEAK_SHAVING else SOLAR_BAND) + priority

    def _why_idle(self) -> Why | None:
        config = self.config
        if config.mode is Mode.OFF:
            return Why.MODE_OFF
        if config.buffer and self._is_full:
            return Why.BUFFER_FULL
        if config.run_s and self.pending_deadline_s is None:
            return Why.NO_RUN_PENDING
        return None

    def _why_firm(self, now_s: float) -> Why | None:
        """What makes it run whether the sun shines or not."""
        if self.config.buffer and self._needs_comfort:
            return Why.COMFORT_LIMIT
        if (deadline_s := self.pending_deadline_s) is None:
            return None
        if self.has_begun or self.guidance:
            return Why.FINISHING_RUN
        late = now_s + self.remaining_run_s + _DEADLINE_MARGIN_S >= deadline_s
        return Why.FINISHING_RUN if late else None

    def _offer(
        self, now_s: float, levels_w: list[float], priority: int, *, can_stop: bool = True
    ) -> Offer:
        return self.make_offer(
            now_s,
            power_w=self._power_w(self.step or 0),
            levels_w=tuple(levels_w),
            tranches=(Tranche(levels_w[-1], priority),),
            can_stop=can_stop,
            delays=delays_for(self.config),
            saves_writes=True,
        )

    def blind_power_w(self, offer: Offer, *, timed_out: bool) -> float:
        if not timed_out:
            # An increase that has not arrived is not sent again.
            step = self._reading.step if self._reading and self.writes.failures else None
            return offer.power_w if step is None else min(offer.power_w, self._power_w(step))
        return offer.min_w if self._fails_on() or (offer.power_w and not offer.can_stop) else 0.0

    def act(self, now_s: float, grant: Grant | None) -> LoadCommand | None:
        if self._reading is None or self.step is None:
            return None
        granted_w = grant.power_w if grant else 0.0
        step = sum(power_w <= granted_w + EPSILON for power_w in self.config.steps_w)
        previous = self.step
        if step == previous and not self.should_repeat(now_s, drifts=self._drifts()):
            return None
        started = started_timers(
            self.space.actuators[0], self._modes[previous], self._modes[step], now_s
        )
        self._timers_end_s = self._timers_end_s | started
        self.step = step
        self._follower.command(now_s, self._power_w(step))
        self.note_write(now_s, repeat=step == previous)
        return LoadCommand(
            device_id=self.config.id,
            power_w=self._power_w(step),
            lowers=step <= previous,
            repeats=step == previous,
            step=step,
        )

    def _drifts(self) -> bool:
        return self._reading is not None and self._reading.step not in (None, self.step)

    def outcome(self, now_s: float, grant: Grant | None) -> Outcome:
        reading = self._reading
        if reading is None or self.step is None:
            return Outcome.unavailable()
        fault = self.fault(drifts=self._drifts())
        return Outcome(
            allocated_w=self._power_w(self.step),
            measured_w=reading.power_w.value if reading.power_w else None,
            status="on" if self.step else "off",
            reason=Reason(Why(fault)) if fault else self._reason(now_s, grant),
            fault=fault,
            level=reading.fill_level,
        )

    def _reason(self, now_s: float, grant: Grant | None) -> Reason:
        if grant is None or self.manager.update is None:
            return self._idle_reason
        if grant.reason.code not in UNREMARKABLE:
            return grant.reason
        figures, wanted = {"power_w": grant.power_w}, self._wish(now_s) is not None
        if wanted and self.manager.order:
            return Reason(Why.ALLOCATED, figures)
        if wanted and (firm := self._why_firm(now_s)):
            return Reason(firm, figures)
        if wanted and self.config.mode is Mode.INSTANT:
            return Reason(Why.INSTANT, figures)
        if now_s < (end_s := self._timers_end_s.get(MIN_ON, -inf)):
            return Reason(Why.MINIMUM_ON_TIME, figures | {"remaining_s": end_s - now_s})
        return grant.reason

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {
            "timers_end_s": self._timers_end_s,
            "ran_s": self._ran_s,
            "done_deadline_s": self._done_deadline_s,
        }

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._timers_end_s = state["timers_end_s"]
        self._ran_s, self._done_deadline_s = state["ran_s"], state["done_deadline_s"]
