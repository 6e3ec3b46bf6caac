"""A charger on OCPP 1.6, limited through a profile that ends with the transaction.

The maximum current slider and `limit_amps` write a profile that may wear out the charger's flash.
The charge control switch ends the transaction, so a limit of 0 A pauses instead.
"""

from typing import Any

from .model import Mend, Preset, Question, Ref, Settings, Text, action

# A charger with one connector leaves its number out.
_OWNER = r"ocpp\.(?P<charger>.+?)\.(?:conn(?P<connector>\d+)\.)?"


def _metric(name: str, *, optional: bool = False) -> Ref:
    return Ref("sensor", name, rf"{_OWNER}{name.replace('_', '[._]')}\.sensor", optional=optional)


_STATUS, _TRANSACTION = _metric("status_connector"), _metric("transaction_id")
_CHARGE_CONTROL = Ref("switch", "charge_control", rf"switch\.{_OWNER}charge_control", optional=True)
_IDLE = ["Available", "Preparing", "Finishing", "Reserved"]


def _profile(unit: str, limit: Any) -> dict[str, Any]:
    return {
        # The id of the integration's own limit for a transaction, so that the two do not pile up.
        "chargingProfileId": Text("{{ 3000 + $connector }}"),
        # The only level that every charger has.
        "stackLevel": 0,
        "chargingProfilePurpose": "TxProfile",
        "chargingProfileKind": "Relative",
        "chargingSchedule": {
            "chargingRateUnit": unit,
            "chargingSchedulePeriod": [{"startPeriod": 0, "limit": limit}],
        },
    }


def _set_profile(profile: Any) -> list[dict[str, Any]]:
    return action(
        "ocpp.set_charge_rate",
        devid=Text("$charger"),
        conn_id=Text("{{ $connector }}"),
        custom_profile=profile,
    )


def _limit(unit: str, limit: Any) -> list[dict[str, Any]]:
    # Without an id, a profile is for the transaction that is running.
    bound = "{{ dict(profile, transactionId=transaction) if transaction else profile }}"
    return [{"variables": {"profile": _profile(unit, limit)}}, *_set_profile(bound)]


def _holds(template: str | Text) -> dict[str, Any]:
    return {"condition": "template", "value_template": template}


def _control(unit: str, limit: str) -> Settings:
    transaction = Text("{{ states('$id') | int(0) }}", id=_TRANSACTION)
    # Only a charger that is known to be idle is skipped. One that is offline gives an error.
    is_in_use = Text(f"{{{{ transaction != 0 or states('$id') not in {_IDLE} }}}}", id=_STATUS)
    steps = [{"variables": {"transaction": transaction}}, _holds(is_in_use), *_limit(unit, limit)]
    return {"session_entity": _TRANSACTION, "current_action": steps}


_CONTROL = _control("A", "{{ current_a }}")
# A limit in the wrong unit is rejected, which the integration only logs.
_UNITS = Question(
    "ocpp.get_configuration",
    {"devid": Text("$charger"), "ocpp_key": "ChargingScheduleAllowedChargingRateUnit"},
    dict.fromkeys(("power", "w", "watt", "watts"), _control("W", "{{ offered_w }}")),
)
_START: Settings = {
    "start_action": [
        _holds(Text("{{ is_state('$id', 'Preparing') }}", id=_STATUS)),
        {"action": "switch.turn_on", "target": {"entity_id": _CHARGE_CONTROL}},
    ],
}
# A dropped connection does not show in its entities until they are updated.
_REFRESH: Settings = {"refresh_s": 30}
_FIRST_ACTION = [
    _holds(Text("{{ states('$id') | int(0) != 0 }}", id=_TRANSACTION)),
    *_set_profile(
        {"transactionId": Text("{{ states('$id') | int }}", id=_TRANSACTION)}
        | _profile("A", "{{ current_a }}")
    ),
]

OCPP = Preset(
    domain="ocpp",
    brand="OCPP",
    status=_STATUS,
    settings={
        "power_entity": _metric("power_active_import", optional=True),
        **_CONTROL,
        **_START,
        **_REFRESH,
        "unplugged_states": ["Available", "Reserved"],
        "locked_states": ["Finishing"],
        "connected_states": ["Preparing", "SuspendedEV", "SuspendedEVSE"],
        "charging_states": ["Charging"],
        "unavailable_states": ["Unavailable", "Faulted"],
        "reaction_s": 90,
        "min_write_interval_s": 60,
        "daily_write_budget": 300,
    },
    question=_UNITS,
    mends=(
        Mend({}, _REFRESH),
        Mend({"current_action": _FIRST_ACTION}, _CONTROL),
        # Its owner may rely on cards, which a remote start would get round. So it only starts
        # once the owner counts "Preparing" as connected.
        Mend(
            {"unplugged_states": _IDLE},
            {
                "unplugged_states": ["Available", "Reserved"],
                "locked_states": ["Preparing", "Finishing"],
                "session_entity": _TRANSACTION,
                **_START,
            },
        ),
    ),
)
