"""Shares out among the batteries that want to sell what the limits leave them."""

from collections.abc import Mapping
from math import inf

from ...config import BatteryMode
from ...terms.draw import Balance
from .controller import Battery

# A sale at full power begins only with this much room to spare, and this long after it lacked any.
_SPARE_W, _PAUSE_S = 300.0, 300.0
_STEP_W = 100.0
_FULL_PERCENT = 98.0


class Sales:
    def __init__(self) -> None:
        self._lacked_at_s: dict[str, float] = {}

    def share_room(self, now_s: float, balance: Balance, batteries: Mapping[str, Battery]) -> None:
        sellers = {key: item for key, item in batteries.items() if item.wants_to_sell}
        for battery in batteries.values():
            battery.duty.sale_w = None
        if not sellers or balance.surplus_w is None:
            return
        room_w = _room_w(balance, balance.surplus_w)
        for key, battery in sellers.items():
            is_selling = battery.mode is BatteryMode.DISCHARGE
            is_rested = now_s - self._lacked_at_s.get(key, -inf) >= _PAUSE_S
            if battery.is_driven:
                sale_w = _stepless_w(battery, room_w)
            elif is_selling or is_rested:
                sale_w = _full_w(battery, room_w - (0.0 if is_selling else _SPARE_W))
            else:
                continue
            battery.duty.sale_w, room_w = sale_w, room_w - (sale_w or 0.0)
            if is_selling and sale_w is None:
                self._lacked_at_s[key] = now_s
        if any(map(_would_take_it, batteries.values())):
            for battery in sellers.values():
                battery.duty.sale_w = None


def _room_w(balance: Balance, surplus_w: float) -> float:
    """Cars and loads may stop at any moment, so what they take makes no room."""
    if balance.is_curtailed:
        return 0.0
    return inf if balance.feed_in_limit_w is None else balance.feed_in_limit_w - surplus_w


def _stepless_w(battery: Battery, room_w: float) -> float | None:
    """A sale is what goes beyond the house's own need."""
    sale_w = min(battery.max_discharge_w, room_w) // _STEP_W * _STEP_W
    return sale_w if sale_w > battery.duty.cover_w else None


def _full_w(battery: Battery, room_w: float) -> float | None:
    """One that is only switched sells at its full power or not at all."""
    config, percent = battery.config, battery.percent
    if percent is not None and percent <= config.empty_percent:
        return 0.0 if room_w > 0 else None
    # Otherwise a hybrid would make room for the sale by throttling its PV.
    needed_w = min(config.max_discharge_w, (config.ac_limit_w or inf) - _SPARE_W)
    fits = battery.max_discharge_w >= needed_w and room_w >= config.max_discharge_w
    return config.max_discharge_w if fits else None


def _would_take_it(battery: Battery) -> bool:
    """One that regulates itself charges from whatever is exported."""
    is_full = battery.percent is not None and battery.percent >= _FULL_PERCENT
    return not (battery.is_driven or battery.duty.sale_w is not None or is_full)
