"""GoodWe hybrids."""

from ...model import Ref
from ..model import BatteryPreset, Control, Way, put
from .flash import STORED


def _entity(domain: str, key: str) -> Ref:
    return Ref(domain, key, rf"goodwe-{key}-.+")


# No forced runs: `eco_charge` and `eco_discharge` would overwrite the owner's schedules.
_BY_DEPTH = Control(
    hold=Way(
        [put(_entity("number", "battery_discharge_depth"), "{{ 100 - level }}")], inferred=True
    )
)

GOODWE = BatteryPreset(
    key="goodwe",
    brand="GoodWe",
    platforms=("goodwe",),
    level=_entity("sensor", "battery_soc"),
    battery={
        "power_entity": _entity("sensor", "pbattery1"),
        "power_inverted": True,
        # It is polled every 10 s, and two lost polls repeat the old values.
        "reaction_s": 45,
        **STORED,
    },
    inverter={"power_entity": _entity("sensor", "ppv")},
    # The ES family has its meter in `pgrid`, which in the others is the inverter's own L1.
    grid={"grid_entity": _entity("sensor", "active_power"), "grid_inverted": True},
    controls=[_BY_DEPTH],
)
