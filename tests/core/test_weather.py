"""What a command costs depends on the surplus of the last hour."""

import random

import pytest

from simulator.appliance import Appliance
from simulator.house import House
from simulator.rig import Rig
from simulator.wallbox import Wallbox


def rig_after_an_hour(pv, load=300):
    rig = Rig(House(pv=pv, load=load, wallboxes=[Wallbox(id="a")]))
    rig.run(3600)
    return rig, rig.house.wallboxes[0]


def seconds_until_it_stops(rig, box):
    rig.house.pv, began_s = 2500, rig.house.now_s
    assert box.drawn_a
    while box.drawn_a:
        rig.step()
    return rig.house.now_s - began_s


def passing_clouds(now_s):
    return 2500 if 100 < now_s % 240 < 160 else 8000


def test_a_car_stops_soon_on_a_still_day_and_rides_out_the_usual_cloud():
    assert seconds_until_it_stops(*rig_after_an_hour(8000)) < 60
    rig, box = rig_after_an_hour(passing_clouds)
    operations = box.contactor_operations
    rig.run(1200)
    assert box.contactor_operations == operations
    assert 90 < seconds_until_it_stops(rig, box) <= 610


def test_a_noisy_meter_is_no_weather():
    noise = random.Random(1)
    rig, box = rig_after_an_hour(7900, lambda _: 300 + noise.uniform(-100, 100))
    assert (box.contactor_operations, rig.writes < 10) == (1, True)
    assert seconds_until_it_stops(rig, box) < 60


def test_a_car_is_ready_when_a_steady_rise_reaches_its_minimum():
    rig = Rig(House(pv=lambda now_s: 20 * now_s, load=300, wallboxes=[box := Wallbox(id="a")]))
    while not box.drawn_a:
        rig.step()
    assert 3500 < rig.house.pv_w - 300 < 4300


def test_of_two_cars_the_one_that_can_still_move_takes_its_nearest_step():
    boxes = [Wallbox(id="a"), Wallbox(id="b", phases=1)]
    rig = Rig(House(pv=3680 + 8 * 690 - 200, wallboxes=boxes))
    rig.run(900)
    assert [box.drawn_a for box in boxes] == [8, 16]


@pytest.mark.parametrize(("can_switch", "lower_w", "edge_s"), [(True, 6500, 10), (False, 5500, 20)])
def test_a_steep_edge_that_leaves_enough_moves_no_contactor(can_switch, lower_w, edge_s):
    box = Wallbox(id="a", can_switch=can_switch)

    def sun(now_s):
        return max(10_000 - max(now_s - 600, 0) * (10_000 - lower_w) / edge_s, lower_w)

    Rig(House(pv=sun, load=300, wallboxes=[box])).run(900)
    assert (box.contactor_operations, box.phases) == (1, 3)


def test_a_load_does_not_start_on_sun_that_is_only_expected():
    pump = Appliance(id="pump", stages_w=(2000,))
    Rig(House(pv=lambda now_s: min(40 * now_s, 2200), load=300, appliances=[pump])).run(300)
    assert not pump.changes
