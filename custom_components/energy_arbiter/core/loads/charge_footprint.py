"""Which phases a car may be drawing on, from what is known of it and of its wallbox."""

from ..config import ChargePointConfig
from ..limits.footprint import Footprint, footprint
from ..readings import ChargePointReading
from .car import Car
from .phase_switch import PhaseSwitch

_HIGHEST_VOLTAGE_SHARE = 1.06


def charge_footprint(
    config: ChargePointConfig,
    reading: ChargePointReading | None,
    car: Car,
    switch: PhaseSwitch,
    *,
    position: int,
    voltage_v: float,
) -> Footprint:
    in_use, is_seen = car.phases(position), position in car.seen_phases
    measured = reading is not None and reading.currents_a is not None
    booked = in_use if measured and is_seen else max(in_use, position)
    if position == switch.position and not is_seen:
        # Until the car shows its phases, a switch that may have been missed counts for nothing.
        shown = reading.phases if reading else None
        booked = max(booked, shown or (3 if switch.failed else 1))
    # Power beyond what a high mains voltage explains is current.
    overdraw = max(car.power_factor / _HIGHEST_VOLTAGE_SHARE, 1.0)
    amps_per_watt = overdraw / car.watts_per_amp(position, voltage_v)
    # Less power than offered may be less current, and must not be taken off the meter as more.
    drawn = amps_per_watt * min(car.power_factor, 1.0)
    return footprint(config.wiring, in_use, booked, drawn, amps_per_watt)
