"""What a battery would be doing if it had always been left to itself."""

from ..config import BatteryConfig

_SMALL_W = 50.0


class Twin:
    """Only its difference from the real one is kept, so no error of the model adds up while
    that is left to itself too."""

    def __init__(self, ahead_wh: float = 0.0) -> None:
        self.ahead_wh = ahead_wh

    def power_w(
        self,
        config: BatteryConfig,
        *,
        real_w: float,
        percent: float,
        surplus_w: float,
        pv_w: float,
        is_disturbed: bool,
        hours: float,
    ) -> float:
        """`is_disturbed`: something that we control makes the real one act otherwise."""
        capacity_wh, one_way = config.capacity_wh, config.one_way_share
        level_wh = capacity_wh * percent / 100 + self.ahead_wh
        most_w = config.max_charge_w if level_wh < capacity_wh else 0.0
        has_energy = level_wh > capacity_wh * config.empty_percent / 100
        least_w = -config.max_discharge_w if has_energy else 0.0
        if config.ac_limit_w is not None:
            least_w = max(least_w, pv_w - config.ac_limit_w)
        own_w = min(max(surplus_w, least_w), most_w)
        catches_up = self.ahead_wh * (real_w - own_w) > 0 and abs(real_w - own_w) > _SMALL_W
        if not (is_disturbed or catches_up):
            return real_w
        own_wh, real_wh = (hours * w * (one_way if w > 0 else 1 / one_way) for w in (own_w, real_w))
        ahead_wh = min(max(self.ahead_wh + own_wh - real_wh, -capacity_wh), capacity_wh)
        self.ahead_wh = ahead_wh if is_disturbed or ahead_wh * self.ahead_wh > 0 else 0.0
        return own_w
