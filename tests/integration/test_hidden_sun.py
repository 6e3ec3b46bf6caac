"""A throttled inverter with inexact sensors and coarse limits still gives the house its sun."""

import pytest

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.forms import limit_form
from simulator.inverter import Inverter
from simulator.wallbox import Wallbox

from .home import restless
from .roof import LIMIT, LIMITED, PV, curtail, set_price

pytestmark = pytest.mark.long
KINDS = pytest.mark.parametrize("kind", ["export", "power"])
SENSOR = "sensor.sim_pv_power"


async def throttled(home, inverter, limit=None, number=None, **house):
    await home.start(**{"pv": 8000, "load": restless(300), "inverter": inverter} | house)
    for name, value in (number or {}).items():
        setattr(home.hass.data["number"].get_entity(LIMIT), f"_attr_native_{name}", value)
    await home.change("Roof", PV | limit_form(inverter) | ({"limit": limit} if limit else {}))
    await set_price(home, -0.05)
    await curtail(home)
    await home.run(90)
    return home.house


@pytest.mark.parametrize("habit", [{"factor": 0.95}, {"period_s": 300}, {"missing": True}])
async def test_a_power_limit_follows_two_loads_whatever_the_pv_sensor_shows(home, habit):
    house = await throttled(home, Inverter(kind="power"))
    home.lie(SENSOR, **habit)
    house.load = restless(2300)
    await home.run(10)
    house.load = restless(4300)
    await home.run(70)
    assert abs(house.grid_w) < 200


async def test_a_kettle_that_ends_does_not_fail_a_trial(home):
    box = Wallbox(id="a", plugged=False)
    house = await throttled(home, Inverter(), wallboxes=[box], load=restless(2300))
    box.plug(True)
    await home.run(6)
    house.load = restless(300)
    await home.run(300)
    assert (box.power_w > 6000, box.contactor_operations) == (True, 1)


@KINDS
async def test_a_trial_waits_for_an_inverter_with_a_long_reaction_time(home, kind):
    box = Wallbox(id="a", plugged=False)
    await throttled(home, Inverter(kind=kind, ramp_w_per_s=90), wallboxes=[box])
    await home.reconfigure("Roof", reaction_s=60)
    await home.run(120)
    box.plug(True)
    await home.run(600)
    assert (box.power_w > 5000, home.issues) == (True, [])


async def test_a_car_that_a_fuse_holds_back_does_not_keep_a_load_from_its_trial(home):
    box, rod = Wallbox(id="a"), Appliance(id="rod", stages_w=(2000,))
    await throttled(home, Inverter(), pv=9500, wallboxes=[box], appliances=[rod])
    await home.set_mode("rod", "off")
    await home.add("circuit", {"name": "Shed", "limit_a": 8})
    await home.reconfigure("A", circuit=home.subentry("Shed").subentry_id)
    await home.run(60)
    await home.set_mode("rod", "solar")
    await home.run(1100)
    assert (box.drawn_a, rod.power_w) == (8, 2000)


@pytest.mark.parametrize("is_switch", [False, True])
async def test_a_battery_finds_the_sun_behind_a_coarse_limit(home, is_switch):
    battery = Battery(percent=30)
    inverter = Inverter(limit_w=0, is_enabled=False) if is_switch else Inverter()
    limit = {"limit_switch_entity": LIMITED, "limit_on_option": "on"} if is_switch else None
    house = await throttled(home, inverter, limit, {"step": 1000}, batteries=[battery])
    assert house.grid_w > -100
    house.pv = 200
    await home.run(90)
    house.pv = 8000
    await home.run(200)
    assert (battery.power_w > 4800, house.grid_w > -100) == (True, True)


async def test_a_limits_stated_minimum_is_no_fault_and_no_dead_band(home):
    house = await throttled(home, Inverter(kind="power"), number={"min_value": 10})
    await home.run(200)
    assert (house.inverter.limit_w, home.issues) == (1000, [])
    house.load = restless(1900)
    await home.run(40)
    assert abs(house.grid_w) < 200
