"""KEBA KeContact P30 and P40."""

import asyncio
import math
from time import monotonic

from modbus_connection import ModbusError, ModbusUnit
from modbus_connection.decode import combine_words
from modbus_connection.exceptions import ServerDeviceFailureError

from ....core.readings import PlugStatus
from ..profile import (
    WATCHDOG_S,
    ChargePointDevice,
    ChargePointValues,
    NotReadyError,
    Profile,
    Role,
    Snapshot,
    WrongModelError,
)
from ..registers import ABSENT

_STATE, _CABLE, _PRODUCT, _FIRMWARE, _POWER_MW = 1000, 1004, 1016, 1018, 1020
_CURRENTS_MA = (1008, 1010, 1012)
_LIMIT_MA, _HARDWARE_MA, _FAST_CHARGING, _PHASE_SOURCE, _PHASES = 1100, 1110, 1200, 1550, 1552
_SET_MA, _SET_ENABLED, _SET_FAILSAFE_MA, _SET_FAILSAFE_S, _SET_PHASES = 5004, 5014, 5016, 5018, 5052
_NOT_READY, _WAITING, _CHARGING, _SUSPENDED = 1, 2, 3, 5
_SOURCE_MODBUS = 3
_P40_SWITCHES_FROM = 10300


def _milliamperes(current_a: float) -> int:
    return round(min(current_a, 32) * 1000) if current_a >= 6 else 0


class Keba(ChargePointDevice):
    step_a = 0.1
    write_gap_s = 5.0
    renew_s = WATCHDOG_S / 3

    def __init__(self, unit: ModbusUnit) -> None:
        super().__init__(unit)
        unit.set_message_spacing(0.5)
        self._is_p30 = self._has_meter = False
        # The enable register is write-only. False also stands for not knowing.
        self._enabled = False
        self._written_at_s = self._tried_at_s = -math.inf
        self._plugged: bool | None = None
        self._max_a: float | None = None
        self._meaning_of_1: int | None = None

    async def async_identify(self) -> None:
        product = str(await self._async_get(_PRODUCT))
        if (product[0], len(product)) not in (("3", 6), ("4", 7)):
            raise WrongModelError(f"Found product code {product}, which is no P30 or P40")
        self._is_p30, self._has_meter = product[0] == "3", product[4] != "0"
        self.model = f"KeContact P{product[0]}0"
        self.switches_phases = (
            self._is_p30 or await self._async_get(_FIRMWARE) >= _P40_SWITCHES_FROM
        ) and await self._async_get_optional(_PHASE_SOURCE) == _SOURCE_MODBUS

    async def async_read(self) -> Snapshot:
        try:
            return await self._async_snapshot()
        except ModbusError:
            # It may restart, or get another cable, while we cannot see it.
            self._enabled, self._plugged = False, None
            raise

    async def _async_snapshot(self) -> Snapshot:
        # Each value costs half a second, so skip those that follow from the others.
        state = await self._async_get(_STATE)
        status = await self._async_status(state)
        offered_a = None
        if state == _SUSPENDED:
            offered_a = 0.0
        elif state in (_WAITING, _CHARGING):
            offered_a = await self._async_get(_LIMIT_MA) / 1000
        if not offered_a:
            self._enabled = False
        power_w, currents_a = await self._async_meter() if self._has_meter else (None, None)
        return Snapshot(
            charge_point=ChargePointValues(
                status=status,
                power_w=power_w,
                currents_a=currents_a,
                offered_a=offered_a,
                phases=await self._async_phases(currents_a) if self.switches_phases else None,
                max_a=self._max_a,
                details={"state": state},
            )
        )

    async def async_arm(self, fallback_a: float) -> None:
        await self._async_put(_SET_FAILSAFE_MA, _milliamperes(fallback_a))
        await self._async_put(_SET_FAILSAFE_S, WATCHDOG_S)
        if not self._is_p30 and await self._async_get_optional(_FAST_CHARGING) == 1:
            raise NotReadyError("Fast charging is on, so the wallbox ignores current limits")

    async def async_keep_alive(self, current_a: float) -> None:
        # Only the P40 is documented to count reads as a sign of life.
        if self._is_p30 and monotonic() - self._written_at_s >= self.renew_s:
            await self._async_put(_SET_FAILSAFE_S, WATCHDOG_S)

    async def async_disarm(self) -> None:
        await self._async_put(_SET_FAILSAFE_S, 0)

    async def async_set_current(self, current_a: float) -> None:
        if not (current_ma := _milliamperes(current_a)):
            self._enabled = False
            # A pause may be protecting a fuse, so it does not wait its turn.
            await self._async_put(_SET_ENABLED if self._is_p30 else _SET_MA, 0, wait=False)
            return
        await self._async_put(_SET_MA, current_ma)
        if self._is_p30 and not self._enabled:
            await self._async_put(_SET_ENABLED, 1)
            self._enabled = True

    async def async_set_phases(self, phases: int) -> None:
        await self._async_put(_SET_PHASES, int(phases == 3))

    async def _async_status(self, state: int) -> PlugStatus | None:
        if state not in (_NOT_READY, _WAITING, _CHARGING, _SUSPENDED):
            return None
        plugged = state == _CHARGING or await self._async_get(_CABLE) in (5, 7)
        if plugged != self._plugged:
            # The cable's rating can be part of this limit.
            hardware_a = await self._async_get(_HARDWARE_MA) / 1000
            self._plugged, self._max_a = plugged, min(hardware_a, 32) if hardware_a >= 6 else None
        if state == _CHARGING:
            return PlugStatus.CHARGING
        return PlugStatus.CONNECTED if plugged else PlugStatus.UNPLUGGED

    async def _async_meter(self) -> tuple[float, tuple[float, ...]]:
        if not (power_mw := await self._async_get(_POWER_MW)):
            return 0.0, (0.0, 0.0, 0.0)
        return power_mw / 1000, tuple([await self._async_get(at) / 1000 for at in _CURRENTS_MA])

    async def _async_phases(self, currents_a: tuple[float, ...] | None) -> int | None:
        """A P30 counts either 0 and 1, or 1 and 3. Its 1 is unknown until it shows which."""
        code = await self._async_get(_PHASES)
        if not self._is_p30:
            return code if code in (1, 3) else None
        if code == 3:
            self._meaning_of_1 = 1
        elif code == 0:
            self._meaning_of_1 = 3
        elif currents_a and min(currents_a) > 1:
            return 3
        return {0: 1, 1: self._meaning_of_1, 3: 3}.get(code)

    async def _async_get(self, address: int) -> int:
        """It refuses a request that spans two values."""
        return combine_words(await self.unit.read_holding_registers(address, 2))

    async def _async_get_optional(self, address: int) -> int | None:
        try:
            return await self._async_get(address)
        except (*ABSENT, ServerDeviceFailureError):
            return None

    async def _async_put(self, address: int, value: int, *, wait: bool = True) -> None:
        """Arming and starting take two writes, which the profile's interval does not separate."""
        if wait:
            await asyncio.sleep(max(0, self._tried_at_s + self.write_gap_s - monotonic()))
        try:
            await self.unit.write_register(address, value)
            self._written_at_s = monotonic()
        finally:
            # One that was cut short may have arrived.
            self._tried_at_s = monotonic()


PROFILES = (
    Profile(
        key="keba",
        title="KEBA KeContact P30 or P40",
        roles=frozenset({Role.CHARGE_POINT}),
        device=Keba,
        unit_id=255,
        poll_s=5.0,
        write_interval_s=Keba.write_gap_s,
    ),
)
