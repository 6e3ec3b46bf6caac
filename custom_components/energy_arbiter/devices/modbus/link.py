"""Opens a pymodbus connection from stored settings, and tells its failures apart."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, cast

from modbus_connection import (
    GatewayPathUnavailableError,
    GatewayTargetError,
    ModbusConnectionError,
    ModbusError,
    ModbusProtocolError,
    ModbusSerialParams,
    ModbusTcpParams,
    ModbusTimeoutError,
    ModbusUnit,
)
from modbus_connection.pymodbus import ModbusConnection

from .profile import Device, Profile, Snapshot, WrongModelError

LINKS = ("tcp", "rtu_over_tcp", "serial")
# A profile may ask for more.
TIMEOUT_S = 3.0

type Params = ModbusTcpParams | ModbusSerialParams

_OURS = ContextVar("energy_arbiter_modbus", default=False)


def _is_not_ours(record: logging.LogRecord) -> bool:
    return not _OURS.get() or record.levelno <= logging.DEBUG


logging.getLogger("pymodbus.logging").addFilter(_is_not_ours)


@contextmanager
def quiet_library() -> Iterator[None]:
    """pymodbus logs every failed try. We log an outage once, and leave other users' lines alone."""
    token = _OURS.set(True)
    try:
        yield
    finally:
        _OURS.reset(token)


def params_of(data: Mapping[str, Any]) -> Params:
    if data["link"] == "serial":
        return ModbusSerialParams(
            device=data["address"], baudrate=int(data["baudrate"]), parity=data["parity"].upper()
        )
    # The library would rather open RTU over TCP through pyserial, which blocks while it connects.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        framer: Any = "rtu" if data["link"] == "rtu_over_tcp" else None
        return ModbusTcpParams(host=data["address"], port=int(data["port"]), framer=framer)


def connect(params: Params) -> ModbusConnection:
    """The link opens with the first request, and again after it drops."""
    return ModbusConnection(params, timeout=TIMEOUT_S)


class _WholeReplies:
    """The library hands on a reply with too few registers as if it were whole."""

    def __init__(self, unit: ModbusUnit) -> None:
        self._unit = unit

    def __getattr__(self, name: str) -> Any:
        return getattr(self._unit, name)

    async def read_holding_registers(self, address: int, count: int) -> list[int]:
        return _whole(await self._unit.read_holding_registers(address, count), count)

    async def read_input_registers(self, address: int, count: int) -> list[int]:
        return _whole(await self._unit.read_input_registers(address, count), count)


def _whole(registers: list[int], count: int) -> list[int]:
    if len(registers) != count:
        raise ModbusProtocolError(f"{len(registers)} registers came back, not {count}")
    return registers


def device_on(profile: Profile, unit: ModbusUnit) -> Device:
    return profile.device(cast(ModbusUnit, _WholeReplies(unit)))


class ProbeError(Exception):
    """The cause is `no_connection`, `wrong_unit` or `wrong_model`."""

    def __init__(self, cause: str, detail: object) -> None:
        super().__init__(cause)
        self.cause = cause
        self.detail = str(detail)


async def async_probe(device: Device) -> Snapshot:
    """Identify a device and read it once, with no write."""
    try:
        with quiet_library():
            await device.async_identify()
            return await device.async_read()
    except ModbusConnectionError as error:
        raise ProbeError("no_connection", error) from error
    except (ModbusTimeoutError, GatewayTargetError, GatewayPathUnavailableError) as error:
        # The link is up, so it is the unit that does not answer.
        cause = "wrong_unit" if device.unit.connected else "no_connection"
        raise ProbeError(cause, error) from error
    except (WrongModelError, ModbusError) as error:
        raise ProbeError("wrong_model", error) from error
