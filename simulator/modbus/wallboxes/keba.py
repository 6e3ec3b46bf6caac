"""KEBA KeContact P30 and P40."""

from pymodbus.constants import ExcCodes

from ...wallbox import Wallbox
from ..server import put, words
from .base import WallboxUnit


class KebaP30(WallboxUnit):
    functions = (3, 6)
    product = 304111
    firmware = 0x030A3900
    # What register 1552 reads on one and on three phases. Some P30 use 0 and 1.
    phase_codes = (1, 3)

    def __init__(self, box: Wallbox) -> None:
        super().__init__(box)
        self.fast_charging = False
        # Registers that its firmware lacks, and how it says so.
        self.lacks: dict[int, ExcCodes] = {}
        # The state that it shows while disabled, with a car.
        self.disabled_state = 5
        self._limit_ma, self._enabled = round(box.setpoint_a * 1000), box.enabled
        self._failsafe_ma = self._failsafe_s = self._written_at_s = 0

    def refresh(self) -> None:
        box = self.box
        state = {"unplugged": 1, "connected": 2, "charging": 3}[box.status]
        state = self.disabled_state if state == 2 and not box.enabled else state
        values = {
            1000: 4 if self.fault else state,
            1004: 7 if box.plugged else 3,
            **{1008 + 2 * index: a * 1000 for index, a in enumerate(box.currents_a)},
            1016: self.product,
            1018: self.firmware,
            1020: box.power_w * 1000,
            1036: box.energy_wh * 10,
            1100: box.offered_a * 1000 * box.plugged,
            1110: box.max_a * 1000,
            1550: 3 * box.can_switch,
            1552: self.phase_codes[box.phases == 3],
            1600: self._failsafe_ma,
            1602: self._failsafe_s,
        }
        for address, value in values.items():
            put(self.holding, address, words("I", value))

    def read(self, function: int, address: int, count: int) -> list[int] | ExcCodes:
        if count != 2 or address % 2:
            return ExcCodes.ILLEGAL_ADDRESS
        return self.lacks.get(address) or super().read(function, address, count)

    def accept(self, address: int, values: list[int]) -> ExcCodes | None:
        self._written_at_s = self.now_s
        match address, values[0]:
            case 5004, value if 6000 <= value <= 63000:
                self._limit_ma = value
                self.offer(value / 1000 * self._enabled)
            case 5014, 0 | 1 as value:
                self._enabled = bool(value)
                self.offer(self._limit_ma / 1000 * value)
            case 5016, value if not value or 6000 <= value <= 32000:
                self._failsafe_ma = value
            case 5018, value if not value or 5 <= value <= 600:
                self._failsafe_s = value
            case 5052, 0 | 1 as value:
                self.box.set_phases(3 if value else 1)
            case _:
                return ExcCodes.ILLEGAL_VALUE
        return None

    def watch(self, silent_s: int) -> None:
        # The harsher reading of the sources: only writes restart the timer.
        self._fail_safe(self.now_s - self._written_at_s)

    def _fail_safe(self, silent_s: int) -> None:
        if 0 < self._failsafe_s <= silent_s:
            self.offer(self._failsafe_ma / 1000)


class KebaP40(KebaP30):
    product = 4212111
    firmware = 10300

    def refresh(self) -> None:
        super().refresh()
        put(self.holding, 1200, words("I", self.fast_charging))

    def accept(self, address: int, values: list[int]) -> ExcCodes | None:
        if address == 5014:
            return ExcCodes.ILLEGAL_ADDRESS
        if address != 5004:
            return super().accept(address, values)
        if values[0] and not 6000 <= values[0] <= 32000:
            return ExcCodes.ILLEGAL_VALUE
        if not self.fast_charging:
            self.offer(values[0] / 1000)
        return None

    def watch(self, silent_s: int) -> None:
        self._fail_safe(silent_s)
