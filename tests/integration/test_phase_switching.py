"""Switching between one and three phases."""

from itertools import pairwise

from simulator.wallbox import Wallbox


def switches(box):
    return [at_s for at_s, what, _ in box.log if what == "phases"]


async def test_it_stops_first_and_writes_no_current_while_paused(home):
    box = Wallbox(id="a", can_switch=True)
    house = await home.start(wallboxes=[box])
    for house.pv, drawn in ((2300, (1, 10)), (8280, (3, 12)), (2300, (1, 10))):
        await home.run(900)
        assert (box.phases, box.drawn_a) == drawn
    assert box.switches_under_load == 0
    for (_, what, _), (_, then, value) in pairwise(box.log):
        assert what != "current" or (then, value) != ("phases", 3)
    assert [what for _, what, _ in box.log].count("phases") == 3


async def test_the_lockout_and_the_owners_veto_hold(home):
    box = Wallbox(id="a", can_switch=True)
    form = {"timing": {"on_delay_s": 5, "off_delay_s": 5}}
    await home.start(
        pv=lambda now_s: 9000 if now_s % 200 < 100 else 2000, wallboxes=[box], forms={"a": form}
    )
    await home.run(1200)
    assert len(switches(box)) >= 3
    assert min(later - at_s for at_s, later in pairwise(switches(box))) >= 180
    await home.call("switch.turn_off", entity_id="switch.a_phase_switching")
    await home.run(10)
    before = switches(box)
    await home.run(600)
    assert switches(box) == before


async def test_a_limit_that_fits_only_one_phase_switches_instead_of_stopping(home):
    box = Wallbox(id="a", can_switch=True)
    await home.start(wallboxes=[box])
    await home.set_mode("a", "instant")
    await home.run(40)
    await home.call("set_grid_limit", power_w=3000)
    await home.run(90)
    assert (box.phases, box.drawn_a) == (1, 13)


async def test_measured_phases_are_believed_and_a_switch_is_tried_only_so_often(home):
    box = Wallbox(id="a", phases=1, can_switch=True, ignored_switches=99)
    await home.start(pv=8000, wallboxes=[box])
    await home.run(2400)
    assert (len(switches(box)), box.drawn_a) == (3, 16)
    assert home.number("sensor.a_allocated_power") == 3680


async def test_a_32_a_box_switches_up_by_what_the_car_really_takes(home):
    box = Wallbox(id="a", phases=1, can_switch=True, max_a=32, car_max_a=16)
    await home.start(pv=5520, wallboxes=[box])
    await home.run(500)
    assert (box.phases, box.drawn_a) == (3, 8)


async def test_min_solar_takes_its_minimum_on_one_phase(home):
    box = Wallbox(id="a", can_switch=True)
    house = await home.start(wallboxes=[box])
    await home.set_mode("a", "min_solar")
    for house.pv, drawn in ((0, (1, 6)), (6900, (3, 10)), (0, (1, 6))):
        await home.run(600)
        assert (box.phases, box.drawn_a) == drawn


async def test_a_restart_in_the_pause_of_a_phase_switch_keeps_the_pause(home):
    box = Wallbox(id="car", can_switch=True, phases=1)
    house = await home.start(pv=3000, load=300, wallboxes=[box])
    await home.run(100)
    house.pv = 11_000
    while box.phases == 1:
        await home.run(1)
    await home.restart()
    await home.run(30)
    assert not box.enabled


async def test_a_switch_ends_although_the_status_says_charging_through_the_pause(home):
    box = Wallbox(id="a", can_switch=True)
    house = await home.start(pv=7000, wallboxes=[box])
    await home.run(60)
    home.lie("sensor.sim_a_status", stuck=True)
    house.pv = 2500
    await home.run(500)
    assert (box.phases, box.drawn_a, box.switches_under_load) == (1, 11, 0)


async def test_a_refused_switch_keeps_the_operators_limit_and_is_reported(home):
    box = Wallbox(id="a", can_switch=True)
    await home.start(wallboxes=[box])
    home.lie("select.sim_a_phases", refuses=True)
    await home.call("set_grid_limit", power_w=3700)
    await home.set_mode("a", "instant")
    await home.run(150)
    assert (box.energy_wh, home.issues) == (0, ["command_failed"])
    home.lie("select.sim_a_phases", refuses=False)
    await home.run(150)
    assert (box.power_w, home.issues) == (3680, [])


async def test_a_failed_switch_that_is_no_longer_wanted_is_no_longer_reported(home):
    box = Wallbox(id="a", phases=1, can_switch=True)
    house = await home.start(wallboxes=[box])
    home.lie("select.sim_a_phases", refuses=True)
    house.pv = 8000
    await home.run(90)
    assert home.issues == ["command_failed"]
    house.pv = 2300
    await home.run(500)
    assert (box.drawn_a, home.issues) == (10, [])


async def test_a_shortfall_that_began_in_the_lockout_is_not_counted_anew_and_is_said(home):
    box = Wallbox(id="a", phases=1, can_switch=True)
    form = {"timing": {"on_delay_s": 5, "off_delay_s": 200}}
    house = await home.start(pv=9000, wallboxes=[box], forms={"a": form})
    await home.run(90)
    assert (box.phases, box.drawn_a) == (3, 13)
    house.pv = 2500
    reasons = await home.trace(190, lambda: home.reason("a"))
    assert list(dict.fromkeys(reasons[10:])) == ["off_delay", "phase_delay"]
    await home.run(30)
    assert box.phases == 1
