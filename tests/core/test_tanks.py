"""What is learned of a tank over several days, and what the plan makes of it."""

import json
from dataclasses import replace

import pytest

from custom_components.energy_arbiter.core.config import SiteConfig, ThermostatConfig
from custom_components.energy_arbiter.core.engine import Engine
from custom_components.energy_arbiter.core.moment import Moment
from custom_components.energy_arbiter.core.planner.solver import solve
from custom_components.energy_arbiter.core.readings import Readings, Sample, ThermostatReading
from custom_components.energy_arbiter.core.stored import Stored
from simulator.heat_pump import HeatPump

# A Monday, in UTC.
MONDAY_S, DAY_S, STEP_S = 1_781_481_600, 86400, 30
TANK = ThermostatConfig(id="tank", is_tank=True)


def bath_w(at_s):
    """Ten kelvin in ten minutes, each evening."""
    return 21_000.0 * (0 <= at_s % DAY_S - 19.4 * 3600 < 600)


def play(engine, pump, first_day, days):
    """With no sun and no prices. Return the lowest temperature."""
    lowest_c = 100.0
    for now_s in range(MONDAY_S + first_day * DAY_S, MONDAY_S + (first_day + days) * DAY_S, STEP_S):
        pump.advance(now_s, STEP_S)
        lowest_c = min(lowest_c, pump.temperature_c)
        reading = ThermostatReading(
            step=int(pump.target_c == 60),
            power_w=Sample(pump.power_w, now_s),
            fill_level=round(pump.temperature_c, 1),
            own_level=50.0,
            boost_level=60.0,
        )
        grid_w = Sample(300 + pump.power_w + now_s % 7, now_s)
        decision = engine.cycle(now_s, Readings(grid_w=grid_w, devices={"tank": reading}))
        assert decision.planning_error is None
        for command in decision.commands:
            pump.target_c = 60.0 if command.step else 50.0
            engine.note_result("tank", succeeded=True)
        if problem := engine.planning.next_problem(Moment(now_s), engine.config):
            engine.planning.adopt(solve(problem))
    return lowest_c


def test_its_gain_leak_and_use_are_learned_and_then_keep_it_above_its_comfort_limit():
    engine, pump = Engine(SiteConfig(devices=(TANK,))), HeatPump(use_w=bath_w)
    assert play(engine, pump, 0, 3) < 40
    history, buffer = (
        engine.planning.outlook.tanks["tank"],
        engine.fleets.controllers["tank"].buffer,
    )
    assert history.gain_per_kwh(buffer, 1200) == pytest.approx(9.2, rel=0.15)
    assert history.leak_per_h(buffer) == pytest.approx(0.17, rel=0.4)
    hours_s = [MONDAY_S + (hour + 0.5) * 3600 for hour in (3, 19)]
    (night, _), (evening, _) = history.use_per_h(buffer, hours_s, engine.config.zone)
    assert (night < 0.3, evening) == (True, pytest.approx(10, rel=0.2))

    now = Moment(MONDAY_S + 3 * DAY_S)
    restarted = Engine(SiteConfig(devices=(replace(TANK, comfort_level=43.0),)))
    restarted.restore(now, Stored(json.loads(json.dumps(engine.snapshot(now)))))
    assert play(restarted, pump, 3, 1) >= 43
