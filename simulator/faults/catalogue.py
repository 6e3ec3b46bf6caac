"""What can break in the house, for a while."""

import random
from collections.abc import Callable
from typing import Any, NamedTuple

from ..house import House
from .scene import THERMOSTAT

# What a fault makes untrustworthy, for the watch: "meter", "phases", "pv", or a device's id with
# "sensors" or "controls".
type Subject = str | tuple[str, str]


class Fault(NamedTuple):
    subject: Subject | None
    target: object
    changes: dict[str, Any]


def _sensor_lies(rng: random.Random, coarse: float, marker: float) -> dict[str, dict[str, Any]]:
    period_s = rng.choice((10, 30, 60, 300))
    return {
        "is slow": {"period_s": period_s, "lag_s": rng.choice((0, 5, 20))},
        "is repeated": {"period_s": period_s, "repeats": True},
        "is rounded": {"resolution": coarse},
        "is stuck": {"stuck": True, "repeats": rng.random() < 0.5},
        "is missing": {"missing": True},
        "is impossible": {"marker": marker},
    }


def _control_lies(rng: random.Random) -> dict[str, dict[str, Any]]:
    return {
        "is slow": {"delay_s": rng.choice((3, 10, 30, 50))},
        "reads back late": {"period_s": rng.choice((10, 30, 60))},
        "refuses": {"refuses": True},
        "fails although it works": {"complains": True},
        "pretends": {"pretends": True},
        "is missing": {"missing": True},
    }


def catalogue(house: House, rng: random.Random) -> dict[str, Fault]:
    """Every kind of fault, each on a device and of a size that chance has picked."""
    box, battery, rod = rng.choice(house.wallboxes), house.batteries[0], house.appliances[0]
    meter, habits, phase = house.meter, house.habits, rng.randint(1, house.phases)
    sensors: dict[str, tuple[Subject, str, float, float]] = {
        "grid power": ("meter", "sensor.sim_grid_power", 100, -6_553_500),
        "phase power": ("phases", f"sensor.sim_l{phase}_power", 230, -6_553_500),
        "PV power": ("pv", "sensor.sim_pv_power", 100, -65535),
        "wallbox power": ((box.id, "sensors"), f"sensor.sim_{box.id}_power", 1000, 655_350),
        "battery power": (("battery", "sensors"), "sensor.sim_battery_power", 100, -32768),
        "battery level": (("battery", "sensors"), "sensor.sim_battery_level", 10, 0),
        "load power": (("rod", "sensors"), "sensor.sim_rod_power", 1000, 65535),
        "heat pump power": (("pump", "sensors"), "sensor.sim_pump_power", 1000, 65535),
    }
    knobs = [f"number.sim_{box.id}_current", f"switch.sim_{box.id}_charging"]
    controls = {
        "wallbox control": (box.id, rng.choice(knobs)),
        "phase switch": ("a", "select.sim_a_phases"),
        "battery control": (
            "battery",
            rng.choice(("select.sim_battery_mode", "number.sim_battery_setpoint")),
        ),
        "relay": ("rod", f"switch.sim_rod_{rng.randint(1, len(rod.relays))}"),
        "heat pump control": ("pump", rng.choice((THERMOSTAT, "number.sim_pump_limit"))),
    }
    found: dict[str, Fault] = {}
    for name, (subject, entity_id, coarse, marker) in sensors.items():
        for lie, changes in _sensor_lies(rng, coarse, marker).items():
            found[f"{name} {lie}"] = Fault(subject, habits[entity_id], changes)
    for name, (device_id, entity_id) in controls.items():
        for lie, changes in _control_lies(rng).items():
            found[f"{name} {lie}"] = Fault((device_id, "controls"), habits[entity_id], changes)
    status = habits[f"sensor.sim_{box.id}_status"]
    oven_w = tuple(rng.choice((0.0, 0.0, 2000.0, 3500.0)) * (n < house.phases) for n in range(3))
    return found | {
        "wallbox status is slow": Fault((box.id, "sensors"), status, {"period_s": 60}),
        "wallbox status is stuck": Fault((box.id, "sensors"), status, {"stuck": True}),
        "wallbox status is missing": Fault((box.id, "sensors"), status, {"missing": True}),
        "meter freezes": Fault("meter", meter, {"frozen": True}),
        "meter falls silent": Fault("meter", meter, {"silent": True}),
        "meter vanishes": Fault("meter", meter, {"online": False}),
        "meter lags": Fault("meter", meter, {"lag_s": rng.randint(5, 40)}),
        "charger ignores commands": Fault((box.id, "controls"), box, {"ignores_commands": True}),
        "charger refuses commands": Fault((box.id, "controls"), box, {"refuses_commands": True}),
        "charger vanishes": Fault((box.id, "controls"), box, {"online": False}),
        "battery ignores commands": Fault(
            ("battery", "controls"), battery, {"ignores_commands": True}
        ),
        "battery vanishes": Fault(("battery", "controls"), battery, {"online": False}),
        "car sleeps": Fault(None, box, {"asleep": True}),
        "car tapers": Fault(None, box, {"car_max_a": rng.choice((0, 7, 10))}),
        "thermostat cuts out": Fault(None, rod, {"cut_out": True}),
        "heat pump rests": Fault(None, house.heat_pumps[0], {"is_resting": True}),
        "heat pump vanishes": Fault(("pump", "controls"), house.heat_pumps[0], {"online": False}),
        "oven": Fault(None, house, {"phase_load_w": oven_w}),
    }


def apply(fault: Fault) -> Callable[[], None]:
    """Break it, and return what mends it."""
    before = {name: getattr(fault.target, name) for name in fault.changes}

    def change(values: dict[str, Any]) -> None:
        for name, value in values.items():
            setattr(fault.target, name, value)

    change(fault.changes)
    return lambda: change(before)
