"""Reads and writes named registers, and copes with those that a device does not have."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from modbus_connection import ModbusError, ModbusUnit
from modbus_connection.exceptions import (
    IllegalDataAddressError,
    IllegalDataValueError,
    IllegalFunctionError,
    ModbusExceptionError,
)
from modbus_connection.model import ManualComponent, RegisterField, RegisterSpace

from .profile import WrongModelError

type Fields = Mapping[str, RegisterField[Any]]
type Phases = Sequence[RegisterField[Any]]

# The ways in which devices say that they have no such register.
ABSENT = (IllegalDataAddressError, IllegalDataValueError, IllegalFunctionError)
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
        # What it has taken since it was last read.
        self._written: dict[str, float] = {}

    def _pool(self, keys: Iterable[str], max_gap: int = 1) -> ManualComponent:
        pooled = ManualComponent(self._unit, max_gap=max_gap, max_span=self._max_span)
        for key in keys:
            pooled.add(key, self._fields[key], space=self._space)
        return pooled

    async def async_read(self) -> dict[str, Any]:
        try:
            found = await self._pooled.async_update()
        except ABSENT:
            found = await self._async_read_singly()
            self._pooled = self._pool(found)
        self._written = {}
        return {key: _finite(found.get(key)) for key in self._fields}

    async def _async_read_singly(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key in self._fields:
            try:
                found |= await self._pool([key]).async_update()
            except ABSENT:
                if key in self._required:
                    raise
        return found

    async def async_first_read(self) -> dict[str, Any]:
        """For `async_identify`, where a missing register means another kind of device."""
        try:
            return await self.async_read()
        except ABSENT as error:
            raise WrongModelError(f"Found a device with other registers: {error}") from error

    async def async_are_served(self) -> bool:
        try:
            await self.async_read()
        except ABSENT:
            return False
        return True

    async def async_write(self, key: str, value: float) -> None:
        self._written.pop(key, None)
        await self._pooled.write(key, value)
        self._written[key] = value

    async def async_change(self, wanted: Mapping[str, Any]) -> None:
        """Write, in order, only what may differ: many settings are stored in flash."""
        try:
            found = await self.async_read()
        except ABSENT:
            # It may be another kind of device by now.
            raise
        except ModbusError:
            found = self._written
        for key, value in wanted.items():
            if found.get(key) != value:
                await self.async_write(key, value)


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


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def negated(value: float | None) -> float | None:
    return None if value is None else -value


def as_percent(value: float | None) -> float | None:
    return value if value is not None and 0 <= value <= 100 else None


def is_lost(power_w: float | None, voltages_v: Sequence[float | None]) -> bool:
    """What has lost its meter often answers 0 for it. A balanced house still has a voltage."""
    return not power_w and 0 in voltages_v and not any(voltages_v)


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
