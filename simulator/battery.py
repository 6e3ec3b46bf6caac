"""A home battery that regulates itself unless it is told otherwise."""

from collections import deque
from dataclasses import dataclass, field

from .wallbox import DeviceRefusedError

MODES = ("auto", "eco", "hold", "charge", "discharge", "external")


@dataclass(kw_only=True)
class Battery:
    id: str = "battery"
    capacity_wh: float = 10_000.0
    percent: float = 50.0
    max_w: float = 5000.0
    empty_percent: float = 5.0
    efficiency: float = 0.95
    # For a hybrid inverter: the most that PV and battery give together.
    ac_limit_w: float | None = None
    # `auto` and `eco` both keep the grid at 0; `external` follows the setpoint.
    mode: str = "auto"
    setpoint_w: float = 0.0
    # A positive setpoint discharges.
    is_reversed: bool = False
    hold_takes_sun: bool = True
    # A mode other than `auto` and `eco` ends after this long.
    expiry_s: int | None = None
    # Settings that only some have. Without `is_remote`, it shows no mode and follows none.
    discharge_limit_w: float | None = None
    is_remote: bool | None = None
    follow_s: int = 2
    online: bool = True
    ignores_commands: bool = False

    power_w: float = 0.0
    writes: int = 0
    _mode_age_s: int = 0
    _wishes_w: deque[float] = field(default_factory=deque)

    def set_mode(self, mode: str) -> None:
        if self._accepts():
            self.mode, self._mode_age_s = mode, 0

    def set_discharge_limit(self, power_w: float) -> None:
        if self._accepts():
            self.discharge_limit_w = power_w

    def set_remote(self, is_remote: bool) -> None:
        if self._accepts():
            self.is_remote = is_remote

    def set_setpoint(self, power_w: float) -> None:
        if self._accepts():
            self.setpoint_w = power_w

    def _accepts(self) -> bool:
        self.writes += 1
        if not self.online:
            raise DeviceRefusedError("no answer")
        return not self.ignores_commands

    def advance(self, surplus_w: float, pv_w: float) -> None:
        """`surplus_w` is what would be exported without this battery."""
        self._mode_age_s += 1
        if self.expiry_s and self._mode_age_s > self.expiry_s and self.mode != "eco":
            self.mode = "auto"
        self._wishes_w.append(
            {
                "hold": max(surplus_w, 0.0) * self.hold_takes_sun,
                "charge": self.max_w,
                "discharge": -self.max_w,
                "external": -self.setpoint_w if self.is_reversed else self.setpoint_w,
            }.get("auto" if self.is_remote is False else self.mode, surplus_w)
        )
        wish_w = self._wishes_w.popleft() if len(self._wishes_w) > self.follow_s else 0.0
        if self.ac_limit_w is not None:
            wish_w = max(wish_w, pv_w - self.ac_limit_w)
        most_w = self.max_w if self.percent < 100 else 0.0
        least_w = -self.max_w if self.percent > self.empty_percent else 0.0
        if self.discharge_limit_w is not None:
            least_w = max(least_w, -self.discharge_limit_w)
        self.power_w = round(min(max(wish_w, least_w), most_w), 1)
        stored_w = self.power_w * (self.efficiency if self.power_w > 0 else 1 / self.efficiency)
        self.percent = min(self.percent + stored_w / 36 / self.capacity_wh, 100.0)
