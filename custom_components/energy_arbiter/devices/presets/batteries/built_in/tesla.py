"""A Tesla Powerwall, through one of two cloud services or read from its gateway."""

from collections.abc import Sequence

from ...model import Ref, Settings, Text
from ..model import BatteryPreset, Control, DeviceOf, Way, call, put


def _site(domain: str, key: str) -> Ref:
    """One account can have several sites."""
    return Ref(domain, key, rf"(?P<site>\d+)-{key}")


_RESERVE = _site("number", "backup_reserve_percent")
# In spite of its key, it is on when charging is allowed.
_GRID_CHARGING = _site("switch", "components_disallow_charge_from_grid_with_solar_installed")
# A reserve of 81 to 99 % may turn into 100 %, which charges. The owner's own is never lowered.
_HELD_RESERVE = Text(
    "{{ [100 if level == 100 else [level, 80] | min, (before or states('$own')) | float] | max }}",
    own=_RESERVE,
)
_HOLD, _FILL = put(_RESERVE, _HELD_RESERVE), put(_RESERVE, 100)
_BY_RESERVE = [
    Control(hold=Way([_HOLD]), charge=Way([put(_GRID_CHARGING, True), _FILL])),
    # A site without PV has no such switch.
    Control(hold=Way([_HOLD]), charge=Way([_FILL])),
]

# Only a site that is paired with its local gateway has this entity.
_PAIRED = DeviceOf(_site("binary_sensor", "grid_ok"))
_RESUME = call("teslemetry.resume_battery_operation", device_id=_PAIRED)


def _dispatch(power: str, *, inferred: bool = False) -> Way:
    step = call(
        "teslemetry.dispatch_battery_power",
        device_id=_PAIRED,
        power=power,
        duration="{{ expiry_s }}",
    )
    return Way([step], expires=True, inferred=inferred)


_BY_DISPATCH = Control(
    # A dispatch of 0 W would keep the sun out.
    hold=Way([_RESUME, _HOLD]),
    charge=_dispatch("{{ -power_w }}"),
    # It has been seen to pass the backup reserve and a ban on export.
    discharge=_dispatch("{{ power_w }}", inferred=True),
    normal=[_RESUME],
    expiry_s=90,
)


# These are stored settings, and are sent through a metered service.
_METERED = {"min_write_interval_s": 300, "daily_write_budget": 50}
_NO_EXPORT: Settings = {
    "limit_switch_entity": _site("select", "components_customer_preferred_export_rule"),
    "limit_on_option": "never",
}


def _cloud(
    domain: str, brand: str, reaction_s: int, controls: Sequence[Control], *limits: Settings
) -> BatteryPreset:
    return BatteryPreset(
        key=domain,
        brand=brand,
        platforms=(domain,),
        level=_site("sensor", "percentage_charged"),
        only_with=_RESERVE,
        battery={
            "power_entity": _site("sensor", "battery_power"),
            "power_inverted": True,
            "reaction_s": reaction_s,
            **_METERED,
        },
        inverter={"power_entity": _site("sensor", "solar_power")},
        grid={"grid_entity": _site("sensor", "grid_power")},
        ratings={"capacity_kwh": _site("sensor", "total_pack_energy")},
        limits=[{**limit, "reaction_s": reaction_s, **_METERED} for limit in limits],
        controls=controls,
    )


# It is polled every 60 s, and a command has its own way through the cloud.
TESLA_FLEET = _cloud("tesla_fleet", "Tesla Fleet", 150, _BY_RESERVE, _NO_EXPORT)
# Where the service states no export rule, it shows a remembered one, which may be wrong.
TESLEMETRY = _cloud("teslemetry", "Teslemetry", 120, [_BY_DISPATCH, *_BY_RESERVE])

POWERWALL = BatteryPreset(
    key="powerwall",
    brand="Tesla Powerwall",
    platforms=("powerwall",),
    level=Ref("sensor", "charge"),
    battery={
        "power_entity": Ref("sensor", "battery_instant_power"),
        "power_inverted": True,
        # It is polled every 30 s.
        "reaction_s": 45,
    },
    inverter={"power_entity": Ref("sensor", "solar_instant_power")},
    grid={"grid_entity": Ref("sensor", "site_instant_power")},
)
