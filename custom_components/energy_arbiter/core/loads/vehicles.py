"""Matches vehicles to charge points, and estimates their charge level between slow updates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..config import ChargePointConfig, VehicleConfig
from ..readings import VehicleReading
from .charge_point import ChargePoint

# The owner's word for a car that is none of the vehicles.
GUEST = "guest"
# A vehicle's own integration may be this late in reporting the plug.
_SAME_TIME_S = 900.0


class Vehicle:
    def __init__(self, config: VehicleConfig) -> None:
        self.config = config
        self.reported_percent: float | None = None
        # From the wallbox, since that report.
        self.charged_wh = 0.0
        self.plugged: bool | None = None
        self.plugged_at_s: float | None = None

    @property
    def percent(self) -> float | None:
        if self.reported_percent is None:
            return None
        return min(self.reported_percent + self.charged_wh / self._wh_per_percent, 100.0)

    @property
    def _wh_per_percent(self) -> float:
        return self.config.capacity_wh / self.config.efficiency_percent

    def energy_to_wh(self, percent: float) -> float | None:
        """What the wallbox has to deliver, losses included."""
        return (
            None
            if self.percent is None
            else max(percent - self.percent, 0.0) * self._wh_per_percent
        )

    def percent_after(self, energy_wh: float | None) -> int | None:
        if self.percent is None or energy_wh is None:
            return None
        return min(round(self.percent + energy_wh / self._wh_per_percent), 100)

    def observe(self, now_s: float, reading: VehicleReading) -> None:
        # Cloud sensors repeat an old level for hours, so only a different one is news.
        if reading.percent not in (None, self.reported_percent):
            self.reported_percent, self.charged_wh = reading.percent, 0.0
        if reading.plugged is not None and reading.plugged != self.plugged:
            self.plugged, self.plugged_at_s = reading.plugged, now_s

    def narrow(self, config: ChargePointConfig) -> ChargePointConfig:
        own = self.config
        max_a = min(config.max_current_a, own.max_current_a)
        return replace(
            config,
            min_current_a=min(max(config.min_current_a, own.min_current_a), max_a),
            max_current_a=max_a,
            car_phases=own.phases,
            phase_switching=config.phase_switching and own.phase_switching,
        )


class Vehicles:
    def __init__(self) -> None:
        self.all: dict[str, Vehicle] = {}
        # By charge point. The owner's choice lasts until the car is unplugged.
        self.chosen: dict[str, str] = {}
        self.matches: dict[str, str] = {}
        self._recognised: dict[str, str] = {}
        self._plugged_at_s: dict[str, float] = {}
        self._counted_wh: dict[str, float] = {}

    def configure(self, configs: tuple[VehicleConfig, ...]) -> None:
        self.all = {config.id: self.all.get(config.id) or Vehicle(config) for config in configs}
        for config in configs:
            self.all[config.id].config = config

    def at(self, charge_point: str) -> Vehicle | None:
        return self.all.get(self.matches.get(charge_point, GUEST))

    def has_car(self, charge_point: str) -> bool:
        return charge_point in self._plugged_at_s

    def choose(self, charge_point: str, vehicle_id: str) -> None:
        """A vehicle can be at one place only, so this replaces an earlier choice of it."""
        kept = {
            key: item for key, item in self.chosen.items() if item != vehicle_id or item == GUEST
        }
        self.chosen = kept | {charge_point: vehicle_id}

    def update(
        self,
        now_s: float,
        points: Mapping[str, ChargePoint],
        readings: Mapping[str, VehicleReading],
    ) -> bool:
        """Return whether any match has changed."""
        for key, point in points.items():
            if vehicle := self.at(key):
                vehicle.charged_wh += point.energy_wh - self._counted_wh.get(key, point.energy_wh)
            self._counted_wh[key] = point.energy_wh
            if point.is_plugged:
                self._plugged_at_s.setdefault(key, now_s)
            elif point.is_plugged is False and key in self._plugged_at_s:
                self._unplug(key)
        for key, reading in readings.items():
            if key in self.all:
                self.all[key].observe(now_s, reading)
        before, self.matches = self.matches, self._match(points)
        return self.matches != before

    def _unplug(self, key: str) -> None:
        if vehicle := self.at(key):
            # It will be driven, so what was added to an old report no longer holds.
            vehicle.charged_wh = 0.0
        for table in (self._plugged_at_s, self.chosen, self._recognised):
            table.pop(key, None)

    def _match(self, points: Mapping[str, ChargePoint]) -> dict[str, str]:
        """The owner's word, then a tag, then plugging in at the same time, then the default."""
        plugged = [key for key in points if key in self._plugged_at_s]
        tags = {
            tag.casefold(): key for key, vehicle in self.all.items() for tag in vehicle.config.tags
        }
        together = sorted(
            (gap_s, key, vehicle_id)
            for key in plugged
            for vehicle_id, vehicle in self.all.items()
            if vehicle.plugged
            and vehicle.plugged_at_s is not None
            and (gap_s := abs(vehicle.plugged_at_s - self._plugged_at_s[key])) <= _SAME_TIME_S
        )
        matches: dict[str, str] = {}

        def take(key: str, vehicle_id: str | None) -> None:
            free = vehicle_id == GUEST or (
                vehicle_id in self.all and vehicle_id not in matches.values()
            )
            if vehicle_id and free:
                matches.setdefault(key, vehicle_id)

        for key in plugged:
            take(key, self.chosen.get(key))
        for key in plugged:
            take(key, tags.get((points[key].tag or "").casefold()))
        for key in plugged:
            take(key, self._recognised.get(key))
        for _, key, vehicle_id in together:
            take(key, vehicle_id)
        self._recognised = {key: found for key, found in matches.items() if key not in self.chosen}
        for key in plugged:
            default = self.all.get(points[key].config.default_vehicle or GUEST)
            if default and default.plugged is not False:
                take(key, default.config.id)
        return matches

    def snapshot(self) -> dict[str, Any]:
        return {
            "levels": {
                key: [item.reported_percent, item.charged_wh, item.plugged, item.plugged_at_s]
                for key, item in self.all.items()
            },
            "chosen": dict(self.chosen),
            "recognised": dict(self._recognised),
            "plugged_at_s": dict(self._plugged_at_s),
        }

    def restore(self, state: dict[str, Any]) -> None:
        for key in self.all.keys() & state["levels"].keys():
            item = self.all[key]
            item.reported_percent, item.charged_wh, item.plugged, item.plugged_at_s = state[
                "levels"
            ][key]
        self.chosen, self._recognised = dict(state["chosen"]), dict(state["recognised"])
        self._plugged_at_s = dict(state["plugged_at_s"])
