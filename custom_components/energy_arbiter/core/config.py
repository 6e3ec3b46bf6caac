"""The owner's settings, as the engine sees them. A missing setting has a default."""

from dataclasses import dataclass
from enum import StrEnum, auto

from .arbiter.clearing import Corridor
from .market.priority import DEFAULT_OWNER_PRIORITY

# The lowest current that a wallbox can signal (IEC 61851).
LOWEST_CURRENT_A = 6.0


class Mode(StrEnum):
    OFF = auto()
    SOLAR = auto()
    MIN_SOLAR = auto()
    PEAK_SHAVING = auto()
    INSTANT = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class DeviceConfig:
    id: str
    priority: int = DEFAULT_OWNER_PRIORITY
    # None is the main fuse.
    circuit: str | None = None
    phases: int = 3
    # The grid phase (0 is L1) on each of the device's terminals.
    wiring: tuple[int, ...] = (0, 1, 2)
    # How long a command may take to show in the device's own readings.
    reaction_s: float = 45.0
    min_write_interval_s: float = 0.0
    daily_write_budget: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ChargePointConfig(DeviceConfig):
    mode: Mode = Mode.SOLAR
    min_current_a: float = LOWEST_CURRENT_A
    max_current_a: float = 16.0
    step_a: float = 1.0
    # None adapts the delay to the energy at stake.
    on_delay_s: float | None = None
    off_delay_s: float | None = None
    switches_phases: bool = False
    phase_pause_s: float = 50.0
    phase_lockout_s: float = 180.0


@dataclass(frozen=True, slots=True, kw_only=True)
class InverterConfig:
    id: str


@dataclass(frozen=True, slots=True, kw_only=True)
class SiteConfig:
    devices: tuple[DeviceConfig, ...] = ()
    inverters: tuple[InverterConfig, ...] = ()
    watch_only: bool = False
    voltage_v: float = 230.0
    # None adapts the corridor to the devices' steps.
    corridor: Corridor | None = None
    feed_in_limit_w: float | None = None
    stale_after_s: float = 90.0
    meter_timeout_s: float = 60.0
    safe_current_a: float = LOWEST_CURRENT_A
