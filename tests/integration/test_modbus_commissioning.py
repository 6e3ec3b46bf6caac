"""The commissioning test on devices that are reached over real sockets."""

import pytest

from simulator.battery import Battery
from simulator.modbus.hybrids import Huawei
from simulator.modbus.sunspec import SunSpecHybrid

from .modbus_site import Site


async def result_of(site, name):
    home, entity_id = site.home, f"sensor.{name}_test_result"
    await home.call("button.press", entity_id=f"button.{name}_commissioning_test")
    for _ in range(120):
        await site.run(5)
        if home.state(entity_id) != "running":
            break
    return home.state(entity_id), "\n".join(home.hass.states.get(entity_id).attributes["report"])


async def test_a_wallbox_passes_and_is_paused_again(home, socket_enabled):
    async with Site(home) as site:
        box = await site.wallbox("heidelberg", "off")
        result, report = await result_of(site, "wallbox")
        assert result == "passed", report
        assert "Its power was on L1, L2, L3." in report
        assert (box.drawn_a, home.issues) == (0, [])


@pytest.mark.parametrize(("profile", "unit_type"), [("sunspec", SunSpecHybrid), ("huawei", Huawei)])
async def test_a_hybrid_passes_and_is_put_back(home, socket_enabled, profile, unit_type):
    async with Site(home) as site:
        house = await site.start(batteries=[battery := Battery()])
        await home.set_options(main_fuse_a=35)
        await site.add("battery", profile, unit_type(house, battery), control="modes")
        await site.run(45)
        result, report = await result_of(site, "battery")
        assert result == "passed", report
        assert "Holding: worked" in report
        await site.run(5)
        assert (battery.mode, home.issues) == ("auto", [])
