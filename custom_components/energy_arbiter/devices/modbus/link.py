"""Reads a link's stored settings, and tells its failures apart."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from modbus_connection import (
    GatewayPathUnavailableError,
    GatewayTargetError,
    ModbusConnectionError,
    ModbusError,
    ModbusSerialParams,
    ModbusTcpParams,
    ModbusTimeoutError,
)

from .line import Params, SilenceError
from .profile import Device, Snapshot, WrongModelError

LINKS = ("tcp", "rtu_over_tcp", "serial")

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
    except (SilenceError, GatewayTargetError, GatewayPathUnavailableError) as error:
        raise ProbeError("wrong_unit", error) from error
    except (ModbusConnectionError, ModbusTimeoutError) as error:
        raise ProbeError("no_connection", error) from error
    except (WrongModelError, ModbusError) as error:
        raise ProbeError("wrong_model", error) from error
