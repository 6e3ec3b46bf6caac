"""How a charge point deals with its car."""

import pytest

from custom_components.energy_arbiter.core.config import Mode
from simulator.house import House
from simulator.rig import Rig
from simulator.wallbox import Wallbox

from .rigs import rig_for


def reason(rig, name):
    return rig.decision.devices[name].reason.code


def test_an_unplugged_car_asks_for_nothing():
    away, here = Wallbox(id="a", phases=1, plugged=False), Wallbox(id="b", phases=1)
    rig = Rig(House(pv=3000, wallboxes=[away, here]))
    rig.run(900)
    assert (here.drawn_a, list(away.log), reason(rig, "a")) == (13, [], "unplugged")


def test_a_saturated_car_leaves_the_rest_to_a_lower_priority_until_it_takes_more():
    full, other = Wallbox(id="a", car_max_a=7), Wallbox(id="b", phases=1)
    rig = Rig(House(pv=8280, wallboxes=[full, other]))
    rig.change("a", priority=9)
    rig.run(400)
    assert (full.drawn_a, other.drawn_a, reason(rig, "a")) == (7, 15, "car_saturated")
    full.car_max_a = 16
    rig.run(400)
    assert (full.drawn_a, other.drawn_a) == (12, 0)


def test_a_saturated_car_is_offered_what_nobody_else_wants():
    full = Wallbox(id="a", car_max_a=7)
    rig = Rig(House(pv=6000, wallboxes=[full]))
    rig.run(200)
    rig.house.pv = 12_000
    rig.run(100)
    assert (full.offered_a, rig.decision.price) == (16, -1)


def test_a_full_car_in_instant_mode_does_not_keep_the_sun_from_others():
    full, other = Wallbox(id="a", asleep=True), Wallbox(id="b", phases=1)
    rig = Rig(House(pv=3000, wallboxes=[full, other]))
    rig.change("a", mode=Mode.INSTANT)
    rig.run(200)
    assert (full.offered_a, other.drawn_a, reason(rig, "a")) == (6, 13, "car_idle")


def test_a_one_phase_car_on_a_three_phase_wallbox_is_recognised():
    box = Wallbox(id="a", car_phases=1)
    rig = Rig(House(pv=4500, wallboxes=[box]))
    rig.run(200)
    rig.house.pv = 2300
    rig.run(400)
    assert (box.drawn_a, box.contactor_operations, rig.decision.devices["a"].phases) == (10, 1, 1)


def test_fixed_delays_are_counted_in_full():
    box = Wallbox(id="a")
    rig = Rig(House(wallboxes=[box]))
    rig.change("a", on_delay_s=60, off_delay_s=180)
    for rig.house.pv, delay_s, code in ((9000, 60, "on_delay"), (0, 180, "off_delay")):
        was_enabled = box.enabled
        rig.run(delay_s)
        assert (box.enabled, reason(rig, "a")) == (was_enabled, code)
        rig.run(6)
        assert box.enabled != was_enabled


@pytest.mark.parametrize(("ours", "pv"), [(1, 3000), (3, 10_000)])
def test_a_phase_switch_that_was_moved_from_outside_is_used_again(ours, pv):
    box = Wallbox(id="a", can_switch=True, phases=ours)
    house = House(pv=pv, load=300, wallboxes=[box])
    rig = rig_for(house)
    rig.run(600)
    box.plug(False)
    rig.run(60)
    box.phases = 4 - ours
    box.plug(True)
    rig.run(3600)
    assert (box.phases, box.drawn_a > 0) == (ours, True), rig.decision.devices["a"]
