"""SimpleEVSE and EVSE-DIN. It has no meter and no watchdog, and takes only FC16 writes."""

from modbus_connection import ModbusUnit

from ....core.readings import PlugStatus
from ..profile import ChargePointDevice, ChargePointValues, Profile, Role, Snapshot, WrongModelError

_SETPOINT, _FIRMWARE, _OPTIONS = 1000, 1005, 2005
_HUNDREDTHS_BIT, _HUNDREDTHS_FROM = 1 << 7, 17
_STATUS = {
    1: PlugStatus.UNPLUGGED,
    2: PlugStatus.CONNECTED,
    3: PlugStatus.CHARGING,
    4: PlugStatus.CHARGING,
    5: None,
}


class EvseDin(ChargePointDevice):
    def __init__(self, unit: ModbusUnit) -> None:
        super().__init__(unit)
        unit.set_message_spacing(0.2)
        self._firmware = 0
        self._counts_per_a = 1

    async def async_identify(self) -> None:
        _, _, state = await self.unit.read_holding_registers(_SETPOINT, 3)
        (firmware,) = await self.unit.read_holding_registers(_FIRMWARE, 1)
        if state not in _STATUS or not 0 < firmware < 256:
            raise WrongModelError(f"Found state {state} and firmware revision {firmware}")
        self._firmware, self.model = firmware, f"EVSE-DIN (firmware {firmware})"
        await self._async_read_scale()
        self.step_a = 1.0 if self._counts_per_a == 1 else 0.1

    async def async_read(self) -> Snapshot:
        setpoint, _, state = await self.unit.read_holding_registers(_SETPOINT, 3)
        status = _STATUS.get(state)
        if status is PlugStatus.CHARGING and not setpoint:
            status = PlugStatus.CONNECTED
        offered_a = setpoint / self._counts_per_a
        return Snapshot(
            charge_point=ChargePointValues(
                status=status,
                power_w=None,
                offered_a=offered_a if not setpoint or 5 <= offered_a <= 80 else None,
                details={"state": state},
            )
        )

    async def async_set_current(self, current_a: float) -> None:
        counts = 0
        if current_a >= 6:
            # A stale scale would be wrong by a factor of 100.
            await self._async_read_scale()
            counts = round(current_a * 100) * self._counts_per_a // 100
        await self.unit.write_registers(_SETPOINT, [counts])

    async def _async_read_scale(self) -> None:
        """The option is a stored setting that other software may rely on, so it is only read."""
        options = 0
        if self._firmware >= _HUNDREDTHS_FROM:
            (options,) = await self.unit.read_holding_registers(_OPTIONS, 1)
        self._counts_per_a = 100 if options & _HUNDREDTHS_BIT else 1


PROFILES = (
    Profile(
        key="evse_din",
        title="SimpleEVSE or EVSE-DIN",
        roles=frozenset({Role.CHARGE_POINT}),
        device=EvseDin,
        link="rtu_over_tcp",
    ),
)
