"""Heidelberg (Amperfied) Energy Control."""

from modbus_connection import ModbusUnit
from modbus_connection.model import Component, gauge, integer

from ....core.config import LOWEST_CURRENT_A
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

_WATCHDOG_MS, _STANDBY, _REMOTE_LOCK, _LIMIT, _FALLBACK = 257, 258, 259, 261, 262
_STANDBY_ALLOWED, _STANDBY_PREVENTED = 0, 4
_FACTORY_WATCHDOG_MS = 15_000
# Earlier layouts refuse to show the remote lock, and forget their settings in standby.
_NEWER_LAYOUT = 0x0108
_DERATING = 8
_STATUS: dict[int | None, PlugStatus] = {
    2: PlugStatus.UNPLUGGED,
    3: PlugStatus.UNPLUGGED,
    4: PlugStatus.CONNECTED,
    5: PlugStatus.CONNECTED,
    # The car asks, but the box does not permit it.
    6: PlugStatus.CONNECTED,
    7: PlugStatus.CHARGING,
}


class _Live(Component):
    register_space = "input"

    state = integer(5)
    l1_a = gauge(6, 0.1, signed=False)
    l2_a = gauge(7, 0.1, signed=False)
    l3_a = gauge(8, 0.1, signed=False)
    board_c = gauge(9, 0.1)
    # A car's power factor is close to 1, so this stands in for watts.
    power_va = integer(14, signed=False)


class Heidelberg(ChargePointDevice):
    step_a = 0.1

    def __init__(self, unit: ModbusUnit) -> None:
        super().__init__(unit)
        unit.set_message_spacing(0.1)
        self._live = _Live(unit)
        self._max_a, self._is_newer = 0, False

    async def async_identify(self) -> None:
        (layout,) = await self.unit.read_input_registers(4, 1)
        if layout >> 8 != 1:
            raise WrongModelError(f"Found register layout {layout:#06x}, expected 0x01xx")
        (max_a,) = await self.unit.read_input_registers(100, 1)
        if not 6 <= max_a <= 16:
            raise WrongModelError(f"Found a hardware limit of {max_a} A, expected 6 to 16 A")
        self._max_a, self._is_newer = max_a, layout >= _NEWER_LAYOUT
        self.model = f"Energy Control (layout {'.'.join(f'{layout:x}')})"

    async def async_read(self) -> Snapshot:
        live = self._live
        await live.async_update()
        (limit,) = await self.unit.read_holding_registers(_LIMIT, 1)
        status = _STATUS.get(live.state)
        if live.state == _DERATING:
            status = PlugStatus.CHARGING if live.power_va else PlugStatus.CONNECTED
        return Snapshot(
            charge_point=ChargePointValues(
                status=status,
                power_w=live.power_va,
                currents_a=(live.l1_a or 0.0, live.l2_a or 0.0, live.l3_a or 0.0),
                offered_a=min(limit / 10, self._max_a) if limit >= 60 else 0.0,
                max_a=self._max_a,
                details={"state": live.state, "board_c": live.board_c},
            )
        )

    async def async_arm(self, fallback_a: float) -> None:
        # In standby the box stops answering.
        await self._async_configure(_STANDBY_PREVENTED, fallback_a, WATCHDOG_S * 1000)
        if self._is_newer and await self.unit.read_holding_registers(_REMOTE_LOCK, 1) == [0]:
            raise NotReadyError("The wallbox is locked remotely (register 259 is 0)")

    async def async_disarm(self) -> None:
        await self._async_configure(_STANDBY_ALLOWED, 0, _FACTORY_WATCHDOG_MS)

    async def async_release(self) -> None:
        # With nobody polling it, the fallback is what it offers.
        standby = _STANDBY_ALLOWED if self._is_newer else _STANDBY_PREVENTED
        await self._async_configure(standby, LOWEST_CURRENT_A, _FACTORY_WATCHDOG_MS)
        await self.async_set_current(LOWEST_CURRENT_A)

    async def async_set_current(self, current_a: float) -> None:
        await self.unit.write_register(_LIMIT, self._tenths(current_a))

    async def _async_configure(self, standby: int, fallback_a: float, watchdog_ms: int) -> None:
        await self.unit.write_register(_STANDBY, standby)
        await self.unit.write_register(_FALLBACK, self._tenths(fallback_a))
        await self.unit.write_register(_WATCHDOG_MS, watchdog_ms)

    def _tenths(self, current_a: float) -> int:
        return round(min(current_a, self._max_a) * 1000) // 100 if current_a >= 6 else 0


PROFILES = (
    Profile(
        key="heidelberg",
        title="Heidelberg Energy Control",
        roles=frozenset({Role.CHARGE_POINT}),
        device=Heidelberg,
        link="rtu_over_tcp",
        baudrate=19200,
        parity="E",
    ),
)
