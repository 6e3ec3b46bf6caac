"""A meter that is described by a table of registers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from modbus_connection import ModbusUnit
from modbus_connection.model import RegisterField, RegisterSpace

from .profile import Device, MeterValues, Snapshot, WrongModelError
from .registers import (
    Details,
    Fields,
    Phases,
    Registers,
    is_lost,
    per_phase,
    phase_values,
    signed_currents_a,
)


@dataclass(frozen=True)
class Expect:
    """A register that tells models apart. It is read on its own."""

    what: str
    register: RegisterField[Any]
    low: float
    high: float
    optional: bool = False


@dataclass(frozen=True, kw_only=True)
class MeterMap:
    """Pass it as a profile's `device`. Import is positive."""

    voltages_v: Phases
    currents_a: Phases
    powers_w: Phases
    # Without it, the phases are added up.
    total_w: RegisterField[Any] | None = None
    # All optional. Use the keys `frequency_hz`, `import_wh` and `export_wh` where they apply.
    details: Fields = field(default_factory=dict)
    expect: Sequence[Expect] = ()
    space: RegisterSpace = "input"
    max_span: int = 60
    spacing_s: float = 0.0

    def __call__(self, unit: ModbusUnit) -> Device:
        return _MappedMeter(unit, self)


class _MappedMeter(Device):
    _live: Registers
    _details: Details

    def __init__(self, unit: ModbusUnit, meter_map: MeterMap) -> None:
        super().__init__(unit)
        self._map = meter_map
        unit.set_message_spacing(meter_map.spacing_s)

    def _registers(self, required: Fields, optional: Fields | None = None) -> Registers:
        return Registers(
            self.unit, required, optional, space=self._map.space, max_span=self._map.max_span
        )

    async def async_identify(self) -> None:
        for expect in self._map.expect:
            await self._async_check(expect)
        live = self._registers(
            {
                **per_phase("voltage_v", self._map.voltages_v),
                **per_phase("current_a", self._map.currents_a),
                **per_phase("power_w", self._map.powers_w),
                **({"total_w": self._map.total_w} if self._map.total_w else {}),
            }
        )
        found = await live.async_first_read()
        voltages_v = phase_values("voltage_v", found)
        # One live phase is enough: the others may be unused, or their fuse may have blown.
        if not any(80 <= (voltage_v or 0) <= 300 for voltage_v in voltages_v):
            raise WrongModelError(f"Found {voltages_v} where the mains voltages should be")
        # One-phase siblings answer 0 for the total, which would pass for a balanced house.
        phases_w = sum(power_w or 0 for power_w in phase_values("power_w", found))
        if found.get("total_w") == 0 and abs(phases_w) > 1 and not any(voltages_v[1:]):
            raise WrongModelError(f"Found one phase with {phases_w:.0f} W and no total power")
        self._live, self._details = live, Details(self._registers({}, self._map.details))

    async def _async_check(self, expect: Expect) -> None:
        registers = self._registers({}, {"value": expect.register})
        value = (await registers.async_read())["value"]
        if not (expect.optional if value is None else expect.low <= value <= expect.high):
            raise WrongModelError(
                f"Found {'nothing' if value is None else f'{value:g}'} as the {expect.what}, "
                f"not {expect.low:g} to {expect.high:g}"
            )

    async def async_read(self) -> Snapshot:
        # The details go first, so that the power is fresh when it is handed over.
        details = await self._details.async_read()
        found = await self._live.async_read()
        powers_w = phase_values("power_w", found)
        power_w = found.pop("total_w", None if None in powers_w else sum(powers_w))
        if is_lost(power_w, phase_values("voltage_v", found)):
            return Snapshot(meter=MeterValues(power_w=None, details=found | details))
        return Snapshot(
            meter=MeterValues(
                power_w=power_w,
                currents_a=signed_currents_a(phase_values("current_a", found), powers_w),
                details=found | details,
            )
        )
