"""The owner's settings, as the engine sees them. A missing setting has a default."""

from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo
from enum import StrEnum, auto
from typing import NamedTuple

LOWEST_OWNER_PRIORITY = 1
DEFAULT_OWNER_PRIORITY = 5
HIGHEST_OWNER_PRIORITY = 10
# The lowest current that a wallbox can signal (IEC 61851).
LOWEST_CURRENT_A = 6.0
# As a daily maximum this is no limit, also on a day of 25 hours.
WHOLE_DAY_H = 24.0


class Mode(StrEnum):
    OFF = auto()
    SOLAR = auto()
    MIN_SOLAR = auto()
    PEAK_SHAVING = auto()
    INSTANT = auto()


class Corridor(NamedTuple):
    """The band of export that needs no correction. Negative is import."""

    low_w: float
    high_w: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    """A charge level or an amount of energy, once or on weekdays (0 is Monday)."""

    percent: float | None = None
    energy_wh: float | None = None
    once_at_s: float | None = None
    ready_at: time = time(7)
    weekdays: frozenset[int] = frozenset()

    def deadline_s(self, wall_s: float, zone: tzinfo) -> float | None:
        if self.weekdays:
            return next_time_s(wall_s, self.ready_at, self.weekdays, zone)
        return self.once_at_s if self.once_at_s and self.once_at_s > wall_s else None


def next_time_s(wall_s: float, clock: time, weekdays: frozenset[int], zone: tzinfo) -> float:
    """By the local clock, so that 07:00 stays 07:00 when the clocks change."""
    today = datetime.fromtimestamp(wall_s, zone).date()
    days = (today + timedelta(days=ahead) for ahead in range(8))
    times_s = (
        datetime.combine(day, clock, zone).timestamp() for day in days if day.weekday() in weekdays
    )
    return next(at_s for at_s in times_s if at_s > wall_s)


@dataclass(frozen=True, slots=True, kw_only=True)
class DeviceConfig:
    id: str
    priority: int = DEFAULT_OWNER_PRIORITY
    # None is the main fuse.
    circuit: str | None = None
    phases: int = 3
    # The grid phase (0 is L1) on each of the device's terminals, if known.
    wiring: tuple[int, ...] | None = None
    # How long a command may take to show in the device's own readings.
    reaction_s: float = 45.0
    # None adapts the delay to the energy at stake.
    on_delay_s: float | None = None
    off_delay_s: float | None = None
    min_write_interval_s: float = 0.0
    daily_write_budget: int | None = None
    # Devices in one group, such as a cloud account, count each other's writes.
    write_group: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ChargePointConfig(DeviceConfig):
    mode: Mode = Mode.SOLAR
    # The wallbox takes nothing below this.
    lowest_current_a: float = LOWEST_CURRENT_A
    min_current_a: float = LOWEST_CURRENT_A
    max_current_a: float = 16.0
    step_a: float = 1.0
    switches_phases: bool = False
    # The owner's, or the car's, leave to use the phase switch.
    phase_switching: bool = True
    # Of the matched vehicle.
    car_phases: int = 3
    default_vehicle: str | None = None
    plan: Plan | None = None
    cheap_charging: bool = False
    cheap_below: float = 0.2
    phase_pause_s: float = 50.0
    phase_lockout_s: float = 180.0
    # Its driver can let a current run out, which the commissioning test then tries.
    has_expiring_limit: bool = False


class BatteryControl(StrEnum):
    MEASURED = auto()
    MODES = auto()
    SETPOINT = auto()


class BatteryMode(StrEnum):
    NORMAL = auto()
    HOLD = auto()
    CHARGE = auto()
    DISCHARGE = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class BatteryConfig(DeviceConfig):
    # Its priority when empty. Below the cars' default, so they come first.
    priority: int = 4
    reaction_s: float = 15.0
    control: BatteryControl = BatteryControl.MEASURED
    modes: frozenset[BatteryMode] = frozenset({BatteryMode.NORMAL})
    # Otherwise its hold stops charging too.
    hold_takes_sun: bool = True
    # Its hold is a reserve in whole percent, down to which it goes on discharging.
    holds_by_level: bool = False
    capacity_wh: float = 10_000.0
    max_charge_w: float = 5000.0
    max_discharge_w: float = 5000.0
    empty_percent: float = 5.0
    round_trip_percent: float = 90.0
    first_until_percent: float = 0.0
    support_above_percent: float = 100.0
    grid_charging: bool = False
    sells: bool = False
    # Neither a sale nor a car takes it below this level. The house may.
    reserve_percent: float = 0.0
    wear_per_kwh: float = 0.05
    # For a hybrid: its AC limit, and its own PV if the site has other inverters too.
    ac_limit_w: float | None = None
    inverter: str | None = None

    @property
    def one_way_share(self) -> float:
        """What is left of the energy on its way in, and again on its way out."""
        return float((self.round_trip_percent / 100) ** 0.5)

    @property
    def rated_w(self) -> float:
        return max(self.max_charge_w, self.max_discharge_w)

    @property
    def car_floor_percent(self) -> float:
        return max(self.support_above_percent, self.reserve_percent)

    @property
    def may_buy(self) -> bool:
        return self.grid_charging and BatteryMode.CHARGE in self.modes

    @property
    def may_sell(self) -> bool:
        return self.sells and BatteryMode.DISCHARGE in self.modes


@dataclass(frozen=True, slots=True, kw_only=True)
class Buffer:
    """A tank is full above its comfort limit, a freezer below it."""

    comfort_level: float
    full_level: float
    unit: str = ""
    # From the comfort limit to full at the highest step, and back with the load off.
    fill_s: float = 3 * 3600.0
    drain_s: float = 24 * 3600.0

    @property
    def span(self) -> float:
        return self.full_level - self.comfort_level

    @property
    def per_kelvin(self) -> float:
        return 1.8 if self.unit == "°F" else 1.0

    @property
    def bounds(self) -> tuple[float, float]:
        return min(self.comfort_level, self.full_level), max(self.comfort_level, self.full_level)

    def share(self, level: float) -> float:
        """0 at the comfort limit, 1 when full."""
        return (level - self.comfort_level) / self.span


@dataclass(frozen=True, slots=True, kw_only=True)
class LoadConfig(DeviceConfig):
    priority: int = 3
    phases: int = 1
    mode: Mode = Mode.SOLAR
    steps_w: tuple[float, ...]
    # Each step closes one more relay. Otherwise one control chooses the step.
    has_relays: bool = False
    # Its steps are the many fine ones of a dimmer.
    is_variable: bool = False
    min_on_s: float = 0.0
    min_off_s: float = 0.0
    # Run at the first step when the grid reading or the fill level is lost.
    failsafe_on: bool = False
    buffer: Buffer | None = None
    # A run-once appliance, and the end of the run that its owner has asked for.
    run_s: float | None = None
    deadline_s: float | None = None
    daily_minimum_h: float = 0.0
    daily_maximum_h: float = WHOLE_DAY_H
    # It can be told its share of the grid operator's limit.
    takes_share: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class ThermostatConfig(LoadConfig):
    """A heat pump, tank or air conditioner that runs by its own thermostat, which we can boost."""

    # Its usual power, until that has been measured.
    steps_w: tuple[float, ...] = (1500.0,)
    min_on_s: float = 900.0
    min_off_s: float = 600.0
    # Many are behind a cloud that is polled every five minutes.
    reaction_s: float = 330.0
    daily_write_budget: int | None = 48
    # In the unit of its readings. Its owner's target stands in for a missing comfort limit.
    comfort_level: float | None = None
    # For a boost by preset, which has no temperature to go by.
    full_level: float | None = None
    # It keeps its heat for hours, so that heating ahead from the grid can pay.
    is_tank: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class VehicleConfig:
    id: str
    capacity_wh: float
    # From the wallbox into its battery.
    efficiency_percent: float = 90.0
    min_percent: float = 0.0
    limit_percent: float = 100.0
    phases: int = 3
    min_current_a: float = LOWEST_CURRENT_A
    max_current_a: float = 32.0
    phase_switching: bool = True
    tags: tuple[str, ...] = ()
    plan: Plan | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class InverterConfig:
    id: str


class LimitKind(StrEnum):
    # The inverter keeps the house's export below it, by a meter of its own.
    EXPORT = auto()
    # It caps the inverter's output, whatever the house takes.
    POWER = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class ThrottleConfig(DeviceConfig):
    """The limit that an inverter can be given. It has its inverter's id."""

    kind: LimitKind
    reaction_s: float = 15.0
    # The owner wants no export while the feed-in price is negative.
    curtails: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class CircuitConfig:
    id: str
    name: str = ""
    # None is the main fuse.
    parent: str | None = None
    limit_a: float
    metered: bool = False
    # It has one live conductor, whichever phase that is on.
    is_one_phase: bool = False
    # Kept free on each phase for what else hangs on a circuit with no meter.
    other_load_a: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class SiteConfig:
    name: str = ""
    zone: tzinfo = UTC
    vehicles: tuple[VehicleConfig, ...] = ()
    circuits: tuple[CircuitConfig, ...] = ()
    devices: tuple[DeviceConfig, ...] = ()
    inverters: tuple[InverterConfig, ...] = ()
    watch_only: bool = False
    # From each phase to neutral. Two phases are the two legs of a 120/240 V supply.
    voltage_v: float = 230.0
    phases: int = 3
    # None adapts the corridor to the devices' steps.
    corridor: Corridor | None = None
    feed_in_limit_w: float | None = None
    stale_after_s: float = 90.0
    meter_timeout_s: float = 60.0
    safe_current_a: float = LOWEST_CURRENT_A
    main_fuse_a: float | None = None
    imbalance_limit_a: float | None = None
    # The grid operator's limit as set by an action, and its end on the wall clock.
    grid_limit_w: float | None = None
    grid_limit_until_s: float | None = None
    capacity_limit_w: float | None = None
    capacity_follows_peak: bool = False

    @property
    def has_peak(self) -> bool:
        """Whether there can be sun that the grid does not take."""
        return self.feed_in_limit_w is not None or self.curtails

    @property
    def curtails(self) -> bool:
        return any(isinstance(item, ThrottleConfig) and item.curtails for item in self.devices)
