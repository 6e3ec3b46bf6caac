"""Cars that are offered a current and take nothing."""

import pytest
from homeassistant.core import callback

from simulator.wallbox import Wallbox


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


async def test_a_full_car_is_not_taken_for_asleep_after_a_restart(home):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    await home.set_mode("a", "instant")
    await home.run(90)
    box.car_max_a = 0
    await home.run(120)
    await home.restart()
    assert not any(await home.trace(400, lambda: home.issues))


@pytest.mark.parametrize("is_asked_for", [True, pytest.param(False, marks=pytest.mark.long)])
async def test_an_idle_car_gets_another_try_when_asked_or_after_an_hour(home, is_asked_for):
    idle, other = Wallbox(id="a", phases=1, car_max_a=0), Wallbox(id="b", phases=1)
    await home.start(pv=2400, wallboxes=[idle, other])
    await home.set_number("number.a_priority", 8)
    await home.run(300)
    assert (idle.offered_a, other.drawn_a) == (0, 10)
    idle.car_max_a = 16
    if is_asked_for:
        await home.set_mode("a", "solar")
    else:
        assert set(await home.trace(3400, lambda: other.drawn_a)) == {10}
    await home.run(300)
    assert (idle.drawn_a, other.drawn_a) == (10, 0)
