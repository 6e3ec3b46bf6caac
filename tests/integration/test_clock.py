"""Setting the wall clock changes no duration."""

import pytest

from simulator.appliance import Appliance
from simulator.forms import phase_sensors
from simulator.house import Meter
from simulator.wallbox import Wallbox

pytestmark = pytest.mark.parametrize("step_s", [-3600, 7200])


async def test_a_run_keeps_its_length(home, step_s):
    washer = Appliance(id="washer")
    await home.start(pv=4000, appliances=[washer], forms={"washer": {"run_once": {"run_min": 3}}})
    finish_by = {"entity_id": "datetime.washer_finish_by", "datetime": "2026-06-15 22:00:00"}
    await home.call("datetime.set_value", **finish_by)
    await home.run(60)
    home.set_clock(step_s)
    await home.run(200)
    (on_s, _), (off_s, _) = washer.changes
    assert off_s - on_s == pytest.approx(180, abs=3)


async def test_a_failed_stop_is_repeated_and_an_overload_is_ended(home, step_s):
    a, b = Wallbox(id="a", phases=1), Wallbox(id="b", phases=1, wiring=(1, 2, 0))
    options = {"main_fuse_a": 20, "phases": phase_sensors("power")}
    house = await home.start(wallboxes=[a, b], meter=Meter(per_phase=True), options=options)
    for name in "ab":
        await home.set_mode(name, "instant")
    await home.run(60)
    a.refuses_commands = True
    await home.set_mode("a", "off")
    await home.run(3)
    home.set_clock(step_s)
    a.refuses_commands, house.phase_load_w = False, (0, 2300, 0)
    await home.run(15)
    assert (a.drawn_a, b.drawn_a, home.issues) == (0, 10, [])


@pytest.mark.parametrize("what", ["allocation", "grid limit"])
async def test_what_was_given_a_duration_lasts_that_long(home, step_s, what):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    await home.set_mode("a", "instant")
    if what == "allocation":
        await home.allocate("A", power_w=4140, duration=100)
    else:
        await home.call("set_grid_limit", power_w=4140, duration=100)
    await home.run(30)
    home.set_clock(step_s)
    await home.run(20)
    await home.restart()
    assert set(await home.trace(45, lambda: box.offered_a)) == {6}
    await home.run(15)
    assert box.offered_a == 16


async def test_an_allocation_right_after_the_step_keeps_its_length(home, step_s):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    await home.run(10)
    home.set_clock(step_s)
    await home.allocate("A", power_w=7000, duration=90)
    assert 85 <= sum(await home.trace(150, lambda: box.enabled)) <= 95
