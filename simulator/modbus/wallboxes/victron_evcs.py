"""Victron EV Charging Station."""

from pymodbus.constants import ExcCodes

from ...wallbox import VOLTAGE_V, Wallbox
from ..server import put
from .base import WallboxUnit


class VictronEvcs(WallboxUnit):
    functions = (3, 6)

    def __init__(self, box: Wallbox) -> None:
        super().__init__(box)
        self.at_limit = False
        self.holding = {5000: 0xC026, 5009: 0, 5010: int(box.enabled), 5016: round(box.setpoint_a)}

    def refresh(self) -> None:
        box = self.box
        state = {"unplugged": 0, "connected": 1 if box.enabled else 6, "charging": 2}[box.status]
        state = 20 if self.at_limit else state
        powers_w = [round(current_a * VOLTAGE_V) for current_a in box.currents_a]
        put(self.holding, 5011, [*powers_w, round(box.power_w), 9 if self.fault else state])
        put(self.holding, 5017, [round(box.max_a), round(box.drawn_a * 10)])

    def read(self, function: int, address: int, count: int) -> list[int] | ExcCodes:
        return ExcCodes.ILLEGAL_VALUE if count > 50 else super().read(function, address, count)

    def accept(self, address: int, values: list[int]) -> ExcCodes | None:
        allowed = {5009: range(3), 5010: range(2), 5016: range(6, round(self.box.max_a) + 1)}
        if values[0] not in allowed.get(address, ()):
            return ExcCodes.ILLEGAL_VALUE
        self.holding[address] = values[0]
        if self.holding[5009] == 0:
            self.offer(self.holding[5016] * self.holding[5010])
        return None
