"""A charger on OCPP 1.6, limited through a profile that ends with the transaction.

The maximum current slider and `limit_amps` write a profile that may wear out the charger's flash.
The charge control switch ends the transaction, so a limit of 0 A pauses instead.
"""

from .model import Preset, Ref, Text, action


def _metric(name: str, *, optional: bool = False) -> Ref:
    # A charger with one connector leaves its number out.
    key = name.replace("_", "[._]")
    pattern = rf"ocpp\.(?P<charger>.+?)\.(?:conn(?P<connector>\d+)\.)?{key}\.sensor"
    return Ref("sensor", name, pattern, optional=optional)


_TRANSACTION = _metric("transaction_id")
_PROFILE = {
    "transactionId": Text("{{ states('$id') | int }}", id=_TRANSACTION),
    # The id of the integration's own limit for a transaction, so that the two do not pile up.
    "chargingProfileId": Text("{{ 3000 + $connector }}"),
    # The only level that every charger has.
    "stackLevel": 0,
    "chargingProfilePurpose": "TxProfile",
    "chargingProfileKind": "Relative",
    "chargingSchedule": {
        "chargingRateUnit": "A",
        "chargingSchedulePeriod": [{"startPeriod": 0, "limit": "{{ current_a }}"}],
    },
}

OCPP = Preset(
    domain="ocpp",
    brand="OCPP",
    status=_metric("status_connector"),
    settings={
        "power_entity": _metric("power_active_import", optional=True),
        "current_action": [
            {
                "condition": "template",
                "value_template": Text("{{ states('$id') | int(0) != 0 }}", id=_TRANSACTION),
            },
            *action(
                "ocpp.set_charge_rate",
                devid=Text("$charger"),
                conn_id=Text("{{ $connector }}"),
                custom_profile=_PROFILE,
            ),
        ],
        # A car counts from the start of its transaction, so the limit goes out just then.
        "unplugged_states": ["Available", "Preparing", "Finishing", "Reserved"],
        "connected_states": ["SuspendedEV", "SuspendedEVSE"],
        "charging_states": ["Charging"],
        "unavailable_states": ["Unavailable", "Faulted"],
        "reaction_s": 90,
        "min_write_interval_s": 60,
        "daily_write_budget": 300,
    },
)
