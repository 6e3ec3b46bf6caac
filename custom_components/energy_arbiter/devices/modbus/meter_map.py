"""Register maps as data: a reader that copes with missing registers, and the meter built on it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from modbus_connection import ModbusUnit
from modbus_connection.exceptions import (
    IllegalDataAddressError,
    IllegalDataValueError,
    IllegalFunctionError,
    ModbusExceptionError,
    ModbusProtocolError,
)
from modbus_connection.model import ManualComponent, RegisterField, RegisterSpace

from .profile import Device, MeterValues, Snapshot, WrongModelError

type Fields = Mapping[str, RegisterField[Any]]
type Phases = Sequence[RegisterField[Any]]

# The ways in which devices say that they have no such register.
_ABSENT = (IllegalDataAddressError, IllegalDataValueError, IllegalFunctionError)
# Counters change slowly, and on a serial bus each request delays the next power reading.
_DETAILS_EVERY_POLLS = 30


class Registers:
    """Pooled reads. If the device refuses one, finds out which registers it does have."""

    def __init__(
        self,
        unit: ModbusUnit,
        required: Fields,
        optional: Fields | None = None,
        *,
        space: RegisterSpace = "holding",
        max_span: int = 60,
    ) -> None:
        self._unit, self._space, self._max_span = unit, space, max_span
        self._required = required
        self._fields = {**required, **(optional or {})}
        self._pooled = self._pool(self._fields, max_gap=max_span)

    def _pool(self, keys: Iterable[str], max_gap: int = 1) -> ManualComponent:
        pooled = ManualComponent(self._unit, max_gap=max_gap, max_span=self._max_span)
        for key in keys:
            pooled.add(key, self._fields[key], space=self._space)
        return pooled

    async def async_read(self) -> dict[str, Any]:
        try:
            found = await _async_update(self._pooled)
        except _ABSENT:
            found = await self._async_read_singly()
            self._pooled = self._pool(found)
        return {key: _finite(found.get(key)) for key in self._fields}

    async def _async_read_singly(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key in self._fields:
            try:
                found |= await _async_update(self._pool([key]))
            except _ABSENT:
                if key in self._required:
                    raise
        return found

    async def async_first_read(self) -> dict[str, Any]:
        """For `async_identify`, where a missing register means another kind of device."""
        try:
            return await self.async_read()
        except _ABSENT as error:
            raise WrongModelError(f"Found a device with other registers: {error}") from error

    async def async_write(self, key: str, value: float) -> None:
        await self._pooled.write(key, value)

    async def async_change(self, wanted: Mapping[str, Any]) -> None:
        """Write, in order, only what differs: many settings are stored in flash."""
        found = await self.async_read()
        for key, value in wanted.items():
            if found[key] != value:
                await self.async_write(key, value)

    async def async_match(self, wanted: Mapping[str, Any]) -> bool:
        return wanted.items() <= (await self.async_read()).items()


class Details:
    """Readings that nothing is steered by: read now and then, and a refusal fails no poll."""

    def __init__(self, registers: Registers) -> None:
        self._registers = registers
        self._polls = 0
        self._found: dict[str, Any] = {}

    async def async_read(self) -> dict[str, Any]:
        if self._polls % _DETAILS_EVERY_POLLS == 0:
            self._found = {}
            with suppress(ModbusExceptionError):
                self._found = await self._registers.async_read()
        self._polls += 1
        return dict(self._found)


async def _async_update(pooled: ManualComponent) -> dict[str, Any]:
    try:
        return await pooled.async_update()
    except IndexError as error:
        # The library does not check the length of a reply.
        raise ModbusProtocolError("The reply has too few registers") from error


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def negated(value: float | None) -> float | None:
    return None if value is None else -value


def as_percent(value: float | None) -> float | None:
    return value if value is not None and 0 <= value <= 100 else None


def per_phase(key: str, phases: Phases) -> Fields:
    """`power_w` becomes `l1_power_w` and so on."""
    return {f"l{number}_{key}": register for number, register in enumerate(phases, 1)}


def phase_values(key: str, found: Mapping[str, Any]) -> list[Any]:
    return [found[name] for number in (1, 2, 3) if (name := f"l{number}_{key}") in found]


def signed_currents_a(
    currents_a: Sequence[float | None], powers_w: Sequence[float | None]
) -> tuple[float, ...] | None:
    """Many meters give a current no sign, so the direction comes from the power."""
    signed_a = [0.0, 0.0, 0.0]
    for phase, (current_a, power_w) in enumerate(zip(currents_a, powers_w, strict=True)):
        if current_a is None or power_w is None:
            return None
        signed_a[phase] = -abs(current_a) if power_w < 0 else abs(current_a)
    return tuple(signed_a)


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
        self._details = Details(self._registers({}, self._map.details))
        self._live = self._registers(
            {
                **per_phase("voltage_v", self._map.voltages_v),
                **per_phase("current_a", self._map.currents_a),
                **per_phase("power_w", self._map.powers_w),
                **({"total_w": self._map.total_w} if self._map.total_w else {}),
            }
        )
        found = await self._live.async_first_read()
        voltages_v = phase_values("voltage_v", found)
        # One live phase is enough: the others may be unused, or their fuse may have blown.
        if not any(80 <= (voltage_v or 0) <= 300 for voltage_v in voltages_v):
            raise WrongModelError(f"Found {voltages_v} where the mains voltages should be")
        # One-phase siblings answer 0 for the total, which would pass for a balanced house.
        phases_w = sum(power_w or 0 for power_w in phase_values("power_w", found))
        if found.get("total_w") == 0 and abs(phases_w) > 1 and not any(voltages_v[1:]):
            raise WrongModelError(f"Found one phase with {phases_w:.0f} W and no total power")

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
        return Snapshot(
            meter=MeterValues(
                power_w=found.pop("total_w", None if None in powers_w else sum(powers_w)),
                currents_a=signed_currents_a(phase_values("current_a", found), powers_w),
                details=found | details,
            )
        )
