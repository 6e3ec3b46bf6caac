"""One socket of an Alfen Eve."""

import math
import struct

from pymodbus.constants import ExcCodes

from ...wallbox import Wallbox
from ..server import put, text_words, words
from .base import WallboxUnit


class Alfen(WallboxUnit):
    functions = (3, 6, 16)

    def __init__(self, box: Wallbox, safe_a: float = 6, validity_s: int = 60) -> None:
        super().__init__(box)
        self.safe_a, self.validity_s = safe_a, validity_s
        self.has_meter = True
        self._setpoint_a = box.offered_a
        self._expires_at_s = validity_s

    def refresh(self) -> None:
        box = self.box
        meter = dict.fromkeys(range(306, 346, 2), math.nan)
        if self.has_meter:
            meter |= {**dict(zip((320, 322, 324), box.currents_a, strict=True)), 344: box.power_w}
        limits = {1206: box.offered_a, 1210: self._setpoint_a, 1212: self.safe_a}
        for address, value in (meter | limits).items():
            put(self.holding, address, words("f", value))
        state = f"{'C' if box.drawn_a else 'B'}{1 + box.enabled}" if box.plugged else "E"
        put(self.holding, 1200, [1, *text_words("F" if self.fault else state, 5)])
        put(self.holding, 1208, words("I", max(0, self._expires_at_s - self.now_s)))
        put(self.holding, 1214, [1, box.phases])

    def accept(self, address: int, values: list[int]) -> ExcCodes | None:
        match address, values:
            case 1210, [high, low]:
                (self._setpoint_a,) = struct.unpack(">f", struct.pack(">2H", high, low))
                self._expires_at_s = self.now_s + self.validity_s
                self.offer(round(self._setpoint_a, 2))
            case 1215, [1 | 3 as phases] if self.box.can_switch:
                self.box.set_phases(phases)
            case _:
                return ExcCodes.ILLEGAL_VALUE
        return None

    def watch(self, silent_s: int) -> None:
        if self.now_s >= self._expires_at_s:
            self.offer(self.safe_a)
