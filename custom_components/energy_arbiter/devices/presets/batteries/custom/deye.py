"""Deye hybrids, through `solarman` with the profile `deye_hybrid` or `deye_p3`."""

from ...model import Ref
from ..flash import STORED
from ..model import BatteryPreset, Control, Way, put


def _ref(domain: str, key: str) -> Ref:
    return Ref(domain, key, rf"[^_]+_{key}_{domain}")


_DISCHARGE_LIMIT = _ref("number", "battery_max_discharging_current")

DEYE = BatteryPreset(
    key="solarman_deye",
    brand="Deye",
    platforms=("solarman",),
    # The other brands' profiles have the same keys, with signs of their own.
    manufacturer="Deye",
    level=_ref("sensor", "battery"),
    battery={
        "power_entity": _ref("sensor", "battery_power"),
        "power_inverted": True,
        "reaction_s": 20,
        **STORED,
    },
    inverter={"power_entity": _ref("sensor", "pv_power")},
    grid={"grid_entity": _ref("sensor", "grid_power")},
    limits=[
        {"export_limit_entity": _ref("number", "export_surplus_power"), "reaction_s": 30, **STORED}
    ],
    # Charging and discharging would mean rewriting the owner's six time programs.
    controls=[Control(hold=Way([put(_DISCHARGE_LIMIT, 0)], inferred=True))],
)
