"""What a Modbus device profile provides.

Values are in watts, amperes and watt-hours. Import, battery charging and an inverter's output are
positive. What a device does not report, or marks as not implemented, is None.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any, Protocol

from modbus_connection import ModbusUnit

from ...core.config import LOWEST_CURRENT_A, BatteryMode
from ...core.readings import PlugStatus
from ..limit_debt import Setting, Shown

# A wallbox that has a watchdog falls back this long after our last sign of life.
WATCHDOG_S = 60


class Role(StrEnum):
    METER = auto()
    INVERTER = auto()
    BATTERY = auto()
    CHARGE_POINT = auto()


class WrongModelError(Exception):
    """The unit answers, but not like this kind of device. The message says what was found."""


class NotReadyError(Exception):
    """The device is the right one, but is set up so that it cannot be controlled safely."""


class OwnFallbackError(NotReadyError):
    """Its fallback current can only be set on the device, and is above the one asked for."""


class Unit(ModbusUnit, Protocol):
    async def async_beside(self, unit_id: int) -> Unit:
        """Another unit on the same connection."""


@dataclass(frozen=True, kw_only=True)
class Values:
    power_w: float | None
    # Further readings, for `scripts/probe` and diagnostics. Keys end in their unit.
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class MeterValues(Values):
    # L1, L2, L3, signed like the power; 0 for a phase that a one-phase meter lacks.
    currents_a: tuple[float, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class InverterValues(Values):
    """`power_w` is the AC output, which on a hybrid includes its battery."""

    # The solar power alone. Without a battery this is the AC output.
    pv_w: float | None


@dataclass(frozen=True, kw_only=True)
class BatteryValues(Values):
    percent: float | None
    capacity_wh: float | None = None
    max_charge_w: float | None = None
    max_discharge_w: float | None = None
    # The most that a hybrid's PV and battery give together.
    ac_limit_w: float | None = None


@dataclass(frozen=True, kw_only=True)
class ChargePointValues(Values):
    # None in a fault state.
    status: PlugStatus | None
    currents_a: tuple[float, ...] | None = None
    # What it is set to, 0 when paused; None if that cannot be read.
    offered_a: float | None = None
    # The position of its phase switch.
    phases: int | None = None
    max_a: float | None = None


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """One poll. A role that this unit does not have is None."""

    meter: MeterValues | None = None
    inverter: InverterValues | None = None
    battery: BatteryValues | None = None
    charge_point: ChargePointValues | None = None


class PowerLimit(ABC):
    """A cap on an inverter's output that is not stored, and so can be written often."""

    @abstractmethod
    async def async_read(self) -> Shown:
        """Raise `NotReadyError` while the device does not state all of it."""

    @abstractmethod
    async def async_write(self, changes: Setting) -> None:
        """In their order, and right after a read."""

    @abstractmethod
    def lapse(self, shown: Shown, found: Setting) -> Setting:
        """The controls that make our limit end by itself, as far as the found one survives that."""

    @abstractmethod
    def lapse_s(self, shown: Shown) -> float:
        """How long the limit in force lasts without a write. 0 is for ever."""


class Device(ABC):
    """One unit id. Any method may raise `ModbusError`. Only the control methods write."""

    # Set by `async_identify`, if the device tells.
    model: str | None = None
    # Set by `async_identify`, if its grid meter would be another unit of the same profile.
    meter_unit_id: int | None = None

    def __init__(self, unit: ModbusUnit) -> None:
        self.unit = unit

    @abstractmethod
    async def async_identify(self) -> None:
        """Check the model and find its registers. Runs first, and again after any failed poll.

        It also runs now and then beside reads and commands, and a decrease or a put-back does not
        wait for it. So it replaces what they use only with something whole and checked.
        """

    @abstractmethod
    async def async_read(self) -> Snapshot: ...

    async def async_find_limit(self) -> PowerLimit | None:
        """It is apart from `async_identify`, so that its troubles cost no reading."""
        return None


class ChargePointDevice(Device):
    # These two may be changed by `async_identify`.
    step_a: float = 1.0
    switches_phases: bool = False

    async def async_arm(self, fallback_a: float) -> None:
        """Make it fall to this current (0, or 6 A and up) within `WATCHDOG_S` of our silence.

        Called before the first command, after each reconnect, and when the fallback changes.
        Raise `NotReadyError` if the device is set up so that it would ignore commands. Write before
        any read, so that a pause lasts while reads fail.
        """

    async def async_keep_alive(self, current_a: float) -> None:
        """Called after each poll while armed, for devices whose watchdog needs writes."""

    async def async_disarm(self) -> None:
        """Undo `async_arm`, when the owner only watches."""

    async def async_release(self) -> None:
        """Leave it offering the lowest current for good, as its owner has removed it."""
        await self.async_disarm()
        await self.async_set_current(LOWEST_CURRENT_A)

    @abstractmethod
    async def async_set_current(self, current_a: float) -> None:
        """Charge at this current, or pause at 0."""

    async def async_set_phases(self, phases: int) -> None:
        """Called only while paused, and only if `switches_phases`."""
        raise NotImplementedError


class BatteryDevice(Device):
    """A battery that regulates itself, and can be told to hold, charge or discharge."""

    # Those of hold, charge and discharge that it can do. `async_identify` may change them.
    modes: frozenset[BatteryMode] = frozenset()
    # `async_apply` is repeated this often, to keep the device's revert timer from running out.
    renew_s: float | None = None

    @abstractmethod
    async def async_settings(self) -> dict[str, Any]:
        """Read the settings that `async_apply` would change, as JSON."""

    async def async_save(self) -> dict[str, Any]:
        """Those settings as they are to be put back. Raise `NotReadyError` if they could not be."""
        return await self.async_settings()

    @abstractmethod
    async def async_apply(
        self, mode: BatteryMode, power_w: float, saved: Mapping[str, Any]
    ) -> None:
        """Go from any mode to one of `modes`. The power is a magnitude, and 0 for hold."""

    @abstractmethod
    async def async_put_back(self, saved: Mapping[str, Any]) -> None:
        """Must also work on a new instance, after a crash."""

    async def async_is_back(self, saved: Mapping[str, Any]) -> bool:
        now = await self.async_settings()
        return all(now[name] == value for name, value in saved.items() if value is not None)


@dataclass(frozen=True, kw_only=True)
class Profile:
    """One entry in the list of devices. The rest are its defaults."""

    # Stored in config entries, so it never changes.
    key: str
    title: str
    roles: frozenset[Role]
    device: Callable[[Unit], Device]
    # `tcp`, `rtu_over_tcp` or `serial`.
    link: str = "tcp"
    port: int = 502
    unit_id: int = 1
    baudrate: int = 9600
    parity: str = "N"
    poll_s: float = 1.0
    # The least time between two commands.
    write_interval_s: float = 0.0
