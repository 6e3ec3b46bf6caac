"""The installations that are tried, and what each owner should get."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .brands.deye import Deye
from .brands.enphase import Enphase
from .brands.foxess import FoxEss, FoxEssH3Pro
from .brands.fronius import Fronius
from .brands.goodwe import GoodWe, GoodWeFromHacs
from .brands.homewizard import HomeWizard
from .brands.huawei import Huawei
from .brands.marstek import Marstek
from .brands.powerwall import Powerwall
from .brands.sigenergy import Sigenergy
from .brands.solaredge import SolarEdge
from .brands.solaredge_multi import SolarEdgeMulti
from .brands.solax import SolaxGen4, SolaxGen6
from .brands.sonnen import Sonnen
from .brands.sungrow import Sungrow
from .brands.tesla import Tesla
from .brands.victron import Victron
from .brands.zendure import Zendure

ALL, NO_DISCHARGE = "hold charge discharge", "hold charge"


class Case(NamedTuple):
    make: Callable
    # The modes that work, and those of them that are off at first.
    modes: str = ALL
    inferred: str = ""
    # What it measures beside the battery.
    parts: str = "pv grid"
    hold_takes_sun: bool = True
    # The capacity, the two powers and the AC limit, as far as it states them.
    ratings: tuple = ()
    # What the way back sets, where the entity showed nothing before.
    left: tuple = ()
    # Below what the battery can do, so that a power that is not passed on shows.
    charge_w: int = 2400
    discharge_w: int = 2000


# These take no power with their command.
FULL = {"charge_w": 5000, "discharge_w": 5000}
PLUG_IN = {"charge_w": 800, "discharge_w": 800, "ratings": (None, 800, 800)}
NO_OVERRIDE = (("hub4_max_discharge_power", -1),)
NO_REPEAT = ("remotecontrol_autorepeat_duration", 0)
Teslemetry = partial(Tesla, platform="teslemetry", poll_s=30, has_dispatch=True)

CASES = {
    "deye": Case(Deye, "hold", inferred="hold"),
    "enphase": Case(Enphase, ""),
    "foxess": Case(FoxEss, inferred="hold"),
    "foxess with two inputs": Case(FoxEssH3Pro, inferred="hold"),
    "fronius 2026.10": Case(Fronius, "hold", ratings=(7.7,)),
    "fronius 2026.11": Case(partial(Fronius, least=-100), ratings=(7.7,), **FULL),
    "fronius 2026.12": Case(
        partial(Fronius, least=-100, states_full=True, full_w=10_000), ratings=(7.7, 10_000, 10_000)
    ),
    "goodwe": Case(GoodWe, "hold", inferred="hold"),
    "goodwe from HACS": Case(GoodWeFromHacs, hold_takes_sun=False),
    "homewizard": Case(HomeWizard, NO_DISCHARGE, parts="grid", **PLUG_IN),
    "homewizard with an old kWh meter": Case(
        partial(HomeWizard, meter="HWE-KWH3", modes="standby to_full zero"),
        NO_DISCHARGE,
        parts="",
        hold_takes_sun=False,
        **PLUG_IN,
    ),
    "huawei": Case(Huawei, ratings=(15, 3000, 2500, 11_000)),
    "marstek": Case(
        Marstek, inferred=ALL, parts="", hold_takes_sun=False, ratings=(5.1, 2500, 2500)
    ),
    "powerwall": Case(Powerwall, ""),
    "sigenergy": Case(Sigenergy, hold_takes_sun=False, ratings=(8.1, 3000, 2500, 11_000)),
    "solaredge": Case(
        SolarEdge,
        parts="grid",
        ratings=(9.7, 3000, 2500),
        left=(("storage_command_mode", "maximize_self_consumption"),),
    ),
    "solaredge multi": Case(SolarEdgeMulti, parts="grid", ratings=(9.7, 3000, 2500)),
    "solax gen4": Case(
        SolaxGen4, ratings=(11.6,), left=(NO_REPEAT, ("remotecontrol_duration", 20))
    ),
    "solax gen6": Case(
        SolaxGen6,
        ratings=(11.6,),
        left=(NO_REPEAT, ("remotecontrol_timeout", 0), ("remotecontrol_push_mode_power_8_9", 0)),
    ),
    "sonnen": Case(Sonnen, hold_takes_sun=False, ratings=(10.2,)),
    "sungrow": Case(Sungrow, ratings=(9.6, 3000, 2500, 10_000)),
    "tesla fleet": Case(Tesla, NO_DISCHARGE, **FULL),
    "teslemetry without PV or pairing": Case(
        partial(Teslemetry, has_pv=False), NO_DISCHARGE, parts="grid", **FULL
    ),
    "teslemetry paired": Case(partial(Teslemetry, is_paired=True), inferred="discharge"),
    "victron": Case(Victron, NO_DISCHARGE, left=NO_OVERRIDE, **FULL),
    "victron with AC PV": Case(
        partial(Victron, has_dc_pv=False), NO_DISCHARGE, parts="grid", left=NO_OVERRIDE, **FULL
    ),
    "zendure": Case(
        Zendure, inferred="hold", parts="", ratings=(5.8,), left=(("manual_power", 0),)
    ),
}
