"""A heat pump with its own thermostat and compressor, on a tank or a room."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .wallbox import DeviceRefusedError

_KELVIN = 273.15
# Its share of an ideal heat pump's output, and how much warmer than the water its condenser is.
_GRADE, _APPROACH_K, _SOURCE_C = 0.45, 5.0, 5.0
_COOLING_COP = 3.5
# It starts gently, and can be turned down to this share of its power.
_RAMP_S, _LEAST_SHARE = 30, 0.3


@dataclass(kw_only=True)
class HeatPump:
    """The defaults are a tank of 300 litres."""

    id: str = "pump"
    phase: int = 0
    # At 50 °C. It takes a percent more for each further kelvin.
    rated_w: float = 1200.0
    standby_w: float = 15.0
    temperature_c: float = 49.0
    capacity_wh_per_k: float = 349.0
    leak_w_per_k: float = 2.2
    ambient_c: float = 20.0
    # The heat that is drawn from it in each second.
    use_w: Callable[[int], float] = lambda _: 0.0

    # A `water_heater` has the modes eco, performance and off. A `climate` has the usual ones.
    domain: str = "water_heater"
    mode: str = "eco"
    preset: str = "none"
    target_c: float = 50.0
    # In `heat_cool`, the upper end of its range.
    high_c: float = 26.0
    lowest_c: float = 10.0
    highest_c: float = 65.0
    # What its mode `performance` and its preset `boost` aim at.
    boost_c: float = 60.0
    limit_w: float = 6000.0

    hysteresis_k: float = 5.0
    start_delay_s: int = 60
    least_run_s: int = 600
    least_rest_s: int = 300
    # It stores no target above this, whatever range it states.
    stores_up_to_c: float = 100.0
    # It cuts a target down to whole degrees.
    drops_fractions: bool = False
    # It does not run, as while it heats something else.
    is_resting: bool = False
    online: bool = True

    power_w: float = 0.0
    starts: int = 0
    # 1 while it heats, and -1 while it cools.
    working: int = 0
    _changed_at_s: int = -(10**9)
    _unasked_at_s: int = 0
    _scheduled_c: float | None = None

    @property
    def aim_c(self) -> float:
        is_boosted = self.mode == "performance" or self.preset == "boost"
        return self.boost_c if is_boosted else self.target_c

    @property
    def cop(self) -> float:
        hot_c = max(self.temperature_c, 30.0) + _APPROACH_K
        return _GRADE * (hot_c + _KELVIN) / (hot_c - _SOURCE_C)

    def set(self, changes: dict[str, Any]) -> None:
        """Like many, it leaves its schedule when it is given a target, and turns on for one."""
        if not self.online:
            raise DeviceRefusedError("offline")
        if "target_c" in changes:
            if self.mode == "auto":
                self._scheduled_c = self.target_c
            if self.domain == "climate" and self.mode in ("auto", "off"):
                self.mode = "heat"
            target_c = min(changes["target_c"], self.stores_up_to_c)
            self.target_c = float(int(target_c)) if self.drops_fractions else target_c
        self.high_c = changes.get("high_c", self.high_c)
        self.mode, self.preset = changes.get("mode", self.mode), changes.get("preset", self.preset)
        if self.mode == "auto" and self._scheduled_c is not None:
            self.target_c, self._scheduled_c = self._scheduled_c, None

    def _demand(self) -> int:
        if self.mode == "off" or self.is_resting or self.limit_w < _LEAST_SHARE * self.rated_w:
            return 0
        slack_k = 0.0 if self.working else self.hysteresis_k
        if self.mode != "cool" and self.temperature_c < self.aim_c - slack_k:
            return 1
        upper_c = {"cool": self.aim_c, "heat_cool": self.high_c}.get(self.mode)
        return -1 if upper_c is not None and self.temperature_c > upper_c + slack_k else 0

    def advance(self, now_s: int, seconds: int = 1) -> None:
        demand, since_s = self._demand(), now_s - self._changed_at_s
        self._unasked_at_s = self._unasked_at_s if demand else now_s
        is_called = demand and now_s - self._unasked_at_s >= self.start_delay_s
        may_stop = since_s >= self.least_run_s or self.is_resting
        if self.working and demand != self.working and may_stop:
            self.working, self._changed_at_s = 0, now_s
        elif not self.working and is_called and since_s >= self.least_rest_s:
            self.working, self._changed_at_s, self.starts = demand, now_s, self.starts + 1
        full_w = self.rated_w * (1 + max(self.temperature_c - 50, -10) / 100)
        ramp = min(_LEAST_SHARE + (now_s - self._changed_at_s) / _RAMP_S, 1.0)
        drawn_w = min(full_w * ramp, self.limit_w - self.standby_w) * abs(self.working)
        self.power_w = round(self.standby_w + max(drawn_w, 0.0), 1)
        heat_w = max(drawn_w, 0.0) * (self.cop if self.working > 0 else -_COOLING_COP)
        heat_w -= self.leak_w_per_k * (self.temperature_c - self.ambient_c) + self.use_w(now_s)
        self.temperature_c += heat_w * seconds / 3600 / self.capacity_wh_per_k


def room(**settings: Any) -> HeatPump:
    """An air conditioner in a living room."""
    defaults: dict[str, Any] = {
        "domain": "climate",
        "mode": "heat",
        "temperature_c": 20.2,
        "target_c": 20.0,
        "boost_c": 23.0,
        "highest_c": 30.0,
        "hysteresis_k": 0.5,
        "capacity_wh_per_k": 4000.0,
        "leak_w_per_k": 20.0,
        "ambient_c": 15.0,
    }
    return HeatPump(**defaults | settings)
