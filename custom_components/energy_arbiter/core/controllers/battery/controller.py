"""Controls one home battery."""

from collections.abc import Sequence
from math import inf
from typing import Any

from ...config import LOWEST_OWNER_PRIORITY, BatteryConfig, BatteryControl, BatteryMode, SiteConfig
from ...decision import BatteryCommand, Fault, Outcome
from ...evidence.follower import FOLLOWING_S
from ...evidence.record import Record, Stage
from ...evidence.unended import STRAY_W
from ...flex.control_space import State
from ...flex.feasibility import obstacle
from ...flex.messages import MAIN
from ...moment import Moment
from ...readings import BatteryReading, Sample
from ...reasons import Reason, Why
from ...stored import Stored
from ...terms.advice import Guidance
from ...terms.draw import Balance, Draw, Regulation, Use
from ...terms.offer import Grant, Offer
from ...terms.priority import ALLOCATION, GRID_BAND, IMPORT, Tranche
from ...terms.room import Reserve
from ..controller import Controller, Turn
from .conduct import Conduct
from .duty import Duty
from .reason import reason_for
from .shortfall import Shortfall
from .space import battery_space
from .store import HELD, LEFT_ALONE, Setting, Store, setting_for
from .sun import Sun

# Export that a self-regulating battery leaves untouched shows that it wants no more.
_PROBE_W = 300.0
# Support for cars ends at the owner's level, and begins again this far above it.
_SUPPORT_HYSTERESIS_PERCENT = 5.0
# Half the narrowest corridor, so that a step back from its edge lands in its middle.
_SETPOINT_STEP_W = 50.0
_IDLE_W = 30.0
_FULL_PERCENT = 99.0
_FORCED = (BatteryMode.CHARGE, BatteryMode.DISCHARGE)


class Battery(Controller[BatteryConfig, BatteryReading]):
    def __init__(self, config: BatteryConfig, site: SiteConfig) -> None:
        super().__init__(config, site)
        self.store, self._shortfall = Store(self._follower.source), Shortfall()
        self.setting = Record[Setting](config.reaction_s)
        self.setting.adopt(LEFT_ALONE)
        self._conduct = Conduct(config, self.setting, self.store)
        # What it would be set to, while the site is only watching.
        self._pretended = LEFT_ALONE
        self.supports_cars: bool | None = None
        self.space = battery_space(config)
        self._pv_w: float | None = None
        self.duty, self._sun = Duty(), Sun()
        # It is to be held, but its hold would keep the sun out.
        self._is_sunning = False
        # Its last command was a sale.
        self._is_selling = False
        # The power of someone else's charge that a limit has made us interrupt.
        self._interrupted_w: float | None = None

    def configure(self, config: BatteryConfig, site: SiteConfig) -> None:
        if config.car_floor_percent != self.config.car_floor_percent:
            self.supports_cars = None
        super().configure(config, site)
        self._conduct.config = config
        self.space = battery_space(config)

    @property
    def records(self) -> Sequence[Record[Any]]:
        return (self.setting,)

    def start_afresh(self) -> None:
        """Whatever may still be owed is handed back first, even when only watching."""
        self.setting.want(LEFT_ALONE)
        self._pretended, self._interrupted_w = LEFT_ALONE, None

    @property
    def _wanted(self) -> Setting:
        return self._pretended if self.site.watch_only else self.setting.wanted or LEFT_ALONE

    @property
    def mode(self) -> BatteryMode:
        return self._wanted.mode

    @property
    def is_driven(self) -> bool:
        return self.config.control is BatteryControl.SETPOINT

    @property
    def percent(self) -> float | None:
        return self.store.percent

    @property
    def level_wh(self) -> float | None:
        percent = self.store.likeliest_percent
        return None if percent is None else self.config.capacity_wh * percent / 100

    @property
    def _can_hold(self) -> bool:
        return BatteryMode.HOLD in self.config.modes

    def observe(self, now: Moment, reading: BatteryReading | None, before: Balance) -> Draw:
        now_s, config, store = now.now_s, self.config, self.store
        is_unshown = (
            not store.source.is_prompt and store.source.changed_at_s < self.setting.sent_at_s
        )
        told_w = min((self.setting.wanted or LEFT_ALONE).power_w, 0.0)
        store.observe(now_s, reading, config, told_w if is_unshown and self._is_selling else 0.0)
        if store.percent is None:
            self.supports_cars = None
            self.manager.lose_device(now.wall_s)
        else:
            self._describe(now.wall_s, store.percent)
        if reading and self.setting.stage is Stage.WANTED and not self.site.watch_only:
            self._pick_up(reading)
        self._conduct.read_back(now_s)
        states = self.setting.states(now_s, min(config.reaction_s, FOLLOWING_S))
        self._conduct.find_out_who_charges(now_s, before)
        self._shortfall.observe(now_s, store.power, before.grid_w, self._asked_w)
        own_w = before.regulated_w.get(config.id, store.power.value if store.power else 0.0)
        self._sun.observe(now_s, own_w, before, is_held=self.mode is BatteryMode.HOLD)

        draw = Draw(circuit=config.circuit, footprint=self.footprint, use=Use.STORAGE)
        if store.power is None:
            # One that regulates itself is part of the house.
            draw.is_unseen, draw.most_w = True, config.max_charge_w
            draw.least_w = max(store.last_forced_w, *(state.power_w for state in states))
        elif store.forced_w is not None:
            draw.least_w = draw.most_w = draw.booked_w = max(store.power.value, 0.0)
            draw.unused_w = -draw.most_w if self._others_charge_w is None else 0.0
            draw.disobeys = True
        elif self.is_driven or (self.mode in _FORCED and not self.site.watch_only):
            self._follow(now_s, draw, store.power, [state.power_w for state in states], before)
        else:
            draw.regulation = self._regulation(store.power)
        if store.power and (draw.regulation or (self.is_driven and not self.manager.order)):
            draw.appetite_w = (store.power.value, self._regulation(store.power).most_w)
        if store.power and (draw.regulation or self.setting.wanted == LEFT_ALONE):
            self._conduct.watch_mode(now_s, store.power, before)
        return draw

    def _pick_up(self, reading: BatteryReading) -> None:
        """A charge that the guard, or we before a crash, have interrupted waits for room."""
        if reading.is_owed_a_charge and reading.mode is BatteryMode.HOLD:
            self.setting.adopt(HELD)
            self._interrupted_w = self.config.max_charge_w

    @property
    def _asked_w(self) -> float:
        """The most that it is meant to give, if only itself decides what it does give."""
        if not self.setting.is_settled or self.store.forced_w or self.store.may_be_forced:
            return 0.0
        if self.is_driven:
            return -(self.setting.wanted or LEFT_ALONE).power_w
        return self.max_discharge_w if self.setting.wanted == LEFT_ALONE else 0.0

    def _regulation(self, power: Sample) -> Regulation:
        config, percent = self.config, self.percent
        is_held = self.mode is BatteryMode.HOLD and not self.site.watch_only
        is_empty = percent is not None and percent <= config.empty_percent
        least_w = 0.0 if is_held or is_empty else -config.max_discharge_w
        is_full = percent is not None and percent >= 100
        keeps_sun_out = is_held and not (config.hold_takes_sun or self.is_driven)
        most_w = 0.0 if is_full or keeps_sun_out else config.max_charge_w
        return Regulation(power, least_w, most_w, self._can_hold)

    def _follow(
        self, now_s: float, draw: Draw, power: Sample, allowed_w: list[float], before: Balance
    ) -> None:
        config, wanted_w = self.config, self._wanted.power_w
        draw.booked_w = max(wanted_w, 0.0)
        if self.site.watch_only or self.mode is BatteryMode.NORMAL:
            draw.least_w = draw.most_w = power.value
            return
        rated_w = (-config.max_discharge_w, config.max_charge_w)
        drawn = self._follower.estimate(now_s, power, allowed_w, rated_w, config.reaction_s, before)
        drawn.describe(draw)
        draw.lowered_at_s = self._follower.lowered_at_s
        draw.disobeys = drawn.is_settled or self.is_failing
        draw.unused_w = self._follower.unused_w(draw.booked_w, drawn, disobeys=False)
        if (measured_w := drawn.measured_w) is not None:
            # Doing less may be its own limit; doing more, or the opposite, is not.
            follows = min(*allowed_w, 0.0) - STRAY_W <= measured_w <= max(*allowed_w, 0) + STRAY_W
            follows |= self._conduct.is_run_down(measured_w, before)
            is_idle = self._conduct.has_no_effect(measured_w, before)
            self.setting.weigh(now_s, contradicted=is_idle or not follows)

    def _describe(self, wall_s: float, percent: float) -> None:
        config = self.config
        floor_percent = config.car_floor_percent
        if self.supports_cars is False:
            floor_percent += min(_SUPPORT_HYSTERESIS_PERCENT, (100 - floor_percent) / 2)
        self.supports_cars = floor_percent < 100 and (
            min(percent, self.store.likeliest_percent or percent) > floor_percent
        )
        bounds = (config.capacity_wh * config.empty_percent / 100, config.capacity_wh)
        level_wh = self._reported_level(config.capacity_wh * percent / 100, bounds, 0.01)
        order = self.manager.order
        # A driven battery swings between charging and discharging without that being news.
        shown = (order.mode if order else BatteryMode.NORMAL) if self.is_driven else self.mode
        shown = shown if shown in config.modes else BatteryMode.NORMAL
        self.manager.describe(wall_s, self.space, State(modes={MAIN: shown}, fill_level=level_wh))

    @property
    def _most_charge_w(self) -> float:
        """What the control space allows at the present level."""
        mode, update = self.space.actuators[0].mode(BatteryMode.CHARGE), self.manager.update
        if update is None:
            # It stops by itself when it is full, and would otherwise only ever be emptied.
            return self.config.max_charge_w if self.is_driven and self.store.power else 0.0
        if mode is None or obstacle(update.state, mode):
            return 0.0
        return mode.function.at(update.state.fill_level or 0.0).power_w

    @property
    def priority(self) -> int:
        """Above all surplus while the owner wants it first. From there on it falls as it fills."""
        config, percent = self.config, self.percent
        if percent is None or percent < config.first_until_percent:
            return IMPORT
        if self.guidance and self.guidance.priority is not None:
            return self.guidance.priority
        return round(config.priority - (config.priority - LOWEST_OWNER_PRIORITY) * percent / 100)

    @property
    def max_discharge_w(self) -> float:
        """A hybrid's battery gets only what the PV leaves of the inverter's AC power."""
        config, percent = self.config, self.percent
        if self.store.power is None or (percent is not None and percent <= config.empty_percent):
            return 0.0
        if config.ac_limit_w is None:
            return config.max_discharge_w
        pv_w = config.ac_limit_w if self._pv_w is None and config.inverter else self._pv_w or 0.0
        return max(min(config.max_discharge_w, config.ac_limit_w - pv_w), 0.0)

    def _tranches(self, most_w: float) -> tuple[Tranche, ...]:
        # PV above a hybrid's AC limit can go nowhere but into its battery.
        limit_w = inf if self.config.ac_limit_w is None else self.config.ac_limit_w
        trapped_w = min((self._pv_w or 0.0) - limit_w, most_w)
        last = Tranche(most_w, self.priority)
        return (Tranche(round(trapped_w, -1), IMPORT), last) if trapped_w > 0 else (last,)

    @property
    def _is_kept(self) -> bool:
        """The planner wants its energy to stay in it."""
        return bool(self.guidance and (self.guidance.stops or self.guidance.firm_w))

    @property
    def wants_to_sell(self) -> bool:
        is_free = not (self.manager.order or self.store.forced_w or self._interrupted_w)
        return bool(self.guidance and self.guidance.sells) and is_free and not self.duty.holds

    @property
    def _sale_w(self) -> float | None:
        return self.duty.sale_w if self.wants_to_sell else None

    @property
    def given_w(self) -> float:
        """The discharge that it is set to."""
        return max(-self._wanted.power_w, 0.0)

    @property
    def _gives_w(self) -> float:
        """The most that it can give now, as far as it has shown."""
        return min(self.max_discharge_w, self._shortfall.gives_w)

    @property
    def would_feed_others(self) -> bool:
        """It would give whatever another battery buys, and we could not stop that."""
        if self.store.power is None:
            return True
        return not self._can_hold and self._gives_w > STRAY_W

    def reserve(self, balance: Balance) -> Reserve:
        is_free = not (self.manager.order or self._is_kept or self.store.forced_w)
        support_w = self._gives_w if self.supports_cars and is_free else 0.0
        if self.store.power is None:
            # Its discharge would hide an import, so only a plain export counts as surplus.
            return Reserve((Tranche(_PROBE_W, IMPORT),))
        power_w = balance.regulated_w.get(self.config.id)
        if power_w is None or self.mode not in (BatteryMode.NORMAL, BatteryMode.HOLD):
            return Reserve((), support_w)
        charge_w = max(power_w, 0.0)
        if self.percent is None or self.percent < _FULL_PERCENT:
            # While it swallows everything, there is no telling how much more it wants.
            more_w = _PROBE_W + (charge_w if -(balance.grid_w or 0.0) < _PROBE_W / 3 else 0.0)
            charge_w = min(charge_w + more_w, max(self.config.max_charge_w, charge_w))
        return Reserve(self._tranches(round(charge_w, -1)) if charge_w >= 10 else (), support_w)

    @property
    def _others_charge_w(self) -> float | None:
        """Someone else's charge, if we could end it to keep a limit."""
        if not self._can_hold or self.manager.order or self.site.watch_only:
            return None
        return self._interrupted_w or self.store.forced_w

    def offer(self, now: Moment, balance: Balance, guidance: Guidance | None) -> Offer | None:
        inverter, self.guidance = self.config.inverter, guidance
        own_pv = balance.inverters.get(inverter) if inverter else None
        self._pv_w = (own_pv.value if own_pv else None) if inverter else balance.pv_w
        order, most_w = self.manager.order, self._most_charge_w
        power_w, others_w = max(self._wanted.power_w, 0.0), self._others_charge_w
        tranches: tuple[Tranche, ...]
        if others_w:
            power_w = 0.0 if self._interrupted_w else balance.draws[self.config.id].booked_w
            most_w = self._interrupted_w or power_w
            tranches = (Tranche(most_w, ALLOCATION),)
        elif order and order.mode == BatteryMode.CHARGE:
            most_w = most_w if order.power_w is None else min(most_w, order.power_w)
            tranches = (Tranche(most_w, self.order_priority),)
        elif not order and guidance and guidance.firm_w:
            tranches = (Tranche(most_w, GRID_BAND + self.config.priority),)
        elif self._sale_w is not None:
            return None
        elif self.is_driven and (not order or order.mode == BatteryMode.NORMAL):
            tranches = self._tranches(most_w)
        else:
            return None
        if most_w <= 0:
            return None
        # Someone else's charge is either left or held.
        is_stepless = self.is_driven and not others_w
        return Offer(
            id=self.config.id,
            circuit=self.config.circuit,
            footprint=self.footprint,
            power_w=power_w,
            blind_w=0.0 if balance.is_lost and not others_w else power_w,
            levels_w=(0.0, most_w) if is_stepless else (most_w,),
            smallest_change_w=_SETPOINT_STEP_W if is_stepless else None,
            tranches=tranches,
            can_stop=not others_w,
            held=self._is_held(now.now_s, self.setting),
        )

    def _target(self, balance: Balance, grant: Grant | None) -> Setting:
        order, granted_w = self.manager.order, grant.power_w if grant else 0.0
        if self._others_charge_w:
            return HELD if grant and not granted_w else LEFT_ALONE
        if balance.is_lost:
            return LEFT_ALONE
        if self.store.power is None:
            goes_on = self.setting.shown == HELD and self.duty.holds and not self.is_driven
            return HELD if goes_on else LEFT_ALONE
        if granted_w:
            return Setting(BatteryMode.CHARGE, granted_w)
        if order and order.mode == BatteryMode.DISCHARGE:
            if not self.is_driven:
                return setting_for(BatteryMode.DISCHARGE, self.config)
            asked_w = inf if order.power_w is None else -order.power_w
            if (power_w := min(self.max_discharge_w, asked_w)) > 0:
                return Setting(BatteryMode.DISCHARGE, -power_w)
        if self._can_hold and (order.mode != BatteryMode.NORMAL if order else self._is_kept):
            return HELD
        if (sale_w := self._sale_w) is not None:
            if self.is_driven:
                return Setting(BatteryMode.DISCHARGE, -sale_w)
            return setting_for(BatteryMode.DISCHARGE, self.config)
        if self.is_driven:
            cover_w = self.duty.cover_w
            return Setting(BatteryMode.DISCHARGE, -cover_w) if cover_w > _IDLE_W else HELD
        return HELD if self._can_hold and self.duty.holds and not order else LEFT_ALONE

    def act(self, turn: Turn, grant: Grant | None) -> BatteryCommand | None:
        now_s, record, wanted = turn.now.now_s, self.setting, self._wanted
        if record.stage is Stage.OVERRIDDEN and (self.store.forced_w or self._interrupted_w):
            # Its owner has set it since, so what it had before is no longer owed.
            self._interrupted_w = None
            return self._hand_back(now_s, keeps_setting=True)
        if self._others_charge_w and not self._interrupted_w and wanted != LEFT_ALONE:
            # Handing it back now could end that charge.
            record.adopt(wanted := LEFT_ALONE)
        if record.wanted == LEFT_ALONE and not record.is_settled:
            return self._hand_back(now_s) if record.is_due(now_s, FOLLOWING_S * 3) else None
        if self.config.control is BatteryControl.MEASURED:
            return None
        target = self._target(turn.balance, grant)
        keeps_sun_out = self._sun.is_there and not (self.config.hold_takes_sun or self.is_driven)
        self._is_sunning = target == HELD and keeps_sun_out and not self._others_charge_w
        if self._is_sunning:
            target = LEFT_ALONE
        if self.site.watch_only:
            self._pretended = target
            return None
        if self._waits(turn, target):
            target = wanted
        is_due = self._is_due(turn, record, stops=target.power_w <= 0)
        if target == wanted and (not is_due or self._conduct.may_be_taken_over(now_s)):
            return None
        self._interrupted_w = self._others_charge_w if target == HELD else None
        self._is_selling = self._sale_w is not None and target.power_w < 0
        if target == LEFT_ALONE:
            return self._hand_back(now_s)
        is_overdue = record.is_unmet
        self._follower.command(now_s, target.power_w, is_overdue=is_overdue)
        return BatteryCommand(
            device_id=self.config.id,
            number=self._send(now_s, (record, target)),
            power_w=target.power_w,
            lowers=target.power_w <= max(wanted.power_w, 0.0),
            repeats=target == wanted or is_overdue,
            mode=target.mode,
        )

    def _waits(self, turn: Turn, target: Setting) -> bool:
        """The arbiter paces charging. All else is paced here, short of the ways out."""
        wanted = self._wanted
        if target.mode is wanted.mode is BatteryMode.DISCHARGE and (
            abs(target.power_w - wanted.power_w) < _IDLE_W
        ):
            return True
        is_way_out = self.store.power is None or turn.balance.is_lost or self._others_charge_w
        # Clouds must not make a hold that keeps the sun out come and go faster than it may.
        is_ordered = self.manager.order and (self.config.hold_takes_sun or target != HELD)
        # A sale ends at once, and so does any part of it that a limit has no room for.
        is_way_out = is_way_out or (self._is_selling and target.power_w > wanted.power_w)
        if is_way_out or self._is_sunning or is_ordered or max(target.power_w, wanted.power_w) > 0:
            return False
        # A hold must not end its owner's charge before that is recognised.
        is_unclear = wanted == LEFT_ALONE and self.store.has_just_begun_buying(turn.now.now_s)
        return is_unclear or self._is_held(turn.now.now_s, self.setting)

    def _hand_back(self, now_s: float, *, keeps_setting: bool = False) -> BatteryCommand:
        record, repeats = self.setting, self.setting.wanted == LEFT_ALONE
        number = self.pace.note(now_s, self.config) if not repeats else self.pace.skip()
        if keeps_setting:
            record.adopt(LEFT_ALONE)
        else:
            record.send(now_s, LEFT_ALONE, number)
        self._follower.command(now_s, 0.0, is_overdue=False)
        return BatteryCommand(
            device_id=self.config.id,
            number=number,
            power_w=0.0,
            lowers=True,
            repeats=repeats and record.is_unmet,
            hands_back=True,
            mode=BatteryMode.NORMAL,
            keeps_setting=keeps_setting,
        )

    def outcome(self, turn: Turn, grant: Grant | None) -> Outcome:
        now_s, store, key = turn.now.now_s, self.store, self.config.id
        fault = self._fault(now_s)
        if self.setting.wanted == LEFT_ALONE and self.setting.fault(now_s):
            fault = Fault.NOT_PUT_BACK
        is_stuck = store.has_stuck_sensor(now_s) or key in turn.balance.stuck
        if store.power is None:
            return Outcome.unavailable(fault, has_stuck_sensor=is_stuck)
        power_w = store.power.value
        status = "idle" if abs(power_w) < _IDLE_W else "charging" if power_w > 0 else "discharging"
        return Outcome(
            allocated_w=None if self.mode is BatteryMode.NORMAL else self._wanted.power_w,
            measured_w=power_w if store.is_measured else None,
            status=status,
            reason=Reason(Why(fault)) if fault else self._reason(turn.balance, grant),
            fault=fault,
            has_stuck_sensor=is_stuck or self._follower.is_stuck(now_s, self.config.reaction_s),
            level=store.percent,
        )

    def _reason(self, balance: Balance, grant: Grant | None) -> Reason:
        if balance.is_lost:
            return Reason(Why.METER_LOST_SAFE)
        if self._is_sunning and not self.store.forced_w:
            return Reason(Why.HOLD_LIFTED_FOR_SUN)
        guidance = self.guidance
        if guidance and guidance.sells and self._sale_w is None:
            if self.duty.lacks_room:
                return Reason(Why.NO_ROOM_TO_SELL, guidance.reason.figures)
            guidance = None
        return reason_for(
            self.config,
            self.store,
            self._wanted,
            guidance,
            grant,
            is_allocated=self.manager.order is not None,
            holds_for_car=self.duty.holds,
        )

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return super().snapshot(now) | {"level": self.store.snapshot()}

    def restore(self, now: Moment, stored: Stored) -> None:
        super().restore(now, stored)
        self.store.restore(stored, "level")
