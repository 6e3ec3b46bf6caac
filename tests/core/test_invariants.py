"""The design's invariants, in closed loop on random houses."""

import json
from dataclasses import replace
from itertools import combinations, permutations
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.energy_arbiter.core.config import Corridor, Mode
from simulator.house import House
from simulator.rig import Rig, default_config
from simulator.wallbox import Wallbox

TRANSLATIONS = Path(__file__).parents[2] / "custom_components/energy_arbiter/translations/en.json"
SENTENCES = json.loads(TRANSLATIONS.read_text())["common"]

CAR = st.fixed_dictionaries(
    {
        "phases": st.sampled_from([1, 3]),
        "max_current_a": st.sampled_from([10, 16, 32]),
        "min_current_a": st.sampled_from([6, 8]),
        "step_a": st.sampled_from([0.5, 1, 2]),
        "priority": st.integers(4, 6),
        "mode": st.sampled_from([Mode.SOLAR, Mode.SOLAR, *Mode]),
        "on_delay_s": st.sampled_from([None, 10]),
    }
)
CARS = st.lists(CAR, min_size=1, max_size=4)
SUN = st.integers(0, 25_000)
CORRIDOR = st.sampled_from([None, Corridor(200, 600), Corridor(0, 50)])
# Each of three devices may take its longest delay.
SETTLE_S = 2000


def rig_for(cars, pv, corridor, order=1):
    boxes = [Wallbox(id=f"car{n}", phases=car["phases"], max_a=32) for n, car in enumerate(cars)]
    house = House(pv=pv, load=300, wallboxes=boxes)
    config = default_config(house, corridor=corridor, feed_in_limit_w=3000)
    devices = tuple(
        replace(device, **car) for device, car in zip(config.devices, cars, strict=True)
    )
    return Rig(house, replace(config, devices=devices[::order]))


def settled(cars, suns_w, corridor):
    rig = rig_for(cars, suns_w[0], corridor)
    rig.run(120)
    rig.house.pv = suns_w[1]
    rig.run(SETTLE_S)
    return rig


@settings(max_examples=40)
@given(CARS, st.lists(SUN, min_size=4, max_size=4), CORRIDOR)
def test_setpoints_are_in_range_and_on_step_and_decreases_go_first(cars, suns_w, corridor):
    rig = rig_for(cars, lambda now_s: suns_w[now_s // 100 % 4], corridor)
    configs = {device.id: device for device in rig.engine.config.devices}

    def check():
        commands = rig.decision.commands
        assert [c.lowers for c in commands] == sorted((c.lowers for c in commands), reverse=True)
        for command in commands:
            config, amps = configs[command.device_id], command.current_a
            assert amps == 0 or config.min_current_a <= amps <= config.max_current_a
            assert amps % config.step_a == 0

    rig.run(400, check)


@pytest.mark.long
@settings(max_examples=60)
@given(CARS, st.tuples(SUN, SUN), CORRIDOR)
def test_steady_sun_ends_in_a_steady_fair_share(cars, suns_w, corridor):
    rig = settled(cars, suns_w, corridor)
    writes = rig.writes
    rig.run(700)
    assert rig.writes == writes

    solar = [
        (car | {"step_w": car["step_a"] * car["phases"] * 230}, box)
        for car, box in zip(cars, rig.house.wallboxes, strict=True)
        if car["mode"] is Mode.SOLAR
    ]
    for (high, high_box), (low, low_box) in permutations(solar, 2):
        if high["priority"] > low["priority"] and high_box.drawn_a < high["max_current_a"]:
            needs_w = (
                high["step_w"] if high_box.drawn_a else high["min_current_a"] * high["phases"] * 230
            )
            assert low_box.power_w < needs_w + 1
    for pair in combinations(solar, 2):
        (small, small_box), (large, large_box) = sorted(pair, key=lambda item: item[1].power_w)
        if (
            small["priority"] == large["priority"]
            and 0 < small_box.drawn_a < small["max_current_a"]
        ):
            # The larger one must also be able to pay for a whole step of the smaller.
            can_give_w = (large_box.drawn_a - large["min_current_a"]) * large["phases"] * 230
            if can_give_w >= small["step_w"]:
                assert (
                    large_box.power_w - small_box.power_w
                    <= max(small["step_w"], large["step_w"]) + 1
                )


@settings(max_examples=30)
@given(CARS, st.tuples(SUN, SUN), CORRIDOR)
def test_the_order_of_devices_changes_no_decision(cars, suns_w, corridor):
    rigs = [
        rig_for(cars, lambda now_s: suns_w[now_s // 150 % 2], corridor, order) for order in (1, -1)
    ]
    for _ in range(300):
        for rig in rigs:
            rig.step()
        assert rigs[0].decision == rigs[1].decision


@settings(max_examples=30)
@given(CARS, st.tuples(SUN, SUN))
def test_every_decision_has_a_reason_whose_figures_fill_its_sentence(cars, suns_w):
    rig = rig_for(cars, lambda now_s: suns_w[now_s // 150 % 2], None)

    def check():
        assert len(rig.decision.devices) == len(cars)
        for outcome in rig.decision.devices.values():
            assert SENTENCES[f"reason_{outcome.reason.code}"].format_map(outcome.reason.figures)

    rig.run(300, check)
