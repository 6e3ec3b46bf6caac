"""The power flow that the panel and the card draw."""

import pytest

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.house import Meter
from simulator.wallbox import Wallbox

from .home import restless


async def watch_a_rod_without_a_sensor(home):
    rod = Appliance(id="rod")
    await home.start(
        pv=0, load=restless(300), appliances=[rod], forms={"rod": {"power_entity": None}}
    )
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    home.house.pv = 5000
    await home.run(300)
    return rod


async def test_while_watching_a_load_without_a_sensor_is_not_drawn_as_running(home, panel):
    rod = await watch_a_rod_without_a_sensor(home)
    assert not rod.changes
    flow = (await panel.site())["flow"]
    assert (*flow["devices_w"].values(), flow["house_w"]) == (None, pytest.approx(300, abs=10))


async def test_the_grid_shows_what_its_meter_says_when_a_balcony_panel_covers_the_house(
    home, panel
):
    house = await home.start(pv=0, load=restless(300), wallboxes=[Wallbox(id="a")])
    await home.run(30)
    house.load = restless(-400)
    await home.run(40)
    flow = (await panel.site())["flow"]
    assert (flow["grid_w"], flow["pv_w"]) == pytest.approx((-400, 700), abs=10)
    assert flow["estimated"] == "sun"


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


async def test_the_flow_adds_up_and_keeps_the_house_behind_a_late_meter(home):
    box, meter = Wallbox(id="garage"), Meter(interval_s=5, lag_s=4)
    house = await home.start(pv=7000, load=restless(400), wallboxes=[box], meter=meter)
    await home.run(15)

    def shown():
        return home.entry.runtime_data.publisher.flow.shown

    flows = await home.trace(90, shown)
    house.pv = 500
    flows += await home.trace(120, shown)
    assert box.contactor_operations == 2
    for flow in flows:
        taken_w = flow["house_w"] + sum(flow["devices_w"].values())
        assert flow["pv_w"] + flow["grid_w"] == pytest.approx(taken_w, abs=2)
        assert flow["house_w"] > 200
    # Up to the cloud, only the car has moved.
    assert max(flow["house_w"] for flow in flows[:90]) < 600
    assert ({flow["estimated"] for flow in flows}, flows[-1]["estimated"]) == (
        {"grid", None},
        None,
    )


async def test_a_car_that_stops_is_not_taken_for_the_house_and_a_kettle_is(home):
    box = Wallbox(id="garage")
    house = await home.start(pv=0, load=restless(300), wallboxes=[box], meter=Meter(lag_s=5))
    await home.set_mode("garage", "instant")
    await home.run(60)

    def house_w():
        return home.entry.runtime_data.publisher.flow.shown["house_w"]

    await home.set_mode("garage", "off")
    assert max(await home.trace(40, house_w)) < 450
    house.load = restless(2300)
    await home.run(9)
    assert house_w() == pytest.approx(2300, abs=10)


async def test_a_battery_that_covers_a_hob_is_not_drawn_as_feeding_the_grid(home, panel):
    house = await home.start(pv=0, load=restless(300), batteries=[Battery(percent=80)])
    await home.run(60)
    house.load = restless(2300)
    await home.run(10)
    assert home.number("sensor.home_grid_power") == pytest.approx(0, abs=100)
    flow = (await panel.site())["flow"]
    assert (flow["grid_w"], flow["house_w"]) == pytest.approx((0, 2300), abs=150)
