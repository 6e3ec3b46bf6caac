"""SolarEdge with a battery, through Home Assistant's own `solaredge_modbus`."""

from ...model import Ref
from ..flash import STORED
from ..model import POWER, BatteryPreset, Control, Step, Way, put, put_back

_SELF_USE = "maximize_self_consumption"
_COMMAND = Ref("select", "storage_command_mode")
_DISCHARGE_LIMIT = Ref("number", "discharge_limit")


def _battery(key: str) -> Ref:
    return Ref("sensor", key, rf"[^_]+_battery_(?P<battery>.+)_{key}")


def _remote(*steps: Step) -> Way:
    take_over = [
        put(Ref("select", "storage_control_mode"), "remote_control"),
        # It follows a command that has run out, and may be set to leave the battery off.
        put(Ref("select", "storage_default_mode"), _SELF_USE),
    ]
    return Way([*take_over, *steps], expires=True)


# It has no sensor for the PV alone: the inverter's DC power includes the battery's.
SOLAREDGE = BatteryPreset(
    key="solaredge_modbus",
    brand="SolarEdge",
    platforms=("solaredge_modbus",),
    level=_battery("state_of_energy"),
    # It is polled every 10 s.
    battery={"power_entity": _battery("dc_power"), "reaction_s": 30, **STORED},
    grid={
        "grid_entity": Ref("sensor", "ac_power", r"[^_]+_meter_.+_ac_power"),
        "grid_inverted": True,
    },
    limits=[
        {
            "export_limit_entity": Ref("number", "site_limit"),
            "limit_switch_entity": Ref("select", "export_control_mode"),
            "limit_on_option": "export_control_export_import_meter",
            "limit_off_option": "disabled",
            "reaction_s": 30,
            **STORED,
        }
    ],
    ratings={
        "capacity_kwh": _battery("energy_max"),
        "max_charge_w": _battery("max_charge_power"),
        "max_discharge_w": _battery("max_discharge_power"),
    },
    controls=[
        Control(
            # `charge_from_solar` would fill the battery before it serves the house.
            hold=_remote(put(_COMMAND, _SELF_USE), put(_DISCHARGE_LIMIT, 0)),
            charge=_remote(
                put(Ref("select", "storage_ac_charge_policy"), "always"),
                put(Ref("number", "charge_limit"), POWER),
                put(_COMMAND, "charge_from_solar_and_grid"),
            ),
            discharge=_remote(
                put(_DISCHARGE_LIMIT, POWER), put(_COMMAND, "discharge_to_maximize_export")
            ),
            normal=[put_back(_COMMAND, if_unknown=_SELF_USE)],
            # The inverter's own time-out has no entity. This is its usual value.
            expiry_s=3600,
        )
    ],
)
