"""A Sigenergy plant, through `sigen`."""

from ...model import Ref
from ..flash import STORED
from ..model import POWER, BatteryPreset, Control, Step, Way, put


def _ref(domain: str, key: str) -> Ref:
    return Ref(domain, key, rf".+_{key}")


def _way(mode: str, *limit: Step) -> Way:
    # The select is unavailable until the switch is on.
    switch = put(_ref("switch", "plant_remote_ems_enable"), value=True)
    return Way([*limit, switch, put(_ref("select", "plant_remote_ems_control_mode"), mode)])


SIGENERGY = BatteryPreset(
    key="sigen",
    brand="Sigenergy",
    platforms=("sigen",),
    level=_ref("sensor", "plant_ess_soc"),
    battery={"power_entity": _ref("sensor", "plant_ess_power"), "reaction_s": 25, **STORED},
    inverter={"power_entity": _ref("sensor", "plant_photovoltaic_power")},
    grid={"grid_entity": _ref("sensor", "plant_grid_sensor_active_power")},
    limits=[
        {
            "export_limit_entity": _ref("number", "plant_grid_point_maximum_export_limitation"),
            "reaction_s": 25,
            **STORED,
        }
    ],
    ratings={
        "capacity_kwh": _ref("sensor", "plant_ess_rated_energy_capacity"),
        "max_charge_w": _ref("sensor", "plant_ess_rated_charging_power"),
        "max_discharge_w": _ref("sensor", "plant_ess_rated_discharging_power"),
        "ac_limit_w": _ref("sensor", "plant_max_active_power"),
    },
    controls=[
        Control(
            # A discharge limit of 0 would not do: it counts only while discharging is commanded.
            hold=_way("Standby"),
            charge=_way(
                "Command Charging (PV First)",
                put(_ref("number", "plant_ess_max_charging_limit"), POWER),
            ),
            discharge=_way(
                "Command Discharging (PV First)",
                put(_ref("number", "plant_ess_max_discharging_limit"), POWER),
            ),
            hold_takes_sun=False,
        )
    ],
)
