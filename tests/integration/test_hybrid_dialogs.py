"""What a hybrid's dialogs must keep, and what they must show before it is used."""

import pytest

from simulator.battery import Battery
from simulator.demo.bus import modbus_forms
from simulator.modbus.sunspec import SunSpecHybrid

from .modbus_site import Site
from .sockets import ticking


@pytest.fixture
async def site(home, socket_enabled):
    async with Site(home) as site:
        yield site


async def test_a_change_keeps_the_modes_that_were_allowed(home, site):
    house = await site.start(pv=6500, batteries=[battery := Battery()])
    forms = modbus_forms("sunspec", "tcp", await site.serve(SunSpecHybrid(house, battery)), 1)
    steps = ({"add_battery": True}, {"allowed_modes": ["hold"]})
    await ticking(home, home.dialog("inverter", *forms, *steps))
    await ticking(home, home.change("Battery", *forms, {"capacity_kwh": 12}))
    await site.run(5)
    assert home.subentry("Battery").data["capacity_kwh"] == 12
    assert set((await home.control_space("Battery"))["reachable_modes"]) == {"normal", "hold"}
