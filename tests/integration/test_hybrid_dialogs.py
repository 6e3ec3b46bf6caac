"""What a hybrid's dialogs must keep, and what they must show before it is used."""

import pytest

from simulator.battery import Battery
from simulator.demo.bus import modbus_forms
from simulator.modbus.hybrids import SungrowSh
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


class ReversedClamps(SungrowSh):
    @property
    def phases_w(self):
        return [-power_w for power_w in super().phases_w]


async def test_a_meter_is_shown_and_can_be_reversed_before_it_is_used(home, site):
    house = await home.build(load=3000)
    await home.add_site()
    forms = modbus_forms("sungrow_sh", "tcp", await site.serve(ReversedClamps(house)), 1)
    step = await ticking(home, home.dialog("inverter", *forms, {"use_meter": True}))
    assert "feeding 3.0 kW into the grid" in step["description_placeholders"]["doing"]
    assert "grid_entity" in home.entry.data
    await ticking(home, home.dialog("inverter", *forms, {"use_meter": True}, {"is_reversed": True}))
    await site.run(10)
    assert (home.entry.data["profile"], home.number("sensor.home_grid_power")) == (
        "sungrow_sh",
        3000,
    )
