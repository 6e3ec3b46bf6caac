"""go-e Charger Gemini, from firmware 55.6. It has no watchdog, and takes only FC16 writes."""

import asyncio
from contextlib import suppress

from modbus_connection import ModbusUnit
from modbus_connection.exceptions import ServerDeviceFailureError
from modbus_connection.model import Component, integer, uint32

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
from ..registers import ABSENT

_MAX_A, _CURRENT, _FORCE = 211, 299, 337
# Neutral leaves the owner's access control in force, which "on" could override.
_NEUTRAL, _OFF = 0, 1
_STATUS: dict[int | None, PlugStatus | None] = {
    0: None,
    1: PlugStatus.UNPLUGGED,
    2: PlugStatus.CHARGING,
    3: PlugStatus.CONNECTED,
    4: PlugStatus.CONNECTED,
}
_PHASES: dict[int | None, int] = {1: 1, 2: 3}


class _Live(Component):
    register_space = "input"
    register_ranges = ((100, 100), (107, 121))

    state = integer(100)
    error = integer(107)
    l1_v = uint32(108)
    l2_v = uint32(110)
    l3_v = uint32(112)
    l1_a = uint32(114, scale=0.1)
    l2_a = uint32(116, scale=0.1)
    l3_a = uint32(118, scale=0.1)
    power_w = uint32(120, scale=0.01)

    @property
    def voltages_v(self) -> tuple[int, ...]:
        return (self.l1_v or 0, self.l2_v or 0, self.l3_v or 0)

    def checked(self) -> tuple[float | None, tuple[float, ...] | None]:
        """Power and currents. Sources differ on both units, so each must bear the other out."""
        currents_a = (self.l1_a or 0.0, self.l2_a or 0.0, self.l3_a or 0.0)
        if max(currents_a) > 40:
            return None, None
        apparent_va = sum(v * a for v, a in zip(self.voltages_v, currents_a, strict=True))
        agrees = abs((self.power_w or 0) - apparent_va) <= 300 + apparent_va / 2
        return self.power_w if agrees else None, currents_a


class _Settings(Component):
    register_ranges = ((299, 299), (332, 337))

    # Its twin at 300 is stored in EEPROM.
    current_a = integer(_CURRENT, writable=True, force_fc16=True)
    phase_mode = integer(332, writable=True, force_fc16=True)
    force = integer(_FORCE, writable=True, force_fc16=True)


class GoE(ChargePointDevice):
    switches_phases = True
    read_back_s = 1.0

    def __init__(self, unit: ModbusUnit) -> None:
        super().__init__(unit)
        self._live, self._settings = _Live(unit), _Settings(unit)
        self._max_a = 0

    async def async_identify(self) -> None:
        live = self._live
        await live.async_update()
        (max_a,) = await self.unit.read_holding_registers(_MAX_A, 1)
        if live.state not in _STATUS or max(live.voltages_v) > 500 or not 6 <= max_a <= 32:
            raise WrongModelError(
                f"Found state {live.state}, {max(live.voltages_v)} V and a limit of {max_a} A;"
                " on a go-e, turn off byte and register swapping and avoid firmware 60.3"
            )
        self._max_a = max_a
        try:
            await self._settings.async_update()
        except ABSENT as error:
            raise WrongModelError("Found no force state, which needs firmware 55.6") from error

    async def async_read(self) -> Snapshot:
        live, settings = self._live, self._settings
        await live.async_update()
        await settings.async_update()
        power_w, currents_a = live.checked()
        return Snapshot(
            charge_point=ChargePointValues(
                status=None if live.error else _STATUS.get(live.state),
                power_w=power_w,
                currents_a=currents_a,
                offered_a=0.0 if settings.force == _OFF else settings.current_a,
                phases=_PHASES.get(settings.phase_mode),
                max_a=self._max_a,
                details={"state": live.state, "error": live.error, "voltages_v": live.voltages_v},
            )
        )

    async def async_set_current(self, current_a: float) -> None:
        if current_a < 6:
            await self._settings.write("force", _OFF)
            return
        wanted_a = min(int(current_a), self._max_a)
        found_a = await self._async_change_current(wanted_a)
        if found_a <= wanted_a and await self._async_get(_FORCE) == _OFF:
            await self._settings.write("force", _NEUTRAL)
        if found_a != wanted_a:
            raise NotReadyError(
                f"The charger stays at {found_a} A when set to {wanted_a} A;"
                " firmware 57.1 and the beta of 60 are reported to do that"
            )

    async def _async_change_current(self, wanted_a: int) -> int:
        """Return what it is set to afterwards. Some firmware stores each write."""
        if await self._async_get(_CURRENT) == wanted_a:
            return wanted_a
        with suppress(*ABSENT, ServerDeviceFailureError):
            await self._settings.write("current_a", wanted_a)
        if await self._async_get(_CURRENT) == wanted_a:
            return wanted_a
        await asyncio.sleep(self.read_back_s)
        return await self._async_get(_CURRENT)

    async def _async_get(self, address: int) -> int:
        return (await self.unit.read_holding_registers(address, 1))[0]

    async def async_set_phases(self, phases: int) -> None:
        await self._settings.write("phase_mode", 1 if phases == 1 else 2)


PROFILES = (
    Profile(
        key="go_e",
        title="go-e Charger Gemini",
        roles=frozenset({Role.CHARGE_POINT}),
        device=GoE,
        poll_s=2.0,
        # Some firmware is reported to store even the volatile current.
        write_interval_s=30.0,
    ),
)
