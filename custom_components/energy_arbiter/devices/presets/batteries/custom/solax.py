"""SolaX hybrids, through `solax_modbus`. Its remote control is not stored in the inverter."""

from collections.abc import Sequence

from ...model import Ref
from ..model import BEFORE, MINUS_POWER, POWER, BatteryPreset, Control, Step, Way, press, put

# The integration sends the command again at each poll, by default every 15 s.
_OUTLASTS_POLLS_S = 60


def _ref(domain: str, key: str) -> Ref:
    return Ref(domain, key, rf"(?P<hub>.+)_{key}")


def _control(
    mode: Ref, trigger: Ref, *, timing: Sequence[Step], charge: Step, discharge: Step, forced: str
) -> Control:
    repeat = put(_ref("number", "remotecontrol_autorepeat_duration"), "{{ expiry_s }}")

    def way(*steps: Step) -> Way:
        return Way([*timing, repeat, *steps, press(trigger)], expires=True)

    return Control(
        hold=way(put(mode, "Enabled No Discharge")),
        charge=way(charge, put(mode, forced)),
        discharge=way(discharge, put(mode, forced)),
        # Once the repeating has stopped, the owner's choice does nothing until they trigger it.
        normal=[put(mode, "Disabled"), press(trigger), put(mode, BEFORE)],
        expiry_s=180,
    )


_ACTIVE_POWER = _ref("number", "remotecontrol_active_power")
_MODE_1 = _control(
    _ref("select", "remotecontrol_power_control"),
    _ref("button", "remotecontrol_trigger"),
    timing=[put(_ref("number", "remotecontrol_duration"), _OUTLASTS_POLLS_S)],
    charge=put(_ACTIVE_POWER, POWER),
    discharge=put(_ACTIVE_POWER, MINUS_POWER),
    forced="Enabled Battery Control",
)
_PUSH_POWER = _ref("number", "remotecontrol_push_mode_power_8_9")
_MODE_8 = _control(
    _ref("select", "remotecontrol_power_control_mode"),
    _ref("button", "powercontrolmode8_trigger"),
    timing=[
        put(_ref("number", "remotecontrol_timeout"), _OUTLASTS_POLLS_S),
        put(_ref("select", "remotecontrol_timeout_next_motion"), "VPP Off"),
    ],
    charge=put(_PUSH_POWER, MINUS_POWER),
    discharge=put(_PUSH_POWER, POWER),
    forced="Mode 8 - PV and BAT control - Duration",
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
    ratings={"capacity_kwh": _ref("sensor", "bms_battery_capacity")},
    # Gen4 and Gen5 show the entities of mode 8 whether or not their firmware knows it.
    controls=[_MODE_1, _MODE_8],
    advice="preset_solax_generation",
)
