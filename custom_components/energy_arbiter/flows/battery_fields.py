"""The fields of a battery that every way of adding one asks for."""

from ..const import Kind
from ..core.config import BatteryConfig
from .device_flow import PHASES, PLACEMENT, WRITE_LIMITS, subentries_of
from .form import TEXT, Field
from .prices import wear_price
from .quantity import Quantity, watts

_DEFAULTS = BatteryConfig(id="")
NAME = Field("name", TEXT, required=True, default="Battery")
_CAPACITY = Quantity(0.1, 1000, "kWh", is_whole=False, usual=(0.5, 50))
RATINGS = [
    Field("capacity_kwh", _CAPACITY, required=True, default=10),
    Field("max_charge_w", watts(100, 500_000, 50_000), required=True, default=5000),
    Field("max_discharge_w", watts(100, 500_000, 50_000), required=True, default=5000),
]
LIMITS = [
    Field("empty_percent", Quantity(0, 90, "%"), default=_DEFAULTS.empty_percent),
    Field("round_trip_percent", Quantity(50, 100, "%"), default=_DEFAULTS.round_trip_percent),
    Field("wear_per_kwh", wear_price, default=_DEFAULTS.wear_per_kwh),
    Field("ac_limit_w", watts(100, 500_000)),
    Field("inverter", subentries_of(Kind.INVERTER)),
]
PLACE = [Field("phases", PHASES, default="3"), *PLACEMENT]
TIMING = [Field("reaction_s", Quantity(5, 1800, "s"), default=_DEFAULTS.reaction_s), *WRITE_LIMITS]
