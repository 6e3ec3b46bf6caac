"""The installations that are tried, and what each owner should get."""

from functools import partial
from typing import NamedTuple

from .brands import Enphase, Fronius, GoodWe, HomeWizard, Powerwall, SolarEdge, Tesla, Victron


class Case(NamedTuple):
    make: partial
    # The modes that work, and one of them that is off at first.
    modes: str = ""
    inferred: str = ""
    # What it measures beside the battery.
    parts: str = "pv grid"
    hold_takes_sun: bool = True
    # What the way back sets, where the entity showed nothing before.
    left: tuple = ()


ALL, NO_DISCHARGE = "hold charge discharge", "hold charge"
NO_OVERRIDE = (("hub4_max_discharge_power", -1),)
Teslemetry = partial(Tesla, domain="teslemetry", poll_s=30, has_dispatch=True)

CASES = {
    "enphase": Case(Enphase),
    "fronius 2026.10": Case(Fronius, "hold"),
    "fronius 2026.11": Case(partial(Fronius, least=-100), ALL),
    "fronius 2026.12": Case(partial(Fronius, least=-100, states_full=True, full_w=10_000), ALL),
    "goodwe": Case(GoodWe, "hold", inferred="hold"),
    "homewizard": Case(HomeWizard, NO_DISCHARGE, parts="grid"),
    "homewizard with an old kWh meter": Case(
        partial(HomeWizard, meter="HWE-KWH3", modes="standby to_full zero"),
        NO_DISCHARGE,
        parts="",
        hold_takes_sun=False,
    ),
    "powerwall": Case(Powerwall),
    "solaredge": Case(
        SolarEdge, ALL, parts="grid", left=(("storage_command_mode", "maximize_self_consumption"),)
    ),
    "tesla fleet": Case(Tesla, NO_DISCHARGE),
    "teslemetry without PV or pairing": Case(
        partial(Teslemetry, has_pv=False), NO_DISCHARGE, parts="grid"
    ),
    "teslemetry paired": Case(partial(Teslemetry, is_paired=True), ALL, inferred="discharge"),
    "victron": Case(Victron, NO_DISCHARGE, left=NO_OVERRIDE),
    "victron with AC PV": Case(
        partial(Victron, has_dc_pv=False), NO_DISCHARGE, parts="grid", left=NO_OVERRIDE
    ),
}
