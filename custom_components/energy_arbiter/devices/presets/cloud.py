"""Chargers behind their maker's cloud, where writes are rationed by account."""

from .model import Mend, Preset, Ref, Settings, Text, action, phase_currents

# Out of the cloud's reach, a charger's other entities keep their last values.
_ONLINE: Settings = {"online_entity": Ref("binary_sensor", "online", optional=True)}

_EASEE_ACTION: Settings = {
    # The dynamic limit spares the flash. 0 A pauses, and any other value resumes.
    "current_action": action(
        "easee.set_charger_dynamic_limit",
        device_id=Text("$device_id"),
        current="{{ current_a | int }}",
        # No expiry: an unchanged value is not sent, so a limit could not be renewed.
        time_to_live=0,
    )
}
# The action only logs the cloud's errors.
_EASEE_LIMIT: Settings = {"offered_entity": Ref("sensor", "dynamic_charger_limit", optional=True)}
_EASEE_FAULTS = [
    "offline",
    "searching_for_master",
    "erratic_ev",
    "error",
    "error_temperature_too_high",
    "error_dead_powerboard",
    "error_overcurrent",
    "error_pen_fault",
]
# The integration has no names for the cloud's "offline" and for no status at all.
_EASEE_DOWN: Settings = {"unavailable_states": [*_EASEE_FAULTS, "unknown 0", "unknown None"]}

EASEE = Preset(
    domain="easee",
    brand="Easee",
    status=Ref("sensor", "status", r"[^_]+_status"),
    settings={
        "power_entity": Ref("sensor", "power", r"[^_]+_power"),
        **_EASEE_ACTION,
        **_EASEE_LIMIT,
        **_ONLINE,
        "unplugged_states": ["disconnected"],
        "connected_states": [
            "awaiting_start",
            "ready_to_charge",
            "completed",
            "awaiting_authorization",
            "authenticating",
            "de_authorizing",
            "start_charging",
            "stop_charging",
            "awaiting_load_balancing",
            "awaiting_smart_start",
            "awaiting_scheduled_start",
            "paused_due_to_equalizer",
        ],
        "charging_states": ["charging"],
        **_EASEE_DOWN,
        "reaction_s": 60,
        "min_write_interval_s": 60,
        "daily_write_budget": 500,
        "write_group": "Easee",
    },
    phase_switch={
        # The circuit limit could switch too, but for every charger on the circuit.
        "phase_action": action(
            "easee.set_charger_phase_mode",
            device_id=Text("$device_id"),
            phase_mode="{{ phases }}_phase",
        ),
        # The phase mode is a stored setting.
        "phase_lockout_s": 1800,
    },
    mends=(
        Mend({}, _ONLINE),
        Mend(_EASEE_ACTION, _EASEE_LIMIT),
        Mend({"unavailable_states": _EASEE_FAULTS}, _EASEE_DOWN),
    ),
)

ZAPTEC = Preset(
    domain="zaptec",
    brand="Zaptec",
    status=Ref("sensor", "charger_operation_mode"),
    settings={
        # 0 A pauses. The stop command would unlock the cable.
        "current_entity": Ref("number", "available_current", on_parent=True),
        "power_entity": Ref("sensor", "total_charge_power"),
        "phase_current_entities": phase_currents(
            "current_phase1", "current_phase2", "current_phase3"
        ),
        **_ONLINE,
        "unplugged_states": ["disconnected"],
        "connected_states": ["connected_requesting", "connected_finished"],
        "charging_states": ["connected_charging"],
        "reaction_s": 90,
        # The maker's advice.
        "min_write_interval_s": 900,
    },
    # The installation's current would move the other chargers too.
    if_parent_shared={"current_entity": Ref("number", "charger_max_current")},
    phase_switch={
        # The current below which it falls back to one phase.
        "phase_entity": Ref("number", "three_to_one_phase_switch_current", on_parent=True),
        "one_phase_option": "32",
        "three_phase_option": "0",
        "phase_lockout_s": 1800,
    },
    mends=(Mend({}, _ONLINE),),
)

# While it is locked it has no switch.
_WALLBOX_IDLE: Settings = {
    "unplugged_states": ["Ready", "Locked"],
    "locked_states": ["Locked, car connected"],
}
# On top of the time between polls.
_WALLBOX_PACE: Settings = {"reaction_s": 30, "min_write_interval_s": 30}

WALLBOX = Preset(
    domain="wallbox",
    brand="Wallbox",
    status=Ref("sensor", "status_description"),
    settings={
        "current_entity": Ref("number", "maximum_charging_current"),
        "enable_entity": Ref("switch", "pause_resume"),
        "power_entity": Ref("sensor", "charging_power"),
        **_WALLBOX_IDLE,
        "connected_states": [
            "Paused",
            "Scheduled",
            "Discharging",
            "Waiting",
            "Waiting for car demand",
            "Waiting in queue by Power Sharing",
            "Waiting in queue by Power Boost",
            "Waiting in queue by Eco-Smart",
            "Waiting MID failed",
            "Waiting MID safety margin exceeded",
        ],
        "charging_states": ["Charging"],
        "unavailable_states": ["Disconnected", "Error", "Updating", "Unknown"],
        **_WALLBOX_PACE,
        "daily_write_budget": 300,
        "write_group": "Wallbox",
    },
    poll_per_charger_s=90,
    mends=(
        Mend({"min_write_interval_s": 90}, _WALLBOX_PACE),
        Mend({"unplugged_states": ["Ready", "Locked", "Locked, car connected"]}, _WALLBOX_IDLE),
    ),
)
