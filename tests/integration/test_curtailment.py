"""An inverter that hides its surplus."""

from simulator.wallbox import Wallbox


async def test_a_curtailed_inverter_is_probed_in_bounded_steps(home):
    box = Wallbox(id="a", phases=1)
    options = {"grid": {"curtailed_entity": "switch.sim_curtailed"}}
    house = await home.start(pv=2800, load=300, export_limit_w=0, wallboxes=[box], options=options)
    await home.run(400)
    commands = len(box.log)
    await home.run(600)
    assert box.drawn_a in (10, 11)
    assert (house.grid_w < 115, len(box.log)) == (True, commands)


async def test_a_trial_start_that_the_sun_cannot_pay_for_is_not_repeated_at_once(home):
    box = Wallbox(id="a")
    options = {"grid": {"curtailed_entity": "switch.sim_curtailed"}}
    await home.start(pv=1500, load=300, export_limit_w=0, wallboxes=[box], options=options)
    await home.run(900)
    assert (box.contactor_operations, box.drawn_a) == (2, 0)
