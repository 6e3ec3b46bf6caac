"""The fields of a battery that every way of adding one asks for."""

from ..const import Kind
from ..core.config import BatteryConfig
from .form import PRICE, TEXT, Field, number
from .steps import PHASES, PLACEMENT, WRITE_LIMITS, subentries_of

_DEFAULTS = BatteryConfig(id="")
NAME = Field("name", TEXT, required=True, default="Battery")
RATINGS = [
    Field("capacity_kwh", number(0.1, 1000, "kWh", 0.1), required=True, default=10),
    Field("max_charge_w", number(100, 500_000, "W"), required=True, default=5000),
    Field("max_discharge_w", number(100, 500_000, "W"), required=True, default=5000),
]
LIMITS = [
    Field("empty_percent", number(0, 90, "%"), default=_DEFAULTS.empty_percent),
    Field("round_trip_percent", number(50, 100, "%"), default=_DEFAULTS.round_trip_percent),
    Field("wear_per_kwh", PRICE, default=_DEFAULTS.wear_per_kwh),
    Field("ac_limit_w", number(100, 500_000, "W")),
    Field("inverter", subentries_of(Kind.INVERTER)),
]
PLACE = [Field("phases", PHASES, default="3"), *PLACEMENT]
TIMING = [Field("reaction_s", number(5, 1800, "s"), default=_DEFAULTS.reaction_s), *WRITE_LIMITS]
