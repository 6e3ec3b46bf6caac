"""The phase switch is not moved under load by a change of settings or by a reconnect."""

from simulator.ocpp.habits import BRANDS
from simulator.wallbox import Wallbox

from .test_changing import change
from .test_phases import three_phases_without_a_profile


async def on_one_phase(site, home, **station):
    box, station = await site.wallbox(box=Wallbox(id="a", can_switch=True), **station)
    home.house.pv = 3000
    await home.set_mode("garage", "solar")
    await site.run(200)
    assert (box.phases, box.drawn_a > 0, box.switches_under_load) == (1, True, 0)
    return box, station


async def test_one_that_switches_and_is_set_to_one_phase_stays_on_one(site, home):
    box, _ = await on_one_phase(site, home)
    await change(site, "Garage", {}, {"placement": {"phases": "1"}})
    most = max(await site.run(60, lambda: box.phases))
    assert (most, box.switches_under_load, home.subentry("Garage").data["phases"]) == (1, 0, "1")


async def test_one_that_fell_back_to_three_phases_offline_is_not_switched_under_load(
    site, home, monkeypatch
):
    three_phases_without_a_profile(monkeypatch)
    box, _ = await on_one_phase(site, home, habits=BRANDS["go_e"])
    box.online = False
    await site.run(120)
    assert (box.phases, box.drawn_a) == (3, 16)
    its_own, box.online = box.switches_under_load, True
    await site.run(60)
    assert box.switches_under_load == its_own
