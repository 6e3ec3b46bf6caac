"""Each brand's modes, judged by the power of the battery behind its stand-in."""

import pytest

from .brands.huawei import MOST_W
from .brands.sigenergy import SigenergyWithoutLimits
from .brands.tesla import Tesla
from .cases import CASES
from .rig import LOAD_W, near

CONTROLLED = [name for name, case in CASES.items() if case.modes]
# Each mode follows each other one.
TOUR = ("hold", "charge", "discharge", "hold", "discharge", "charge", "hold", "charge")


@pytest.mark.parametrize("name", CONTROLLED)
async def test_each_mode_works_from_any_other_and_all_is_put_back(home, rig, name):
    case = CASES[name]
    device = await rig.start(case)
    before = dict(device.settings)
    for mode in (mode for mode in TOUR if mode in case.modes.split()):
        await rig.reach(mode)
    await rig.reach(None)
    assert device.settings == before | dict(case.left)
    assert home.issues == []


@pytest.mark.parametrize("name", CONTROLLED)
async def test_the_hold_takes_the_surplus_as_the_preset_says_and_ends_on_unloading(home, rig, name):
    case = CASES[name]
    device = await rig.start(case, "hold")
    before = dict(device.settings)
    assert home.subentry("Battery").data["hold_takes_sun"] is case.hold_takes_sun
    await rig.reach("hold")
    await home.run(device.refresh_s or 0)
    home.house.pv = LOAD_W + 500
    assert ((await rig.powers_w(5))[-1] > 400) is case.hold_takes_sun
    await home.finish(home.hass.config_entries.async_unload(home.entry.entry_id))
    assert device.settings == before | dict(case.left)


@pytest.mark.parametrize("name", ["goodwe from HACS", "marstek", "sigenergy", "sonnen"])
async def test_a_hold_that_keeps_the_sun_out_ends_when_there_is_sun_to_take(home, rig, name):
    await rig.start(CASES[name], "hold")
    await rig.reach("hold")
    home.house.pv = LOAD_W + 1500
    assert (await rig.powers_w(120))[-1] == near(1500)


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("huawei", "charge"),
        ("solaredge multi", "charge"),
        ("solax gen4", "charge"),
        ("solax gen6", "hold"),
        ("teslemetry paired", "charge"),
        ("victron", "hold"),
        ("victron", "charge"),
    ],
)
async def test_a_command_that_runs_out_is_renewed_until_we_go_silent(rig, name, mode):
    # The shortest that all of them take, to keep the run short.
    device = await rig.start(CASES[name], expiry_s=60)
    await rig.reach(mode)
    power_w = device.battery.power_w
    assert await rig.powers_w(125) == [near(power_w)] * 125
    rig.fall_silent(125)
    assert device.battery.power_w == near(-LOAD_W)


@pytest.mark.parametrize("mode", ["hold", "charge", "discharge"])
async def test_a_solaredge_serves_the_house_once_its_command_has_run_out(rig, mode):
    device = await rig.start(CASES["solaredge"])
    await rig.reach(mode)
    rig.fall_silent(3600)
    assert device.battery.power_w == near(-LOAD_W)


async def test_huawei_is_not_asked_for_more_than_it_takes(home, rig):
    await rig.start(CASES["huawei"], max_charge_w=MOST_W + 1000)
    await rig.reach("charge", MOST_W)
    assert home.issues == []


async def test_a_solax_in_mode_8_does_not_throttle_its_pv(rig):
    device = await rig.start(CASES["solax gen6"])
    await rig.reach("hold")
    assert device.settings["remotecontrol_pv_power_limit"] == 30_000


async def test_a_sigenergy_limit_that_was_never_set_is_lifted_again(rig):
    device = await rig.start(CASES["sigenergy"], device=SigenergyWithoutLimits())
    await rig.reach("charge")
    await rig.reach(None)
    assert device.settings["plant_ess_max_charging_limit"] == 100


async def test_a_sigenergy_that_drops_all_writes_is_owed_nothing(home, rig):
    device = await rig.start(CASES["sigenergy"], device=SigenergyWithoutLimits())
    device.write = lambda *_: None
    await rig.order("charge")
    await home.run(30)
    assert home.issues == ["command_failed"]
    await rig.order(None)
    await home.run(90)
    assert home.issues == []


async def test_a_solaredge_gets_its_owners_own_command_back(rig):
    device = await rig.start(CASES["solaredge"])
    device.settings["storage_command_mode"] = "discharge_to_minimize_import"
    device.poll()
    before = dict(device.settings)
    await rig.reach("charge")
    await rig.reach(None)
    assert device.settings == before


async def test_the_fallback_that_foxess_shows_after_a_reload_is_not_the_owners_choice(home, rig):
    device = await rig.start(CASES["foxess"])
    await rig.reach("charge")
    device.forced = None
    await home.run(device.poll_s)
    await rig.reach(None)
    assert device.settings["work_mode"] == "Self Use"


@pytest.mark.parametrize(
    ("percent", "own", "reserve"), [(50.9, 20, 50), (90, 20, 80), (30, 60, 60), (90, 100, 100)]
)
async def test_a_teslas_hold_neither_charges_nor_lowers_the_owners_reserve(
    home, rig, percent, own, reserve
):
    device = Tesla(poll_s=1)
    device.battery.percent = percent
    await rig.start(CASES["tesla fleet"], "hold", device=device)
    device.settings["backup_reserve_percent"] = own
    await home.run(2)
    await rig.order("hold")
    await home.run(8)
    assert device.writes == [("backup_reserve_percent", reserve)]


async def test_a_victron_is_held_while_its_pv_is_unknown(home, rig):
    device = await rig.start(CASES["victron"], "hold")
    device.knows_pv = False
    await home.run(device.poll_s)
    await rig.order("hold")
    await home.run(8)
    assert device.writes == [("hub4_max_discharge_power", 1)]


async def test_a_fronius_that_refuses_a_charge_keeps_the_owners_limit(home, rig):
    device = await rig.start(CASES["fronius 2026.11"], "hold charge")
    device.settings["battery_charge_power_limit_enabled"] = True
    before = dict(device.settings)
    await rig.order("charge")
    await home.run(30)
    assert home.issues == ["command_failed"]
    await rig.order(None)
    await home.run(30)
    assert device.settings == before
