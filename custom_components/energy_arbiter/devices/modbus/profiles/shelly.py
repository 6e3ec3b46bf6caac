"""Shelly Pro 3EM in its three-phase profile. Its manual adds 30000 to these addresses."""

from functools import partial

from modbus_connection.model import float32

from ..meter_map import MeterMap
from ..profile import Profile, Role

_f32 = partial(float32, word_order="little")

PROFILES = (
    Profile(
        key="shelly_pro_3em",
        title="Shelly Pro 3EM",
        roles=frozenset({Role.METER}),
        device=MeterMap(
            voltages_v=[_f32(address) for address in (1020, 1040, 1060)],
            currents_a=[_f32(address) for address in (1022, 1042, 1062)],
            powers_w=[_f32(address) for address in (1024, 1044, 1064)],
            total_w=_f32(1013),
            # The counters are not netted across phases, so they can run ahead of the utility's.
            details={"frequency_hz": _f32(1033), "import_wh": _f32(1162), "export_wh": _f32(1164)},
        ),
    ),
)
