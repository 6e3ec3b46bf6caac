"""A SunSpec PV inverter with a power limit. Offsets count from a model's id."""

from typing import NamedTuple

from pymodbus.constants import ExcCodes

from ..house import House
from .server import put, words
from .sunspec import SunSpecUnit

# Hundredths of a percent.
_FULL = 10_000


class _Offsets(NamedTuple):
    length: int
    percent: int
    enabled: int
    # The last register of the timer.
    revert_s: int
    scale: int
    others: tuple[int, ...]


_OFFSETS = {123: _Offsets(24, 5, 9, 7, 23, ()), 704: _Offsets(65, 15, 14, 19, 54, (16, 17, 18))}


class SunSpecInverter(SunSpecUnit):
    """Like a Fronius, it takes up a limit and starts its timer only when the limit is enabled."""

    def __init__(self, house: House, model_id: int = 123, manufacturer: str = "Fronius") -> None:
        super().__init__(manufacturer, "Symo 10.0")
        assert house.inverter
        self.house, self.inverter, self._model_id = house, house.inverter, model_id
        self._offsets = offsets = _OFFSETS[model_id]
        self._ac = self.add(103, 50)
        # The limit refers to the setting, which is below the nameplate's rating.
        rated_w, nameplate_w = self.inverter.rated_w, 1.25 * self.inverter.rated_w
        if model_id == 123:
            self.scaled(self.add(120, 26), 4, {3: nameplate_w})
            self.scaled(self.add(121, 30), 22, {2: rated_w})
        else:
            self.scaled(self.add(702, 50), 45, {2: nameplate_w, 26: rated_w})
        self.controls = self.add(model_id, offsets.length)
        own = (offsets.percent, offsets.enabled, offsets.revert_s, *offsets.others)
        self._writable = {self.controls + offset for offset in own}
        self.holding.update(dict.fromkeys(self._writable, 0))
        put(self.holding, self.controls + offsets.scale, words("h", -2))
        # Control over Modbus has not been allowed on the device.
        self.is_read_only = False
        self.fails_read_after_write, self._read_after = False, 0
        self._now_s, self._lapses_at_s = house.now_s, float("inf")
        self.set_limit(100 * self.inverter.limit_w / rated_w, is_on=bool(self.inverter.is_enabled))

    @property
    def setting(self) -> tuple[float, int, int]:
        """The percent, whether they are enabled, and the timer."""
        offsets = self._offsets
        percent, enabled, revert_s = (
            self.holding[self.controls + offset]
            for offset in (offsets.percent, offsets.enabled, offsets.revert_s)
        )
        return percent / 100, enabled, revert_s

    def set_limit(self, percent: float, *, is_on: bool) -> None:
        """As another client would, which leaves the timer's length alone."""
        self.holding[self.controls + self._offsets.percent] = round(percent * 100)
        self.holding[self.controls + self._offsets.enabled] = int(is_on)
        self._take_up()

    def _take_up(self) -> None:
        percent, enabled, revert_s = self.setting
        self.inverter.limit_w = percent / 100 * self.inverter.rated_w
        self.inverter.is_enabled = bool(enabled)
        self._lapses_at_s = self._now_s + revert_s if enabled and revert_s else float("inf")

    def refresh(self) -> None:
        self.scaled(self._ac, 15, {14: self.house.pv_w})

    def write(self, function: int, address: int, values: list[int]) -> ExcCodes | None:
        changes = dict(enumerate(values, address))
        if self.is_read_only or not changes.keys() <= self._writable:
            return ExcCodes.ILLEGAL_ADDRESS
        if max(values) > _FULL:
            return ExcCodes.ILLEGAL_VALUE
        self.holding.update(changes)
        if self.controls + self._offsets.enabled in changes:
            self._take_up()
        return None

    def read(self, function: int, address: int, count: int) -> list[int] | ExcCodes:
        if self.fails_read_after_write and self.writes and address == self.controls:
            is_first, self._read_after = self._read_after != len(self.writes), len(self.writes)
            if is_first:
                return ExcCodes.DEVICE_FAILURE
        return super().read(function, address, count)

    def advance(self, now_s: int) -> None:
        self._now_s = now_s
        if now_s < self._lapses_at_s:
            return
        if self._model_id == 123:
            self.set_limit(self.setting[0], is_on=False)
        else:
            percent, is_on = self.holding[self.controls + 16], self.holding[self.controls + 17]
            self.set_limit(percent / 100, is_on=bool(is_on))
        self._lapses_at_s = float("inf")
