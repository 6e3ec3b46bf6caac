"""What the evidence says of one battery: its level, its power, and who is in charge of it."""

from math import inf
from typing import NamedTuple

from ...config import BatteryConfig, BatteryControl, BatteryMode
from ...evidence.follower import is_possible
from ...evidence.level import Level
from ...evidence.source import STUCK_S
from ...readings import BatteryReading, Sample
from ...terms.draw import Balance

# A level outlasts its sensor by this long, and so does a power that has turned into a marker.
_KEPT_S = 60.0
# Charging while the house imports this much, for this long, is not the battery's own regulation.
_IMPORT_W, _FORCED_S = 300.0, 12.0
_YIELDING_SHARE = 0.8


class Setting(NamedTuple):
    """`normal` is the battery left to itself. Only a driven one has a power to be set to."""

    mode: BatteryMode
    power_w: float = 0.0


LEFT_ALONE = Setting(BatteryMode.NORMAL)


class Store:
    def __init__(self) -> None:
        # None while it is unseen.
        self.power: Sample | None = None
        self.percent: float | None = None
        self.shown_mode: BatteryMode | None = None
        # The power at which someone else has it charging.
        self.forced_w: float | None = None
        self._level = Level(_KEPT_S)
        self._impossible_since_s = inf
        self._importing_since_s = inf

    def has_stuck_sensor(self, now_s: float) -> bool:
        return now_s - self._impossible_since_s >= STUCK_S

    def observe(self, now_s: float, reading: BatteryReading | None, config: BatteryConfig) -> None:
        rated_w = max(config.max_charge_w, config.max_discharge_w)
        percent = reading.percent if reading else None
        percent = self._level.observe(
            now_s,
            percent if percent is not None and 0 <= percent <= 100 else None,
            (0.0, 100.0),
            config.capacity_wh / max(rated_w, 1.0) * 3600 / 2,
        )
        self.shown_mode = reading.mode if reading else None
        if reading is None or is_possible(reading.power_w.value, -rated_w, rated_w):
            self.power, self._impossible_since_s = reading.power_w if reading else None, inf
        else:
            self._impossible_since_s = min(self._impossible_since_s, now_s)
            if now_s - self._impossible_since_s > _KEPT_S:
                self.power = None
        self.percent = percent if self.power else None

    def watch_for_others(self, now_s: float, before: Balance, config: BatteryConfig) -> None:
        """For a battery that we leave alone or only hold: has someone else made it charge?"""
        if self.power is None or config.control is BatteryControl.SETPOINT:
            self.forced_w = None
            return
        power_w = before.regulated_w.get(config.id, self.power.value)
        if min(power_w, before.grid_w or 0.0) <= _IMPORT_W:
            self._importing_since_s = inf
        else:
            self._importing_since_s = min(self._importing_since_s, now_s)
        # A slow sensor may still show the charging of before a cloud.
        is_seen = self.power.at_s - self._importing_since_s >= _FORCED_S
        goes_on = self.forced_w is not None and power_w >= _YIELDING_SHARE * self.forced_w
        if self.shown_mode is BatteryMode.CHARGE or is_seen or goes_on:
            self.forced_w = max(self.power.value, self.forced_w or 0.0, _IMPORT_W)
        else:
            self.forced_w = None
