"""A Tesla, which is commanded itself and so must be at home."""

from .model import Mend, Preset, Ref, Settings, phase_currents

_STATUS = Ref("sensor", "charge_state_charging_state")
_POWER: Settings = {"power_entity": Ref("sensor", "charge_state_charger_power")}
# The power comes in whole kilowatts, and this in whole amperes.
_CURRENT: Settings = {
    "phase_current_entities": phase_currents("charge_state_charger_actual_current")
}
_MENDS = (Mend(_POWER, _CURRENT),)
_CAR: Settings = {
    "presence_entity": Ref("device_tracker", "location"),
    "current_entity": Ref("number", "charge_state_charge_current_request"),
    "enable_entity": Ref("switch", "charge_state_charging_state"),
    **_POWER,
    **_CURRENT,
    "wake_action": [
        {"action": "button.press", "target": {"entity_id": Ref("button", "wake", optional=True)}}
    ],
    # A full car does not start, and every try would wake it and use up the quota.
    "unplugged_states": ["disconnected", "complete"],
    "connected_states": ["starting", "stopped", "no_power"],
    "charging_states": ["charging"],
}

TESLA_FLEET = Preset(
    domain="tesla_fleet",
    brand="Tesla Fleet",
    status=_STATUS,
    settings={
        **_CAR,
        # It is polled every 600 s, and each call is billed.
        "reaction_s": 660,
        "min_write_interval_s": 600,
        "daily_write_budget": 40,
        "write_group": "Tesla Fleet",
    },
    mends=_MENDS,
)

TESLEMETRY = Preset(
    domain="teslemetry",
    brand="Teslemetry",
    status=_STATUS,
    settings={
        **_CAR,
        "reaction_s": 120,
        "min_write_interval_s": 120,
        "daily_write_budget": 150,
        "write_group": "Teslemetry",
    },
    mends=_MENDS,
)
