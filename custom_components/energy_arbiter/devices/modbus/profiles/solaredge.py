"""A SolarEdge inverter with its meters and batteries. Nothing is written."""

from ..profile import Profile, Role, WrongModelError
from ..sunspec.device import SunSpecDevice
from ..sunspec.discovery import Part


class SolarEdge(SunSpecDevice):
    """The vendor's ways are in the shared code, so that `sunspec` gets them right as well."""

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
