"""The power flow that the panel and the card draw."""

import pytest

from simulator.appliance import Appliance
from simulator.wallbox import Wallbox

from .home import restless


async def test_while_watching_a_load_without_a_sensor_is_not_drawn_as_running(home, panel):
    rod = Appliance(id="rod")
    await home.start(
        pv=0, load=restless(300), appliances=[rod], forms={"rod": {"power_entity": None}}
    )
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    home.house.pv = 5000
    await home.run(300)
    assert not rod.changes
    flow = (await panel.site())["flow"]
    assert (*flow["devices_w"].values(), flow["house_w"]) == (0, pytest.approx(300, abs=10))


async def test_the_grid_shows_what_its_meter_says_when_a_balcony_panel_covers_the_house(
    home, panel
):
    house = await home.start(pv=0, load=restless(300), wallboxes=[Wallbox(id="a")])
    await home.run(30)
    house.load = restless(-400)
    await home.run(40)
    flow = (await panel.site())["flow"]
    assert flow["grid_w"] == pytest.approx(-400, abs=10)


async def test_a_load_without_a_sensor_is_not_drawn_with_power_that_the_meters_rule_out(
    home, panel
):
    rod = Appliance(id="rod")
    await home.start(
        pv=5000, load=restless(300), appliances=[rod], forms={"rod": {"power_entity": None}}
    )
    await home.run(200)
    rod.cut_out = True
    await home.run(240)
    flow = (await panel.site())["flow"]
    assert flow["pv_w"] + flow["grid_w"] == pytest.approx(300, abs=10)
    assert sum(watts or 0 for watts in flow["devices_w"].values()) <= 310
