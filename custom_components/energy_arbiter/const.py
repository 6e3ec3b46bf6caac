"""Names that several modules share."""

from collections.abc import Iterable
from enum import StrEnum, auto

DOMAIN = "energy_arbiter"
ENTRY_MINOR_VERSION = 7
SOLVER_REQUIREMENT = "highspy==1.16.1"
# Sent after each cycle, and when a site stops.
SIGNAL_SITES_CHANGED = f"{DOMAIN}_sites_changed"
# The stored `driver` of a device on Modbus or OCPP. One on entities has none.
MODBUS, OCPP = "modbus", "ocpp"

EVENT_ALLOCATION_STATUS = f"{DOMAIN}_allocation_status"
EVENT_CONTROL_SPACE = f"{DOMAIN}_control_space"
EVENT_NOTICE = f"{DOMAIN}_notice"
EVENT_PRICE = f"{DOMAIN}_price"


class Kind(StrEnum):
    """The subentry types."""

    CHARGE_POINT = auto()
    INVERTER = auto()
    BATTERY = auto()
    LOAD = auto()
    CIRCUIT = auto()
    VEHICLE = auto()


# The kinds that have a controller in the engine.
CONTROLLED = (Kind.CHARGE_POINT, Kind.BATTERY, Kind.LOAD)
PLAN_HOLDERS = (Kind.CHARGE_POINT, Kind.VEHICLE)
# The stored keys that hold the id of another subentry.
REFERENCES = ("circuit", "parent", "inverter", "default_vehicle")


def own_keys(identifiers: Iterable[tuple[str, ...]]) -> set[str]:
    """The ids in a device's identifiers that are ours. Other integrations' have any length."""
    return {item[-1] for item in identifiers if item[0] == DOMAIN}
