"""All Zendure devices as one battery, since the manager of `zendure_ha` commands them together."""

from ...model import Ref
from ..flash import STORED
from ..model import MINUS_POWER, POWER, BatteryPreset, Control, Way, put, put_back


def _ref(domain: str, key: str) -> Ref:
    return Ref(domain, key, f"zendure_manager_{key}")


_OPERATION, _POWER = _ref("select", "operation"), _ref("number", "manual_power")

ZENDURE = BatteryPreset(
    key="zendure_ha",
    brand="Zendure",
    platforms=("zendure_ha",),
    level=_ref("sensor", "global_soc"),
    battery={
        "power_entity": _ref("sensor", "power"),
        "power_inverted": True,
        # The manager waits for up to 60 s before it charges again.
        "reaction_s": 75,
        "phases": "1",
        **STORED,
    },
    ratings={"capacity_kwh": _ref("sensor", "total_kwh")},
    controls=[
        Control(
            hold=Way([put(_OPERATION, "smart_charging")], inferred=True),
            charge=Way([put(_POWER, MINUS_POWER), put(_OPERATION, "manual")]),
            discharge=Way([put(_POWER, POWER), put(_OPERATION, "manual")]),
            normal=[put_back(_POWER, if_unknown=0)],
        )
    ],
)
