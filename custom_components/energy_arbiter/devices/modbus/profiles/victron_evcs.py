"""Victron EV Charging Station, reached directly and not through a GX. It has no watchdog."""

from contextlib import suppress

from modbus_connection import ModbusUnit
from modbus_connection.model import Component, gauge, integer

from ....core.readings import PlugStatus
from ..profile import (
    ChargePointDevice,
    ChargePointValues,
    NotReadyError,
    Profile,
    Role,
    Snapshot,
    WrongModelError,
)

_PRODUCT = 5000
_MODELS = {
    0xC023: "EVCS 32A V2",
    0xC024: "AC22",
    0xC025: "AC22E",
    0xC026: "AC22NS",
    0xC027: "EVCS 32A NS V2",
}
_MANUAL = 0
# Says that there is a car, but not whether it charges.
_AT_LIMIT = 20
_STATUS: dict[int | None, PlugStatus] = {
    0: PlugStatus.UNPLUGGED,
    2: PlugStatus.CHARGING,
    # Plugged, full, waiting for something, starting, switching phases or stopping.
    **dict.fromkeys((1, 3, 4, 5, 6, 7, 21, 22, 23, 24), PlugStatus.CONNECTED),
}


class _Station(Component):
    mode = integer(5009)
    started = integer(5010, writable=True)
    power_w = integer(5014, signed=False, nan=0xFFFF)
    state = integer(5015)
    setpoint_a = integer(5016, writable=True)
    max_a = integer(5017)
    current_a = gauge(5018, 0.1)


class VictronEvcs(ChargePointDevice):
    def __init__(self, unit: ModbusUnit) -> None:
        super().__init__(unit)
        self._station = _Station(unit)

    async def async_identify(self) -> None:
        (product,) = await self.unit.read_holding_registers(_PRODUCT, 1)
        if product not in _MODELS:
            raise WrongModelError(f"Found product id {product:#06x}, which is no charging station")
        self.model = _MODELS[product]

    async def async_read(self) -> Snapshot:
        station = self._station
        await station.async_update()
        offered_a = station.setpoint_a if station.started else 0.0
        status = _STATUS.get(station.state)
        if station.state == _AT_LIMIT:
            status = PlugStatus.CHARGING if station.power_w else PlugStatus.CONNECTED
        return Snapshot(
            charge_point=ChargePointValues(
                status=status,
                power_w=station.power_w,
                # In the other modes the station picks the current itself.
                offered_a=offered_a if station.mode == _MANUAL else None,
                max_a=station.max_a,
                details={"state": station.state, "current_a": station.current_a},
            )
        )

    async def async_arm(self, fallback_a: float) -> None:
        await self._async_check_mode()

    async def async_release(self) -> None:
        # In the other modes it looks after itself.
        with suppress(NotReadyError):
            await super().async_release()

    async def _async_check_mode(self) -> None:
        await self._station.async_update()
        if self._station.mode != _MANUAL:
            raise NotReadyError("The charging station is not in manual mode")

    async def async_set_current(self, current_a: float) -> None:
        station = self._station
        if current_a < 6:
            await station.write("started", 0)
            return
        # The mode may have been changed since it was armed.
        await self._async_check_mode()
        await station.write("setpoint_a", int(min(current_a, station.max_a or current_a)))
        if not station.started:
            await station.write("started", 1)


PROFILES = (
    Profile(
        key="victron_evcs",
        title="Victron EV Charging Station",
        roles=frozenset({Role.CHARGE_POINT}),
        device=VictronEvcs,
        # Nothing says whether it stores the setpoint.
        write_interval_s=5.0,
    ),
)
