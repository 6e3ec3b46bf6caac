"""Fuses and limits beside batteries, late meters and failing wallboxes."""

from dataclasses import replace

import pytest

from custom_components.energy_arbiter.core.config import BatteryControl, Mode
from custom_components.energy_arbiter.core.reasons import Why
from simulator.battery import Battery
from simulator.house import House, Meter
from simulator.rig import Rig, default_config
from simulator.wallbox import Wallbox

from .rigs import peak_a, rig_for


def test_holding_a_battery_does_not_overload_the_fuse():
    box = Wallbox(id="a", max_a=32)
    house = House(load=4500, wallboxes=[box], batteries=[Battery()], meter=Meter(per_phase=True))
    rig = rig_for(house, Mode.OFF, BatteryControl.MODES, main_fuse_a=25)
    rig.run(120)
    rig.change("a", mode=Mode.INSTANT)
    assert peak_a(rig, 200) <= 25.5


@pytest.mark.parametrize("lag_s", [45, 70])
def test_another_device_dropping_out_does_not_free_room(lag_s):
    a, b = Wallbox(id="a", max_a=32), Wallbox(id="b", plugged=False)
    meter = Meter(lag_s=lag_s, per_phase=True)
    house = House(load=lambda now_s: 6000 + now_s % 7, wallboxes=[a, b], meter=meter)
    rig = rig_for(house, Mode.OFF, main_fuse_a=25)
    rig.run(120)
    rig.change("a", mode=Mode.INSTANT)
    rig.run(25)
    b.online = False
    assert peak_a(rig, 200) <= 25.5


def test_a_battery_that_charges_from_the_grid_by_itself_counts_against_an_assumed_fuse():
    box, battery = Wallbox(id="a", max_a=32), Battery(mode="charge", capacity_wh=50_000)
    rig = rig_for(
        House(load=300, wallboxes=[box], batteries=[battery]), Mode.INSTANT, main_fuse_a=25
    )
    rig.run(200)
    assert peak_a(rig, 300) <= 25.5


@pytest.mark.parametrize("limit", [{"grid_limit_w": 4200}])
def test_a_full_car_in_instant_leaves_its_room_to_a_solar_car(limit):
    full, other = Wallbox(id="a", car_max_a=0), Wallbox(id="b")
    house = House(pv=5000, load=400, wallboxes=[full, other], meter=Meter(per_phase=True))
    rig = rig_for(house, Mode.INSTANT, **limit)
    rig.change("b", mode=Mode.SOLAR)
    rig.run(3600)
    assert other.drawn_a, rig.decision.devices["b"].reason


def test_a_capacity_limit_below_the_cars_minimum_is_spent_as_a_budget():
    box = Wallbox(id="a")
    rig = rig_for(House(load=300, wallboxes=[box]), Mode.INSTANT, capacity_limit_w=4000)
    rig.run(3600)
    assert box.energy_wh > 1000


def test_an_assumed_fuse_comes_to_rest_under_an_export_limit():
    box = Wallbox(id="a")
    house = House(
        pv=9700,
        load=lambda now_s: 400 + now_s % 7,
        wallboxes=[box],
        batteries=[Battery(capacity_wh=1e6)],
        export_limit_w=0,
    )
    rig = rig_for(house, Mode.INSTANT, BatteryControl.SETPOINT, main_fuse_a=20)
    rig.run(1200)
    before = len(box.log)
    rig.run(1200)
    assert len(box.log) == before


def test_a_cloud_that_the_inverter_reports_late_does_not_stop_an_instant_charge():
    class LatePv(Rig):
        held = None

        def read(self):
            readings = super().read()
            if self.held is None or self.house.now_s % 30 == 0:
                self.held = readings.pv_w
            return replace(readings, pv_w=self.held)

    box = Wallbox(id="a")
    house = House(
        pv=lambda now_s: 2000 if (now_s + 110) // 150 % 2 else 8000,
        load=lambda now_s: 400 + now_s % 7,
        wallboxes=[box],
    )
    rig = LatePv(house, default_config(house, main_fuse_a=25))
    rig.change("a", mode=Mode.INSTANT)
    rig.run(3600)
    assert box.contactor_operations == 1


def test_a_refused_command_does_not_back_off_while_a_fuse_is_overloaded():
    box = Wallbox(id="a")
    house = House(wallboxes=[box], meter=Meter(per_phase=True))
    rig = rig_for(house, Mode.INSTANT, main_fuse_a=25)
    rig.run(60)
    box.refuses_commands, house.phase_load_w = True, (3450, 0, 0)
    rig.run(340)
    assert box.drawn_a == 16
    box.refuses_commands = False
    rig.run(16)
    assert max(house.phases_a) <= 25


def test_an_overload_does_not_wait_for_a_lag_that_the_meter_no_longer_has():
    house = House(wallboxes=[Wallbox(id="a")], meter=Meter(per_phase=True, lag_s=50))
    rig = rig_for(house, Mode.OFF, main_fuse_a=25)
    for mode in (Mode.OFF, Mode.INSTANT) * 3:
        rig.change("a", mode=mode)
        rig.run(200)
    house.meter.lag_s = 1
    for house.phase_load_w in ((2990, 0, 0), (3910, 0, 0)):
        rig.run(15)
        assert max(house.phases_a) <= 25


def test_a_load_that_arrives_as_a_car_goes_down_is_not_handed_out():
    box = Wallbox(id="a", phases=1, max_a=32)
    house = House(pv=3800, wallboxes=[box], meter=Meter(per_phase=True, interval_s=10))
    rig = rig_for(house, Mode.MIN_SOLAR, main_fuse_a=25)
    rig.run(400)
    assert box.drawn_a > 12
    house.pv = 0
    while box.drawn_a > 6:
        rig.step()
    # The meter never shows the car's step down.
    house.phase_load_w = (2300, 0, 0)
    rig.run(15)
    rig.change("a", mode=Mode.INSTANT)
    loads_a = []
    rig.run(300, lambda: loads_a.append(house.phases_a[0]))
    assert 24 <= max(loads_a) <= 25


def test_room_that_a_wrongly_wired_car_seems_to_free_is_not_handed_out():
    leaving, staying = (Wallbox(id=name, phases=1, max_a=16) for name in "ab")
    meter = Meter(per_phase=True, interval_s=10)
    house = House(wallboxes=[leaving, staying], phase_load_w=(2990, 0, 0), meter=meter)
    rig = rig_for(house, Mode.OFF, main_fuse_a=25)
    leaving.wiring = (1, 2, 0)
    rig.change("a", mode=Mode.INSTANT, max_current_a=6)
    rig.run(200)
    rig.change("b", mode=Mode.INSTANT)
    rig.run(401)
    assert (leaving.drawn_a, staying.drawn_a) == (6, 12)
    rig.change("a", mode=Mode.OFF)
    loads_a = []
    rig.run(120, lambda: loads_a.append(house.phases_a[0]))
    assert max(loads_a) <= 25


def test_the_wait_for_the_first_phase_reading_is_not_blamed_on_the_fuse():
    house = House(wallboxes=[Wallbox(id="a")], meter=Meter(per_phase=True))
    rig = rig_for(house, Mode.INSTANT, main_fuse_a=63)
    reasons = set()
    rig.run(30, lambda: reasons.add(rig.decision.devices["a"].reason.code))
    assert Why.WAITING_FOR_METER in reasons
    assert Why.FUSE_LIMIT not in reasons
