"""Throttling an inverter at negative prices, on the engine alone."""

import pytest

from custom_components.energy_arbiter.core.config import BatteryControl, Mode
from custom_components.energy_arbiter.core.planner.prices import Prices, PriceSlot
from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.house import House
from simulator.inverter import Inverter
from simulator.rig import INVERTER
from simulator.wallbox import Wallbox

from .rigs import rig_for

pytestmark = pytest.mark.parametrize("kind", ["export", "power"])


def curtailing(kind, until_s=7200, mode=Mode.SOLAR, control=None, **house):
    house = House(**{"pv": 6500, "load": 300, "inverter": Inverter(kind=kind)} | house)
    rig = rig_for(house, mode, control)
    rig.change(INVERTER, curtails=True)
    slots = [PriceSlot(0, until_s, -0.04), PriceSlot(until_s, 86400, 0.05)]
    rig.engine.planning.outlook.export_prices = Prices(slots)
    return rig


def grid_range_w(rig, seconds):
    seen = []
    rig.run(seconds, lambda: seen.append(rig.house.grid_w))
    return min(seen), max(seen)


def test_nothing_is_exported_until_the_price_is_positive(kind):
    rig = curtailing(kind, until_s=600)
    rig.run(90)
    writes = rig.writes
    assert grid_range_w(rig, 500) == pytest.approx((0, 0), abs=80)
    assert (rig.writes, rig.decision.devices[INVERTER].reason) == (
        writes,
        ("curtailed", {"export_price": -0.04}),
    )
    rig.run(60)
    assert (rig.house.inverter.limit_w, round(rig.house.grid_w)) == (7000, -6200)
    assert not rig.complaints


@pytest.mark.parametrize("poll_s", [1, 30])
@pytest.mark.parametrize("mode", [Mode.SOLAR, Mode.PEAK_SHAVING])
def test_a_car_finds_the_hidden_sun(kind, mode, poll_s):
    box = Wallbox(id="a", plugged=False)
    rig = curtailing(kind, mode=mode, wallboxes=[box], poll_s=poll_s)
    rig.run(200)
    box.plug(True)
    rig.run(500)
    least_w, most_w = grid_range_w(rig, 400)
    assert (box.drawn_a in (8, 9), box.contactor_operations) == (True, 1)
    assert -80 < least_w < most_w + 1 < 200
    assert not rig.complaints


def test_a_load_finds_the_hidden_sun(kind):
    rod = Appliance(id="rod")
    rig = curtailing(kind, appliances=[rod])
    rig.change("rod", mode=Mode.OFF)
    rig.run(200)
    rig.change("rod", mode=Mode.SOLAR)
    rig.run(600)
    assert (all(rod.relays), abs(rig.house.grid_w) < 80) == (True, True)


@pytest.mark.parametrize("control", [None, BatteryControl.SETPOINT])
def test_a_battery_finds_the_sun_again_after_a_cloud(kind, control):
    battery = Battery(percent=10, max_w=3000)
    rig = curtailing(
        kind, control=control, batteries=[battery], pv=lambda s: 100 if 400 < s < 600 else 6500
    )
    rig.run(590)
    assert battery.power_w < -100
    rig.run(600)
    assert battery.power_w == pytest.approx(3000, abs=100)
    assert grid_range_w(rig, 200) == pytest.approx((0, 0), abs=80)
    assert not rig.complaints


def test_a_battery_that_takes_less_than_its_rating_leaves_no_export(kind):
    battery = Battery(percent=10)
    rig = curtailing(kind, batteries=[battery])
    battery.max_w = 1000
    rig.run(300)
    assert grid_range_w(rig, 900) == pytest.approx((0, 0), abs=80)
    assert battery.power_w == pytest.approx(1000, abs=80)


def test_the_house_gets_more_sun_when_it_needs_it(kind):
    rig = curtailing(kind, load=lambda s: 2300 if s > 200 else 300)
    rig.run(230)
    assert abs(rig.house.grid_w) < 80


def test_a_night_costs_no_write_and_dusk_hands_the_limit_back(kind):
    rig = curtailing(kind, pv=lambda s: 3000 if 300 < s < 600 else 0)
    rig.run(300)
    assert rig.writes == 0
    rig.run(290)
    assert rig.house.inverter.limit_w < 7000
    rig.run(330)
    assert rig.house.inverter.limit_w == 7000


def test_an_inverter_that_ignores_its_limit_is_reported(kind):
    rig = curtailing(kind, inverter=Inverter(kind=kind, ignores_commands=True))
    rig.run(600)
    assert (rig.complaints, rig.writes < 10) == ({"not_following"}, True)


def test_only_watching_writes_nothing_and_says_what_it_would_do(kind):
    rig = curtailing(kind)
    rig.run(60)
    rig.change(watch_only=True)
    rig.run(60)
    assert (rig.house.inverter.limit_w, rig.decision.devices[INVERTER].reason.code) == (
        7000,
        "curtailed",
    )
