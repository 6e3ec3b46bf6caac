"""Carries the requests of all units on one connection, and copes with those that go wrong."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from math import inf
from typing import Any, NamedTuple, cast

from modbus_connection import (
    ClientClosedError,
    ModbusError,
    ModbusExceptionError,
    ModbusProtocolError,
    ModbusSerialParams,
    ModbusTcpParams,
    ModbusTimeoutError,
    ModbusUnit,
)
from modbus_connection.exceptions import ServerDeviceBusyError
from modbus_connection.pymodbus import ModbusConnection

from ...runtime.clock import steady_s
from .profile import Unit

# A profile may ask for more.
_TIMEOUT_S = 3.0
_BUSY_PAUSE_S = 0.2
# A unit that has answered within this time is taken to be waiting for the line.
_IN_USE_S = 60.0
_IN_PASSING = ContextVar("energy_arbiter_modbus_in_passing", default=False)
# A read in passing first leaves the line to others for this many replies.
_REPLIES_LET_BY = 4

type Params = ModbusTcpParams | ModbusSerialParams
type _Request[T] = Callable[[], Awaitable[T]]


class SilenceError(ModbusTimeoutError):
    """The connection was up, and the unit did not answer."""


class RepeatedSilenceError(SilenceError):
    """Nor did it when asked again, so this is more than one lost reply."""


@contextmanager
def in_passing() -> Iterator[None]:
    """For reads that nothing waits for: they are spread out, and soon given up."""
    token = _IN_PASSING.set(True)
    try:
        yield
    finally:
        _IN_PASSING.reset(token)


class _Reply(NamedTuple):
    unit: ModbusUnit | None = None
    at_s: float = -inf
    took_s: float = 0.0


class Line(ABC):
    """The connection opens with the first request, and again after it is dropped."""

    # After this many requests in a row without a usable reply, the connection is dropped.
    _patience = 2

    def __init__(self, params: Params) -> None:
        self.params = params
        # Only Modbus TCP says which request a reply is for. Elsewhere a late one misleads.
        self._is_numbered = isinstance(params, ModbusTcpParams) and params.framer == "socket"
        self._units: dict[int, Unit] = {}
        self._turn = asyncio.Lock()
        self._under_way: asyncio.Task[Any] | None = None
        self._unanswered = 0
        self._last_reply = _Reply()
        # The units whose last request got no reply.
        self._silent: set[ModbusUnit] = set()
        self.is_closed = False

    @abstractmethod
    async def _async_open(self, unit_id: int) -> ModbusUnit: ...

    @abstractmethod
    async def _async_let_go(self) -> None: ...

    async def async_unit(self, unit_id: int) -> Unit:
        if self.is_closed:
            raise ClientClosedError
        if unit_id not in self._units:
            self._units[unit_id] = cast(Unit, _Unit(self, await self._async_open(unit_id)))
        return self._units[unit_id]

    async def async_close(self) -> None:
        self.is_closed = True
        with suppress(ModbusError):
            await self._async_let_go()
        if self._under_way:
            self._under_way.cancel()

    def brief_wait_s(self, unit: ModbusUnit) -> float | None:
        """How long a read may hold the line, if that is not for its profile's whole time-out."""
        last = self._last_reply
        others_wait = last.unit is not unit and steady_s() - last.at_s < _IN_USE_S
        if unit.connected and (_IN_PASSING.get() or (others_wait and unit in self._silent)):
            # On a link that is slow for all, a silent unit can still come back.
            return max(_TIMEOUT_S, 2 * last.took_s)
        return None

    async def async_ask[T](self, unit: ModbusUnit, request: _Request[T]) -> T:
        """All our writes set a value, so they can be repeated like reads."""
        if _IN_PASSING.get():
            await asyncio.sleep(_REPLIES_LET_BY * self._last_reply.took_s)
        try:
            return await self._async_in_turn(unit, request)
        except ServerDeviceBusyError:
            await asyncio.sleep(_BUSY_PAUSE_S)
            return await self._async_in_turn(unit, request)
        except SilenceError:
            if not self._is_numbered:
                raise
        try:
            return await self._async_in_turn(unit, request)
        except SilenceError as error:
            raise RepeatedSilenceError(*error.args) from error

    async def _async_in_turn[T](self, unit: ModbusUnit, request: _Request[T]) -> T:
        """A request that is given up keeps its turn to the end, or its reply would be misread.

        Nor can it be cancelled: pymodbus would turn that into a time-out.
        """
        await self._turn.acquire()
        task = asyncio.create_task(self._async_send(unit, request))
        self._under_way = task
        task.add_done_callback(self._pass_turn)
        await asyncio.wait([task])
        if task.cancelled():
            raise ClientClosedError
        return task.result()

    def _pass_turn(self, task: asyncio.Task[Any]) -> None:
        # Whoever asked may have stopped waiting for its error.
        if not task.cancelled():
            task.exception()
        self._turn.release()

    async def _async_send[T](self, unit: ModbusUnit, request: _Request[T]) -> T:
        sent_at_s = steady_s()
        try:
            reply = await request()
        except ModbusExceptionError:
            self._note_reply(unit, sent_at_s)
            raise
        except ModbusError as error:
            if self.is_closed:
                raise ClientClosedError from error
            is_silence = isinstance(error, ModbusTimeoutError) and unit.connected
            await self._async_note_unanswered(unit)
            if is_silence:
                raise SilenceError(*error.args) from error
            raise
        self._note_reply(unit, sent_at_s)
        return reply

    def _note_reply(self, unit: ModbusUnit, sent_at_s: float) -> None:
        self._unanswered = 0
        self._silent.discard(unit)
        self._last_reply = _Reply(unit, steady_s(), steady_s() - sent_at_s)

    async def _async_note_unanswered(self, unit: ModbusUnit) -> None:
        """A connection can die without closing."""
        self._silent.add(unit)
        self._unanswered += 1
        if self._unanswered >= self._patience:
            self._unanswered = 0
            with suppress(ModbusError):
                await unit.disconnect()


class OwnLine(Line):
    def __init__(self, params: Params) -> None:
        super().__init__(params)
        self._connection = ModbusConnection(params, timeout=_TIMEOUT_S)
        if not self._is_numbered:
            # That also throws away a reply that comes late.
            self._patience = 1

    async def _async_open(self, unit_id: int) -> ModbusUnit:
        return self._connection.for_unit(unit_id)

    async def _async_let_go(self) -> None:
        await self._connection.close()


class _Unit:
    """The library's unit, with the requests that profiles use going through the line."""

    def __init__(self, line: Line, unit: ModbusUnit) -> None:
        self._line, self._unit = line, unit
        self.async_beside = line.async_unit

    def __getattr__(self, name: str) -> Any:
        return getattr(self._unit, name)

    async def read_holding_registers(self, address: int, count: int) -> list[int]:
        return await self._async_read(self._unit.read_holding_registers, address, count)

    async def read_input_registers(self, address: int, count: int) -> list[int]:
        return await self._async_read(self._unit.read_input_registers, address, count)

    async def write_register(self, address: int, value: int) -> None:
        await self._line.async_ask(self._unit, lambda: self._unit.write_register(address, value))

    async def write_registers(self, address: int, values: list[int]) -> None:
        await self._line.async_ask(self._unit, lambda: self._unit.write_registers(address, values))

    async def _async_read(
        self, read: Callable[[int, int], Awaitable[list[int]]], address: int, count: int
    ) -> list[int]:
        async def read_whole() -> list[int]:
            try:
                async with asyncio.timeout(self._line.brief_wait_s(self._unit)):
                    registers = await read(address, count)
            except TimeoutError as error:
                raise ModbusTimeoutError(str(error) or f"no reply at {address}") from error
            # The library hands on a reply with too few registers as if it were whole.
            if len(registers) != count:
                raise ModbusProtocolError(f"{len(registers)} registers came back, not {count}")
            return registers

        return await self._line.async_ask(self._unit, read_whole)
