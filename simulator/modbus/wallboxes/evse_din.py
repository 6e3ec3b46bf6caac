"""SimpleEVSE and EVSE-DIN."""

from pymodbus.constants import ExcCodes

from ...wallbox import Wallbox
from ..server import put
from .base import WallboxUnit


class EvseDin(WallboxUnit):
    functions = (3, 16)

    def __init__(self, box: Wallbox, firmware: int = 18) -> None:
        super().__init__(box)
        self.holding = {1000: round(box.offered_a), 1005: firmware, 2000: 32, 2005: 1}

    def refresh(self) -> None:
        box = self.box
        state = {"unplugged": 1, "connected": 2, "charging": 3}[box.status]
        put(self.holding, 1001, [round(box.offered_a), 5 if self.fault else state, 32])

    def accept(self, address: int, values: list[int]) -> ExcCodes | None:
        if address not in (1000, 2000, 2005) or len(values) > 1:
            return ExcCodes.ILLEGAL_ADDRESS
        if address == 1000:
            hundredths = self.holding[1005] >= 17 and self.holding[2005] & 0x80
            self.offer(values[0] / (100 if hundredths else 1))
        self.holding[address] = values[0]
        return None
