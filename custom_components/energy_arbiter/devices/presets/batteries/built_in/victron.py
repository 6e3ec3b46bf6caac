"""Victron's ESS, through overrides that are not stored and that run out."""

from ...model import Ref, Text
from ..flash import STORED
from ..model import BatteryPreset, Control, Way, put, put_back

_FORCE_CHARGE = Ref("switch", "hub4_force_charge")
# It limits the inverter, and so also the PV that is on the battery's side of it.
_LIMIT = Ref("number", "hub4_max_discharge_power")
_DC_PV = Ref("sensor", "system_dc_pv_power")
_NO_LIMIT = -1
# At 0 W the inverter would switch off, and feed nothing in.
_LEAST_W = 1
# That PV passes, less the losses. If it is unknown, the battery is held all the same.
_PV_ONLY = Text(
    f"{{{{ [{_LEAST_W}, (0.9 * (states('$pv') | float(0))) | int] | max }}}}", pv=_DC_PV
)


def _control(held: int | Text) -> Control:
    # No forced discharge: it needs the grid setpoint's override, which no entity can clear.
    return Control(
        hold=Way([put(_FORCE_CHARGE, False), put(_LIMIT, held)], expires=True),
        charge=Way([put(_LIMIT, _NO_LIMIT), put(_FORCE_CHARGE, True)], expires=True),
        # An override that is not in use may be unknown.
        normal=[put(_FORCE_CHARGE, False), put_back(_LIMIT, if_unknown=_NO_LIMIT)],
        # Victron does not state its time-out. Renewed this often, the limit follows the clouds.
        expiry_s=30,
    )


VICTRON = BatteryPreset(
    key="victron_gx",
    brand="Victron",
    platforms=("victron_gx",),
    level=Ref("sensor", "system_dc_battery_soc"),
    # Changes are pushed, at most every 5 s.
    battery={"power_entity": Ref("sensor", "system_dc_battery_power"), "reaction_s": 20},
    inverter={"power_entity": _DC_PV},
    grid={"grid_entity": Ref("sensor", "grid_power")},
    limits=[
        {
            "export_limit_entity": Ref("number", "system_ess_max_feed_in_power"),
            "reaction_s": 30,
            **STORED,
        }
    ],
    controls=[_control(_PV_ONLY), _control(_LEAST_W)],
    advice="preset_victron_ess",
)
