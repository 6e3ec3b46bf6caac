"""The grid operator's share beside devices that cannot make way, and an owner's hand."""

from simulator.wallbox import Wallbox

from .heat import QUICK, eager, start
from .home import restless

LIMIT = "number.sim_pump_limit"
SHARING = QUICK | {"share": {"share_entity": LIMIT}}


def told(home):
    return [value for _, entity_id, value in home.house.commands if entity_id == LIMIT]


async def test_a_tank_with_no_power_sensor_and_a_car_keep_the_limit_together(home):
    pump, box = eager(rated_w=1500, temperature_c=30), Wallbox(id="car", phases=1)
    await start(home, pump, SHARING | {"power_entity": None}, wallboxes=[box])
    await home.set_mode("car", "instant")
    await home.run(100)
    await home.call("set_grid_limit", power_w=4200)
    await home.run(400)
    assert pump.power_w + box.power_w <= 4200, (pump.power_w, box.power_w, told(home))


async def test_a_cap_that_its_owner_sets_after_the_limit_is_not_raised(home):
    pump = eager()
    await start(home, pump, SHARING)
    await home.call("set_grid_limit", power_w=4200)
    await home.run(60)
    await home.call("set_grid_limit")
    await home.run(300)
    await home.set_number(LIMIT, 4200)
    await home.run(30)
    assert pump.limit_w == 4200, told(home)


async def test_a_tank_that_takes_no_share_counts_in_the_others_share(home):
    pump = eager(rated_w=4000, temperature_c=30)
    tank = eager(id="tank", rated_w=1500, temperature_c=30)
    await home.start(heat_pumps=[pump, tank], forms={"pump": SHARING}, load=restless(300))
    await home.call("set_grid_limit", power_w=4200)
    await home.run(700)
    assert pump.power_w + tank.power_w <= 4200, (
        pump.power_w,
        tank.power_w,
        told(home),
        home.issues,
    )


async def test_a_number_that_comes_back_under_the_limit_is_told_within_a_minute(home):
    pump = eager(rated_w=6000, temperature_c=20, capacity_wh_per_k=2000)
    await start(home, pump, SHARING)
    home.lie(LIMIT, missing=True)
    await home.run(5)
    await home.call("set_grid_limit", power_w=4200)
    await home.run(700)
    home.lie(LIMIT, missing=False)
    powers_w = await home.trace(320, lambda: pump.power_w)
    over_s = sum(power_w > 4200 for power_w in powers_w)
    assert over_s < 70
