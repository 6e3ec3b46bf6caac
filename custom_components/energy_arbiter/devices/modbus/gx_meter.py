"""Whether a Victron GX has its grid meter.

Without it, the GX shows the input of its inverter/charger as the grid, and does not say so. Only
the meter's own unit tells, and no register says which unit that is.
"""

from contextlib import suppress

from modbus_connection import ModbusExceptionError
from modbus_connection.model import integer

from ...runtime.clock import steady_s
from .line import SilenceError
from .profile import Unit
from .registers import Registers, is_lost

# Meters are usually numbered from 30 up.
_UNIT_IDS = (*range(30, 248), *range(1, 30))
_FIRST_REGISTER, _REGISTER_COUNT = 2600, 21
_POWERS, _VOLTAGES = slice(0, 3), slice(16, 21, 2)
_EXTERNAL_METER, _OWN_INPUT = 0, 1
# The GX logs each request for a unit that it lacks.
_FIRST_SEARCH_GAP_S, _LONGEST_SEARCH_GAP_S = 30.0, 900.0


class GxMeter:
    def __init__(self, system: Unit) -> None:
        self._system = system
        self._metering: int | None = None
        self._unit: Unit | None = None
        self._search_at_s, self._search_gap_s = 0.0, _FIRST_SEARCH_GAP_S

    async def async_identify(self) -> None:
        # Older firmware does not show this setting.
        setting = Registers(self._system, {}, {"metering": integer(2718)})
        self._metering = (await setting.async_read())["metering"]

    async def async_is_missing(self) -> bool:
        if self._metering == _OWN_INPUT:
            return False
        if self._unit and await _async_measures(self._unit):
            self._put_off_search(_FIRST_SEARCH_GAP_S)
            return False
        if steady_s() >= self._search_at_s and await self._async_search():
            return False
        return self._unit is not None or self._metering == _EXTERNAL_METER

    def _put_off_search(self, gap_s: float) -> None:
        self._search_at_s = steady_s() + gap_s
        self._search_gap_s = min(2 * gap_s, _LONGEST_SEARCH_GAP_S)

    async def _async_search(self) -> bool:
        self._put_off_search(self._search_gap_s)
        # A GX answers for every unit, but a proxy in front of it may not.
        with suppress(SilenceError):
            for unit_id in _UNIT_IDS:
                if await _async_measures(unit := await self._system.async_beside(unit_id)):
                    self._unit = unit
                    return True
        return False


async def _async_measures(unit: Unit) -> bool:
    try:
        words = await unit.read_holding_registers(_FIRST_REGISTER, _REGISTER_COUNT)
    except ModbusExceptionError:
        return False
    return not is_lost(sum(words[_POWERS]), words[_VOLTAGES])
