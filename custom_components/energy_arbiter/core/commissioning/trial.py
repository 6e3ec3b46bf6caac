"""Takes one device through its steps, one cycle at a time."""

from collections import deque
from functools import partial
from math import inf
from typing import Any

from ..config import SiteConfig
from ..controllers.controller import Controller
from ..decision import Decision, Fault, Outcome
from ..evidence.record import Stage
from ..readings import Readings
from ..reasons import Reason, Why
from .findings import conclude
from .report import Report, Say, Saying
from .subjects import Step, subject_for
from .trace import WINDOW_S, Change, Level, agree, level_of, typical
from .verdicts import Attempt

# How long a step may take to be commanded: at all, and while a timer of the owner's runs.
_GRANT_S, _TIMER_S = 30.0, 1200.0
_TIMERS = frozenset(
    {
        *(Why.WRITE_LIMIT, Why.MINIMUM_ON_TIME, Why.MINIMUM_OFF_TIME, Why.WAITING_FOR_METER),
        *(Why.SWITCHING_PHASES, Why.ON_DELAY, Why.OFF_DELAY),
    }
)
_LIMITS = frozenset(
    {
        *(Why.FUSE_LIMIT, Why.FUSE_LIMIT_ASSUMED, Why.IMBALANCE_LIMIT),
        *(Why.GRID_OPERATOR_LIMIT, Why.CAPACITY_LIMIT),
    }
)
# A step is watched for twice the reaction time, and at least for this long.
_LEAST_WATCH_S = 100.0
# A sensor gets this long to show what the grid meter shows, or it would pass for the next step.
_LATEST_SENSOR_S = 330.0
_FIRST_REST_S = 20.0
# A wallbox is over its current for as long as its watchdog is waited for.
_WATCHDOG_S = 60.0
# A gap in the readings or an overload may last this long.
_TROUBLE_S = 10.0


class Trial:
    def __init__(self, controller: Controller[Any, Any], *, has_sensor: bool) -> None:
        self.key, self._controller = controller.config.id, controller
        self._has_sensor, self._hears_sensor = has_sensor, True
        self._subject = subject_for(controller)
        self._todo = deque(self._subject.steps())
        self._rest = self._todo[0]
        self.attempts: list[Attempt] = []
        self.report: Report | None = None
        self._levels: list[Level] = []
        # The last step that was commanded, and the power that was to bring.
        self._last: Step | None = None
        self._last_w: float | None = None
        # Of the present step: since when it is wanted, and the level just before its command.
        self._wanted_at_s: float | None = None
        self._queued_at_s, self._sending_at_s = inf, -inf
        self._before: Level | None = None
        self._has_drawn = False
        self._trouble_since_s = inf

    def hindrance(self, decision: Decision) -> Say | None:
        """What keeps a test from beginning, or from going on."""
        outcome, site = decision.devices.get(self.key), self._controller.site
        if site.watch_only:
            return Say.WATCH_ONLY
        if decision.is_guarded or decision.meter_problem:
            return Say.METER_LOST
        if outcome is None or outcome.status is None or self._controller.manager.update is None:
            return Say.DEVICE_UNAVAILABLE
        manager = self._controller.manager
        is_by_hand = outcome.reason.code in (Why.SWITCHED_BY_HAND, Why.CHARGED_BY_OWNER)
        if (manager.order and not manager.is_on_trial) or (is_by_hand and not manager.order):
            return Say.IN_OTHER_HANDS
        return self._subject.hindrance or (Say.OVERLOAD if _is_overloaded(site, decision) else None)

    def stop(self, cause: Say | None) -> None:
        """The device goes back to its mode."""
        self._controller.manager.end_trial()
        self.report = conclude(self._subject, self.attempts, has_sensor=self._has_sensor)
        if cause:
            self.report = Report(lines=[(Saying(cause),), *self.report.lines], was_stopped=True)

    def put_back(self, now_s: float) -> bool:
        """For one that was stopped half-way. Return whether nothing is left to do."""
        return self._subject.put_back(now_s)

    def observe(self, readings: Readings, decision: Decision) -> None:
        """Take a cycle's readings and decision, and leave the order for the next."""
        now_s, level = decision.at_s, level_of(self.key, self._controller.site, readings, decision)
        if self._levels and not self._controller.manager.has_trial:
            self.stop(Say.IN_OTHER_HANDS)
        elif (cause := self.hindrance(decision)) or level is None:
            self._trouble_since_s = min(self._trouble_since_s, now_s)
            may_pass = cause in (None, Say.METER_LOST, Say.DEVICE_UNAVAILABLE, Say.OVERLOAD)
            if not may_pass or now_s - self._trouble_since_s >= _TROUBLE_S:
                self.stop(cause or Say.METER_LOST)
        else:
            self._trouble_since_s = inf
            self._advance(level, decision.devices[self.key])

    def _advance(self, level: Level, outcome: Outcome) -> None:
        now_s = level.at_s
        if self._last_w is None:
            self._last_w = outcome.allocated_w or 0.0
        if self._before is None and self._wanted_at_s is not None:
            self._await_command(now_s, outcome)
        self._levels.append(level if self._hears_sensor else level._replace(own_w=None))
        if self._before is not None:
            self._watch(self._before, outcome)
        while self._todo and self._wanted_at_s is None and not self._must_queue(now_s):
            self._begin(now_s)
        if not self._todo:
            self.stop(None)
            return
        step = self._todo[0] if self._wanted_at_s is not None else self._last or self._rest
        self._subject.prepare(step, now_s)
        self._controller.manager.try_out(partial(self._subject.order, step))

    def _must_queue(self, now_s: float) -> bool:
        """An order may pass a write limit. A test does so only on its way back to rest."""
        self._queued_at_s = min(self._queued_at_s, now_s)
        is_held = not self._controller.pace.allows(now_s, self._controller.config)
        is_new = self._todo[0] not in (self._rest, self._last)
        return is_new and is_held and now_s - self._queued_at_s < _TIMER_S

    def _begin(self, now_s: float) -> None:
        step = self._todo[0]
        if step == self._last:
            self._todo.popleft()
        elif self._last and (objection := self._subject.objection(step, typical(self._levels))):
            self._finish(Attempt(step, excuse=Saying(objection)))
        elif now_s - self._queued_at_s >= _TIMER_S:
            self._finish(Attempt(step, excuse=Reason(Why.WRITE_LIMIT)))
        else:
            self._wanted_at_s = now_s

    def _await_command(self, now_s: float, outcome: Outcome) -> None:
        step, waited_s = self._todo[0], now_s - (self._wanted_at_s or 0.0)
        is_timed = outcome.reason.code in _TIMERS or self._subject.is_preparing(step)
        # A write limit holds a device without a word, if it has what it would get anyway.
        is_timed |= not self._controller.pace.allows(now_s - _GRANT_S, self._controller.config)
        if self._subject.is_at(step):
            self._before, self._levels = typical(self._levels), []
        elif waited_s >= (_TIMER_S if is_timed else _GRANT_S):
            self._finish(Attempt(step, excuse=outcome.reason))

    def _watch(self, before: Level, outcome: Outcome) -> None:
        step, levels = self._todo[0], self._levels
        change = Change(before, levels, step.power_w - (self._last_w or 0.0))
        watched_s, is_at = levels[-1].at_s - levels[0].at_s, self._subject.is_at(step)
        patience_s = max(2 * self._controller.config.reaction_s, _LEAST_WATCH_S)
        if change.is_ahead_of_sensor or change.is_ahead_of_others:
            patience_s = max(patience_s, _LATEST_SENSOR_S)
        if step.name.code is Say.WATCHDOG:
            patience_s = _WATCHDOG_S
        if any(record.stage is Stage.SENT for record in self._controller.records):
            # A sequence that is under way may leave the device at rest for a while.
            self._sending_at_s = levels[-1].at_s
        is_sent = levels[-1].at_s - self._sending_at_s >= WINDOW_S
        limit_w = self._controller.site.feed_in_limit_w
        if self._last is None and not change.expected_w:
            # It was at rest already. This only gives the level to start from.
            if watched_s >= _FIRST_REST_S:
                self._finish(None)
        elif outcome.fault is Fault.COMMAND_FAILED and watched_s >= 3 * WINDOW_S:
            self._finish(Attempt(step, was_refused=True))
        elif not is_at and (outcome.reason.code in _LIMITS or watched_s < WINDOW_S):
            self._finish(Attempt(step, excuse=outcome.reason))
        elif step.power_w < 0 and limit_w is not None and -levels[-1].grid_w > limit_w:
            self._finish(Attempt(step, excuse=Saying(Say.NO_ROOM_TO_FEED_IN)))
        elif (is_sent and change.has_settled) or watched_s >= patience_s or not is_at:
            if is_at and change.is_ahead_of_sensor and agree(change.expected_w, change.rest_w(1)):
                self._hears_sensor = False
            self._finish(Attempt(step, change))
            if step.name.code is Say.CURRENT and not (self._has_drawn or _draws(change)):
                # With no car to draw, the other steps would show nothing.
                self._todo = deque([self._rest])
            self._has_drawn |= bool(step.current_a)

    def _finish(self, attempt: Attempt | None) -> None:
        step = self._todo.popleft()
        if self._before is not None:
            self._last = step
            if attempt is None or attempt.change:
                self._last_w = step.power_w
        self.attempts += [attempt] if attempt else []
        self._levels = self._levels[-60:]
        self._wanted_at_s = self._before = None
        self._queued_at_s = inf


def _draws(change: Change) -> bool:
    drawn_w = abs(change.after.own_w or 0.0)
    return max(drawn_w, abs(change.rest_w(1))) >= change.least_w


def _is_overloaded(site: SiteConfig, decision: Decision) -> bool:
    """By measurement. A device that is wired the other way round may do what nobody has booked."""
    fuses_a = {None: site.main_fuse_a} | {circuit.id: circuit.limit_a for circuit in site.circuits}
    return any(
        max(loads_a, default=0.0) > (fuses_a.get(key) or inf)
        for key, loads_a in decision.phase_loads_a.items()
        if key not in decision.assumed_circuits
    )
