"""Wallboxes and inverters that are polled twice a minute, or once."""

from itertools import groupby

import pytest

from simulator.bench.baseline import Baseline
from simulator.bench.control import SENSORS, build_house
from simulator.bench.score import Scorer
from simulator.days import generate_day
from simulator.house import Meter
from simulator.wallbox import Wallbox

from .home import restless


def cloud_house():
    return {"poll_s": 60, "meter": Meter(interval_s=10, lag_s=2), "load": restless(300)}


def miss_kwh(scorer):
    score = scorer.score(0)
    return score["grid_kwh"] + score["missed_kwh"]


@pytest.mark.long
@pytest.mark.parametrize(("profile", "most"), [("polled", 0.68), ("cloud", 0.78)])
async def test_two_cars_keep_their_lead_and_raise_no_issue(home, profile, most):
    day = generate_day(1)
    house, twin = (build_house(day, "two_cars", SENSORS[name]) for name in (profile, "ideal"))
    house.now_s = twin.now_s = 10 * 3600
    await home.start(house)
    ours, theirs, baseline, issues = Scorer(house), Scorer(twin), Baseline(twin), set()

    def count():
        baseline.step()
        ours.count_second()
        theirs.count_second()
        issues.update(home.issues)

    await home.run(2 * 3600, count)
    assert (miss_kwh(ours) / miss_kwh(theirs) < most, issues) == (True, set())
    assert house.wallboxes[0].switches_under_load == 0


async def test_a_car_follows_the_sun_between_the_inverters_reports(home):
    box = Wallbox(id="a")
    house = await home.start(pv=5000, wallboxes=[box], **cloud_house())
    for house.pv in (7000, 5000, 7000, 5000):
        await home.run(90)
    await home.run(65 - house.now_s % 60)
    house.pv = 10_000
    await home.run(30)
    assert box.drawn_a == 14


async def test_a_phase_switch_does_not_wait_for_two_polls(home):
    box = Wallbox(id="a", phases=1, can_switch=True)
    house = await home.start(pv=3000, wallboxes=[box], **cloud_house())
    await home.run(240)
    house.pv = 9300
    drawn_a = await home.trace(240, lambda: box.drawn_a)
    assert (box.phases, box.drawn_a, box.switches_under_load) == (3, 13, 0)
    assert drawn_a.count(0) < 100


@pytest.mark.parametrize("poll_s", [1, 30])
async def test_an_oven_that_goes_off_is_not_taken_for_the_stop_before_a_switch(home, poll_s):
    box = Wallbox(id="a", phases=1, can_switch=True, follow_s=20)
    house = await home.start(pv=7500, load=3500, wallboxes=[box], poll_s=poll_s)
    await home.run(240)
    house.pv = 12_000
    while box.enabled:
        await home.run(1)
    house.load = 300
    offers_a = await home.trace(200, lambda: box.offered_a)
    assert (box.phases, box.switches_under_load) == (3, 0)
    assert [amps for amps, _ in groupby(offers_a)] == [0, 16]


async def test_a_car_that_is_slow_itself_is_not_taken_to_be_quick(home):
    box = Wallbox(id="a", follow_s=25)
    house = await home.start(pv=5200, wallboxes=[box], **cloud_house())
    for house.pv in (5200, 7300, 5200, 7300, 5200):
        await home.run(150)
    house.pv = 8600
    offers_a = [amps for amps, _ in groupby(await home.trace(200, lambda: box.offered_a))]
    assert (offers_a, box.contactor_operations, home.issues) == ([7, 12], 1, [])
