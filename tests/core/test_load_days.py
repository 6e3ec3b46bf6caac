"""Daily run times and tanks over whole days, on the engine in steps of 20 s."""

from datetime import datetime
from math import pi, sin
from zoneinfo import ZoneInfo

import pytest

from custom_components.energy_arbiter.core.config import (
    Buffer,
    InverterConfig,
    LoadConfig,
    Mode,
    SiteConfig,
)
from custom_components.energy_arbiter.core.engine import Engine
from custom_components.energy_arbiter.core.flex.profiles import Element
from custom_components.energy_arbiter.core.moment import Moment
from custom_components.energy_arbiter.core.planner.forecasts import Forecast, spread
from custom_components.energy_arbiter.core.planner.prices import Prices, PriceSlot
from custom_components.energy_arbiter.core.planner.solver import solve
from custom_components.energy_arbiter.core.readings import LoadReading, Readings, Sample

pytestmark = pytest.mark.long
BERLIN = ZoneInfo("Europe/Berlin")
MIDNIGHT_S, STEP_S = int(datetime(2026, 6, 15, tzinfo=BERLIN).timestamp()), 20


def sunny(hour):
    return 4000 * max(sin(pi * (hour % 24 - 6) / 14), 0.0) * (6 < hour % 24 < 20)


def play(loads, *, pv, price, hours=(0, 24), levels=None, use=lambda h: 0.0, **site):
    """A house of 300 W, exactly forecast. Yields the hour, the loads' powers and the grid's."""
    engine = Engine(
        SiteConfig(
            devices=tuple(loads), inverters=(InverterConfig(id="roof"),), zone=BERLIN, **site
        )
    )
    outlook, span = engine.planning.outlook, range(hours[1] + 48)
    outlook.pv = Forecast(
        MIDNIGHT_S,
        [Element(3600.0, spread(w, 0.3 * w, 0.3 * w)) for w in (pv(h + 0.5) for h in span)],
    )
    if price:
        outlook.import_prices, outlook.export_prices = (
            Prices(
                PriceSlot(MIDNIGHT_S + h * 3600, MIDNIGHT_S + h * 3600 + 3600, of(h)) for h in span
            )
            for of in (price, lambda _: 0.08)
        )
    steps, levels = {item.id: 0 for item in loads}, levels or {}
    for now_s in range(MIDNIGHT_S + hours[0] * 3600, MIDNIGHT_S + hours[1] * 3600, STEP_S):
        hour = (now_s - MIDNIGHT_S) / 3600
        drawn = {item.id: (0.0, *item.steps_w)[steps[item.id]] for item in loads}
        grid_w = 300 + sum(drawn.values()) - pv(hour)
        for key in levels:
            levels[key] += (drawn[key] / 1000 * 4.3 - 0.3 - use(hour)) * STEP_S / 3600
        devices = {
            key: LoadReading(
                step=steps[key],
                power_w=Sample(drawn[key] and drawn[key] + now_s % 3, now_s),
                fill_level=round(levels[key], 1) if key in levels else None,
            )
            for key in steps
        }
        readings = Readings(
            grid_w=Sample(grid_w + now_s % 7 - 3, now_s),
            pv_w={"roof": Sample(pv(hour), now_s)},
            devices=devices,
        )
        decision = engine.cycle(now_s, readings)
        assert not decision.planning_error
        for command in decision.commands:
            steps[command.device_id] = command.step
            engine.note_result(command.device_id, command.number, succeeded=True)
        if problem := engine.planning.next_problem(Moment(now_s), engine.config):
            engine.planning.adopt(solve(problem))
        yield hour, drawn, grid_w


def hours_on(day, key, counts):
    return sum(STEP_S / 3600 for hour, drawn, grid_w in day if drawn[key] and counts(hour, grid_w))


def dimmer(top_w, **settings):
    steps_w = tuple(top_w * n / 100 for n in range(1, 101))
    return LoadConfig(id="rod", steps_w=steps_w, is_variable=True, **settings)


def test_a_pump_that_shaves_peaks_does_not_buy_its_minimum_after_a_day_of_export():
    pump = LoadConfig(id="pump", steps_w=(800.0,), daily_minimum_h=3, mode=Mode.PEAK_SHAVING)
    day = play([pump], pv=sunny, price=lambda h: 0.12 if 10 <= h < 16 else 0.4, hours=(6, 24))
    assert hours_on(day, "pump", lambda hour, grid_w: hour >= 16 and grid_w > 100) < 0.1


@pytest.mark.parametrize("pv", [sunny, pytest.param(lambda _: 0.0, id="control")])
def test_a_minimum_is_made_up_in_the_cheap_hours_when_another_device_takes_the_sun(pv):
    loads = [LoadConfig(id="pump", steps_w=(800.0,), daily_minimum_h=3, priority=3)]
    loads.append(dimmer(4000, priority=5))
    day = play(loads, pv=pv, price=lambda h: 0.12 if 10 <= h < 16 else 0.4, hours=(6, 24))
    assert hours_on(day, "pump", lambda hour, grid_w: hour >= 16 and grid_w > 100) < 0.1


@pytest.mark.parametrize("limit_w", [3000, pytest.param(None, id="control")])
def test_a_dimmer_that_a_limit_keeps_below_its_top_still_gets_its_minimum(limit_w):
    day = play(
        [dimmer(3000, daily_minimum_h=2)],
        pv=lambda _: 0.0,
        price=lambda h: 0.1 if 12 <= h < 17 else 0.4,
        hours=(11, 24),
        capacity_limit_w=limit_w,
    )
    full_hours = [(hour, drawn["rod"] / 3000 * STEP_S / 3600) for hour, drawn, _ in day]
    cheap_h = sum(h for hour, h in full_hours if hour < 17.1)
    assert (sum(h for _, h in full_hours), cheap_h) == pytest.approx((2, 2), abs=0.05)


@pytest.mark.parametrize(
    "price", [lambda _: 0.3, lambda h: 0.1 if 2 <= h % 24 < 5 else 0.35], ids=["flat", "night"]
)
def test_a_tank_is_filled_ahead_of_a_shower_that_it_has_seen_on_four_days(price):
    """Showers take 10 K at 7:00 and 8 K at 21:00, from a tank that holds 20 K."""
    buffer, levels = Buffer(comfort_level=45, full_level=65, unit="°C"), {"rod": 50.0}
    week = play(
        [LoadConfig(id="rod", steps_w=(2000.0,), buffer=buffer)],
        pv=lambda _: 0.0,
        price=price,
        hours=(0, 120),
        levels=levels,
        use=lambda h: 40 * (7 <= h % 24 < 7.25) + 32 * (21 <= h % 24 < 21.25),
    )
    friday = [levels["rod"] for hour, *_ in week if hour >= 96]
    assert min(friday) > 44.5, f"{sum(c < 44.9 for c in friday) * STEP_S // 60} minutes below"
