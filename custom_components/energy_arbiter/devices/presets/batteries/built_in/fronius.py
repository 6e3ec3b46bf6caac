"""Fronius, which is read through its Solar API and limited over Modbus."""

from ...model import Ref, Text
from ..flash import STORED
from ..model import MINUS_POWER, BatteryPreset, Control, Step, Way, put

# The limits are in percent of this. The sensor came with Home Assistant 2026.12.
_REFERENCE = Ref("sensor", "battery_power_limit_reference")
_MINUS_RATING = Text("{{ (-100 * power_w / (states('$full') | float)) | int }}", full=_REFERENCE)


def _limit(direction: str, percent: int | str | Text) -> list[Step]:
    key = f"battery_{direction}_power_limit"
    return [put(Ref("number", key), percent), put(Ref("switch", f"{key}_enabled"), True)]


def _control(forced: str | Text) -> Control:
    """A limit below 0 forces the opposite direction. Before 2026.11 none can be set."""
    grid_charging = put(Ref("switch", "battery_grid_charging"), True)
    return Control(
        hold=Way(_limit("discharge", 0)),
        charge=Way([grid_charging, *_limit("discharge", forced)]),
        discharge=Way(_limit("charge", forced)),
    )


FRONIUS = BatteryPreset(
    key="fronius",
    brand="Fronius",
    platforms=("fronius",),
    level=Ref("sensor", "state_of_charge"),
    # The signed sensors are disabled by default, and these pairs are not.
    battery={
        "power_entity": Ref("sensor", "power_battery_charge"),
        "discharge_entity": Ref("sensor", "power_battery_discharge"),
        # It is polled every 10 s.
        "reaction_s": 30,
        **STORED,
    },
    inverter={"power_entity": Ref("sensor", "power_photovoltaics")},
    grid={
        "grid_entity": Ref("sensor", "power_grid_import"),
        "export_entity": Ref("sensor", "power_grid_export"),
    },
    limits=[
        {
            # These are SunSpec's controls, which are meant to be set often.
            "power_limit_entity": Ref("number", "ac_power_limit"),
            "limit_switch_entity": Ref("switch", "ac_power_limit_enabled"),
            "reaction_s": 25,
        }
    ],
    ratings={
        "capacity_kwh": Ref("sensor", "capacity_maximum"),
        "max_charge_w": _REFERENCE,
        "max_discharge_w": _REFERENCE,
    },
    controls=[_control(_MINUS_RATING), _control(MINUS_POWER)],
    advice="preset_fronius_modbus",
)
