"""Alfen Eve (NG9xx). The unit id is the socket, 1 or 2."""

from modbus_connection import ModbusUnit
from modbus_connection.model import Component, float32, integer, string, uint32

from ....core.readings import PlugStatus
from ..profile import (
    WATCHDOG_S,
    ChargePointDevice,
    ChargePointValues,
    NotReadyError,
    OwnFallbackError,
    Profile,
    Role,
    Snapshot,
    WrongModelError,
)

_STATUS: dict[str | None, PlugStatus | None] = {
    "A": PlugStatus.UNPLUGGED,
    # An idle socket reports E, although the standard means a fault by it.
    "E": PlugStatus.UNPLUGGED,
    **dict.fromkeys(("B1", "B2", "C1", "D1"), PlugStatus.CONNECTED),
    **dict.fromkeys(("C2", "D2"), PlugStatus.CHARGING),
    "F": None,
}


class _Meter(Component):
    register_ranges = ((320, 345),)

    l1_a = float32(320)
    l2_a = float32(322)
    l3_a = float32(324)
    power_w = float32(344)


class _Socket(Component):
    state = string(1201, 5)
    applied_a = float32(1206)
    valid_s = uint32(1208, nan=0xFFFFFFFF)
    setpoint_a = float32(1210, writable=True)
    safe_a = float32(1212)
    setpoint_counts = integer(1214)
    phases = integer(1215, writable=True)


class Alfen(ChargePointDevice):
    step_a = 0.1
    # No register tells whether the installer allowed it. If not, the write is refused.
    switches_phases = True

    def __init__(self, unit: ModbusUnit) -> None:
        super().__init__(unit)
        self._meter, self._socket = _Meter(unit), _Socket(unit)

    async def async_identify(self) -> None:
        await self._socket.async_update()
        if self._socket.state not in _STATUS:
            raise WrongModelError(f"Found {self._socket.state!r} in place of a charging state")

    async def async_read(self) -> Snapshot:
        meter, socket = self._meter, self._socket
        await socket.async_update()
        await meter.async_update()
        currents_a = tuple(a for a in (meter.l1_a, meter.l2_a, meter.l3_a) if a is not None)
        offered_a = socket.safe_a if socket.valid_s == 0 else socket.setpoint_a
        return Snapshot(
            charge_point=ChargePointValues(
                status=_STATUS.get(socket.state),
                power_w=meter.power_w,
                currents_a=currents_a if len(currents_a) == 3 else None,
                offered_a=None if offered_a is None else round(offered_a, 2),
                phases=socket.phases if socket.phases in (1, 3) else None,
                details={
                    "state": socket.state,
                    "applied_a": socket.applied_a,
                    "safe_a": socket.safe_a,
                    "valid_s": socket.valid_s,
                    "setpoint_counts": socket.setpoint_counts,
                },
            )
        )

    async def async_arm(self, fallback_a: float) -> None:
        """Modbus cannot change the safe current or the validity time, so this checks them."""
        socket = self._socket
        await socket.async_update()
        if socket.safe_a is None:
            raise NotReadyError("The station has no safe current; turn on active load balancing")
        if round(socket.safe_a, 2) > fallback_a:
            raise OwnFallbackError(
                f"The station's safe current of {socket.safe_a:g} A is above the fallback"
                f" current of {fallback_a:g} A"
            )
        # Only a write reveals the validity time. This one offers no more than is in force.
        setpoint_a = socket.setpoint_a or 0.0
        await self.async_set_current(
            setpoint_a if socket.valid_s else min(setpoint_a, socket.safe_a)
        )
        await socket.async_update()
        if (socket.valid_s or 0) > WATCHDOG_S:
            raise NotReadyError(
                f"The station keeps a setpoint for {socket.valid_s} s;"
                f" set its validity time to {WATCHDOG_S} s or less"
            )

    async def async_keep_alive(self, current_a: float) -> None:
        # A pause expires too, and the safe current would then start the car.
        await self.async_set_current(current_a)

    async def async_set_current(self, current_a: float) -> None:
        await self._socket.write("setpoint_a", current_a if current_a >= 6 else 0.0)

    async def async_set_phases(self, phases: int) -> None:
        await self._socket.write("phases", phases)


PROFILES = (
    Profile(
        key="alfen",
        title="Alfen Eve",
        roles=frozenset({Role.CHARGE_POINT}),
        device=Alfen,
        # Well inside the shortest validity time seen, 10 s.
        poll_s=2.0,
    ),
)
