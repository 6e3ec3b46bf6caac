"""One vehicle, and its charge level between slow updates."""

from dataclasses import replace
from math import inf
from typing import Any

from ...config import ChargePointConfig, VehicleConfig
from ...evidence.level import Level
from ...moment import Moment
from ...readings import VehicleReading
from ...stored import flag, number, optional

# No car's battery is filled or emptied faster than this.
_CROSSING_S = 1200.0
# A car that was off the plug for this long may have been driven.
_TRIP_S = 900.0
# A level that has changed off the plug is being kept current by the car, and holds this long.
_PARKED_S = 4 * 3600.0
# A car that was on the plug when last saved is taken to stay there through this much downtime.
_DOWNTIME_S = 3600.0


class Vehicle:
    def __init__(self, config: VehicleConfig) -> None:
        self.config = config
        # On the plug, the wallbox's energy keeps it current without its sensor.
        self._level = Level(kept_s=inf)
        # From the wallbox, since the level last changed.
        self.charged_wh = 0.0
        self.plugged: bool | None = None
        self.plugged_at_s: float | None = None
        # The last moment at which the level is known to have held.
        self._held_at_s = self._left_at_s = -inf
        self._is_outdated = self._is_reported = self._is_on_plug = False

    @property
    def percent(self) -> float | None:
        """None also for a level from before a trip, however often that is reported again."""
        if self._level.value is None or self._is_outdated:
            return None
        return min(self._level.value + self.charged_wh / self._wh_per_percent, 100.0)

    @property
    def shown_percent(self) -> float | None:
        """For people, an old level that is still reported is better than none."""
        return self._level.value if self._is_outdated and self._is_reported else self.percent

    def has_reported(self, percent: float) -> bool:
        """Whether it has reached this by its own word, and not only by our estimate."""
        return (self._level.value or 0.0) >= percent

    @property
    def _wh_per_percent(self) -> float:
        return self.config.capacity_wh / self.config.efficiency_percent

    def energy_to_wh(self, percent: float) -> float | None:
        """What the wallbox has to deliver, losses included."""
        return self._energy_wh(self.percent, percent)

    def shown_energy_to_wh(self, percent: float) -> float | None:
        return self._energy_wh(self.shown_percent, percent)

    def _energy_wh(self, present: float | None, percent: float) -> float | None:
        return None if present is None else max(percent - present, 0.0) * self._wh_per_percent

    def percent_after(self, energy_wh: float | None) -> int | None:
        if self.percent is None or energy_wh is None:
            return None
        return min(round(self.percent + energy_wh / self._wh_per_percent), 100)

    def observe(self, now_s: float, reading: VehicleReading, *, is_on_plug: bool) -> None:
        level, before = self._level, self._level.value
        self._is_reported, self._is_on_plug = reading.percent is not None, is_on_plug
        if level.observe(now_s, reading.percent, (0.0, 100.0), _CROSSING_S) != before:
            self.charged_wh, self._is_outdated = 0.0, False
            self._held_at_s = now_s if is_on_plug else now_s + _PARKED_S
        if not self._is_reported and not is_on_plug:
            self._held_at_s = min(self._held_at_s, max(level.seen_at_s, self._left_at_s))
        if now_s - self._held_at_s > _TRIP_S and level.value is not None:
            self._is_outdated, self.charged_wh = True, 0.0
        if is_on_plug:
            self._held_at_s = self._left_at_s = now_s
        if reading.plugged is not None and reading.plugged != self.plugged:
            self.plugged, self.plugged_at_s = reading.plugged, now_s

    def narrow(self, config: ChargePointConfig) -> ChargePointConfig:
        own = self.config
        max_a = min(config.max_current_a, max(own.max_current_a, config.lowest_current_a))
        return replace(
            config,
            min_current_a=min(max(config.min_current_a, own.min_current_a), max_a),
            max_current_a=max_a,
            car_phases=own.phases,
            phase_switching=config.phase_switching and own.phase_switching,
        )

    def snapshot(self, now: Moment) -> list[Any]:
        plugged_at_s = None if self.plugged_at_s is None else now.to_wall_s(self.plugged_at_s)
        return [self._level.value, self.charged_wh, self.plugged, plugged_at_s]

    def restore(self, now: Moment, held_at_s: float | None, stored: list[Any]) -> None:
        percent, charged_wh, plugged, plugged_at_s = stored[:4]
        at_s = optional(number)(plugged_at_s)
        self._level.value, self.charged_wh, self.plugged = (
            optional(number)(percent),
            number(charged_wh),
            optional(flag)(plugged),
        )
        self.plugged_at_s = None if at_s is None else now.to_steady_s(at_s)
        self._level.seen_at_s = now.now_s
        self._held_at_s = now.now_s if held_at_s is None else now.to_steady_s(held_at_s)

    def held_at_s(self, now: Moment) -> float | None:
        """On the wall clock."""
        if self._is_outdated:
            return 0.0
        if self._is_on_plug:
            return now.to_wall_s(self._held_at_s + _DOWNTIME_S)
        return now.to_wall_s(self._held_at_s) if self._held_at_s > -inf else None
