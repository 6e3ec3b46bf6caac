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
    follow_s: int = 2
    online: bool = True
    ignores_commands: bool = False

    power_w: float = 0.0
    writes: int = 0
    _wishes_w: deque[float] = field(default_factory=deque)

    def set_mode(self, mode: str) -> None:
        if self._accepts():
            self.mode = mode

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
        self._wishes_w.append(
            {
                "hold": max(surplus_w, 0.0),
                "charge": self.max_w,
                "discharge": -self.max_w,
                "external": self.setpoint_w,
            }.get(self.mode, surplus_w)
        )
        wish_w = self._wishes_w.popleft() if len(self._wishes_w) > self.follow_s else 0.0
        if self.ac_limit_w is not None:
            wish_w = max(wish_w, pv_w - self.ac_limit_w)
        most_w = self.max_w if self.percent < 100 else 0.0
        least_w = -self.max_w if self.percent > self.empty_percent else 0.0
        self.power_w = round(min(max(wish_w, least_w), most_w), 1)
        stored_w = self.power_w * (self.efficiency if self.power_w > 0 else 1 / self.efficiency)
        self.percent = min(self.percent + stored_w / 36 / self.capacity_wh, 100.0)
