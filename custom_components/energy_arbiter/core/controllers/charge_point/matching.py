"""Matches vehicles to charge points."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from ...config import VehicleConfig
from ...moment import Moment
from ...readings import VehicleReading
from ...stored import Stored, number, optional, text
from .controller import ChargePoint
from .vehicle import Vehicle

# The owner's word for a car that is none of the vehicles.
GUEST = "guest"
# A vehicle's own integration may be this late in reporting the plug.
_SAME_TIME_S = 900.0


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
            energy_wh = point.box.energy_wh
            if vehicle := self.at(key):
                vehicle.charged_wh += energy_wh - self._counted_wh.get(key, energy_wh)
            self._counted_wh[key] = energy_wh
            if point.is_plugged:
                self._plugged_at_s.setdefault(key, now_s)
            elif point.is_plugged is False and key in self._plugged_at_s:
                self._unplug(key)
        on_plug = {found for key, found in self.matches.items() if key in self._plugged_at_s}
        for key, vehicle in self.all.items():
            vehicle.observe(now_s, readings.get(key, VehicleReading()), is_on_plug=key in on_plug)
        before, self.matches = self.matches, self._match(points)
        return self.matches != before

    def _unplug(self, key: str) -> None:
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
            reading = points[key].box.reading
            take(key, tags.get(((reading and reading.tag) or "").casefold()))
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

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return {
            "levels": {key: item.snapshot(now) for key, item in self.all.items()},
            "levels_held_at_s": {key: item.held_at_s(now) for key, item in self.all.items()},
            "chosen": dict(self.chosen),
            "recognised": dict(self._recognised),
            "plugged_at_s": {key: now.to_wall_s(s) for key, s in self._plugged_at_s.items()},
        }

    def restore(self, now: Moment, stored: Stored) -> None:
        held_at_s, levels = (
            stored.table("levels_held_at_s", optional(number)),
            stored.part("levels"),
        )
        for key, vehicle in self.all.items():
            levels.get(key, partial(vehicle.restore, now, held_at_s.get(key)), None)
        self.chosen, self._recognised = (
            stored.table("chosen", text),
            stored.table("recognised", text),
        )
        plugged_at_s = stored.table("plugged_at_s", number)
        self._plugged_at_s = {key: now.to_steady_s(at_s) for key, at_s in plugged_at_s.items()}
