"""Each brand's modes, judged by the power of the battery behind its stand-in."""

import pytest

from .deye import Deye
from .foxess import FoxEss
from .goodwe import GoodWe
from .huawei import MOST_W, Huawei
from .marstek import Marstek
from .rig import RATINGS, Rig
from .sigenergy import Sigenergy, SigenergyWithoutLimits
from .solaredge import SolarEdge
from .solax import SolaxGen4, SolaxGen6
from .sonnen import Sonnen
from .stand_in import SELF_USE, SUN_ONLY
from .sungrow import Sungrow
from .zendure import Zendure

ALL = ("hold", "charge", "discharge")
POWERS_W = {"hold": 0, "charge": RATINGS["max_charge_w"], "discharge": -RATINGS["max_discharge_w"]}
# Each mode follows each other one.
TOUR = ("hold", "charge", "discharge", "hold", "discharge", "charge", "hold")
# The modes, and whether the hold takes sun.
BRANDS = {
    Huawei: (ALL, True),
    SolaxGen4: (ALL, True),
    SolaxGen6: (ALL, True),
    SolarEdge: (ALL, True),
    Sungrow: (ALL, True),
    Deye: (("hold",), True),
    Sigenergy: (ALL, False),
    FoxEss: (ALL, True),
    GoodWe: (ALL, False),
    Zendure: (ALL, True),
    Marstek: (ALL, False),
    Sonnen: (ALL, False),
}


@pytest.mark.parametrize("brand", BRANDS)
async def test_each_mode_works_from_any_other_and_all_is_put_back(home, brand):
    rig, (modes, takes_sun) = Rig(home), BRANDS[brand]
    stand_in = await rig.start(brand, modes)
    before = dict(stand_in.settings)
    for mode in (mode for mode in TOUR if mode in modes):
        await rig.order(mode, POWERS_W[mode])
    assert (stand_in.wish() == SUN_ONLY) == takes_sun
    assert home.subentry("Battery").data["hold_takes_sun"] == takes_sun

    await rig.order(modes[-1], POWERS_W[modes[-1]])
    await rig.release()
    assert stand_in.settings == before
    assert home.issues == []


@pytest.mark.parametrize("brand", [Huawei, SolaxGen4, SolaxGen6, SolarEdge])
async def test_a_charge_is_kept_alive_and_ends_when_we_go_silent(home, brand):
    rig = Rig(home)
    # The shortest that all of them take, to keep the run short.
    stand_in = await rig.start(brand, ALL, expiry_s=60)
    await rig.order("charge", POWERS_W["charge"])
    assert set(await rig.run(125)) == {POWERS_W["charge"]}
    for _ in range(125):
        home.house.step()
        stand_in.wish()
    assert stand_in.wish() == SELF_USE


async def test_huawei_is_not_asked_for_more_than_it_takes(home):
    rig = Rig(home)
    await rig.start(Huawei, ALL, max_charge_w=MOST_W + 1000)
    await rig.order("charge", MOST_W)
    assert home.issues == []


async def test_a_sigenergy_limit_that_was_never_set_is_lifted_again(home):
    rig = Rig(home)
    stand_in = await rig.start(SigenergyWithoutLimits, ALL)
    await rig.order("charge", POWERS_W["charge"])
    await rig.release()
    assert stand_in.settings["plant_ess_max_charging_limit"] == 100


async def test_the_fallback_that_foxess_shows_after_a_reload_is_not_the_owners_choice(home):
    rig = Rig(home)
    stand_in = await rig.start(FoxEss, ALL)
    await rig.order("charge", POWERS_W["charge"])
    stand_in.forced = None
    await rig.run(stand_in.poll_s)
    await rig.release()
    assert stand_in.settings["work_mode"] == "Self Use"
