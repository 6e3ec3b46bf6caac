"""SolarEdge with a battery, through `solaredge_modbus_multi`."""

from ...model import Ref
from ..flash import STORED
from ..model import POWER, BatteryPreset, Control, Step, Way, put

_SELF_USE = "Maximize Self Consumption"


def _sensor(key: str) -> Ref:
    return Ref("sensor", key, rf"(?P<inverter>.+)_B(?P<battery>\d)_{key}")


def _setting(domain: str, key: str) -> Ref:
    return Ref(domain, key, rf"(?P<inverter>.+)_{key}")


def _way(command: str, *limits: Step) -> Way:
    steps = [
        # The others are unavailable in any other mode.
        put(_setting("select", "storage_control_mode"), "Remote Control"),
        put(_setting("select", "storage_default_mode"), _SELF_USE),
        put(_setting("number", "storage_command_timeout"), "{{ expiry_s }}"),
        *limits,
        put(_setting("select", "storage_command_mode"), command),
    ]
    return Way(steps, expires=True)


_CHARGE_LIMIT = _setting("number", "storage_charge_limit")
_DISCHARGE_LIMIT = _setting("number", "storage_discharge_limit")

# It has no sensor for the PV alone: the inverter's DC power includes the battery's.
SOLAREDGE = BatteryPreset(
    key="solaredge_modbus_multi",
    brand="SolarEdge",
    platforms=("solaredge_modbus_multi",),
    level=_sensor("battery_soe"),
    # By default it is polled every 300 s.
    battery={"power_entity": _sensor("dc_power"), "reaction_s": 315, **STORED},
    grid={"grid_entity": Ref("sensor", "ac_power", r".+_M1_ac_power"), "grid_inverted": True},
    limits=[
        {
            "export_limit_entity": _setting("number", "site_limit"),
            "limit_switch_entity": _setting("select", "limit_control_mode"),
            "limit_on_option": "Export Control (Export/Import Meter)",
            "limit_off_option": "Disabled",
            "reaction_s": 45,
            **STORED,
        }
    ],
    ratings={
        "capacity_kwh": _sensor("max_energy"),
        "max_charge_w": _sensor("max_charge_power"),
        "max_discharge_w": _sensor("max_discharge_power"),
    },
    controls=[
        Control(
            # "Charge from Solar Power" would fill the battery before it serves the house.
            hold=_way(_SELF_USE, put(_DISCHARGE_LIMIT, 0)),
            charge=_way(
                "Charge from Solar Power and Grid",
                put(_setting("select", "ac_charge_policy"), "Always Allowed"),
                put(_CHARGE_LIMIT, POWER),
            ),
            discharge=_way("Discharge to Maximize Export", put(_DISCHARGE_LIMIT, POWER)),
            # The inverter's usual value. Each renewal may be a write to its flash.
            expiry_s=3600,
        )
    ],
    advice="preset_solaredge_storage_control",
)
