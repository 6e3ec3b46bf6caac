"""SolaX hybrids, through `solax_modbus`. Its remote control is not stored in the inverter."""

from collections.abc import Mapping, Sequence

from ...model import Ref
from ..flash import STORED
from ..model import (
    BEFORE,
    MINUS_POWER,
    POWER,
    BatteryPreset,
    Control,
    Step,
    Way,
    press,
    put,
    put_back,
)

# The integration sends the command again at each poll, by default every 15 s.
_OUTLASTS_POLLS_S = 60
_ALL_PV_W = 30_000


def _ref(domain: str, key: str) -> Ref:
    return Ref(domain, key, rf"(?P<hub>.+)_{key}")


def _number(key: str) -> Ref:
    return _ref("number", f"remotecontrol_{key}")


def _control(
    mode: Ref,
    trigger: Ref,
    *,
    first: Sequence[Step],
    charge: Step,
    discharge: Step,
    forced: str,
    defaults: Mapping[str, int],
) -> Control:
    repeat = put(_number("autorepeat_duration"), "{{ expiry_s }}")
    numbers = {"autorepeat_duration": 0, **defaults}.items()

    def way(*steps: Step) -> Way:
        return Way([*first, repeat, *steps, press(trigger)], expires=True)

    return Control(
        hold=way(put(mode, "Enabled No Discharge")),
        charge=way(charge, put(mode, forced)),
        discharge=way(discharge, put(mode, forced)),
        normal=[
            put(mode, "Disabled"),
            press(trigger),
            # Once the repeating has stopped, these do nothing until the owner triggers them.
            put(mode, BEFORE),
            *(put_back(_number(key), if_unknown=default) for key, default in numbers),
        ],
        expiry_s=180,
    )


_MODE_1 = _control(
    _ref("select", "remotecontrol_power_control"),
    _ref("button", "remotecontrol_trigger"),
    first=[put(_number("duration"), _OUTLASTS_POLLS_S)],
    charge=put(_number("active_power"), POWER),
    discharge=put(_number("active_power"), MINUS_POWER),
    forced="Enabled Battery Control",
    defaults={"duration": 20, "active_power": 0},
)
_MODE_8 = _control(
    _ref("select", "remotecontrol_power_control_mode"),
    _ref("button", "powercontrolmode8_trigger"),
    first=[
        put(_number("timeout"), _OUTLASTS_POLLS_S),
        put(_ref("select", "remotecontrol_timeout_next_motion"), "VPP Off"),
        # Each command carries this limit, and 10 kW while it is unknown.
        put(_number("pv_power_limit"), _ALL_PV_W),
    ],
    charge=put(_number("push_mode_power_8_9"), MINUS_POWER),
    discharge=put(_number("push_mode_power_8_9"), POWER),
    forced="Mode 8 - PV and BAT control - Duration",
    defaults={"timeout": 0, "pv_power_limit": _ALL_PV_W, "push_mode_power_8_9": 0},
)

SOLAX = BatteryPreset(
    key="solax_modbus",
    brand="SolaX",
    platforms=("solax_modbus",),
    manufacturer="SolaX Power",
    # Four sensors of energy have keys that end alike, and the hub's name is free text.
    level=Ref(
        "sensor",
        "battery_capacity",
        r"(?P<hub>.+)(?<!_bms)(?<!_bms_2)(?<!_chargeable)(?<!_remaining)_battery_capacity",
    ),
    battery={"power_entity": _ref("sensor", "battery_power_charge"), "reaction_s": 30},
    inverter={"power_entity": _ref("sensor", "pv_power_total")},
    grid={"grid_entity": _ref("sensor", "measured_power"), "grid_inverted": True},
    limits=[
        {
            "export_limit_entity": _ref("number", "export_control_user_limit"),
            "reaction_s": 45,
            **STORED,
        }
    ],
    ratings={"capacity_kwh": _ref("sensor", "bms_battery_capacity")},
    # Gen4 and Gen5 show the entities of mode 8 whether or not their firmware knows it.
    controls=[_MODE_1, _MODE_8],
    advice="preset_solax_generation",
)
