"""What a load wants and why, however it is driven."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from math import inf
from typing import Any, NamedTuple

from ...config import LoadConfig, Mode, SiteConfig
from ...decision import Fault, LoadCommand, Outcome
from ...evidence.record import Record, Stage
from ...flex.control_space import State
from ...flex.feasibility import reachable, started_timers
from ...flex.messages import MAIN, Cause
from ...moment import Moment
from ...readings import LoadReading
from ...reasons import UNREMARKABLE, Reason, Why
from ...stored import Stored
from ...terms.advice import Guidance
from ...terms.draw import Balance
from ...terms.offer import EPSILON, Grant, Offer
from ...terms.priority import ALLOCATION, GRID_BAND, PEAK_BAND, SOLAR_BAND, Tranche
from ..controller import Controller, Turn
from .daily import Daily
from .run import Run
from .share import LIFTED, Share
from .space import MIN_OFF, MIN_ON, OFF, load_modes, load_space
from .timers import Timers

# The fill level is published in portions of its range.
_REPORT_SHARE = 0.01
# What has to be done by a time starts this much before its last possible moment.
_DEADLINE_MARGIN_S = 60.0

# For each actuator, what to send.
type Wishes = list[tuple[Record[Any], Any]]


class Wish(NamedTuple):
    """The most power that it wants, and the part of that which it wants even from the grid."""

    most_w: float
    priority: int
    firm_w: float = 0.0


class Terms(NamedTuple):
    levels_w: Sequence[float]
    wish: Wish
    can_stop: bool


class Band(NamedTuple):
    """What happens to its buffer without a plan, in shares of that: 1 is full."""

    # It starts by itself at the first, and goes on to the second.
    starts_at: float
    stops_at: float
    # At rest, it can be started only below this.
    restarts_below: float
    comfort: float | None
    # How much more a share costs when it is full than when it is empty.
    efficiency_fall: float = 0.0


_AS_IT_IS = Wish(inf, ALLOCATION)


class Load[ConfigT: LoadConfig](Controller[ConfigT, LoadReading]):
    def __init__(self, config: ConfigT, site: SiteConfig) -> None:
        super().__init__(config, site)
        self.run, self.daily, self.share = Run(), Daily(), Share(config.reaction_s)
        # What each step takes now.
        self.steps_w, self.buffer = config.steps_w, config.buffer
        self.level: float | None = None
        # What it is taken to draw, or None if that is not known.
        self.drawn_w: float | None = None
        self._reading: LoadReading | None = None
        self._timers = Timers()
        self._idle_reason = Reason(Why.MODE_OFF)
        self.space, self.modes = load_space(config, self.steps_w, self.buffer), load_modes(config)

    def configure(self, config: ConfigT, site: SiteConfig) -> None:
        if (config.mode, config.deadline_s) != (self.config.mode, self.config.deadline_s):
            self.note_choice()
        if site.watch_only != self.site.watch_only:
            self._timers = Timers()
        if not config.takes_share:
            self.share = Share(config.reaction_s)
        super().configure(config, site)
        self.modes = load_modes(config)

    def start_afresh(self) -> None:
        if self.config.takes_share:
            self.share.record.want(LIFTED)

    def note_choice(self) -> None:
        self._timers.end_hand()

    @property
    @abstractmethod
    def step(self) -> int:
        """The one that is wanted; 0 is off."""

    @property
    @abstractmethod
    def is_full(self) -> bool: ...

    @property
    @abstractmethod
    def band(self) -> Band | None:
        """None if its buffer is not one to plan."""

    @property
    def level_unit(self) -> str:
        return self.buffer.unit if self.buffer else "%"

    @property
    def usual_w(self) -> float:
        """What it takes at its highest step."""
        return self.steps_w[-1]

    @property
    def making_up_w(self) -> float:
        """The most power that it takes from the grid for its daily minimum."""
        return self.steps_w[0]

    @property
    def pending_deadline_s(self) -> float | None:
        return self.run.deadline_s(self.config)

    @property
    def remaining_run_s(self) -> float:
        return self.run.remaining_s(self.config)

    @property
    def missing_today_s(self) -> float:
        return 0.0 if self.config.run_s else self.daily.missing_s(self.config)

    @property
    def has_begun(self) -> bool:
        return self.run.ran_s > 0 or bool(self.step)

    def step_for(self, power_w: float) -> int:
        return sum(step_w <= power_w + EPSILON for step_w in self.steps_w)

    def _power_w(self, step: int) -> float:
        return self.steps_w[step - 1] if step else 0.0

    @property
    def _hindrance(self) -> Cause | None:
        """What keeps it from running at all."""
        is_done = self.config.run_s and self.pending_deadline_s is None
        return Cause.NO_RUN_PENDING if is_done else None

    def _describe(self, now: Moment) -> None:
        level, cause = None, self._hindrance
        if self.buffer and self.level is None:
            self.manager.lose_device(now.wall_s)
            return
        if self.buffer and self.level is not None:
            level = self._reported_level(self.level, self.buffer.bounds, _REPORT_SHARE)
        state = State(
            modes={MAIN: self.modes[self.step]},
            timers_end_s={MAIN: self._timers.wall_ends_s(now)},
            fill_level=level,
            impossible=dict.fromkeys(self.modes[1:], cause) if cause else {},
            end_before_s=self.pending_deadline_s,
        )
        self.manager.describe(now.wall_s, self.space, state)

    def _is_by_hand(self, now_s: float) -> bool:
        return now_s < self._timers.by_hand_until_s and not self.manager.order

    def offer(self, now: Moment, balance: Balance, guidance: Guidance | None) -> Offer | None:
        self.guidance = guidance
        if self._reading is None:
            return None
        levels_w, wish, can_stop = self._terms(now)
        if not levels_w:
            return None
        firm_w = max((watts for watts in levels_w if watts <= wish.firm_w + EPSILON), default=0.0)
        tranches = [Tranche(firm_w, GRID_BAND + self.config.priority)] if firm_w else []
        if firm_w < levels_w[-1]:
            tranches.append(Tranche(levels_w[-1], wish.priority))
        offer = Offer(
            id=self.config.id,
            circuit=self.config.circuit,
            footprint=self.footprint,
            power_w=self._power_w(self.step),
            levels_w=tuple(levels_w),
            tranches=tuple(tranches),
            can_stop=can_stop,
            held=self._is_held(now.now_s, *self._actuators(len(levels_w))),
            delays=self.delays,
            saves_writes=True,
        )
        if balance.problem:
            offer.blind_w = self._blind_w(now.now_s, offer, timed_out=balance.is_lost)
        return offer

    @abstractmethod
    def _actuators(self, steps: int) -> Sequence[Record[Any]]:
        """Those that so many steps need."""

    @abstractmethod
    def _blind_w(self, now_s: float, offer: Offer, *, timed_out: bool) -> float: ...

    def _terms(self, now: Moment) -> Terms:
        """With no levels, `_idle_reason` is set."""
        config, step, now_s = self.config, self.step, now.now_s
        if self._is_by_hand(now_s):
            self._idle_reason = self._timers.by_hand_reason(now)
            return Terms([self._power_w(step)] if step else [], _AS_IT_IS, False)
        if self.manager.update is None:
            self._idle_reason = Reason(Why.LEVEL_UNKNOWN)
            if step and self._timers.remaining_s(now_s, MIN_ON):
                return Terms(self.steps_w[:1], _AS_IT_IS, False)
            wish = Wish(inf, GRID_BAND + config.priority)
            return Terms(self.steps_w[:1] if self._fails_on() else [], wish, True)
        found = reachable(self.space.actuators[0], self.manager.update.state, now.wall_s)
        modes, wanted = {mode.id for mode in found}, self._wish(now)
        levels_w = [
            w for w, mode in zip(self.steps_w, self.modes[1:], strict=True) if mode in modes
        ]
        if not levels_w and wanted and (remaining_s := self._timers.remaining_s(now_s, MIN_OFF)):
            self._idle_reason = Reason(Why.MINIMUM_OFF_TIME, {"remaining_s": remaining_s})
        if wanted is None:
            # A minimum run time is served at the lowest step, whatever the mode.
            return Terms([] if OFF in modes else levels_w[:1], _AS_IT_IS, False)
        levels_w = [power_w for power_w in levels_w if power_w <= wanted.most_w + EPSILON]
        return Terms(levels_w, wanted, OFF in modes and not (config.run_s and step))

    def _fails_on(self) -> bool:
        return self.config.failsafe_on and self.config.mode is not Mode.OFF

    def _wish(self, now: Moment) -> Wish | None:
        """With none, `_idle_reason` is set."""
        config, order = self.config, self.manager.order
        if order:
            self._idle_reason = Reason(Why.ALLOCATED, {"power_w": 0.0})
            power_w = self._ordered_w(order.mode, order.power_w)
            return Wish(power_w, self.order_priority) if power_w else None
        if idle := self._why_idle():
            self._idle_reason = idle
            return None
        band = PEAK_BAND if config.mode is Mode.PEAK_SHAVING else SOLAR_BAND
        firm = self._firm(now)
        firm_w = inf if config.mode is Mode.INSTANT else firm.firm_w if firm else 0.0
        return Wish(inf, band + self.surplus_priority, firm_w)

    def _ordered_w(self, mode: str, power_w: float | None) -> float:
        return self._power_w(self.modes.index(mode))

    @property
    @abstractmethod
    def surplus_priority(self) -> int: ...

    @property
    def _needs_comfort(self) -> bool:
        return False

    def _why_idle(self) -> Reason | None:
        config = self.config
        if config.mode is Mode.OFF:
            return Reason(Why.MODE_OFF)
        if self.is_full:
            return Reason(Why.BUFFER_FULL)
        if config.run_s:
            return Reason(Why.NO_RUN_PENDING) if self.pending_deadline_s is None else None
        if self.has_had_its_day and not self._needs_comfort:
            return Reason(Why.DAILY_MAXIMUM, {"hours": config.daily_maximum_h})
        return None

    @property
    def has_had_its_day(self) -> bool:
        """No run is begun that its minimum on time would take past the maximum."""
        config, is_free = self.config, not (self.step or self.missing_today_s)
        shortest_s = min(config.min_on_s, config.daily_maximum_h * 3600 - 1) if is_free else 0.0
        return self.daily.allowed_s(config) <= max(shortest_s, 0.0)

    def _firm(self, now: Moment) -> Guidance | None:
        """What makes it run whether the sun shines or not."""
        if self._needs_comfort:
            return Guidance(Reason(Why.COMFORT_LIMIT), inf)
        if self.config.run_s:
            is_late = _is_late(now, self.remaining_run_s, self.pending_deadline_s or inf)
            runs = self.has_begun or self.guidance or is_late
            return Guidance(Reason(Why.FINISHING_RUN), inf) if runs else None
        # Once stopped, it would have to rest before it could go on.
        rest_s, missing_s = self.config.min_off_s * bool(self.step), self.missing_today_s
        if (
            not self.guidance
            and missing_s
            and _is_late(now, missing_s + rest_s, self.daily.ends_at_s)
        ):
            return self.making_up()
        return self.guidance

    def making_up(self) -> Guidance:
        figures = {"remaining_min": self.missing_today_s // 60 + 1}
        return Guidance(Reason(Why.DAILY_MINIMUM, figures), self.making_up_w)

    def act(self, turn: Turn, grant: Grant | None) -> LoadCommand | None:
        now_s, previous = turn.now.now_s, self.step
        wishes, is_due = self._step_wishes(turn, grant)
        if self.site.watch_only:
            self._send(now_s, *wishes)
            self._note_step(now_s, previous)
            return self._hand_back(now_s)
        record, limit_w = self.share.record, self.share.wish_w(now_s)
        tells = limit_w != record.wanted or self._is_due(turn, record, stops=True)
        if not (is_due or tells):
            return None
        # A command takes the place of one that is still waiting, so it has all that is open.
        tells |= not record.is_settled
        repeats = all(r.wanted == value and r.stage is not Stage.WANTED for r, value in wishes)
        number = self._send(now_s, *wishes, *[(record, limit_w)] * tells)
        self._note_step(now_s, previous)
        if wishes:
            self._note_sent(now_s, repeats=repeats)
        return LoadCommand(
            device_id=self.config.id,
            number=number,
            power_w=self._power_w(self.step),
            lowers=self.step <= previous,
            repeats=repeats,
            step=self.step,
            relays=self._relays(wishes),
            limit_w=limit_w if tells else None,
            keeps_step=not wishes,
        )

    @abstractmethod
    def _step_wishes(self, turn: Turn, grant: Grant | None) -> tuple[Wishes, bool]:
        """All that is new or has not shown yet, and whether any of it has to go out now."""

    def _relays(self, wishes: Wishes) -> Mapping[int, bool]:
        return {}

    def _note_sent(self, now_s: float, *, repeats: bool) -> None:
        pass

    def _note_step(self, now_s: float, previous: int) -> None:
        if self.step != previous:
            self._timers.end_hand()
            self._start_timers(now_s, previous, self.step)

    def _start_timers(self, now_s: float, previous: int, step: int) -> None:
        modes = self.modes[previous], self.modes[step]
        self._timers.ends_s |= started_timers(self.space.actuators[0], *modes, now_s)

    @property
    def _borrowed(self) -> Wishes:
        """The settings that are owed back, each with the wish for that."""
        return [(self.share.record, LIFTED)]

    def _hand_back(self, now_s: float) -> LoadCommand | None:
        """The only command of a site that watches."""
        if not any(record.is_due(now_s) for record, _ in self._borrowed):
            return None
        number = self.pace.skip()
        for record, value in self._borrowed:
            record.send(now_s, value, number)
        return LoadCommand(
            device_id=self.config.id,
            number=number,
            power_w=0.0,
            lowers=True,
            hands_back=True,
            step=0,
            limit_w=LIFTED,
            keeps_step=len(self._borrowed) == 1,
        )

    def outcome(self, turn: Turn, grant: Grant | None) -> Outcome:
        now_s = turn.now.now_s
        owed = (record.fault(now_s) for record, rest in self._borrowed if record.wanted == rest)
        fault = Fault.NOT_PUT_BACK if any(owed) else self._fault(now_s)
        if self._reading is None:
            return Outcome.unavailable(fault)
        reason = Reason(Why(fault)) if fault else self._reason(turn.now, grant)
        if self.share.told_w != LIFTED and not (fault or self.step):
            reason = Reason(Why.TOLD_ITS_SHARE, {"limit_w": self.share.told_w})
        return Outcome(
            allocated_w=self._power_w(self.step),
            measured_w=self._reading.power_w and self.drawn_w,
            status="on" if self._is_on else "off",
            reason=reason,
            fault=fault,
            has_stuck_sensor=self._has_stuck_sensor(now_s),
            level=self.level,
        )

    @property
    def _is_on(self) -> bool:
        return bool(self.step)

    def _has_stuck_sensor(self, now_s: float) -> bool:
        return False

    def _reason(self, now: Moment, grant: Grant | None) -> Reason:
        if self._is_by_hand(now.now_s):
            return self._timers.by_hand_reason(now)
        if grant is None or (self.manager.update is None and grant.reason.code in UNREMARKABLE):
            return self._idle_reason
        if grant.reason.code not in UNREMARKABLE:
            return grant.reason
        figures, wish = {"power_w": grant.power_w}, self._wish(now)
        if wish and self.manager.order:
            return Reason(Why.ALLOCATED, figures)
        if wish and (firm := self._firm(now)) and grant.power_w <= firm.firm_w + EPSILON:
            return Reason(firm.reason.code, {**figures, **firm.reason.figures})
        if wish and self.config.mode is Mode.INSTANT:
            return Reason(Why.INSTANT, figures)
        if remaining_s := self._timers.remaining_s(now.now_s, MIN_ON):
            return Reason(Why.MINIMUM_ON_TIME, figures | {"remaining_s": remaining_s})
        return grant.reason

    @property
    def _activity(self) -> object:
        return bool(self.step), self.daily.is_running

    @property
    def milestone(self) -> object:
        run, until_s = self.run, self._timers.by_hand_until_s
        return super().milestone, self._activity, until_s, run.done_deadline_s, run.ran_s > 0

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return (
            super().snapshot(now)
            | self.run.snapshot(now.offset_s)
            | self._timers.snapshot(now)
            | {"daily": self.daily.snapshot(now)}
        )

    def restore(self, now: Moment, stored: Stored) -> None:
        super().restore(now, stored)
        self.run.restore(now, stored, self.config)
        self.daily.restore(now, stored.part("daily"))
        self._timers.restore(now, stored, dict(self.space.actuators[0].timers))


def _is_late(now: Moment, needed_s: float, deadline_s: float) -> bool:
    return now.wall_s + needed_s + _DEADLINE_MARGIN_S >= deadline_s
