"""Grid meters that show the simulated house's latest meter report."""

from collections.abc import Sequence

from pymodbus.constants import ExcCodes

from ..house import House
from ..wallbox import VOLTAGE_V
from .server import Unit, put, words

FREQUENCY_HZ = 50.0


class GridMeter(Unit):
    """Counts energy, and goes quiet with the house's meter. Subclasses lay out the registers."""

    max_count = 125

    def __init__(self, house: House) -> None:
        super().__init__()
        self.house = house
        self.import_wh = self.export_wh = 0.0
        # What passes its readings on has lost it, and answers 0 for all of them.
        self.is_lost = False

    @property
    def phases_w(self) -> Sequence[float]:
        report = self.house.meter.report
        return report.phases_w if report and not self.is_lost else (0.0, 0.0, 0.0)

    @property
    def voltage_v(self) -> float:
        return 0.0 if self.is_lost else VOLTAGE_V

    def advance(self, now_s: int) -> None:
        self.import_wh += max(sum(self.phases_w), 0) / 3600
        self.export_wh += max(-sum(self.phases_w), 0) / 3600

    def read(self, function: int, address: int, count: int) -> list[int] | ExcCodes:
        if self.house.meter.silent or not self.house.meter.online:
            return ExcCodes.GATEWAY_NO_RESPONSE
        if count > self.max_count:
            return ExcCodes.ILLEGAL_VALUE
        return super().read(function, address, count)


class _Eastron(GridMeter):
    fills_gaps = True
    max_count = 60

    def read(self, function: int, address: int, count: int) -> list[int] | ExcCodes:
        if address % 2 or count % 2:
            return ExcCodes.ILLEGAL_ADDRESS
        return super().read(function, address, count)

    def _show(self, phases_w: Sequence[float]) -> None:
        values = {70: FREQUENCY_HZ, 72: self.import_wh / 1000, 74: self.export_wh / 1000}
        for phase, power_w in enumerate(phases_w):
            at = 2 * phase
            values |= {at: self.voltage_v, at + 6: abs(power_w) / VOLTAGE_V, at + 12: power_w}
        for address, value in values.items():
            put(self.input, address, words("f", value))


class Sdm630(_Eastron):
    def refresh(self) -> None:
        self._show(self.phases_w)
        put(self.input, 52, words("f", sum(self.phases_w)))


class Sdm120(_Eastron):
    """The whole house on one phase."""

    def refresh(self) -> None:
        self._show([sum(self.phases_w)])


class _Em24(GridMeter):
    fills_gaps = True

    def _show(self, frequency_at: int, import_at: int, export_at: int) -> None:
        values = {
            40: sum(self.phases_w) * 10,
            import_at: self.import_wh / 100,
            export_at: self.export_wh / 100,
        }
        for phase, power_w in enumerate(self.phases_w):
            at = 2 * phase
            values[at] = self.voltage_v * 10
            values[at + 12] = abs(power_w) / VOLTAGE_V * 1000
            values[at + 18] = power_w * 10
        for address, value in values.items():
            put(self.input, address, words("i", value, low_first=True))
        self.input[frequency_at] = round(FREQUENCY_HZ * 10)


class Em24(_Em24):
    def refresh(self) -> None:
        self._show(frequency_at=51, import_at=52, export_at=78)
        self.input[11] = 1651


class Em24Rs485(_Em24):
    max_count = 11

    def refresh(self) -> None:
        self._show(frequency_at=55, import_at=66, export_at=92)


class ShellyPro3Em(GridMeter):
    fills_gaps = True

    def refresh(self) -> None:
        values = {1013: sum(self.phases_w), 1162: self.import_wh, 1164: self.export_wh}
        for at, power_w in zip((1020, 1040, 1060), self.phases_w, strict=True):
            values |= {at: self.voltage_v, at + 2: abs(power_w) / VOLTAGE_V, at + 4: power_w}
            values[at + 13] = FREQUENCY_HZ
        for address, value in values.items():
            put(self.input, address, words("f", value, low_first=True))
