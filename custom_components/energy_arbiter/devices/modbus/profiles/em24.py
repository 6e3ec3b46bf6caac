"""Carlo Gavazzi EM24. The Ethernet and RS-485 models differ from address 46 up."""

from dataclasses import replace
from functools import partial

from modbus_connection.model import NumberField, gauge, int32, integer

from ..meter_map import Expect, MeterMap
from ..profile import Profile, Role

_s32 = partial(int32, word_order="little", nan=0x7FFFFFFF)

_ETHERNET = MeterMap(
    voltages_v=[_s32(address, scale=0.1) for address in (0, 2, 4)],
    currents_a=[_s32(address, scale=0.001) for address in (12, 14, 16)],
    powers_w=[_s32(address, scale=0.1) for address in (18, 20, 22)],
    total_w=_s32(40, scale=0.1),
    details={
        # Some count in 0.01 Hz.
        "frequency_hz": NumberField(
            51, nan=0x7FFF, convert=lambda raw: raw / (100 if raw > 1000 else 10)
        ),
        "import_wh": _s32(52, scale=100),
        "export_wh": _s32(78, scale=100),
    },
    expect=[Expect("model code", integer(11), 1648, 1653)],
)
_RS485 = replace(
    _ETHERNET,
    # No energy: the addresses of its counters are in dispute.
    details={"frequency_hz": gauge(55, 0.1, nan=0x7FFF)},
    expect=[Expect("frequency in Hz", gauge(55, 0.1), 45, 65)],
    # It may refuse longer requests.
    max_span=10,
    spacing_s=0.04,
)

PROFILES = (
    Profile(
        key="em24",
        title="Carlo Gavazzi EM24 (Ethernet)",
        roles=frozenset({Role.METER}),
        device=_ETHERNET,
    ),
    Profile(
        key="em24_rs485",
        title="Carlo Gavazzi EM24 (RS-485)",
        roles=frozenset({Role.METER}),
        device=_RS485,
        link="serial",
    ),
)
