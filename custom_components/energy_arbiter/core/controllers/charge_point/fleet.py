"""All charge points, with the vehicles on them and their sessions."""

from collections.abc import Mapping
from typing import Any

from ...config import ChargePointConfig, SiteConfig
from ...flex.messages import Cause
from ...moment import Moment
from ...readings import Readings
from ...stored import Stored
from ...terms.draw import Balance, Draw
from ..controller import Turn
from ..fleet import Acts, Fleet
from .controller import ChargePoint
from .matching import Vehicles
from .sessions import Rates, Sessions


class ChargePoints(Fleet[ChargePoint]):
    config_type, controller_type = ChargePointConfig, ChargePoint

    def __init__(self) -> None:
        super().__init__()
        self.vehicles = Vehicles()
        self.sessions = Sessions()

    def configure(self, site: SiteConfig) -> None:
        self.vehicles.configure(site.vehicles)
        super().configure(site)

    def _narrowed(self, config: ChargePointConfig) -> ChargePointConfig:
        vehicle = self.vehicles.at(config.id)
        return vehicle.narrow(config) if vehicle else config

    def observe(
        self, now: Moment, readings: Readings, before: Balance, refusal: Cause | None
    ) -> Mapping[str, Draw]:
        draws = super().observe(now, readings, before, refusal)
        vehicles = self.vehicles
        if vehicles.all and vehicles.update(now.now_s, self.controllers, readings.vehicles):
            self.configure(self.site)
        return draws

    def act(self, turn: Turn) -> Acts:
        balance, advice, solar_share = turn.balance, turn.advice, None
        if (surplus_w := balance.surplus_w) is not None:
            taken_w = sum(max(d.most_w, 0.0) for d in balance.draws.values() if d.is_accounted)
            solar_share = min(max(surplus_w, 0.0) / taken_w, 1.0) if taken_w else surplus_w > 0
        rates = Rates(solar_share, advice.import_per_kwh, advice.export_per_kwh)
        self.sessions.count(turn.now.wall_s, self.controllers, self.vehicles.matches, rates)
        return super().act(turn)

    @property
    def milestone(self) -> object:
        return super().milestone, dict(self.vehicles.chosen)

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return {"vehicles": self.vehicles.snapshot(now), "sessions": self.sessions.snapshot()}

    def restore(self, now: Moment, stored: Stored) -> None:
        super().restore(now, stored)
        self.vehicles.restore(now, stored.part("vehicles"))
        self.sessions.restore(stored.part("sessions"), self.controllers)
