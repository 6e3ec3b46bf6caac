"""HomeWizard's Plug-In Batteries, which their meter commands as one group."""

from ...model import Ref
from ..flash import STORED
from ..model import BatteryPreset, Control, Way, put


def _battery(key: str) -> Ref:
    return Ref("sensor", key, rf"HWE-BAT_(?P<serial>[^_]+)_{key}")


def _controls(meter: str) -> list[Control]:
    mode = Ref("select", "battery_group_mode", rf"{meter}_[^_]+_battery_group_mode")
    charge = Way([put(mode, "to_full")])
    return [
        Control(hold=Way([put(mode, "zero_charge_only")]), charge=charge),
        # For firmware before API 2.2.
        Control(hold=Way([put(mode, "standby")]), charge=charge, hold_takes_sun=False),
    ]


HOMEWIZARD = BatteryPreset(
    key="homewizard",
    brand="HomeWizard",
    platforms=("homewizard",),
    level=_battery("state_of_charge_pct"),
    spans_entries=True,
    battery={
        "power_entity": _battery("active_power_w"),
        # It is polled every 5 s.
        "reaction_s": 20,
        # There is one model, and no entity states these.
        "phases": "1",
        "max_charge_w": 800,
        "max_discharge_w": 800,
        **STORED,
    },
    grid={"grid_entity": Ref("sensor", "active_power_w", r"HWE-P1_[^_]+_active_power_w")},
    # Every meter has the select. Beside a P1 meter, a kWh meter mostly measures something else.
    controls=[*_controls("HWE-P1"), *_controls("[^_]+")],
    advice="preset_homewizard_meter",
)
