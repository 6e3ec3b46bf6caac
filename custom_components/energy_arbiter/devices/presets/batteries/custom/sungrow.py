"""Sungrow SH hybrids, through mkaiser's YAML package of Modbus and template entities."""

from ...model import Ref
from ..flash import STORED
from ..model import POWER, BatteryPreset, Control, Way, put


def _ref(domain: str, key: str) -> Ref:
    # With several inverters each id ends in its number. There is no device to go by.
    return Ref(domain, key, rf"{key}_?(?P<inverter>(?:inv_\d)?)")


_EMS_MODE = _ref("select", "uid_ems_mode")
_DISCHARGE_LIMIT = _ref("number", "uid_battery_max_discharge_power")
# The least that the limit takes.
_HELD_W = 10


def _forced(command: str) -> Way:
    return Way(
        [
            put(_ref("number", "uid_battery_forced_charge_discharge_power"), POWER),
            put(_ref("select", "uid_battery_forced_charge_discharge"), command),
            put(_EMS_MODE, "Forced mode"),
        ]
    )


SUNGROW = BatteryPreset(
    key="sungrow",
    brand="Sungrow",
    platforms=("modbus", "template"),
    level=_ref("sensor", "sg_battery_level"),
    battery={
        "power_entity": _ref("sensor", "sg_battery_power"),
        "power_inverted": True,
        "reaction_s": 25,
        **STORED,
    },
    inverter={"power_entity": _ref("sensor", "sg_total_dc_power")},
    grid={"grid_entity": _ref("sensor", "sg_battery_export_power_raw"), "grid_inverted": True},
    limits=[
        {
            "export_limit_entity": _ref("number", "uid_export_power_limit"),
            "limit_switch_entity": _ref("switch", "sg_export_power_limit_switch"),
            "reaction_s": 25,
            **STORED,
        }
    ],
    ratings={
        "capacity_kwh": _ref("sensor", "uid_battery_capacity_high_precision"),
        "max_charge_w": _ref("sensor", "sg_battery_max_charge_power"),
        "max_discharge_w": _ref("sensor", "sg_battery_max_discharge_power"),
        "ac_limit_w": _ref("sensor", "sg_inverter_rated_output"),
    },
    controls=[
        Control(
            hold=Way(
                [put(_EMS_MODE, "Self-consumption mode (default)"), put(_DISCHARGE_LIMIT, _HELD_W)]
            ),
            charge=_forced("Forced charge"),
            discharge=_forced("Forced discharge"),
        )
    ],
    advice="preset_sungrow_package",
)
