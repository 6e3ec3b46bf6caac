"""A pymodbus server on loopback whose units are Python objects."""

import asyncio
import struct
from collections import deque
from collections.abc import AsyncIterator, Container, Mapping
from contextlib import asynccontextmanager
from typing import Any, NoReturn, cast

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.framer import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import SimData, SimDevice

HOST = "127.0.0.1"
_READ_INPUT, _WRITE_ONE = 4, 6


def words(code: str, value: float, *, low_first: bool = False) -> list[int]:
    """Encode a number by its `struct` code, such as H, i or f."""
    raw = struct.pack(f">{code}", value if code in "fd" else round(value))
    found = list(struct.unpack(f">{len(raw) // 2}H", raw))
    return found[::-1] if low_first else found


def text_words(text: str, count: int) -> list[int]:
    return list(struct.unpack(f">{count}H", text.encode().ljust(count * 2, b"\0")))


def put(table: dict[int, int], address: int, values: list[int]) -> None:
    table.update(enumerate(values, address))


class Unit:
    """Two register tables. A subclass fills them in `refresh` and acts in `write`."""

    # Some devices answer 0 between their registers; the others answer exception 2.
    fills_gaps = False

    def __init__(self) -> None:
        self.holding: dict[int, int] = {}
        self.input: dict[int, int] = {}
        # (function code, address, values)
        self.writes: deque[tuple[int, int, list[int]]] = deque(maxlen=2000)
        # (function code, address, count)
        self.reads: deque[tuple[int, int, int]] = deque(maxlen=2000)
        # Faults
        self.silent = False
        self.exception: ExcCodes | None = None
        self.short_replies = False
        # What happens to the next requests, one each: an exception, or None for no reply.
        self.mishaps: deque[ExcCodes | None] = deque()
        # It does not answer a request that begins at one of these.
        self.unanswered: Container[int] = ()
        self.reply_s = 0.0
        # By address: the requests that take another time than that.
        self.delays_s: dict[int, float] = {}

    def beside(self, unit_id: int) -> Unit | None:
        """Another unit that this device serves itself."""
        return None

    def refresh(self) -> None:
        """Runs before each read."""

    def advance(self, now_s: int) -> None:
        """Runs each simulated second, for watchdogs and revert timers."""

    def read(self, function: int, address: int, count: int) -> list[int] | ExcCodes:
        self.refresh()
        table, addresses = (
            self.input if function == _READ_INPUT else self.holding,
            range(address, address + count),
        )
        known = [item in table for item in addresses]
        if not (any(known) if self.fills_gaps else all(known)):
            return ExcCodes.ILLEGAL_ADDRESS
        return [table.get(item, 0) for item in addresses]

    def write(self, function: int, address: int, values: list[int]) -> ExcCodes | None:
        if any(item not in self.holding for item in range(address, address + len(values))):
            return ExcCodes.ILLEGAL_ADDRESS
        put(self.holding, address, values)
        return None


def _stay_silent() -> NoReturn:
    raise NoSuchIdException("")  # type: ignore[no-untyped-call]


class _Units:
    """Stands in for pymodbus's data store."""

    def __init__(self, units: Mapping[int, Unit]) -> None:
        self._units = units

    def _unit(self, unit_id: int) -> Unit:
        unit = self._units.get(unit_id)
        for host in self._units.values():
            unit = unit or host.beside(unit_id)
        if unit is None or unit.silent:
            _stay_silent()
        return unit

    async def _mishap(self, unit: Unit, address: int) -> ExcCodes | None:
        if delay_s := unit.delays_s.get(address, unit.reply_s):
            await asyncio.sleep(delay_s)
        if address in unit.unanswered:
            _stay_silent()
        if unit.mishaps:
            return unit.mishaps.popleft() or _stay_silent()
        return unit.exception

    async def async_getValues(  # noqa: N802
        self, unit_id: int, function: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        unit = self._unit(unit_id)
        if function == _WRITE_ONE:
            return unit.writes[-1][2]
        unit.reads.append((function, address, count))
        result = await self._mishap(unit, address) or unit.read(function, address, count)
        return result[:-1] if unit.short_replies and isinstance(result, list) else result

    async def async_setValues(  # noqa: N802
        self, unit_id: int, function: int, address: int, values: list[int]
    ) -> ExcCodes | None:
        unit = self._unit(unit_id)
        unit.writes.append((function, address, list(values)))
        return await self._mishap(unit, address) or unit.write(function, address, list(values))


class Server(ModbusTcpServer):
    @property
    def port(self) -> int:
        port: int = cast(asyncio.Server, self.transport).sockets[0].getsockname()[1]
        return port

    def hang(self) -> None:
        """The open connections stay open and answer no more. New ones work."""
        for connection in self.active_connections.values():
            cast(Any, connection.transport).pause_reading()


async def start(units: Mapping[int, Unit], port: int = 0, *, rtu: bool = False) -> Server:
    """Like a gateway on a bus, it stays silent for a unit id that is not there."""
    server = Server(
        SimDevice(0, [SimData(0)]),
        framer=FramerType.RTU if rtu else FramerType.SOCKET,
        address=(HOST, port),
        ignore_missing_devices=True,
    )
    server.context = cast(Any, _Units(units))
    await server.serve_forever(background=True)
    return server


@asynccontextmanager
async def serve(
    units: Mapping[int, Unit], port: int = 0, *, rtu: bool = False
) -> AsyncIterator[Server]:
    server = await start(units, port, rtu=rtu)
    try:
        yield server
    finally:
        await cast(Any, server).shutdown()
