"""A heat pump is told its share of the grid operator's limit."""

import pytest
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from simulator.appliance import Appliance
from simulator.forms import appliance_form
from simulator.wallbox import Wallbox

from .heat import QUICK, crash, eager, fail_engine, owes, remove_load, start, unload, watch
from .home import restless

LIMIT = "number.sim_pump_limit"
SHARING = QUICK | {"share": {"share_entity": LIMIT}}


def told(home):
    return [value for _, entity_id, value in home.house.commands if entity_id == LIMIT]


async def test_a_large_pump_is_capped_at_the_limit_and_gets_its_own_back(home):
    pump = eager(rated_w=6000, temperature_c=30, limit_w=5500)
    await start(home, pump, SHARING)
    await home.run(60)
    await home.call("set_grid_limit", power_w=4200)
    await home.run(10)
    assert (pump.power_w, home.reason("pump")) == (4200, "told_its_share")
    await home.call("set_grid_limit")
    await home.run(100)
    assert (told(home), owes(home), home.issues) == ([4200, 5500], False, [])


async def test_a_car_gets_what_the_pump_leaves_and_never_cuts_it_off(home):
    pump, box = eager(rated_w=2200, temperature_c=30), Wallbox(id="car", phases=1)
    await start(home, pump, SHARING, wallboxes=[box])
    await home.set_mode("car", "instant")
    await home.run(100)
    await home.call("set_grid_limit", power_w=4200)
    await home.run(400)
    assert 3900 < pump.power_w + box.power_w <= 4200
    assert (1800 < pump.limit_w <= 4200 - box.power_w, len(told(home))) == (True, 1)


async def test_two_pumps_divide_the_limit(home):
    pumps = [eager(id=name, rated_w=4000, temperature_c=30) for name in ("one", "two")]
    forms = {p.id: {"share": {"share_entity": f"number.sim_{p.id}_limit"}} for p in pumps}
    await home.start(heat_pumps=pumps, forms=forms, load=restless(300))
    await home.call("set_grid_limit", power_w=4200)
    await home.run(60)
    assert [pump.power_w for pump in pumps] == [2100, 2100]


async def test_its_own_sun_counts_until_it_goes(home):
    pump = eager(rated_w=3000, temperature_c=30)
    house = await start(home, pump, SHARING | {"steps_w": "3000"}, pv=5000)
    await home.run(5)
    await home.call("set_grid_limit", power_w=1000)
    await home.run(20)
    assert pump.limit_w == 3000
    house.pv = 0
    await home.run(15)
    assert pump.limit_w == 1000


async def test_a_lower_limit_of_its_owner_is_not_raised(home):
    await start(home, eager(limit_w=2000), SHARING)
    await home.call("set_grid_limit", power_w=4200)
    await home.run(30)
    await home.call("set_grid_limit")
    await home.run(30)
    assert (told(home), home.issues) == ([], [])


@pytest.mark.parametrize("way_out", [watch, unload, crash, remove_load])
async def test_every_way_out_puts_the_limit_back(home, hass_storage, way_out):
    pump = eager()
    await start(home, pump, SHARING)
    await home.call("set_grid_limit", power_w=4200, duration=30)
    await home.run(10)
    await way_out(home, hass_storage)
    await home.run(30)
    assert (told(home)[0], pump.limit_w, home.issues) == (4200, 6000, [])


async def test_the_guard_tells_it_its_share(home):
    pump = eager()
    await start(home, pump, SHARING)
    await fail_engine(home, None)
    await home.call("set_grid_limit", power_w=4200, duration=40)
    await home.run(30)
    assert pump.limit_w == 4200
    await home.run(30)
    assert told(home) == [4200, 6000]


async def test_a_switched_pump_is_told_through_an_action_and_a_number_where_0_is_no_limit(home):
    calls, pump = async_mock_service(home.hass, "test", "limit"), Appliance(id="pump")
    await home.build(appliances=[pump], pv=3000, load=restless(300))
    await home.add_site()
    number = {"min": 0, "max": 10, "step": 0.1, "initial": 0, "unit_of_measurement": "kW"}
    await async_setup_component(home.hass, "input_number", {"input_number": {"cap": number}})
    action = {"action": "test.limit", "data": {"w": "{{ limit_w }}", "on": "{{ limited }}"}}
    share = {"share_action": [action], "share_entity": "input_number.cap"}
    await home.add("load", appliance_form(pump) | {"share": share})
    await home.run(40)
    await home.call("set_grid_limit", power_w=4200)
    await home.run(20)
    assert home.number("input_number.cap") == 4.2
    await home.call("set_grid_limit")
    await home.run(20)
    assert [call.data for call in calls] == [{"w": 4200, "on": True}, {"w": None, "on": False}]
    assert (home.number("input_number.cap"), len(home.house.commands), pump.power_w) == (0, 1, 2000)
    await remove_load(home, None)
    await home.run(5)
    assert pump.power_w == 0
