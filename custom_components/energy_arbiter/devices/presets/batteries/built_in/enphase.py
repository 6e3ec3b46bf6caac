"""Enphase IQ Batteries. Measured only, as newer firmware takes settings without acting on them."""

from ...model import Ref
from ..model import BatteryPreset


def _unit(key: str) -> Ref:
    return Ref("sensor", key, rf"(?P<serial>[^_]+)_{key}")


def _gateway(key: str) -> Ref:
    return Ref("sensor", key, rf"[^_]+_{key}")


ENPHASE = BatteryPreset(
    key="enphase_envoy",
    brand="Enphase",
    platforms=("enphase_envoy",),
    # Each unit by itself: the gateway has their joint level, but seldom their joint power.
    level=_unit("soc"),
    # It is polled every 60 s.
    battery={"power_entity": _unit("real_power_mw"), "power_inverted": True, "reaction_s": 75},
    inverter={"power_entity": _gateway("production")},
    grid={"grid_entity": _gateway("net_consumption")},
)
