"""A SolarEdge inverter with its meters and batteries. Nothing is written."""

from modbus_connection import ModbusUnit

from ..profile import Profile, Role, WrongModelError
from ..sunspec.device import SunSpecDevice
from ..sunspec.discovery import Part


class SolarEdge(SunSpecDevice):
    """The vendor's ways are in the shared code, so that `sunspec` gets them right as well."""

    def __init__(self, unit: ModbusUnit) -> None:
        super().__init__(unit)
        # Over Wi-Fi, a reply can take more than 10 s.
        unit.require_timeout(15)

    def check_vendor(self, host: Part) -> None:
        if not host.made_by("solaredge"):
            maker = host.identity["manufacturer"] or "an unnamed maker"
            raise WrongModelError(f"found a SunSpec device by {maker}")


PROFILES = (
    Profile(
        key="solaredge",
        title="SolarEdge",
        roles=frozenset({Role.METER, Role.INVERTER, Role.BATTERY}),
        device=SolarEdge,
        port=1502,
    ),
)
