"""FoxESS hybrids, through `foxess_modbus`."""

from ...model import Ref
from ..flash import STORED
from ..model import POWER, BatteryPreset, Control, Way, put

# One entry may hold several inverters, each with a prefix of its own.
_PREFIX = r"foxess_modbus_(?P<inverter>(?:.+_)?)"


def _ref(domain: str, key: str) -> Ref:
    return Ref(domain, key, _PREFIX + key)


_WORK_MODE = _ref("select", "work_mode")


def _forced(option: str, power_key: str, fallback: str) -> Way:
    # The integration stores this fallback anyway, and shows it after a reload.
    # Set by us, it is not then taken for the owner's new choice.
    power = put(_ref("number", power_key), POWER)
    return Way([power, put(_WORK_MODE, fallback), put(_WORK_MODE, option)])


FOXESS = BatteryPreset(
    key="foxess_modbus",
    brand="FoxESS",
    platforms=("foxess_modbus",),
    # A model with two battery inputs numbers their levels, but has one power and one control.
    level=Ref("sensor", "battery_soc", _PREFIX + "battery_soc(?:_1)?"),
    battery={
        "power_entity": _ref("sensor", "invbatpower"),
        "power_inverted": True,
        # A charge in daylight starts from 0 and rises with each poll, 10 or 15 s apart.
        "reaction_s": 45,
        **STORED,
    },
    inverter={"power_entity": _ref("sensor", "pv_power_now")},
    grid={"grid_entity": _ref("sensor", "grid_ct"), "grid_inverted": True},
    limits=[
        {"export_limit_entity": _ref("number", "export_power_limit"), "reaction_s": 45, **STORED}
    ],
    controls=[
        Control(
            hold=Way([put(_WORK_MODE, "Back-up")], inferred=True),
            charge=_forced("Force Charge", "force_charge_power", "Back-up"),
            discharge=_forced("Force Discharge", "force_discharge_power", "Feed-in First"),
        )
    ],
    advice="preset_foxess_connection",
)
