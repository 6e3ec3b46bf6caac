"""A battery that is driven, on the engine alone."""

from custom_components.energy_arbiter.core.config import BatteryControl
from simulator.battery import Battery
from simulator.house import House
from simulator.wallbox import Wallbox

from .rigs import rig_for


def test_a_driven_battery_keeps_its_write_budget():
    house = House(load=lambda now_s: 4000 * (now_s // 30 % 2), batteries=[Battery()])
    rig = rig_for(house, control=BatteryControl.SETPOINT)
    rig.change("battery", daily_write_budget=50)
    rig.run(3600)
    assert rig.writes <= 50


def test_a_driven_battery_does_not_hide_a_curtailed_sun():
    box, battery = Wallbox(id="a"), Battery(capacity_wh=100_000)
    house = House(
        load=lambda now_s: 400 + now_s % 7, wallboxes=[box], batteries=[battery], export_limit_w=0
    )
    rig = rig_for(house, control=BatteryControl.SETPOINT)
    rig.run(300)
    house.pv = 8000
    rig.run(3600)
    assert box.drawn_a > 0
    assert battery.power_w >= 0
