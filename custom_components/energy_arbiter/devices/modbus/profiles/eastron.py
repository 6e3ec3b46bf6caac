"""Eastron SDM630, and the one-phase SDM120 and SDM230."""

from modbus_connection.model import float32

from ..meter_map import Expect, MeterMap
from ..profile import Profile, Role

_DETAILS = {
    "frequency_hz": float32(70),
    "import_wh": float32(72, scale=1000),
    "export_wh": float32(74, scale=1000),
}
# Also catches a meter whose word order was changed in its menu.
_MAINS = Expect("frequency in Hz", float32(70), 45, 65, optional=True)
# On a three-phase meter, the one-phase map would miss two thirds of the house.
_NO_L2 = Expect("voltage of a second phase", float32(2), 0, 1, optional=True)
_SPACING_S = 0.06

PROFILES = (
    Profile(
        key="sdm630",
        title="Eastron SDM630",
        roles=frozenset({Role.METER}),
        device=MeterMap(
            voltages_v=[float32(address) for address in (0, 2, 4)],
            currents_a=[float32(address) for address in (6, 8, 10)],
            powers_w=[float32(address) for address in (12, 14, 16)],
            total_w=float32(52),
            details=_DETAILS,
            expect=[_MAINS],
            # The strictest edition of the protocol allows 30 values in a request.
            max_span=60,
            spacing_s=_SPACING_S,
        ),
        link="serial",
    ),
    Profile(
        key="sdm120",
        title="Eastron SDM120 / SDM230",
        roles=frozenset({Role.METER}),
        device=MeterMap(
            voltages_v=[float32(0)],
            currents_a=[float32(6)],
            powers_w=[float32(12)],
            details=_DETAILS,
            expect=[_MAINS, _NO_L2],
            spacing_s=_SPACING_S,
        ),
        link="serial",
        baudrate=2400,
    ),
)
