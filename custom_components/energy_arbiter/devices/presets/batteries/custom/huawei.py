"""Huawei SUN2000 with a LUNA2000 or an LG RESU, through `huawei_solar`."""

from ...model import Ref, Text
from ..flash import STORED
from ..model import BatteryPreset, Control, DeviceOf, Way, call, put


def _ref(domain: str, key: str) -> Ref:
    # Each module of a battery has the same translation keys as the whole.
    return Ref(domain, key, rf"(?P<serial>[^_]+)_{key}")


_LEVEL = _ref("sensor", "storage_state_of_capacity")
_CHARGE_LIMIT = _ref("number", "storage_maximum_charging_power")
_DISCHARGE_LIMIT = _ref("number", "storage_maximum_discharging_power")
_STOP = call("huawei_solar.stop_forcible_charge", device_id=DeviceOf(_LEVEL))


def _forced(action: str, limit: Ref) -> Way:
    # A power above the battery's own maximum is refused.
    power = Text("{{ [power_w, state_attr('$limit', 'max')] | min | int }}", limit=limit)
    step = call(action, device_id=DeviceOf(_LEVEL), power=power, duration="{{ expiry_min }}")
    return Way([step], expires=True)


HUAWEI = BatteryPreset(
    key="huawei_solar",
    brand="Huawei",
    platforms=("huawei_solar",),
    level=_LEVEL,
    battery={
        "power_entity": _ref("sensor", "storage_charge_discharge_power"),
        "reaction_s": 45,
        **STORED,
    },
    inverter={"power_entity": _ref("sensor", "input_power")},
    grid={
        # Of several inverters, only the first has the meter.
        "grid_entity": Ref("sensor", "power_meter_active_power", r"[^_]+_power_meter_active_power"),
        "grid_inverted": True,
    },
    ratings={
        "capacity_kwh": _ref("sensor", "storage_rated_capacity"),
        "max_charge_w": _CHARGE_LIMIT,
        "max_discharge_w": _DISCHARGE_LIMIT,
        "ac_limit_w": _ref("sensor", "P_max"),
    },
    controls=[
        Control(
            hold=Way([_STOP, put(_DISCHARGE_LIMIT, 0)]),
            charge=_forced("huawei_solar.forcible_charge", _CHARGE_LIMIT),
            discharge=_forced("huawei_solar.forcible_discharge", _DISCHARGE_LIMIT),
            normal=[_STOP],
            # Each renewal is four writes.
            expiry_s=900,
        )
    ],
    advice="preset_huawei_permissions",
)
