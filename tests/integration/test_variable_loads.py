"""Loads on a dimmer."""

import pytest
from homeassistant.setup import async_setup_component

from simulator.appliance import Appliance
from simulator.forms import appliance_form
from simulator.wallbox import Wallbox

from .home import restless


def rod(**settings):
    return Appliance(id="rod", stages_w=(3000,), dimmed=0.0, **settings)


async def test_it_follows_the_surplus_in_fine_steps(home):
    dimmer = rod()
    house = await home.start(appliances=[dimmer], load=restless(300))
    for house.pv in (450, 1777, 2950, 900):
        await home.run(25)
        assert -135 < house.grid_w <= 5
    house.pv = 0
    await home.run(10)
    assert (dimmer.power_w, home.reason("rod"), home.issues) == (0, "nothing_left", [])


@pytest.mark.parametrize(("pv_w", "amps"), [(4600, 6), (5050, 6), (6400, 8)])
async def test_it_takes_what_the_whole_amperes_of_a_car_leave(home, pv_w, amps):
    box = Wallbox(id="car")
    house = await home.start(pv=pv_w, appliances=[rod()], wallboxes=[box], load=restless(300))
    await home.run(150)
    sent = len(house.commands)
    await home.run(100)
    assert (box.drawn_a, -135 < house.grid_w <= 5, len(house.commands)) == (amps, True, sent)


@pytest.mark.parametrize("pv_w", [1000, 2500])
async def test_a_dimmer_that_is_not_linear_comes_to_rest_on_the_surplus(home, pv_w):
    house = await home.start(pv=pv_w, appliances=[rod(cuts_phase=True)], load=restless(300))
    await home.run(300)
    sent = len(house.commands)
    await home.run(120)
    assert (-160 < house.grid_w <= 30, len(house.commands), home.issues) == (True, sent, [])


async def test_it_takes_watts_from_its_lowest_power_on_and_any_allocation_between(home):
    house = await home.start(pv=700, load=restless(300))
    number = {"min": 0, "max": 3500, "step": 50, "initial": 0, "unit_of_measurement": "W"}
    await async_setup_component(home.hass, "input_number", {"input_number": {"rod": number}})
    more = {"step_entity": "input_number.rod", "is_variable": True}
    await home.add("load", {"name": "Rod", "steps_w": "500 3000", "more": more})
    await home.run(60)
    assert (home.number("input_number.rod"), home.reason("rod")) == (0, "waiting_for_sun")
    house.pv = 0
    assert (await home.allocate("Rod", power_w=3200))["reason"] == "power_out_of_range"
    await home.allocate("Rod", power_w=1260)
    await home.run(5)
    assert home.number("input_number.rod") == 1250


async def test_a_hand_on_the_dimmer_wins(home):
    dimmer = rod()
    await home.start(pv=1500, appliances=[dimmer], load=restless(300))
    await home.run(70)
    dimmer.dimmed = 0.8
    await home.run(60)
    assert (dimmer.dimmed, home.reason("rod")) == (0.8, "switched_by_hand")


async def test_it_passes_the_commissioning_test(home):
    await home.start(appliances=[rod()], load=restless(300))
    await home.run(10)
    await home.call("button.press", entity_id="button.rod_commissioning_test")
    while home.state("sensor.rod_test_result") == "running":
        await home.run(10)
    assert home.state("sensor.rod_test_result") == "passed"


@pytest.mark.parametrize(
    ("steps_w", "entity_id", "error"),
    [
        ("100 200 300", "number.sim_rod_level", "variable_control"),
        ("3000", "input_number.short", "variable_range"),
    ],
)
async def test_a_bad_dimmer_is_refused_with_its_cause(home, steps_w, entity_id, error):
    await home.build(appliances=[rod()])
    await home.add_site()
    home.hass.states.async_set("input_number.short", 0, {"max": 2, "unit_of_measurement": "kW"})
    form = {"steps_w": steps_w, "more": {"step_entity": entity_id, "is_variable": True}}
    assert (await home.dialog("load", appliance_form(rod()) | form))["errors"] == {"base": error}
