"""Where the points that we use sit in each SunSpec model."""

from collections.abc import Callable
from functools import partial
from typing import Any

from modbus_connection.model.sunspec import (
    acc32,
    enum16,
    float32,
    int16,
    sunssf,
    uint16,
    uint32,
    uint64,
)

from ...limit_debt import SWITCH, VALUE
from .block import Point

PHASES = ("l1", "l2", "l3")


def _phases(
    name: str,
    kind: Callable[..., Any],
    offset: int,
    scale_offset: int | None = None,
    stride: int = 0,
) -> dict[str, Point]:
    stride = stride or kind(0).count
    return {
        name.format(phase): Point(kind, offset + index * stride, scale_offset)
        for index, phase in enumerate(PHASES)
    }


_INVERTER = {
    "current_a": Point(uint16, 2, 6),
    **_phases("current_{}_a", uint16, 3, 6),
    **_phases("voltage_{}_v", uint16, 10, 13),
    "power_w": Point(int16, 14, 15),
    "frequency_hz": Point(uint16, 16, 17),
    "energy_wh": Point(acc32, 24, 26),
    "dc_power_w": Point(int16, 31, 32),
    "state": Point(enum16, 38),
}
_FLOAT_INVERTER = {
    "current_a": Point(float32, 2),
    **_phases("current_{}_a", float32, 4),
    **_phases("voltage_{}_v", float32, 16),
    "power_w": Point(float32, 22),
    "frequency_hz": Point(float32, 24),
    "energy_wh": Point(float32, 32),
    "dc_power_w": Point(float32, 38),
    "state": Point(enum16, 48),
}
INVERTERS = dict.fromkeys((101, 102, 103), _INVERTER) | dict.fromkeys(
    (111, 112, 113), _FLOAT_INVERTER
)
DER_INVERTERS = {
    701: {
        "state": Point(enum16, 4),
        "power_w": Point(int16, 10, 116),
        "current_a": Point(int16, 14, 113),
        "frequency_hz": Point(uint32, 17, 115),
        "energy_wh": Point(uint64, 19, 120),
        **_phases("current_{}_a", int16, 45, 113, stride=23),
        **_phases("voltage_{}_v", uint16, 47, 114, stride=23),
    }
}

_METER = {
    **_phases("current_{}_a", int16, 3, 6),
    **_phases("voltage_{}_v", int16, 8, 15),
    "frequency_hz": Point(int16, 16, 17),
    "power_w": Point(int16, 18, 22),
    **_phases("power_{}_w", int16, 19, 22),
    "exported_wh": Point(acc32, 38, 54),
    "imported_wh": Point(acc32, 46, 54),
}
_FLOAT_METER = {
    **_phases("current_{}_a", float32, 4),
    **_phases("voltage_{}_v", float32, 12),
    "frequency_hz": Point(float32, 26),
    "power_w": Point(float32, 28),
    **_phases("power_{}_w", float32, 30),
    "exported_wh": Point(float32, 60),
    "imported_wh": Point(float32, 68),
}
METERS = dict.fromkeys(range(201, 205), _METER) | dict.fromkeys(range(211, 215), _FLOAT_METER)

# Model 120
RATINGS = {
    "ac_limit_w": Point(uint16, 3, 4),
    "capacity_wh": Point(uint16, 19, 20),
    "max_charge_w": Point(uint16, 23, 24),
    "max_discharge_w": Point(uint16, 25, 26),
}

# Model 702
DER_RATINGS = {
    "ac_limit_w": Point(uint16, 2, 45),
    "max_charge_w": Point(uint16, 10, 45),
    "max_discharge_w": Point(uint16, 11, 45),
}

# By model: the power that a limit's percent refer to.
MAXIMUM = {121: {"max_w": Point(uint16, 2, 22)}, 702: {"max_w": Point(uint16, 26, 45)}}

# By model. Those that say what follows the timer come before it.
POWER_LIMITS = {
    123: {
        VALUE: Point(partial(uint16, writable=True), 5, 23),
        SWITCH: Point(partial(enum16, writable=True), 9),
        "revert_s": Point(partial(uint16, writable=True), 7),
        "exponent": Point(sunssf, 23),
    },
    704: {
        VALUE: Point(partial(uint16, writable=True), 15, 54),
        SWITCH: Point(partial(enum16, writable=True), 14),
        "revert_value": Point(partial(uint16, writable=True), 16, 54),
        "revert_switch": Point(partial(enum16, writable=True), 17),
        "revert_s": Point(partial(uint32, writable=True), 18),
        "exponent": Point(sunssf, 54),
    },
}

# Model 124
STORAGE = {
    "reference_w": Point(uint16, 2, 18),
    "limits": Point(partial(enum16, writable=True), 5),
    "reserve_percent": Point(uint16, 7, 21),
    "percent": Point(uint16, 8, 22),
    "state": Point(enum16, 11),
    "discharge_percent": Point(partial(int16, writable=True), 12, 25),
    "charge_percent": Point(partial(int16, writable=True), 13, 25),
    "revert_s": Point(partial(uint16, writable=True), 15),
    "grid_charging": Point(partial(enum16, writable=True), 17),
}

# Model 802
BATTERY = {
    "capacity_wh": Point(uint16, 3, 53),
    "max_charge_w": Point(uint16, 4, 54),
    "max_discharge_w": Point(uint16, 5, 54),
    "percent": Point(uint16, 11, 56),
    "health_percent": Point(uint16, 13, 58),
    "state": Point(enum16, 16),
    "voltage_v": Point(uint16, 34, 59),
    "discharge_w": Point(int16, 47, 63),
}

# Model 713. A draft gave that number to a longer model.
DER_BATTERY_LENGTH = 7
DER_BATTERY = {
    "capacity_wh": Point(uint16, 2, 7),
    "percent": Point(uint16, 4, 8),
    "health_percent": Point(uint16, 5, 8),
}

# Offsets within an input, then the offset of the scale factor within the model.
type InputPoints = dict[str, tuple[Callable[..., Any], int, int]]

# Model 160
FIRST_INPUT, INPUT_LENGTH = 10, 20
DC_INPUT: InputPoints = {
    "current_a": (uint16, 9, 2),
    "voltage_v": (uint16, 10, 3),
    "power_w": (uint16, 11, 4),
    "energy_wh": (acc32, 12, 5),
}

# Model 714
FIRST_PORT, PORT_LENGTH = 20, 25
DC_PORT: InputPoints = {
    "current_a": (int16, 10, 15),
    "voltage_v": (uint16, 11, 16),
    "power_w": (int16, 12, 17),
}

_STATES = ("off", "asleep", "starting", "tracking", "throttled", "stopping", "fault", "standby")
# By model.
INVERTER_STATES = {model_id: dict(enumerate(_STATES, 1)) for model_id in INVERTERS}
INVERTER_STATES[701] = dict(enumerate(_STATES))
BATTERY_STATES = dict(
    enumerate(("off", "empty", "discharging", "charging", "full", "holding", "testing"), 1)
)
