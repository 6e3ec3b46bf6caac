"""Sensors that are slow, stuck or absent, on the engine alone."""

import pytest

from custom_components.energy_arbiter.core.config import Mode
from custom_components.energy_arbiter.core.decision import Fault
from simulator.house import House, Meter
from simulator.rig import Rig
from simulator.wallbox import Wallbox

from .rigs import SetpointlessRig, SlowPowerRig, rig_for


@pytest.mark.parametrize("every_s", [300])
def test_a_slow_power_sensor_lets_commands_come_to_rest(every_s):
    box = Wallbox(id="a")
    rig = SlowPowerRig(House(pv=7000, load=400, wallboxes=[box]), every_s)
    rig.run(1800)
    before = len(box.log), box.contactor_operations
    rig.run(1800)
    assert (len(box.log), box.contactor_operations) == before


def test_a_power_sensor_that_stopped_reporting_is_not_believed():
    box = Wallbox(id="a", max_a=32)
    house = House(pv=12_000, load=400, wallboxes=[box], meter=Meter(per_phase=True))
    rig = SlowPowerRig(house, 1, main_fuse_a=25)
    rig.run(300)
    rig.every_s = 10**9
    house.pv = 7000
    rig.run(1800)
    before = len(box.log)
    rig.run(1800)
    assert len(box.log) == before
    assert abs(house.grid_w) < 700


def test_a_meter_that_stops_at_zero_is_noticed():
    box = Wallbox(id="a")
    house = House(pv=11_440, load=400, wallboxes=[box])
    rig = rig_for(house)
    rig.run(300)
    assert house.meter.report.power_w == 0
    house.meter.silent, house.pv = True, 0
    rig.run(7200)
    assert box.drawn_a <= 6


def test_a_steady_meter_is_not_called_frozen_after_an_unmeasured_car_has_started():
    box = Wallbox(id="a")
    rig = SlowPowerRig(House(load=400, wallboxes=[box]), None)
    rig.change("a", mode=Mode.INSTANT)
    problems = set()
    rig.run(1800, lambda: problems.add(rig.decision.meter_problem))
    assert problems == {None}, len(box.log)


@pytest.mark.parametrize("rig_type", [Rig, SetpointlessRig])
def test_an_ignored_decrease_is_not_taken_for_a_car_on_more_phases(rig_type):
    box = Wallbox(id="a", phases=1, can_switch=True)
    house = House(pv=3900, wallboxes=[box])
    rig = rig_type(house)
    rig.change("a", mode=Mode.MIN_SOLAR)
    rig.run(300)
    assert box.drawn_a == 16
    box.ignores_commands, house.pv = True, 0
    rig.run(300)
    outcome = rig.decision.devices["a"]
    assert (outcome.phases, outcome.fault) == (1, Fault.NOT_FOLLOWING)
