"""Heidelberg Energy Control."""

from pymodbus.constants import ExcCodes

from ...wallbox import VOLTAGE_V, Wallbox
from ..server import put, words
from .base import WallboxUnit


class Heidelberg(WallboxUnit):
    def __init__(self, box: Wallbox, layout: int = 0x0108) -> None:
        super().__init__(box)
        self.layout = layout
        self.derating = False
        self.holding = {257: 15000, 258: 0, 259: 1, 261: round(box.offered_a * 10), 262: 0}
        self._timed_out = False

    def refresh(self) -> None:
        box = self.box
        state = {"unplugged": 2, "connected": 4, "charging": 6}[box.status] + box.enabled
        state = 11 if self.fault else 8 if self.derating else state
        currents = [round(current_a * 10) for current_a in box.currents_a]
        put(self.input, 4, [self.layout, state, *currents, 315, *[round(VOLTAGE_V)] * 3, 1])
        put(self.input, 14, [round(box.power_w), *words("I", box.energy_wh) * 2])
        put(self.input, 100, [min(round(box.max_a), 16), 6])

    def read(self, function: int, address: int, count: int) -> list[int] | ExcCodes:
        if function == 3 and self.layout < 0x0108 and address <= 259 and address + count > 258:
            return ExcCodes.ILLEGAL_ADDRESS
        return super().read(function, address, count)

    def accept(self, address: int, values: list[int]) -> ExcCodes | None:
        if len(values) > 1 or address not in self.holding:
            return ExcCodes.ILLEGAL_ADDRESS
        if address in (261, 262) and values[0] and not 60 <= values[0] <= 160:
            return ExcCodes.ILLEGAL_VALUE
        if address == 261:
            self.offer(values[0] / 10)
        self.holding[address] = values[0]
        return None

    def watch(self, silent_s: int) -> None:
        timed_out = 0 < self.holding[257] <= silent_s * 1000
        if timed_out != self._timed_out:
            self._timed_out = timed_out
            self.offer(self.holding[262 if timed_out else 261] / 10)
