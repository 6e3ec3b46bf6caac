"""What the batteries mean for the rest of the house, and the house for them."""

from collections.abc import Iterable
from math import inf

from ...config import BatteryConfig, BatteryMode
from ...moment import Moment
from ...terms.advice import Advice
from ...terms.draw import Balance, Use
from ...terms.offer import Offer
from ...terms.room import Reserve
from ..controller import Turn
from ..fleet import Acts, Fleet
from .controller import Battery
from .duty import Demand
from .sales import Sales

_LET_GO_S = 60.0


class Batteries(Fleet[Battery]):
    config_type, controller_type = BatteryConfig, Battery

    def __init__(self) -> None:
        super().__init__()
        self._sales = Sales()
        self._all_seen_at_s = -inf

    def offer(self, now: Moment, balance: Balance, advice: Advice) -> Iterable[Offer]:
        """None buys what would only come out of another."""
        feeders = {key for key, item in self.controllers.items() if item.would_feed_others}
        if feeders:
            guidance = {
                key: item
                for key, item in advice.guidance.items()
                if not (item.firm_w and feeders - {key})
            }
            advice = advice._replace(guidance=guidance)
        return super().offer(now, balance, advice)

    def reserves(self, balance: Balance) -> Iterable[Reserve]:
        return [battery.reserve(balance) for battery in self.controllers.values()]

    def act(self, turn: Turn) -> Acts:
        if self.controllers and turn.sun_w is not None:
            self._share_demand(turn.now.now_s, turn.balance, turn.sun_w)
        self._sales.share_room(turn.now.now_s, turn.balance, self.site, self.controllers)
        return super().act(turn)

    def _share_demand(self, now_s: float, balance: Balance, sun_w: float) -> None:
        draws = [draw for draw in balance.draws.values() if draw.is_accounted]
        cars_w = sum(draw.most_w for draw in draws if draw.use is Use.DRIVING)
        left_w = sun_w - sum(draw.least_w for draw in draws if draw.use is Use.HOUSE)
        charging_w = sum(
            max(balance.draws[key].most_w, 0.0)
            for key, battery in self.controllers.items()
            if balance.draws[key].is_accounted and _is_told_to_charge(battery)
        )
        house_w = max(-left_w, 0.0)
        if all(battery.store.power for battery in self.controllers.values()):
            self._all_seen_at_s = now_s
        elif now_s - self._all_seen_at_s < _LET_GO_S:
            # What an unseen one takes looks like the house, and it would go on taking ours.
            house_w = 0.0
        beyond_w = max(cars_w - max(left_w, 0.0), 0.0)
        # Another battery that charges from the grid is never a reason to discharge.
        grid_charge_w = max(charging_w - max(left_w - cars_w, 0.0), 0.0)
        for battery in self.controllers.values():
            barred_w = grid_charge_w + (0.0 if battery.supports_cars else beyond_w)
            cover_w = 0.0
            if battery.is_driven and battery.manager.order is None:
                for_house_w = min(house_w, battery.max_discharge_w)
                for_cars_w = min(beyond_w, battery.max_discharge_w - for_house_w)
                for_cars_w *= bool(battery.supports_cars)
                cover_w = round(for_house_w + for_cars_w, -1)
                house_w, beyond_w = house_w - for_house_w, beyond_w - for_cars_w
            battery.duty.take(now_s, Demand(cover_w, barred_w, cars_w + charging_w > 0))


def _is_told_to_charge(battery: Battery) -> bool:
    is_ordered = bool(battery.manager.order or (battery.guidance and battery.guidance.firm_w))
    return bool(battery.store.forced_w) or (is_ordered and battery.mode is BatteryMode.CHARGE)
