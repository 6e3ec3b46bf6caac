"""GoodWe hybrids. The integration from HACS replaces this one, and adds the EMS modes."""

from ...model import Ref
from ..flash import STORED
from ..model import POWER, BatteryPreset, Control, Way, put


def _entity(domain: str, key: str) -> Ref:
    return Ref(domain, key, rf"goodwe-{key}-.+")


_MODE, _POWER = _entity("select", "ems_mode"), _entity("number", "ems_power_limit")
_BY_EMS = Control(
    # `conserve` would put all the sun into the battery, and leave the house to the grid.
    hold=Way([put(_MODE, "battery_standby")]),
    charge=Way([put(_POWER, POWER), put(_MODE, "charge_battery")]),
    discharge=Way([put(_POWER, POWER), put(_MODE, "discharge_battery")]),
    hold_takes_sun=False,
)
# No forced runs: `eco_charge` and `eco_discharge` would overwrite the owner's schedules.
_BY_DEPTH = Control(
    hold=Way(
        [put(_entity("number", "battery_discharge_depth"), "{{ 100 - level }}")], inferred=True
    )
)
_LIMIT = {"export_limit_entity": _entity("number", "grid_export_limit"), "reaction_s": 45, **STORED}
_LIMIT_SWITCH = Ref("switch", "grid_export_limit_switch", r"grid_export_limit_switch-.+")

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
    limits=[_LIMIT | {"limit_switch_entity": _LIMIT_SWITCH}, _LIMIT],
    controls=[_BY_EMS, _BY_DEPTH],
)
