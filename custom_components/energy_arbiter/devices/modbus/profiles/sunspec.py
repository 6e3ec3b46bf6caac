"""Any inverter, meter or battery that speaks SunSpec."""

from ..profile import Profile, Role
from ..sunspec.device import SunSpecDevice

PROFILES = (
    Profile(
        key="sunspec",
        title="SunSpec (Fronius, SMA, Kostal, KACO, FIMER and others)",
        roles=frozenset({Role.METER, Role.INVERTER, Role.BATTERY}),
        device=SunSpecDevice,
    ),
)
