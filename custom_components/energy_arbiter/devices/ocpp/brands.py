"""What is known of the brands' habits, from the reports of other projects' users."""

import re
from typing import NamedTuple

POWER, ENERGY, CURRENT, VOLTAGE = (
    "Power.Active.Import",
    "Energy.Active.Import.Register",
    "Current.Import",
    "Voltage",
)
OFFERED_A, OFFERED_W = "Current.Offered", "Power.Offered"
AMPERES, WATTS = "A", "W"
_BASIC = (POWER, ENERGY, CURRENT, VOLTAGE)


class Brand(NamedTuple):
    # Looked for in its vendor and model.
    pattern: str = ""
    # The most useful first. One make reboots in a loop for any beyond these five.
    measurands: tuple[str, ...] = (*_BASIC, OFFERED_A)
    # The keys that list its measurands, give its remote start tag, and say that it switches phases.
    measurands_key: str | None = None
    tag_key: str | None = None
    switch_key: str = "ConnectorSwitch3to1PhaseSupported"
    switches_phases: bool | None = None
    # Otherwise it is asked.
    unit: str | None = None
    stack_level: int | None = None
    # Its profiles count from the start of the transaction.
    is_relative: bool = False
    takes_availability: bool = True
    step_a: float = 1.0
    # It rounds a limit down to one of these.
    only_a: tuple[float, ...] = ()


BRANDS = (
    Brand(r"\babb\b", stack_level=0, step_a=0.1),
    Brand(r"\babl\b|autel|sungrow", step_a=0.1),
    Brand("alfen", tag_key="PlugAndChargeIdentifier", step_a=0.1),
    Brand("charge ?amps", switch_key="ACPhaseSwitchingSupported"),
    Brand("easee", measurands=(POWER, ENERGY, CURRENT)),
    Brand(r"\ben\+", takes_availability=False),
    Brand(r"ev-?box", measurands=_BASIC, measurands_key="evb_SupportedMeasurands"),
    Brand(r"\bgo-?e\b|fronius|wattpilot", unit=AMPERES),
    Brand("huawei", measurands=(*_BASIC, OFFERED_W), unit=WATTS, switches_phases=False),
    Brand("necharge", only_a=(6, 8, 10, 13, 16)),
    Brand(r"^wall ?box\b|pulsar", measurands=_BASIC, stack_level=0, is_relative=True),
)


def brand_of(vendor: str, model: str) -> Brand:
    name = f"{vendor} {model}"
    return next((b for b in BRANDS if re.search(b.pattern, name, re.IGNORECASE)), Brand())
