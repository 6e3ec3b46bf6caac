"""Reading one model's points, each in the same request as its scale factor."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from modbus_connection import ModbusUnit
from modbus_connection.exceptions import ModbusProtocolError, ServerDeviceFailureError
from modbus_connection.model import ManualComponent
from modbus_connection.model.fields import RegisterField
from modbus_connection.model.sunspec import SunSpecModel, enum16, sunssf

from ..registers import ABSENT

_MAX_REQUEST = 125
# Beyond this a float is infinity or a vendor's marker for "no reading".
_MAX_FLOAT = 1e30

type Readings = dict[str, Any]


@dataclass(frozen=True)
class Point:
    """Offsets count from the model's id register."""

    kind: Callable[..., RegisterField[Any]]
    offset: int
    scale_offset: int | None = None

    def field(self, address: int) -> RegisterField[Any]:
        if self.scale_offset is None:
            return self.kind(address + self.offset)
        return self.kind(address + self.offset, scale_register=address + self.scale_offset)

    @property
    def extent(self) -> tuple[int, int]:
        """The first and last offset needed to decode it."""
        scale = self.offset if self.scale_offset is None else self.scale_offset
        return min(self.offset, scale), max(self.offset + self.field(0).count - 1, scale)


async def read_if_there(unit: ModbusUnit, address: int, count: int) -> list[int] | None:
    if address + count > 0x10000:
        return None
    try:
        return await unit.read_holding_registers(address, count)
    # Any other error may pass, and must not hide a model.
    except ABSENT:
        return None


async def read_text(unit: ModbusUnit, address: int, count: int) -> str | None:
    """Unlike the library's strings this ends at the first NUL, as some leave junk behind it."""
    words = await read_if_there(unit, address, count) or []
    raw = b"".join(word.to_bytes(2) for word in words).partition(b"\0")[0]
    return raw.decode(errors="ignore").strip() or None


def total(values: Iterable[float | None]) -> float | None:
    """A sum with a part missing would be a wrong number."""
    parts = list(values)
    known = [part for part in parts if part is not None]
    return sum(known) if known and len(known) == len(parts) else None


def percent(value: float | None) -> float | None:
    return value if value is not None and 0 <= value <= 100 else None


class Block:
    """The points of one model. Those that the device lacks read as None."""

    def __init__(self, unit: ModbusUnit, model: SunSpecModel, points: Mapping[str, Point]) -> None:
        self.model = model
        self._unit = unit
        self._names = tuple(points)
        self._points = {
            name: point for name, point in points.items() if point.extent[1] < model.span
        }
        # A vendor's own block has no header, and is given the id 0.
        if model.model_id:
            self._points["id"] = Point(enum16, 0)
        extents = [point.extent for point in self._points.values()]
        self._plan([(min(extents)[0], max(last for _, last in extents))] if extents else [])

    def _plan(self, runs: list[tuple[int, int]]) -> None:
        address = self.model.address
        self._component = ManualComponent(
            self._unit, holding_ranges=tuple((address + a, address + b) for a, b in runs) or None
        )
        # A long model 160 cannot be had in one request, so its scale factors are read twice.
        self._far = {
            name: f"scale {point.scale_offset}"
            for name, point in self._points.items()
            if point.scale_offset is not None and point.extent[1] >= _MAX_REQUEST
        }
        self._scales = ManualComponent(self._unit)
        for name, point in self._points.items():
            self._component.add(name, point.field(address))
            if name in self._far and point.scale_offset is not None:
                for component in (self._component, self._scales):
                    component.add(self._far[name], sunssf(address + point.scale_offset))

    async def async_fit(self) -> Readings:
        """The first read. If the model has holes or stops short, keep to what answers."""
        try:
            return await self.async_read()
        except ABSENT:
            pass
        runs: list[tuple[int, int]] = []
        for name, point in sorted(self._points.items(), key=lambda item: item[1].extent):
            first, last = point.extent
            start = max(first, last - _MAX_REQUEST + 1)
            if not await read_if_there(self._unit, self.model.address + start, last - start + 1):
                del self._points[name]
            elif runs and first <= runs[-1][1] + 1:
                runs[-1] = (runs[-1][0], max(last, runs[-1][1]))
            else:
                runs.append((first, last))
        self._plan(runs)
        return await self.async_read()

    async def async_read(self) -> Readings:
        values = await self._component.async_update()
        scales = await self._scales.async_update()
        if values.get("id", self.model.model_id) != self.model.model_id:
            # On a Fronius, switching between integer and float models moves everything.
            raise ModbusProtocolError(f"model {self.model.model_id} has moved")
        for name, scale in self._far.items():
            if scales[scale] != values[scale]:
                values[name] = None
        return {name: _plausible(values.get(name)) for name in self._names}

    async def async_read_after_write(self) -> Readings:
        try:
            return await self.async_read()
        except ServerDeviceFailureError:
            # A GEN24 can fail the first read after a write that did take effect.
            return await self.async_read()

    async def async_write(self, name: str, value: float) -> None:
        try:
            await self._component.write(name, value)
        except (AttributeError, ValueError) as error:
            raise ModbusProtocolError(f"cannot write {name}: {error}") from error


async def fitted(unit: ModbusUnit, model: SunSpecModel, points: Mapping[str, Point]) -> Block:
    block = Block(unit, model, points)
    await block.async_fit()
    return block


def _plausible(value: float | None) -> float | None:
    return value if value is not None and abs(value) < _MAX_FLOAT else None
