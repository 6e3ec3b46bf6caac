"""SunSpec units, most after a Fronius GEN24 and its meter. Offsets count from a model's id."""

from pymodbus.constants import ExcCodes

from ..battery import Battery
from ..house import House
from ..wallbox import VOLTAGE_V
from .server import Unit, put, text_words, words

_NO_UNSIGNED, _NO_SIGNED = 0xFFFF, 0x8000
_MODE, _OUT_RATE, _IN_RATE, _REVERT, _GRID = 5, 12, 13, 15, 17
_FULL_RATE = 10_000


class SunSpecUnit(Unit):
    """A chain of models, built with `add`."""

    def __init__(self, manufacturer: str, model: str, base: int = 40000) -> None:
        super().__init__()
        put(self.holding, base, text_words("SunS", 2))
        self.end = base + 2
        self.add_common(manufacturer, model)

    def add(self, model_id: int, length: int, blank: int = _NO_UNSIGNED) -> int:
        """Append a model and return its address."""
        address, self.end = self.end, self.end + 2 + length
        put(self.holding, address, [model_id, length, *[blank] * length, 0xFFFF, 0])
        return address

    def add_common(self, manufacturer: str, model: str, option: str = "") -> None:
        address = self.add(1, 65, 0)
        put(self.holding, address + 2, text_words(manufacturer, 16) + text_words(model, 16))
        put(self.holding, address + 34, text_words(option, 8))
        put(self.holding, address + 50, text_words(f"SIM{address}", 16))

    def add_der(self, ac_w: float) -> None:
        address = self.add(701, 153)
        self.holding[address + 4] = 3
        self.scaled(address, 116, {10: ac_w})

    def scaled(self, model: int, scale_offset: int, values: dict[int, float]) -> None:
        """Like the real ones, it picks the finest scale factor that fits, anew each time."""
        exponent = -2
        while max(map(abs, values.values())) / 10**exponent > 32767:
            exponent += 1
        put(self.holding, model + scale_offset, words("h", exponent))
        for offset, value in values.items():
            put(self.holding, model + offset, words("h", value / 10**exponent))


class SunSpecMeter(SunSpecUnit):
    def __init__(self, house: House) -> None:
        super().__init__("Fronius", "Smart Meter TS 65A-3")
        self.house = house
        # What passes its readings on has lost it, and answers 0 for all of them.
        self.is_lost = False
        self.meter = self.add(203, 105, _NO_SIGNED)
        put(self.holding, self.meter + 38, [0] * 17)

    def refresh(self) -> None:
        report = self.house.meter.report
        if report is None or self.is_lost or not self.house.meter.online:
            put(self.holding, self.meter + 2, [0 if self.is_lost else _NO_SIGNED] * 21)
            return
        currents_a = [watts / VOLTAGE_V for watts in report.phases_w]
        self.scaled(self.meter, 6, dict(enumerate([sum(currents_a), *currents_a], 2)))
        self.scaled(self.meter, 15, dict.fromkeys((7, 8, 9, 10), VOLTAGE_V))
        self.scaled(self.meter, 17, {16: 50})
        self.scaled(self.meter, 22, dict(enumerate([report.power_w, *report.phases_w], 18)))


class SunSpecDer(SunSpecUnit):
    """A hybrid with only the models from 701 up. Each DC port has its type and its power."""

    PV, STORAGE = 0, 1

    def __init__(self, ac_w: float, ports: list[tuple[int, float]]) -> None:
        super().__init__("Acme", "DER")
        self.add_der(ac_w)
        self.scaled(self.add(702, 50), 45, {2: 8000, 10: 4000, 11: 4500})
        storage = self.add(713, 7)
        self.scaled(storage, 7, {2: 13_600})
        self.scaled(storage, 8, {4: 62.5})
        dc = self.add(714, 18 + 25 * len(ports), 0)
        self.holding[dc + 4] = len(ports)
        self.holding.update({dc + 20 + 25 * i: kind for i, (kind, _) in enumerate(ports)})
        self.scaled(dc, 17, {32 + 25 * i: power_w for i, (_, power_w) in enumerate(ports)})


class SolarEdge(SunSpecUnit):
    """An inverter that gives 2950 W. Each meter has its label and what it exports."""

    def __init__(self, *meters: tuple[str, float]) -> None:
        super().__init__("SolarEdge ", "SE10K")
        inverter = self.add(103, 50)
        self.scaled(inverter, 15, {14: 2950})
        self.scaled(inverter, 32, {31: 3000})
        for option, export_w in meters:
            self.add_common("WattNode", "WNC-3Y-400-MB", option)
            meter = self.add(203, 105, _NO_SIGNED)
            self.scaled(meter, 6, {3: 5, 4: 2, 5: 1})
            self.scaled(meter, 22, {18: export_w, 19: 1150, 20: -460, 21: 230})

    def add_pack(self, address: int, serial: str, power_w: float) -> None:
        put(self.holding, address, [0] * 0x88)
        put(self.holding, address + 0x30, text_words(serial, 16))
        for offset, value in {0x42: 9700, 0x44: 5000, 0x74: power_w, 0x84: 40}.items():
            put(self.holding, address + offset, words("f", value, low_first=True))


class SunSpecHybrid(SunSpecUnit):
    """Of the rates that only limit, just a discharge rate of 0 has an effect here."""

    def __init__(self, house: House, battery: Battery) -> None:
        super().__init__("Fronius", "Symo GEN24 10.0")
        self.house, self.battery = house, battery
        self.inverter = self.add(103, 50)
        self.ratings = self.add(120, 26)
        self.inputs = self.add(160, 88, 0)
        self.storage = self.add(124, 24)
        self._now_s = self._written_s = house.now_s

        put(self.holding, self.inverter + 24, [0, 0, 0])
        self.holding[self.ratings + 2] = 82
        self.scaled(self.ratings, 4, {3: battery.ac_limit_w or 10_000})
        self.scaled(self.ratings, 20, {19: battery.capacity_wh})
        self.scaled(self.ratings, 24, {23: battery.max_w})
        self.scaled(self.ratings, 26, {25: battery.max_w})
        self.holding[self.inputs + 8] = 4
        for index, label in enumerate(("MPPT 1", "MPPT 2", "StCha 3", "StDisCha 4")):
            put(self.holding, self.inputs + 10 + 20 * index, [index + 1, *text_words(label, 8)])
        self.scaled(self.storage, 18, {2: battery.max_w})
        self.scaled(self.storage, 21, {7: battery.empty_percent})
        put(self.holding, self.storage + 25, words("h", -2))
        factory = {_MODE: 0, _OUT_RATE: _FULL_RATE, _IN_RATE: _FULL_RATE, _REVERT: 0, _GRID: 0}
        self._writable = {self.storage + offset: word for offset, word in factory.items()}
        self.holding.update(self._writable)

    def beside(self, unit_id: int) -> Unit | None:
        """It answers for its meter's unit, even without a meter."""
        absent = Unit()
        absent.exception, absent.reads = ExcCodes.GATEWAY_NO_RESPONSE, self.reads
        return absent if unit_id == 200 else None

    def refresh(self) -> None:
        pv_w, battery_w = self.house.pv_w, self.battery.power_w
        ac_w = pv_w - battery_w
        phase_a = abs(ac_w) / 3 / VOLTAGE_V
        self.scaled(self.inverter, 6, dict(enumerate([phase_a * 3, *[phase_a] * 3], 2)))
        self.scaled(self.inverter, 13, dict.fromkeys((10, 11, 12), VOLTAGE_V))
        self.scaled(self.inverter, 15, {14: ac_w})
        self.scaled(self.inverter, 17, {16: 50})
        self.scaled(self.inverter, 32, {31: ac_w})
        self.holding[self.inverter + 38] = 5 if self.house.curtailed else 4
        inputs_w = (pv_w * 0.6, pv_w * 0.4, max(battery_w, 0), max(-battery_w, 0))
        self.scaled(self.inputs, 2, {19 + 20 * i: w / 400 for i, w in enumerate(inputs_w)})
        self.scaled(self.inputs, 3, {20 + 20 * i: 400 for i in range(4)})
        self.scaled(self.inputs, 4, {21 + 20 * i: w for i, w in enumerate(inputs_w)})
        self.scaled(self.storage, 22, {8: self.battery.percent})
        self.holding[self.storage + 11] = 4 if battery_w > 0 else 3 if battery_w < 0 else 6

    def write(self, function: int, address: int, values: list[int]) -> ExcCodes | None:
        changes = dict(enumerate(values, address))
        if not changes.keys() <= self._writable.keys():
            return ExcCodes.ILLEGAL_ADDRESS
        out_rate, in_rate = self._rates(self.holding | changes)
        if out_rate + in_rate < 0 or max(abs(out_rate), abs(in_rate)) > _FULL_RATE:
            return ExcCodes.ILLEGAL_VALUE
        self.holding.update(changes)
        self._written_s = self._now_s
        self._drive()
        return None

    def advance(self, now_s: int) -> None:
        self._now_s = now_s
        if not self.holding[self.storage + _MODE]:
            return
        # Reads do not restart the timer, and the rates stay in their registers.
        if 0 < self.holding[self.storage + _REVERT] <= now_s - self._written_s:
            self.holding[self.storage + _MODE] = 0
        self._drive()

    def _rates(self, table: dict[int, int]) -> list[int]:
        raw = (table[self.storage + offset] for offset in (_OUT_RATE, _IN_RATE))
        return [word - 0x10000 if word & 0x8000 else word for word in raw]

    def _drive(self) -> None:
        battery, mode = self.battery, self.holding[self.storage + _MODE]
        out_w, in_w = (rate / _FULL_RATE * battery.max_w for rate in self._rates(self.holding))
        if mode & 2 and out_w < 0:
            from_grid = self.holding[self.storage + _GRID]
            battery.mode = "external"
            battery.setpoint_w = -out_w if from_grid else min(-out_w, self.house.pv_w)
        elif mode & 1 and in_w < 0:
            battery.mode, battery.setpoint_w = "external", in_w
        else:
            battery.mode = "hold" if mode & 2 and out_w == 0 else "auto"
