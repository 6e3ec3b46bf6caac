"""What the evidence says of one battery: its level, its power, and who is in charge of it."""

from math import inf
from typing import NamedTuple

from ...config import BatteryConfig, BatteryMode
from ...evidence.follower import is_possible
from ...evidence.level import Level
from ...evidence.source import STUCK_S, Source
from ...readings import BatteryReading, Sample
from ...stored import Stored, number, optional
from ...terms.draw import Balance

# A level outlasts its sensor by this long, and so does a power that has turned into a marker.
_KEPT_S = 60.0
# Charging while the house imports this much, for this long, is not the battery's own regulation.
_IMPORT_W, _FORCED_S = 300.0, 12.0
_YIELDING_SHARE = 0.8
# A sensor that only repeats its value has measured anew after this long.
_SLOWEST_S = 330.0
# A level that is only coarse or slow misses the first of these, and one that is stuck the second.
_STEP_PERCENT, _STUCK_PERCENT = 3.0, 20.0


class Setting(NamedTuple):
    """`normal` is the battery left to itself. Only a driven one has a power to be set to."""

    mode: BatteryMode
    power_w: float = 0.0


LEFT_ALONE, HELD = Setting(BatteryMode.NORMAL), Setting(BatteryMode.HOLD)


def setting_for(mode: BatteryMode, config: BatteryConfig) -> Setting:
    """One that is only switched works at its own full power."""
    full_w = {
        BatteryMode.CHARGE: config.max_charge_w,
        BatteryMode.DISCHARGE: -config.max_discharge_w,
    }
    return Setting(mode, full_w.get(mode, 0.0))


class Store:
    def __init__(self, source: Source) -> None:
        # Of its power.
        self.source = source
        # None while it is unseen.
        self.power: Sample | None = None
        self.percent: float | None = None
        self.reading: BatteryReading | None = None
        # The power at which someone else has it charging.
        self.forced_w: float | None = None
        # What that was when it was last seen.
        self.last_forced_w = 0.0
        self._was_set = False
        self._level = Level(_KEPT_S)
        # What has flowed since the level last changed, and until when that is counted.
        self._flowed_percent, self._counted_at_s = 0.0, inf
        self._restored: tuple[float, float] | None = None
        self._unusable_since_s = self._importing_since_s = inf

    @property
    def is_measured(self) -> bool:
        return self._unusable_since_s == inf

    @property
    def likeliest_percent(self) -> float | None:
        """Its sensor's last value, with all that has flowed since."""
        shown = self._level.value
        return None if self.percent is None or shown is None else shown + self._flowed_percent

    @property
    def may_be_forced(self) -> bool:
        return self._importing_since_s < inf

    def has_just_begun_buying(self, now_s: float) -> bool:
        return 0 <= now_s - self._importing_since_s < 1.5 * _FORCED_S

    def has_stuck_sensor(self, now_s: float) -> bool:
        lacks_power = self.reading is not None and now_s - self._unusable_since_s >= STUCK_S
        return lacks_power or abs(self._flowed_percent) > _STUCK_PERCENT

    def observe(
        self, now_s: float, reading: BatteryReading | None, config: BatteryConfig, unshown_w: float
    ) -> None:
        """`unshown_w` is a discharge that it was told, and that its sensor has yet to measure."""
        self.reading, power = reading, reading.power_w if reading else None
        if power and is_possible(power.value, -config.rated_w, config.rated_w):
            self.power, self._unusable_since_s = power, inf
            self.source.note(power)
        else:
            self._unusable_since_s = min(self._unusable_since_s, now_s)
            if reading and reading.mode is BatteryMode.CHARGE:
                self.power = Sample(config.max_charge_w, now_s)
            elif now_s - self._unusable_since_s > _KEPT_S:
                self.power = None
        self._follow_level(now_s, reading.percent if reading else None, config, unshown_w)

    def _follow_level(
        self, now_s: float, shown: float | None, config: BatteryConfig, unshown_w: float
    ) -> None:
        """A level that stands still while energy flows is carried on by that energy."""
        before, counted_at_s, self._counted_at_s = self._level.value, self._counted_at_s, now_s
        shown = shown if shown is not None and 0 <= shown <= 100 else None
        crossing_s = config.capacity_wh / max(config.rated_w, 1.0) * 3600 / 2
        level = self._level.observe(now_s, shown, (0.0, 100.0), crossing_s)
        if level is not None and self.power and (restored := self._restored):
            self._restored = None
            before, self._flowed_percent = restored
        if level is None or level != before or self.power is None:
            self._flowed_percent, self.percent = 0.0, level if self.power else None
            return
        elapsed_s = min(max(now_s - counted_at_s, 0.0), _KEPT_S)
        power_w = unshown_w or self.power.value
        flowed = self._flowed_percent + power_w * elapsed_s / 36 / config.capacity_wh
        # At either end, a trickle goes on for hours and is lost.
        if abs(power_w) > _IMPORT_W:
            self._flowed_percent = min(max(flowed, -level), 100 - level)
        unshown = self._flowed_percent - min(
            max(self._flowed_percent, -_STEP_PERCENT), _STEP_PERCENT
        )
        self.percent = level + unshown

    def snapshot(self) -> list[float] | None:
        """The level that was shown, and what has flowed since."""
        shown = self._level.value
        return None if shown is None else [shown, min(self._flowed_percent, 0.0)]

    def restore(self, stored: Stored, name: str) -> None:
        self._restored = stored.get(name, optional(lambda i: (number(i[0]), number(i[1]))), None)

    def watch_for_others(
        self, now_s: float, before: Balance, config: BatteryConfig, *, is_set: bool
    ) -> None:
        """For a battery that we do not have charging: has someone else made it charge?"""
        if self.power is None:
            self.forced_w, self._importing_since_s = None, inf
            return
        # A battery that no longer answers has not said that its charge is over.
        is_set |= self._was_set and self.reading is None
        power_w = before.regulated_w.get(config.id, self.power.value)
        if min(power_w, before.grid_w or 0.0) <= _IMPORT_W:
            self._importing_since_s = inf
        else:
            self._importing_since_s = min(self._importing_since_s, now_s)
        # A slow sensor may still show the charging of before a cloud.
        is_old = self.source.changed_at_s < self._importing_since_s - _FORCED_S
        wait_s = _FORCED_S + (min(self.source.period_s, _SLOWEST_S) if is_old else 0.0)
        is_seen = self.power.at_s - self._importing_since_s >= wait_s
        goes_on = self.forced_w is not None and power_w >= _YIELDING_SHARE * self.forced_w
        was_ended, self._was_set = self._was_set and not is_set, is_set
        if is_set or ((is_seen or goes_on) and not was_ended):
            self.forced_w = max(self.power.value, self.forced_w or 0.0, _IMPORT_W)
        else:
            self.forced_w = None
        self.last_forced_w = self.forced_w or 0.0
