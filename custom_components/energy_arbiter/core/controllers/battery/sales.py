"""Decides how much each battery that wants to sell may."""

from collections.abc import Mapping
from math import inf

from ...config import SiteConfig
from ...evidence.unended import STRAY_W
from ...terms.draw import Balance
from .controller import Battery
from .export_room import export_room_w
from .space import sale_floor_wh

# A sale begins or grows only with this much room to spare.
_SPARE_W = 300.0
# One at full power begins again this long after it lacked room. Others grow after the second.
_PAUSE_S, _GROWING_S = 300.0, 20.0
_DRAINED_S = 900.0
_STEP_W = 100.0
_FULL_PERCENT = 98.0
# One that went on below its empty level is not left to stop by itself for this long.
_DISTRUST_S = 7 * 86400.0


class Sales:
    def __init__(self) -> None:
        self._lacked_at_s: dict[str, float] = {}
        self._drained_at_s: dict[str, float] = {}
        self._overran_at_s: dict[str, float] = {}

    def share_room(
        self, now_s: float, balance: Balance, site: SiteConfig, batteries: Mapping[str, Battery]
    ) -> None:
        before_w = {key: battery.duty.sale_w for key, battery in batteries.items()}
        for key, battery in batteries.items():
            battery.duty.sale_w, battery.duty.lacks_room = None, False
            if before_w[key] is not None and _overruns(battery):
                self._overran_at_s[key] = now_s
            if before_w[key] is not None and _is_at_reserve(battery):
                self._drained_at_s[key] = now_s
        sellers = {key: item for key, item in batteries.items() if self._can_sell(now_s, item)}
        if not sellers or balance.surplus_w is None:
            return
        # Those that sell share the room in turn. The others keep what they give.
        given_w = {
            key: item.duty.cover_w if key in sellers else item.given_w
            for key, item in batteries.items()
        }
        for key, battery in sellers.items():
            others_w = sum(given_w.values()) - given_w[key]
            room_w = export_room_w(battery, others_w, balance.surplus_w, balance, site)
            size = _stepless_w if battery.is_driven else self._full_w
            sale_w = battery.duty.sale_w = size(now_s, battery, room_w, before_w[key])
            given_w[key] = sale_w or given_w[key]
        is_taken_up = any(map(_would_take_it, batteries.values()))
        for battery in sellers.values():
            battery.duty.sale_w = None if is_taken_up else battery.duty.sale_w
            battery.duty.lacks_room = battery.duty.sale_w is None

    def _can_sell(self, now_s: float, battery: Battery) -> bool:
        config, percent = battery.config, battery.percent
        if not battery.wants_to_sell or percent is None or _is_at_reserve(battery):
            return False
        # The sun lifts it off its reserve within seconds.
        if now_s - self._drained_at_s.get(config.id, -inf) < _DRAINED_S:
            return False
        is_distrusted = now_s - self._overran_at_s.get(config.id, -inf) < _DISTRUST_S
        return percent >= config.empty_percent + 2 * is_distrusted

    def _full_w(
        self, now_s: float, battery: Battery, room_w: float, before_w: float | None
    ) -> float | None:
        """One that is only switched sells at its full power or not at all."""
        config, power, percent = battery.config, battery.store.power, battery.percent
        is_empty = percent is not None and percent <= config.empty_percent
        has_stopped = before_w is not None and is_empty and power and power.value > -STRAY_W
        sale_w = 0.0 if has_stopped else config.max_discharge_w
        # A hybrid would otherwise make room for the sale by throttling its PV.
        needed_w = min(config.max_discharge_w, (config.ac_limit_w or inf) - _SPARE_W)
        fits = is_empty or battery.max_discharge_w >= needed_w
        if before_w is None:
            is_rested = now_s - self._lacked_at_s.get(config.id, -inf) >= _PAUSE_S
            return sale_w if fits and is_rested and room_w >= sale_w + _SPARE_W else None
        if fits and room_w >= max(sale_w, 1.0):
            return sale_w
        self._lacked_at_s[config.id] = now_s
        return None


def _stepless_w(
    now_s: float, battery: Battery, room_w: float, before_w: float | None
) -> float | None:
    """A sale is what goes beyond the house's own need."""
    sale_w = min(battery.max_discharge_w, room_w) // _STEP_W * _STEP_W
    if before_w is not None and sale_w > before_w:
        has_shown = now_s - battery.setting.sent_at_s >= _GROWING_S
        sale_w = sale_w if has_shown and room_w >= before_w + _SPARE_W else before_w
    return sale_w if sale_w > battery.duty.cover_w else None


def _is_at_reserve(battery: Battery) -> bool:
    level_wh, floor_wh = battery.level_wh, sale_floor_wh(battery.config)
    return level_wh is not None and floor_wh is not None and level_wh <= floor_wh


def _overruns(battery: Battery) -> bool:
    percent, power = battery.percent, battery.store.power
    is_below = percent is not None and percent < battery.config.empty_percent
    return is_below and power is not None and power.value < -STRAY_W


def _would_take_it(battery: Battery) -> bool:
    """One that regulates itself charges from whatever is exported."""
    is_full = battery.percent is not None and battery.percent >= _FULL_PERCENT
    is_ours = (battery.is_driven and battery.store.power) or battery.duty.sale_w is not None
    return not (is_ours or is_full or (battery.manager.order and battery.given_w))
