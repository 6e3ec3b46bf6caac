"""A sonnenBatterie, through `sonnenbatterie`."""

from ...model import Ref
from ..flash import STORED
from ..model import POWER, BatteryPreset, Control, Way, press, put

_MANUAL = put(Ref("select", "select_operating_mode"), "manual")


def _forced(direction: str, opposite: str) -> Way:
    # The numbers always show 0. So putting one back ends its command, and a step that sets 0
    # would be left out, which a button is not.
    reset = press(Ref("button", f"button_reset_{opposite}"))
    return Way([_MANUAL, reset, put(Ref("number", f"number_{direction}"), POWER)])


SONNEN = BatteryPreset(
    key="sonnenbatterie",
    brand="sonnen",
    platforms=("sonnenbatterie",),
    level=Ref("sensor", "state_battery_percentage_user"),
    battery={
        "power_entity": Ref("sensor", "state_battery_inout"),
        "power_inverted": True,
        "reaction_s": 45,
        **STORED,
    },
    inverter={"power_entity": Ref("sensor", "state_production")},
    grid={"grid_entity": Ref("sensor", "state_grid_inout"), "grid_inverted": True},
    ratings={"capacity_kwh": Ref("sensor", "battery_installed_capacity_usable")},
    controls=[
        Control(
            hold=Way([_MANUAL, press(Ref("button", "button_reset_all"))]),
            charge=_forced("charge", "discharge"),
            discharge=_forced("discharge", "charge"),
            hold_takes_sun=False,
        )
    ],
    advice="preset_sonnen_write_access",
)
