"""Marstek Venus, through `marstek_modbus`."""

from ...model import Ref
from ..flash import STORED
from ..model import BEFORE, POWER, BatteryPreset, Control, Step, Way, put, put_back

_FORCE = Ref("select", "force_mode")
_CHARGE_POWER = Ref("number", "set_charge_power")
_DISCHARGE_POWER = Ref("number", "set_discharge_power")


def _way(mode: str, *power: Step) -> Way:
    # The way back rests on owners' reports, and some firmware shows its AI mode as `anti_feed`.
    steps = [put(Ref("switch", "rs485_control_mode"), value=True), *power, put(_FORCE, mode)]
    return Way(steps, inferred=True)


MARSTEK = BatteryPreset(
    key="marstek_modbus",
    brand="Marstek",
    platforms=("marstek_modbus",),
    level=Ref("sensor", "battery_soc"),
    battery={
        # What the house sees. `battery_power` is measured behind the converter.
        "power_entity": Ref("sensor", "ac_power"),
        "power_inverted": True,
        "reaction_s": 25,
        "phases": "1",
        **STORED,
    },
    ratings={
        "capacity_kwh": Ref("sensor", "battery_total_energy"),
        "max_charge_w": Ref("number", "max_charge_power"),
        "max_discharge_w": Ref("number", "max_discharge_power"),
    },
    controls=[
        Control(
            hold=_way("standby"),
            charge=_way("charge", put(_CHARGE_POWER, POWER)),
            discharge=_way("discharge", put(_DISCHARGE_POWER, POWER)),
            # The switch changes the work mode, and on some firmware only a work mode ends it.
            # After that the battery takes none of the other three.
            normal=[
                put(_FORCE, "standby"),
                put_back(_CHARGE_POWER, if_unknown=0),
                put_back(_DISCHARGE_POWER, if_unknown=0),
                put(Ref("select", "user_work_mode"), BEFORE),
            ],
            hold_takes_sun=False,
        )
    ],
)
