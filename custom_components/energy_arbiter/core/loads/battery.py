"""Controls one home battery: only measured, switched between modes, or driven by a setpoint."""

from math import inf

from ..arbiter.offer import Grant, Offer
from ..config import BatteryConfig, BatteryControl, BatteryMode, SiteConfig
from ..decision import BatteryCommand, Fault, Outcome
from ..flex.control_space import State
from ..flex.feasibility import obstacle
from ..flex.messages import MAIN
from ..market.priority import GRID_BAND, IMPORT, LOWEST_OWNER_PRIORITY, Tranche
from ..readings import BatteryReading
from ..reasons import UNREMARKABLE, Reason, Why
from .controller import Controller, Draw
from .follower import Follower
from .spaces import battery_space

# Export that a self-regulating battery leaves untouched shows that it wants no more.
_PROBE_W = 300.0
# Support for cars ends at the owner's level, and begins again this far above it.
_SUPPORT_HYSTERESIS_PERCENT = 5.0
_SETPOINT_STEP_W = 100.0
# It is held once cars have taken this much beyond the surplus for this long...
_LEAK_W, _LEAK_S = 150.0, 6.0
# ...and let go once they have not for this long.
_RELEASE_S = 60.0
_IDLE_W = 30.0


class Battery(Controller[BatteryConfig, BatteryReading]):
    def __init__(self, config: BatteryConfig, site: SiteConfig) -> None:
        super().__init__(config, site)
        self.reading: BatteryReading | None = None
        # `normal` is the battery left to itself.
        self.mode = BatteryMode.NORMAL
        self.must_put_back = False
        self.supports_cars: bool | None = None
        # Set each cycle by `Batteries`.
        self.pv_w: float | None = None
        self.cover_w = 0.0
        self.is_blind = False
        self._follower = Follower()
        self._holds_for_cars = False
        self._leak_changed_s: float | None = None
        self.configure(config, site)

    def configure(self, config: BatteryConfig, site: SiteConfig) -> None:
        if config.support_above_percent != self.config.support_above_percent:
            self.supports_cars = None
        if site.watch_only != self.site.watch_only:
            self.must_put_back |= site.watch_only and self.mode is not BatteryMode.NORMAL
            self.mode = BatteryMode.NORMAL
            self._follower.adopt(0.0)
        super().configure(config, site)
        self.space = battery_space(config)

    @property
    def is_driven(self) -> bool:
        return self.config.control is BatteryControl.SETPOINT

    @property
    def regulates_itself(self) -> bool:
        return not self.is_driven and self.mode is not BatteryMode.CHARGE

    @property
    def percent(self) -> float | None:
        return self.reading.percent if self.reading else None

    @property
    def relief_w(self) -> float:
        can_hold = BatteryMode.HOLD in self.config.modes
        return max(-self.reading.power_w.value, 0.0) if self.reading and can_hold else 0.0

    @property
    def unseen_w(self) -> float:
        """A battery that regulates itself is part of the house."""
        return max(self._follower.power_w, 0.0)

    def observe(self, now_s: float, reading: BatteryReading | None) -> Draw | None:
        self.reading = reading
        if reading is None or reading.percent is None:
            self.supports_cars = None
            self.manager.lose_device(now_s)
        else:
            self._describe(now_s, reading.percent)
        if reading is None or self.regulates_itself:
            return None
        if self.site.watch_only:
            return Draw(
                reading.power_w.value, reading.power_w.value, max(self._follower.power_w, 0)
            )
        return self._follower.draw(now_s, reading.power_w, self.config.reaction_s)

    def _describe(self, now_s: float, percent: float) -> None:
        config = self.config
        floor_percent = config.support_above_percent
        if self.supports_cars is False:
            floor_percent += min(_SUPPORT_HYSTERESIS_PERCENT, (100 - floor_percent) / 2)
        self.supports_cars = percent > floor_percent
        bounds = (config.capacity_wh * config.empty_percent / 100, config.capacity_wh)
        level_wh = self.reported_level(config.capacity_wh * percent / 100, bounds, 0.01)
        order = self.manager.order
        # A driven battery swings between charging and discharging without that being news.
        shown = (order.mode if order else BatteryMode.NORMAL) if self.is_driven else self.mode
        shown = shown if shown in config.modes else BatteryMode.NORMAL
        self.manager.describe(now_s, self.space, State(modes={MAIN: shown}, fill_level=level_wh))

    def _power_w(self, mode_id: BatteryMode) -> float:
        """What the control space allows in a mode at the present level."""
        mode, update = self.space.actuators[0].mode(mode_id), self.manager.update
        if mode is None or update is None or obstacle(update.state, mode):
            return 0.0
        return mode.function.at(update.state.fill_level or 0.0).power_w

    @property
    def priority(self) -> int:
        """Above all surplus while the owner wants it first. From there on it falls as it fills."""
        config, percent = self.config, self.percent
        if percent is None or percent < config.first_until_percent:
            return IMPORT
        return round(config.priority - (config.priority - LOWEST_OWNER_PRIORITY) * percent / 100)

    @property
    def max_discharge_w(self) -> float:
        """A hybrid's battery gets only what the PV leaves of the inverter's AC power."""
        config = self.config
        if self.reading is None or (
            self.percent is not None and self.percent <= config.empty_percent
        ):
            return 0.0
        if config.ac_limit_w is None:
            return config.max_discharge_w
        pv_w = config.ac_limit_w if self.pv_w is None and config.inverter else self.pv_w or 0.0
        return max(min(config.max_discharge_w, config.ac_limit_w - pv_w), 0.0)

    def _tranches(self, most_w: float) -> tuple[Tranche, ...]:
        # PV above a hybrid's AC limit can go nowhere but into its battery.
        trapped_w = min((self.pv_w or 0.0) - (self.config.ac_limit_w or inf), most_w)
        last = Tranche(most_w, self.priority)
        return (Tranche(round(trapped_w, -1), IMPORT), last) if trapped_w > 0 else (last,)

    def claim(self, export_w: float) -> tuple[Tranche, ...]:
        """What a battery that regulates itself keeps from devices that do not outrank it."""
        if self.reading is None:
            # Its discharge would hide an import, so only a plain export counts as surplus.
            return (Tranche(_PROBE_W, IMPORT),)
        if self.is_driven or self.mode not in (BatteryMode.NORMAL, BatteryMode.HOLD):
            return ()
        charge_w = max(self.reading.power_w.value, 0.0)
        if self.percent is None or self.percent < 99:
            # While it swallows everything, there is no telling how much more it wants.
            more_w = _PROBE_W + (charge_w if export_w < _PROBE_W / 3 else 0.0)
            charge_w = min(charge_w + more_w, max(self.config.max_charge_w, charge_w))
        return self._tranches(round(charge_w, -1)) if charge_w >= 10 else ()

    def offer(self, now_s: float) -> Offer | None:
        order, most_w = self.manager.order, self._power_w(BatteryMode.CHARGE)
        if order and order.mode == BatteryMode.CHARGE and most_w:
            most_w = min(most_w, order.power_w or inf)
            tranches: tuple[Tranche, ...] = (Tranche(most_w, self.order_priority),)
        elif not order and most_w and self.guidance and self.guidance.firm_w:
            firm = Tranche(
                min(round(self.guidance.firm_w, -2), most_w), GRID_BAND + self.config.priority
            )
            # One that is only switched charges at its own full power.
            firm = firm if self.is_driven else firm._replace(up_to_w=most_w)
            tranches = (firm, Tranche(most_w, self.priority)) if firm.up_to_w < most_w else (firm,)
        elif self.is_driven and most_w and (not order or order.mode == BatteryMode.NORMAL):
            tranches = self._tranches(most_w)
        else:
            return None
        return self.make_offer(
            now_s,
            power_w=max(self._follower.power_w, 0.0),
            levels_w=(0.0, most_w) if self.is_driven else (most_w,),
            smallest_change_w=_SETPOINT_STEP_W if self.is_driven else None,
            tranches=tranches,
        )

    def watch_cars(self, now_s: float, beyond_surplus_w: float, *, any_draw: bool) -> None:
        """Decide whether the battery has to be held, from what cars take beyond the surplus."""
        leaks = beyond_surplus_w > _LEAK_W
        if leaks == self._holds_for_cars:
            self._leak_changed_s = None
            return
        if self._leak_changed_s is None:
            self._leak_changed_s = now_s
        if not any_draw or now_s - self._leak_changed_s >= (_LEAK_S if leaks else _RELEASE_S):
            self._holds_for_cars, self._leak_changed_s = leaks, None

    def _target(self, grant: Grant | None) -> tuple[BatteryMode, float]:
        order, granted_w = self.manager.order, grant.power_w if grant else 0.0
        if self.reading is None or self.is_blind:
            return BatteryMode.NORMAL, 0.0
        if granted_w:
            return BatteryMode.CHARGE, granted_w
        if order and order.mode == BatteryMode.DISCHARGE:
            return BatteryMode.DISCHARGE, -min(self.max_discharge_w, -(order.power_w or -inf))
        can_hold = BatteryMode.HOLD in self.config.modes
        if can_hold and order and order.mode != BatteryMode.NORMAL:
            return BatteryMode.HOLD, 0.0
        if can_hold and not order and self.guidance:
            return BatteryMode.HOLD, 0.0
        if self.is_driven:
            cover_w = self.cover_w if self.cover_w > _IDLE_W else 0.0
            return (BatteryMode.DISCHARGE, -cover_w) if cover_w else (BatteryMode.HOLD, 0.0)
        held = can_hold and self._holds_for_cars and not order
        return BatteryMode.HOLD if held else BatteryMode.NORMAL, 0.0

    def act(self, now_s: float, grant: Grant | None) -> BatteryCommand | None:
        if self.config.control is BatteryControl.MEASURED and not self.must_put_back:
            return None
        if self.must_put_back:
            return self._put_back(now_s)
        mode, power_w = self._target(grant)
        previous_w = self._follower.power_w
        same_discharge = mode is self.mode is BatteryMode.DISCHARGE and (
            abs(power_w - previous_w) < _IDLE_W or not self.is_driven
        )
        # The arbiter paces charging. Covering the house is paced here.
        covers = self.is_driven and mode is not BatteryMode.NORMAL and max(power_w, previous_w) <= 0
        paced = (
            covers and not self.manager.order and not self.writes.allows_change(now_s, self.config)
        )
        if same_discharge or (paced and self.mode is not BatteryMode.NORMAL):
            mode, power_w = self.mode, previous_w
        repeat = (mode, power_w) == (self.mode, previous_w)
        if repeat and not self.should_repeat(now_s, drifts=self._drifts(now_s)):
            return None
        return self._command(now_s, mode, power_w, repeat=repeat)

    def _put_back(self, now_s: float) -> BatteryCommand | None:
        """Hand the battery back before anything else, even when only watching."""
        if self.writes.failures and not self.writes.allows_repeat(now_s, self.config):
            return None
        if self.writes.in_flight:
            return None
        self.writes.note(now_s, self.config, repeat=bool(self.writes.failures))
        self.mode = BatteryMode.NORMAL
        return BatteryCommand(
            device_id=self.config.id, power_w=0.0, lowers=True, mode=self.mode, hands_back=True
        )

    def note_result(self, *, succeeded: bool) -> None:
        super().note_result(succeeded=succeeded)
        self.must_put_back &= not succeeded

    def _command(
        self, now_s: float, mode: BatteryMode, power_w: float, *, repeat: bool
    ) -> BatteryCommand:
        lowers = power_w <= max(self._follower.power_w, 0.0)
        self.mode = mode
        self._follower.command(now_s, power_w)
        self.note_write(now_s, repeat=repeat)
        return BatteryCommand(
            device_id=self.config.id, power_w=power_w, lowers=lowers, repeats=repeat, mode=mode
        )

    def _drifts(self, now_s: float) -> bool:
        """Left to itself, a battery may be in any mode that its owner likes."""
        if self.reading is None or self.mode is BatteryMode.NORMAL:
            return False
        if self.is_driven:
            return self._follower.strays(now_s, self.reading.power_w, self.config.reaction_s)
        return self.reading.mode not in (None, self.mode)

    def outcome(self, now_s: float, grant: Grant | None) -> Outcome:
        fault = self.fault(drifts=self._drifts(now_s))
        if self.writes.failures and (self.must_put_back or self.mode is BatteryMode.NORMAL):
            fault = Fault.NOT_PUT_BACK
        if self.reading is None:
            return Outcome.unavailable(fault)
        power_w = self.reading.power_w.value
        return Outcome(
            allocated_w=None if self.mode is BatteryMode.NORMAL else self._follower.power_w,
            measured_w=power_w,
            status="idle"
            if abs(power_w) < _IDLE_W
            else "charging"
            if power_w > 0
            else "discharging",
            reason=Reason(Why(fault)) if fault else self._reason(grant),
            fault=fault,
            level=self.reading.percent,
        )

    def _reason(self, grant: Grant | None) -> Reason:
        power_w, config = self._follower.power_w, self.config
        if self.is_blind:
            return Reason(Why.METER_LOST_SAFE)
        if grant and grant.reason.code not in UNREMARKABLE:
            return grant.reason
        if self.manager.order and self.mode is not BatteryMode.NORMAL:
            return Reason(Why.ALLOCATED, {"power_w": power_w})
        if self.guidance and self.mode is not BatteryMode.NORMAL:
            return self.guidance.reason
        if power_w < 0:
            return Reason(Why.COVERING_DEMAND, {"power_w": -power_w})
        if self._holds_for_cars and self.mode is BatteryMode.HOLD:
            return Reason(Why.HELD_FOR_CAR)
        if self.percent is not None and self.percent < config.first_until_percent:
            return Reason(Why.BATTERY_FIRST, {"percent": config.first_until_percent})
        if not self.is_driven:
            return Reason(Why.SELF_REGULATING)
        return (
            grant.reason
            if grant
            else Reason(Why.LEVEL_UNKNOWN if self.percent is None else Why.BUFFER_FULL)
        )
