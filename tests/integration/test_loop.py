"""Cooldown, heartbeat and read barrier."""

import asyncio

from custom_components.energy_arbiter.runtime.loop import ControlLoop, ReadBarrier
from simulator.wallbox import Wallbox


async def test_a_reading_runs_a_cycle_at_once_and_a_thousand_more_run_one(home):
    await home.start(wallboxes=[Wallbox(id="a")])
    home.publish = lambda: None
    loop = home.entry.runtime_data.loop

    async def report(watts):
        home.hass.states.async_set("sensor.sim_grid_power", watts, {"unit_of_measurement": "W"})
        await home.settle()

    await home.run(1)
    cycles = loop.cycles
    await report(1)
    assert loop.cycles == cycles + 1
    for watts in range(1000):
        await report(watts + 2)
    assert loop.cycles == cycles + 1
    await home.run(2)
    assert loop.cycles == cycles + 2
    assert home.number("sensor.home_grid_power") == 1001


async def test_the_heartbeat_goes_on_after_cycles_that_raise(home, caplog):
    await home.build()

    async def cycle():
        raise RuntimeError("broken")

    loop = ControlLoop(cycle)
    task = asyncio.create_task(loop.run())
    await home.settle()
    await home.run(10)
    task.cancel()
    assert loop.cycles == 6
    assert caplog.text.count("A control cycle failed") == 1


async def test_a_slow_device_delays_nobody_and_is_not_asked_twice(home):
    await home.build()
    asked, answer = [], asyncio.Event()

    async def slow():
        asked.append("slow")
        await answer.wait()

    async def quick():
        asked.append("quick")

    barrier = ReadBarrier(asyncio.create_task)
    for _ in range(2):
        meeting = asyncio.create_task(barrier.meet({"slow": slow, "quick": quick}))
        await home.settle()
        await home.run(1)
        assert meeting.done()
    assert asked == ["slow", "quick", "quick"]
    answer.set()
    await home.settle()
