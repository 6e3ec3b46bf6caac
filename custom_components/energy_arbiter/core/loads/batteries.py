"""What the batteries mean for the rest of the house, and the house for them."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf

from ..arbiter.board import Limit
from ..arbiter.offer import Offer
from ..config import BatteryMode
from ..market.bid import Bid
from ..market.priority import EXPORT, IMPORT, bid_for
from ..metering.surplus import SelfRegulation
from ..readings import Sample
from ..reasons import Reason, Why
from .battery import Battery

_SUN_ONLY = "sun_only"
# A battery sensor that is quiet for longer is taken to be constant, not late.
_LONGEST_DELAY_S = 60.0


class Batteries:
    def __init__(self, batteries: Iterable[Battery]) -> None:
        self.all = list(batteries)

    def note_pv(self, pv_w: Mapping[str, Sample], total_w: float | None) -> None:
        for battery in self.all:
            inverter = battery.config.inverter
            sample = pv_w.get(inverter) if inverter else None
            battery.pv_w = (sample.value if sample else None) if inverter else total_w

    def self_regulation(self, now_s: float) -> SelfRegulation:
        own = [b.reading.power_w for b in self.all if b.reading and b.regulates_itself]
        oldest_s = min((sample.at_s for sample in own if sample.value), default=inf)
        return SelfRegulation(
            sum(sample.value for sample in own), max(oldest_s, now_s - _LONGEST_DELAY_S)
        )

    def claims(self, export_w: float) -> list[Bid]:
        return [bid_for(tranches) for battery in self.all if (tranches := battery.claim(export_w))]

    def support_w(
        self,
        surplus_w: float,
        cars: Sequence[Offer],
        others: Sequence[Offer],
        limits: dict[str, Limit],
    ) -> float:
        """The discharge that owners allow cars to count on. A limit keeps it from other devices."""
        allowed_w = sum(
            battery.max_discharge_w
            for battery in self.all
            if battery.supports_cars and not (battery.manager.order or battery.guidance)
        )
        if not allowed_w:
            return 0.0
        wanted_w = sum(car.max_w for car in cars if car.tranches[-1].priority > EXPORT)
        support_w = min(allowed_w, wanted_w - surplus_w) if wanted_w else 0.0
        if support_w <= 0:
            return 0.0
        limits[_SUN_ONLY] = Limit(Reason(Why.BATTERY_SUPPORTS_CAR), max(surplus_w, 0.0), hard=False)
        for offer in others:
            if offer.base_priority <= IMPORT:
                offer.uses += ((_SUN_ONLY, 1.0),)
        return support_w

    def share_demand(self, now_s: float, left_w: float, cars_w: float) -> None:
        """Tell each battery what to cover. `left_w` is the surplus less the loads."""
        charging_w = sum(
            max(battery.reading.power_w.value, 0.0)
            for battery in self.all
            if battery.reading
            and (battery.manager.order or battery.guidance)
            and battery.mode is BatteryMode.CHARGE
        )
        house_w = max(-left_w, 0.0)
        beyond_w = max(cars_w - max(left_w, 0.0), 0.0)
        # Another battery that charges from the grid is never a reason to discharge.
        grid_charge_w = max(charging_w - max(left_w - cars_w, 0.0), 0.0)
        for battery in self.all:
            battery.is_blind = False
            barred_w = grid_charge_w + (0.0 if battery.supports_cars else beyond_w)
            battery.watch_cars(now_s, barred_w, any_draw=cars_w + charging_w > 0)
            battery.cover_w = 0.0
            if battery.is_driven and battery.manager.order is None:
                for_house_w = min(house_w, battery.max_discharge_w)
                for_cars_w = min(beyond_w, battery.max_discharge_w - for_house_w)
                for_cars_w *= bool(battery.supports_cars)
                battery.cover_w = round(for_house_w + for_cars_w, -1)
                house_w, beyond_w = house_w - for_house_w, beyond_w - for_cars_w

    def lose_meter(self) -> None:
        for battery in self.all:
            battery.is_blind = True
