"""Hybrid inverters that show the simulated house and steer its battery."""

from pymodbus.constants import ExcCodes

from ..battery import Battery
from ..house import House
from ..wallbox import VOLTAGE_V
from .meters import GridMeter
from .server import Unit, put, text_words, words


class _Hybrid(GridMeter):
    fills_gaps = True

    def __init__(self, house: House, battery: Battery | None = None) -> None:
        super().__init__(house)
        self.battery = battery
        self.has_meter = True
        self.rated_w = (battery and battery.ac_limit_w) or 10_000
        self.max_w = battery.max_w if battery else 0.0
        self.capacity_wh = battery.capacity_wh if battery else 0.0
        self._factory_settings()

    @property
    def battery_w(self) -> float:
        return self.battery.power_w if self.battery else 0.0

    @property
    def percent(self) -> float:
        return self.battery.percent if self.battery else 0.0

    def advance(self, now_s: int) -> None:
        super().advance(now_s)
        self._count_down()
        if self.battery:
            self.battery.mode, self.battery.setpoint_w = self._order()

    def _factory_settings(self) -> None:
        raise NotImplementedError

    def _count_down(self) -> None:
        """One second passes."""

    def _order(self) -> tuple[str, float]:
        """The battery's mode and setpoint."""
        raise NotImplementedError


class _GxMeter(Unit):
    """The unit of a GX's grid meter."""

    fills_gaps = True

    def __init__(self, gx: VictronGx) -> None:
        super().__init__()
        self._gx, self.reads = gx, gx.reads

    def refresh(self) -> None:
        for phase, power_w in enumerate(self._gx.phases_w):
            put(self.holding, 2600 + phase, words("h", power_w))
            self.holding[2616 + 2 * phase] = round(self._gx.voltage_v * 10)


class VictronGx(_Hybrid):
    """The system unit. Half of the PV is on the DC side."""

    # None if the GX lists no meter.
    meter_id: int | None = 40
    # What it shows as the grid without one: the input of the inverter/charger.
    input_w = 120.0
    # What each AC inverter takes in the dark.
    standby_w = 0.0

    def _factory_settings(self) -> None:
        self.holding |= {2718: 0, 2901: 100, 2902: 1}

    def beside(self, unit_id: int) -> Unit:
        unit = _GxMeter(self)
        unit.silent = self.silent
        if not (self.has_meter and unit_id == self.meter_id):
            unit.exception = ExcCodes.GATEWAY_PATH_UNAVIABLE
        return unit

    def refresh(self) -> None:
        # A negative power wraps around.
        put(self.holding, 808, [round(self.house.pv_w / 12 or -self.standby_w) % 0x10000] * 6)
        put(self.holding, 850, words("H", self.house.pv_w / 2))
        is_metered = self.meter_id and not self.is_lost
        for address, power_w in enumerate(self.phases_w if is_metered else [self.input_w] * 3, 820):
            put(self.holding, address, words("h", power_w if self.has_meter else 0))
        self.holding |= {826: int(self.has_meter), 840: 520 if self.battery else 0}
        put(self.holding, 842, [*words("h", self.battery_w), round(self.percent)])

    def _order(self) -> tuple[str, float]:
        under_percent = self.holding[2901] / 10 - self.percent
        return "charge" if under_percent >= 5 else "hold" if under_percent >= 0 else "auto", 0


class Huawei(_Hybrid):
    _left_s = 0

    def _factory_settings(self) -> None:
        put(self.holding, 30000, text_words("SUN2000-10KTL-M1", 15))
        self.holding |= {47083: 600, 47087: 0, 47100: 0, 47246: 1}
        for address in (37046, 37048, 47075, 47077):
            put(self.holding, address, words("I", self.max_w))
        put(self.holding, 47247, [0] * 4)

    def refresh(self) -> None:
        values = {
            30075: self.rated_w,
            32064: self.house.pv_w,
            32080: self.house.pv_w - self.battery_w,
            37113: -sum(self.phases_w),
            37119: -self.export_wh / 10,
            37121: self.import_wh / 10,
            37758: self.capacity_wh,
            37765: self.battery_w,
        }
        for phase, power_w in enumerate(self.phases_w):
            values[37101 + 2 * phase] = self.voltage_v * 10
            values[37107 + 2 * phase] = -power_w / VOLTAGE_V * 100
        for address, value in values.items():
            put(self.holding, address, words("i", value))
        self.holding |= {37100: int(self.has_meter), 37760: round(self.percent * 10)}

    def write(self, function: int, address: int, values: list[int]) -> ExcCodes | None:
        if address in (47075, 47077, 47247, 47249) and (
            len(values) != 2 or values[0] << 16 | values[1] > self.max_w
        ):
            return ExcCodes.ILLEGAL_VALUE
        if address == 47100:
            self._left_s = self.holding[47083] * 60
        return super().write(function, address, values)

    def _u32(self, address: int) -> int:
        return self.holding[address] << 16 | self.holding[address + 1]

    def _count_down(self) -> None:
        self._left_s -= 1
        if self._left_s <= 0 and self.holding[47246] == 0:
            self.holding[47100] = 0

    def _order(self) -> tuple[str, float]:
        if self.holding[47100] == 1:
            from_w = self.max_w if self.holding[47087] else self.house.pv_w
            return "external", min(self._u32(47247), self._u32(47075), from_w)
        if self.holding[47100] == 2:
            return "external", -min(self._u32(47249), self._u32(47077))
        return "auto" if self._u32(47077) else "hold", 0


class SungrowSh(_Hybrid):
    # Older firmware has only the size of the battery's power, and nothing per phase.
    old_firmware = False
    # Those of 13000, 13020 and 13021 that tell the direction, if not the usual ones.
    direction_in: tuple[int, ...] | None = None

    def _factory_settings(self) -> None:
        self.holding |= {13049: 0, 13050: 0xCC, 13051: 0, 13079: 0, 33047: round(self.max_w / 10)}

    def refresh(self) -> None:
        values = {
            5016: self.house.pv_w,
            13009: -sum(self.phases_w) if self.has_meter else 0x7FFFFFFF,
            13033: self.house.pv_w - self.battery_w,
            13036: self.import_wh / 100,
            13045: self.export_wh / 100,
        }
        if not self.old_firmware:
            values[5213] = -self.battery_w
            for phase, power_w in enumerate(self.phases_w):
                values[5602 + 2 * phase] = power_w
                self.input[5740 + phase] = round(self.voltage_v * 10)
                self.input[5743 + phase] = round(abs(power_w) / VOLTAGE_V * 100)
        for address, value in values.items():
            put(self.input, address, words("i", value, low_first=True))
        usual = (13000,) if self.old_firmware else (13000, 13020, 13021)
        told_in = usual if self.direction_in is None else self.direction_in
        for address, value in {13020: -self.battery_w / 40, 13021: -self.battery_w}.items():
            put(self.input, address, words("h", value if address in told_in else abs(value)))
        state = (self.battery_w > 0) << 1 | (self.battery_w < 0) << 2
        self.input |= {
            5000: round(self.rated_w / 100),
            5638: round(self.capacity_wh / 10),
            13000: state if 13000 in told_in else 0,
            13022: round(self.percent * 10),
        }

    def write(self, function: int, address: int, values: list[int]) -> ExcCodes | None:
        if (address, values) == (33047, [0]):
            return ExcCodes.ILLEGAL_VALUE
        return super().write(function, address, values)

    def _count_down(self) -> None:
        self.holding[13079] = max(self.holding[13079] - 1, 0)
        if self.holding[13049] == 3 and not self.holding[13079]:
            self.holding[13049] = 0

    def _order(self) -> tuple[str, float]:
        if self.holding[13049] == 0:
            return "auto" if self.holding[33047] > 1 else "hold", 0
        forced_w = self.holding[13051]
        orders_w = {0xAA: forced_w, 0xBB: -min(forced_w, self.holding[33047] * 10)}
        return "external", orders_w.get(self.holding[13050], 0)
