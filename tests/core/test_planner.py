"""The optimiser, on the engine alone."""

from datetime import UTC

import pytest

from custom_components.energy_arbiter.core.config import Plan
from custom_components.energy_arbiter.core.flex.profiles import Element
from custom_components.energy_arbiter.core.moment import Moment
from custom_components.energy_arbiter.core.planner.forecasts import Forecast, spread
from custom_components.energy_arbiter.core.planner.prices import Prices, PriceSlot
from custom_components.energy_arbiter.core.planner.solver import solve
from simulator.bench.replay import Strategy, replay
from simulator.bench.stays import Stay
from simulator.house import House
from simulator.rig import Rig
from simulator.wallbox import Wallbox

HOUR_S = 3600


def test_a_deadline_counts_only_on_the_cautious_side_of_the_forecast():
    rig = Rig(House(wallboxes=[Wallbox(id="a")]))
    outlook = rig.engine.planning.outlook
    outlook.import_prices = Prices([PriceSlot(0, HOUR_S, 0.2), PriceSlot(HOUR_S, 9 * HOUR_S, 0.4)])
    outlook.pv = Forecast(2 * HOUR_S, [Element(HOUR_S, spread(8000, 3250, 1000))])
    rig.change("a", plan=Plan(energy_wh=7000, once_at_s=4 * HOUR_S))
    rig.step()
    schedule = solve(rig.engine.planning.next_problem(Moment(1), rig.engine.config))
    # 8000 W, less one standard deviation and a cautious house, for an hour.
    house_w = outlook.house.forecast(1, 4, UTC).at(2 * HOUR_S).high_68
    assert sum(schedule.power_w["a"][8:12]) / 4 == pytest.approx(4750 - house_w, abs=1)
    assert sum(schedule.power_w["a"][:4]) / 4 == pytest.approx(2250 + house_w, abs=1)


def test_three_cars_on_one_circuit_all_leave_on_time_and_use_negative_prices():
    slots = [
        PriceSlot(at_s, at_s + 900, -0.1 if 3 <= at_s / HOUR_S < 4 else 0.3)
        for at_s in range(0, 86400, 900)
    ]
    stays = [Stay(0, (4 + n) * HOUR_S, 11_040, f"user {n}") for n in range(3)]
    cost, missing_wh = replay(stays, slots, Strategy.PRODUCT)
    assert missing_wh == [0, 0, 0]
    assert cost == pytest.approx(11.04 * 0.5, rel=0.06)
