"""Finding a unit's models, and which of its devices each belongs to."""

from dataclasses import dataclass, field
from typing import cast

from modbus_connection import ModbusUnit
from modbus_connection.model.sunspec import SunSpecError, SunSpecModel, scan

from ..line import RepeatedSilenceError
from ..profile import WrongModelError
from .block import read_if_there, read_text
from .points import INVERTERS, METERS

_BASES = (40000, 0, 50000, 4096)
_MARKER = [0x5375, 0x6E53]
_END = [0xFFFF, 0]
_IDENTITY = {
    "manufacturer": (2, 16),
    "model": (18, 16),
    "option": (34, 8),
    "version": (42, 8),
    "serial": (50, 16),
}
# The address of a common model, then the address and length of the model behind it.
_SOLAREDGE_SLOTS = (
    (40002, 40069, 50),
    (40121, 40188, 105),
    (40295, 40362, 105),
    (40469, 40536, 105),
)


@dataclass
class Part:
    """A common model and those that follow it: one physical device."""

    identity: dict[str, str | None]
    models: list[SunSpecModel] = field(default_factory=list)

    def made_by(self, vendor: str) -> bool:
        return (self.identity["manufacturer"] or "").lower().startswith(vendor)


class Scout:
    """Looks where there may be nothing, which some devices say by not answering."""

    def __init__(self, unit: ModbusUnit) -> None:
        self.unit = unit
        self.base = _BASES[0]
        self._answered: set[int] = set()

    async def async_find_marker(self) -> None:
        for base in _BASES:
            if await read_if_there(self.unit, base, 2) == _MARKER:
                self.base = base
                return
        raise WrongModelError("no SunSpec marker at register 40000, 0, 50000 or 4096")

    async def async_look(self, address: int, count: int) -> list[int] | None:
        try:
            words = await read_if_there(self.unit, address, count)
        except RepeatedSilenceError:
            # It is an outage if this has answered before, or if nothing else does.
            if address in self._answered:
                raise
            await self.unit.read_holding_registers(self.base, 2)
            return None
        self._answered.add(address)
        return words


class _EndedChain:
    """Gives the library's scan the end marker that some devices leave out."""

    def __init__(self, scout: Scout) -> None:
        self._scout = scout

    async def read_holding_registers(self, address: int, count: int) -> list[int]:
        words = await self._scout.async_look(address, count)
        return words if words and words[0] else _END


async def discover(scout: Scout) -> list[Part]:
    """The first part is the device that answers; there is always one."""
    await scout.async_find_marker()
    unit, base = scout.unit, scout.base
    try:
        chain = (await scan(cast(ModbusUnit, _EndedChain(scout)), base)).chain
    except SunSpecError as error:
        raise WrongModelError(str(error)) from error

    parts: list[Part] = []
    for model in chain:
        if model.model_id == 1:
            parts.append(await _part(unit, model.address, model.span))
            continue
        if not parts:
            parts.append(Part(dict.fromkeys(_IDENTITY)))
        parts[-1].models.append(model)
    if any(part.models for part in parts):
        return parts
    first = await _part(unit, base + 2)
    return (first.made_by("solaredge") and await _solaredge_parts(scout)) or [first]


async def _part(unit: ModbusUnit, address: int, span: int = 66) -> Part:
    return Part(
        {
            name: await read_text(unit, address + offset, count) if offset + count <= span else None
            for name, (offset, count) in _IDENTITY.items()
        }
    )


async def _solaredge_parts(scout: Scout) -> list[Part]:
    """SolarEdge's fixed addresses, for when the chain cannot be walked."""
    parts = []
    for common, address, length in _SOLAREDGE_SLOTS:
        (model_id,) = await scout.async_look(address, 1) or [0]
        if model_id in INVERTERS or model_id in METERS:
            parts.append(await _part(scout.unit, common))
            parts[-1].models.append(SunSpecModel(model_id, address, length))
        elif not parts:
            break
    return parts
