"""go-e Charger Gemini."""

from pymodbus.constants import ExcCodes

from ...wallbox import VOLTAGE_V, Wallbox
from ..server import put, words
from .base import WallboxUnit


class GoE(WallboxUnit):
    functions = (3, 4, 16)

    def __init__(self, box: Wallbox) -> None:
        super().__init__(box)
        self.swaps_words = False
        self.counts_per_w = 100.0
        # Some firmware does not take a current.
        self.ignores_current = False
        self.holding = {211: round(box.max_a), 299: round(box.setpoint_a), 300: 16}
        put(self.holding, 332, [1 if box.phases == 1 else 2, 0x7FF0, 0, 0, 0, int(not box.enabled)])

    def refresh(self) -> None:
        box = self.box
        state = {"unplugged": 1, "connected": 3 if box.enabled else 4, "charging": 2}[box.status]
        put(self.input, 100, [0 if self.fault else state, 32 * box.plugged])
        self.input[107] = int(self.fault)
        currents = [current_a * 10 for current_a in box.currents_a]
        for index, value in enumerate(
            [*[VOLTAGE_V] * 3, *currents, box.power_w * self.counts_per_w]
        ):
            put(self.input, 108 + 2 * index, words("I", value, low_first=self.swaps_words))

    def accept(self, address: int, values: list[int]) -> ExcCodes | None:
        match address, values:
            case (299, _) if self.ignores_current:
                return None
            case (299 | 300, [value]) if 6 <= value <= self.holding[211]:
                self.holding[299] = value
            case (332 | 337, [0 | 1 | 2]):
                pass
            case _:
                return ExcCodes.ILLEGAL_VALUE
        self.holding[address] = values[0]
        if address == 332:
            self.box.set_phases(1 if values[0] == 1 else 3)
        self.offer(0 if self.holding[337] == 1 else self.holding[299])
        return None
