"""What stored energy is worth."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.energy_arbiter.core.config import BatteryConfig, BatteryMode
from custom_components.energy_arbiter.core.flex.control_space import FillLevelFunction, electric
from custom_components.energy_arbiter.core.flex.profiles import Uncertain
from custom_components.energy_arbiter.core.planner.builder import storage_for
from custom_components.energy_arbiter.core.planner.problem import Problem
from custom_components.energy_arbiter.core.planner.solver import solve

CONFIG = BatteryConfig(id="b", modes=frozenset(BatteryMode), grid_charging=True, empty_percent=0)


def planned(battery, prices, load_w=1000.0, sun_w=0.0):
    hours = len(prices)
    problem = Problem(
        bounds_s=[3600 * n for n in range(hours + 1)],
        import_per_kwh=prices,
        export_per_kwh=[0.0] * hours,
        surplus_w=[sun_w - load_w] * hours,
        sun=[Uncertain.exact(sun_w)] * hours,
        house=[Uncertain.exact(load_w)] * hours,
        batteries=[battery],
    )
    return solve(problem)


def test_what_the_dear_hour_needs_is_worth_its_price_less_losses_and_wear():
    worth = planned(storage_for(CONFIG, 0), [0.2, 0.6]).worth["b"]
    assert worth.at(0, 500) == pytest.approx((0.6 - 0.05) * 0.9**0.5, abs=0.001)
    # With no sun, the rest is used later, at the mean price.
    assert worth.at(0, 2000) == pytest.approx((0.4 - 0.05) * 0.9**0.5, abs=0.001)


@pytest.mark.parametrize(("dear", "buys"), [(0.26, False), (0.34, True)])
def test_it_buys_only_when_the_spread_pays(dear, buys):
    schedule = planned(storage_for(CONFIG, 0), [0.2, dear], load_w=4500)
    assert (schedule.bought_w["b"][0] > 0) == buys


def test_it_charges_as_its_control_space_says():
    """The reference battery takes 1460 W, and 1050 W above 5000 Wh."""
    battery = replace(
        storage_for(CONFIG, 2500),
        charging=FillLevelFunction(
            (0, 5000, 6000), (electric(1460, 0.3968), electric(1050, 0.2778))
        ),
        discharging=FillLevelFunction((0, 6000), (electric(-1400, -0.3968),)),
        leakage=FillLevelFunction((0, 6000), (0.0001,)),
    )
    powers_w = planned(battery, [0.1, 0.11, 0.12, *[0.9] * 5], load_w=2000).power_w["b"]
    assert (powers_w[:2], powers_w[3:].count(-1400) >= 3) == ([1460, 1460], True)
    assert 500 < powers_w[2] <= 1050


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(-0.5, 2), min_size=2, max_size=12),
    st.floats(0, 8000),
    st.floats(0, 8000),
)
def test_no_kwh_is_worth_more_than_the_dearest_price(prices, load_w, sun_w):
    worth = planned(storage_for(CONFIG, 5000), prices, load_w, sun_w).worth["b"]
    assert max(map(max, worth.per_kwh)) <= max(*prices, 0) / 0.9**0.5 + 0.001
