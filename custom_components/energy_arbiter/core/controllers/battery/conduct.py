"""Tells from its read-back and its power whether a battery does as we say, or as others do."""

from ...config import BatteryConfig, BatteryControl, BatteryMode
from ...evidence.follower import FOLLOWING_S
from ...evidence.record import Record, Stage
from ...evidence.unended import STRAY_W, Unended
from ...readings import Sample
from ...terms.draw import Balance
from .store import HELD, LEFT_ALONE, Setting, Store, setting_for

_SLOW_SENSOR_S = 120.0
# Past these levels, many batteries refuse a forced run by limits of their own.
_CHARGES_UP_TO_PERCENT, _DISCHARGES_DOWN_TO_PERCENT = 80.0, 30.0
# Some take no reserve between this and full.
_HIGHEST_RESERVE_PERCENT = 80
# Of the power of a forced run.
_RESTING_SHARE, _REGULATING_SHARE = 0.03, 0.5


class Conduct:
    def __init__(self, config: BatteryConfig, record: Record[Setting], store: Store) -> None:
        self.config, self._record, self._store = config, record, store
        self._unended = Unended()
        # It has read back as put back, but its power says that our order goes on.
        self._is_doubted = False
        self._others_setpoint_w: float | None = None
        self._held_at_percent: float | None = None

    def find_out_who_charges(self, now_s: float, before: Balance) -> None:
        store, record, reading = self._store, self._record, self._store.reading
        shown, is_overridden = record.shown, record.stage is Stage.OVERRIDDEN
        self._follow_our_orders(before)
        setpoint_w = reading.setpoint_w if reading else None
        if is_overridden and shown and shown.power_w > STRAY_W:
            self._others_setpoint_w = setpoint_w
        elif (setpoint_w or 0.0) <= STRAY_W:
            self._others_setpoint_w = None
        was_forced = store.forced_w is not None
        if self._unended.most_w:
            store.forced_w, store.last_forced_w = None, 0.0
        else:
            is_set = bool(self._others_setpoint_w) or self._is_found_charging()
            store.watch_for_others(now_s, before, self.config, is_set=is_set)
        if was_forced and store.forced_w is None and record.wanted == LEFT_ALONE:
            # What was owed from before that charge is paid now.
            record.doubt()

    def _is_found_charging(self) -> bool:
        """It says that it is set to charge. A setpoint that we did not set has to show, too."""
        reading, power = self._store.reading, self._store.power
        if reading is None or reading.setpoint_w is None:
            return reading is not None and reading.mode is BatteryMode.CHARGE
        follows = power is not None and abs(power.value - reading.setpoint_w) <= STRAY_W
        is_free = self._record.wanted == LEFT_ALONE and self._record.is_settled
        return is_free and follows and reading.setpoint_w > STRAY_W

    def _follow_our_orders(self, before: Balance) -> None:
        record, power = self._record, self._store.power
        wanted_w = (record.wanted or LEFT_ALONE).power_w
        may_echo = any(item.power_w > 0 for item in record.recent())
        is_taken_over = wanted_w > 0 and record.stage is Stage.OVERRIDDEN
        reading = self._store.reading
        # Some entities show a command that was lost, until their next poll.
        self._is_doubted = bool(
            power
            and reading
            and (reading.mode is BatteryMode.NORMAL or self._is_doubted)
            and self._goes_on(power.value, before)
        )
        is_shown = record.shown and record.is_settled and not (may_echo or self._is_doubted)
        if is_taken_over or is_shown:
            self._unended.forget()
        if not is_taken_over:
            self._unended.observe(wanted_w, power.value if power else None)

    def _goes_on(self, power_w: float, before: Balance) -> bool:
        """It charges from the grid or discharges into it, as we once told it to."""
        flows_w, unended = (power_w, before.grid_w or 0.0), self._unended
        return self._record.wanted in (LEFT_ALONE, HELD) and (
            (unended.most_w > 0 and min(flows_w) > STRAY_W)
            or (unended.least_w < 0 and max(flows_w) < -STRAY_W)
        )

    def may_be_taken_over(self, now_s: float) -> bool:
        """A mode that we have no name for may be its owner's charge, which takes time to show."""
        store, record = self._store, self._record
        if record.stage is not Stage.OVERRIDDEN or record.shown != LEFT_ALONE or not store.power:
            return False
        is_young = not record.disobeys(now_s) and store.power.value > -STRAY_W
        return record.wanted == HELD and (is_young or store.may_be_forced)

    def read_back(self, now_s: float) -> None:
        reading, wanted = self._store.reading, self._record.wanted or LEFT_ALONE
        shown = None
        if reading and reading.mode is not None:
            fits = reading.mode is wanted.mode or self._is_anyones(reading.mode)
            shown = wanted if fits else setting_for(reading.mode, self.config)
        elif reading and reading.setpoint_w is not None and wanted != LEFT_ALONE:
            known = (wanted, *self._record.recent())
            near = (item for item in known if reading.is_set_to(item.power_w))
            shown = next(near, Setting(wanted.mode, reading.setpoint_w))
        self._record.show(now_s, shown)

    def _is_anyones(self, shown: BatteryMode) -> bool:
        """Left to itself, a battery may be in any mode that its owner likes, but none of ours."""
        is_ours = self._is_doubted or any(item.mode is shown for item in self._record.recent())
        return self._record.wanted == LEFT_ALONE and not is_ours

    def watch_mode(self, now_s: float, power: Sample, before: Balance) -> None:
        """A hold that does not hold, or an order that goes on, shows in the power."""
        power_w = before.regulated_w.get(self.config.id, power.value)
        is_held, percent = self._record.wanted == HELD, self._store.percent
        self._held_at_percent = (self._held_at_percent or percent) if is_held else None
        leaks = is_held and max(power_w, power.value) < -STRAY_W and not self._is_above_reserve
        leaks |= self._record.shown is None and self._goes_on(power_w, before)
        is_idle = self.has_no_effect(power.value, before)
        self._record.weigh(now_s, contradicted=is_idle or (leaks and self._is_known))

    @property
    def _is_above_reserve(self) -> bool:
        percent, held_at_percent = self._store.percent, self._held_at_percent
        if not self.config.holds_by_level or percent is None or held_at_percent is None:
            return False
        return percent > min(int(held_at_percent), _HIGHEST_RESERVE_PERCENT) - 1

    @property
    def _is_known(self) -> bool:
        """Its sensor has measured since the last command could take effect."""
        source, sent_at_s = self._store.source, self._record.sent_at_s
        span_s = FOLLOWING_S if source.is_prompt else _SLOW_SENSOR_S
        is_news = source.changed_at_s > sent_at_s + self.config.reaction_s
        return is_news or source.reported_at_s > sent_at_s + span_s or self._record.is_unmet

    def is_run_down(self, power_w: float, before: Balance) -> bool:
        """Some end a forced discharge when they are low, and take the sun again."""
        percent = self._store.percent
        is_low = percent is not None and percent <= _DISCHARGES_DOWN_TO_PERCENT
        is_told = (self._record.wanted or LEFT_ALONE).mode is BatteryMode.DISCHARGE
        return is_low and is_told and power_w > 0 and (before.grid_w or 0.0) < STRAY_W

    def has_no_effect(self, power_w: float, before: Balance) -> bool:
        """Switched to a forced run, it rests or goes on evening out the meter."""
        config, percent, grid_w = self.config, self._store.percent, before.grid_w
        wanted_w = (self._record.wanted or LEFT_ALONE).power_w
        if config.control is not BatteryControl.MODES or percent is None or grid_w is None:
            return False
        if wanted_w > 0:
            is_able = percent < _CHARGES_UP_TO_PERCENT
        else:
            # While the sun is exported, a hybrid may have no room for its battery.
            is_able = percent > max(_DISCHARGES_DOWN_TO_PERCENT, config.empty_percent)
            is_able &= grid_w > -STRAY_W
        if not (wanted_w and is_able and self._is_known):
            return False
        share = power_w / wanted_w
        return share < _RESTING_SHARE or (abs(grid_w) < STRAY_W and share < _REGULATING_SHARE)
