"""Faults that owners of other energy managers report.

Those about batteries, limits, phases, units and restarts are with the tests of these subjects.
"""

from itertools import pairwise

import pytest
from homeassistant.core import callback

from simulator.battery import Battery
from simulator.forms import phase_sensors
from simulator.house import Meter
from simulator.wallbox import Wallbox


@pytest.mark.parametrize(
    ("meter", "follow_s"), [(Meter(lag_s=8), 3), (Meter(), 15), (Meter(interval_s=30), 8)]
)
async def test_power_does_not_swing_when_car_and_meter_are_slower_than_the_loop(
    home, meter, follow_s
):
    box = Wallbox(id="a", follow_s=follow_s)
    house = await home.start(pv=6900, wallboxes=[box], meter=meter)
    await home.run(200)
    house.pv, commands = 8970, len(box.log)
    await home.run(300)
    assert (box.drawn_a, len(box.log)) == (13, commands + 1)


async def test_a_meter_that_lags_over_a_minute_does_not_add_the_surplus_twice(home):
    box = Wallbox(id="a")
    house = await home.start(pv=9600, load=2000, wallboxes=[box], meter=Meter(lag_s=75))
    cars_w = []
    await home.run(600, lambda: cars_w.append(house.cars_w))
    assert max(cars_w) == cars_w[-1] == 7590


async def test_a_frozen_meter_raises_nothing_and_is_reported(home):
    box = Wallbox(id="a")
    house = await home.start(pv=9600, load=4000, wallboxes=[box])
    house.meter.frozen = True
    cars_w = []
    await home.run(300, lambda: cars_w.append(house.cars_w))
    assert (max(cars_w), box.drawn_a, home.issues) == (5520, 6, ["meter_frozen"])


async def test_a_car_that_draws_a_little_too_much_does_not_hunt_around_the_limit(home):
    box = Wallbox(id="a", max_a=32, car_offset_a=0.3)
    options = {"main_fuse_a": 20, "phases": phase_sensors("power")}
    await home.start(wallboxes=[box], meter=Meter(per_phase=True), options=options)
    await home.set_mode("a", "instant")
    await home.run(900)
    assert [value for _, what, value in box.log if what == "current"] == [20, 19]


async def test_the_step_is_the_wallboxs_own_and_it_is_lowered_before_it_is_stopped(home):
    box = Wallbox(id="a")
    await home.start(
        pv=lambda s: max(11_000 - 10 * s, 0),
        wallboxes=[box],
        forms={"a": {"timing": {"step_a": 0.1}}},
    )
    await home.run(1100)
    currents_a = [value for _, what, value in box.log if what == "current"]
    assert all(amps % 1 == 0 for amps in currents_a)
    assert (currents_a[-1], box.log[-1][1:]) == (6, ("enabled", False))


async def test_status_stop_and_bounded_manual_charging_work_without_a_meter(home):
    box = Wallbox(id="a")
    house = await home.start(wallboxes=[box], options={"safe_current_a": 8})
    house.meter.online = False
    await home.run(70)
    await home.set_mode("a", "instant")
    await home.run(30)
    assert (box.drawn_a, home.state("sensor.a_status")) == (8, "charging")


async def test_a_constant_zero_held_by_a_battery_is_not_a_frozen_meter(home):
    box = Wallbox(id="a", phases=1)
    house = await home.start(pv=3100, wallboxes=[box], batteries=[Battery()])
    await home.run(60)
    assert house.meter.report.power_w == 0
    house.meter.silent = True
    await home.run(400)
    assert (box.drawn_a, home.issues) == (13, [])


async def test_a_charge_that_someone_else_starts_holds_the_battery(home):
    box, battery = Wallbox(id="a"), Battery()
    await home.start(wallboxes=[box], batteries=[battery])
    box.set_enabled(True)
    box.ignores_commands = True
    await home.run(40)
    assert (box.drawn_a, battery.power_w) == (6, 0)


async def test_two_cars_do_not_start_on_one_surplus(home):
    boxes = [Wallbox(id="a"), Wallbox(id="b")]
    await home.start(pv=6000, wallboxes=boxes)
    await home.run(900)
    assert sorted(box.contactor_operations for box in boxes) == [0, 1]


async def test_a_sleeping_car_is_woken(home):
    box = Wallbox(id="a", asleep=True, wakes_on_pause=True)
    await home.start(pv=6900, wallboxes=[box])
    await home.run(120)
    assert box.drawn_a == 10


async def test_a_car_that_the_owners_action_wakes_gets_the_current_that_it_missed(home):
    box = Wallbox(id="a", asleep=True, setpoint_a=16, enabled=True, ignores_commands=True)

    @callback
    def wake(_call):
        box.asleep = box.ignores_commands = False

    home.hass.services.async_register("car", "wake", wake)
    actions = {"actions": {"wake_action": [{"action": "car.wake"}]}}
    await home.start(pv=4200, wallboxes=[box], forms={"a": actions})
    drawn_a = []
    await home.run(200, lambda: drawn_a.append(box.drawn_a))
    assert max(drawn_a) == drawn_a[-1] == 6


async def test_a_car_that_will_not_wake_is_reported_and_left_alone(home):
    box = Wallbox(id="a", asleep=True)
    await home.start(wallboxes=[box])
    await home.set_mode("a", "instant")
    await home.run(300)
    commands = len(box.log)
    await home.run(600)
    assert (home.issues, len(box.log)) == (["car_idle"], commands)


async def test_a_pause_is_reasserted_when_plugging_in_resets_the_wallbox(home):
    box = Wallbox(id="a", plugged=False, resets_on_plug_in=True)
    await home.start(wallboxes=[box])
    await home.run(5)
    box.plug(True)
    await home.run(120)
    assert (box.energy_wh, [entry[1:] for entry in box.log]) == (0, [("enabled", False)])


async def test_cloud_chargers_keep_their_interval_and_share_an_accounts_budget(home):
    boxes = [Wallbox(id="a", phases=1), Wallbox(id="b", phases=1)]
    timing = {
        "timing": {"min_write_interval_s": 60, "daily_write_budget": 40, "write_group": "cloud"}
    }
    await home.start(
        pv=lambda s: 3500 + 3000 * (s % 140 < 70), wallboxes=boxes, forms={"a": timing, "b": timing}
    )
    await home.run(3000)
    times_s = [sorted({at_s for at_s, _, _ in box.log}) for box in boxes]
    assert all(later - at_s >= 60 for own in times_s for at_s, later in pairwise(own))
    assert 4 <= sum(map(len, times_s)) <= 18


@pytest.mark.parametrize(
    "box", [Wallbox(id="a", plugged=False), Wallbox(id="a")], ids=["no car", "no sun"]
)
async def test_nothing_is_written_while_nothing_charges(home, box):
    await home.start(pv=lambda now_s: now_s % 7 * 300 + 8000 * (not box.plugged), wallboxes=[box])
    await home.run(600)
    assert not box.log


async def test_a_charger_stuck_at_full_current_is_booked_as_load_and_reported(home):
    stuck, other = Wallbox(id="a"), Wallbox(id="b")
    options = {"main_fuse_a": 32, "phases": phase_sensors("power")}
    house = await home.start(wallboxes=[stuck, other], meter=Meter(per_phase=True), options=options)
    for name in "ab":
        await home.set_mode(name, "instant")
    await home.run(60)
    stuck.ignores_commands, house.load = True, 5520
    await home.run(25)
    assert max(house.phases_a) <= 32
    await home.run(300)
    assert (stuck.drawn_a, other.drawn_a, home.issues) == (16, 8, ["not_following"])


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
