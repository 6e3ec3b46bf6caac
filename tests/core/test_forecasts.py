"""What is learned of the house and of the roof."""

import json
import random
from datetime import UTC

import pytest

from custom_components.energy_arbiter.core.flex.profiles import Element
from custom_components.energy_arbiter.core.planner.forecasts import Forecast, spread
from custom_components.energy_arbiter.core.planner.history import HouseHistory
from custom_components.energy_arbiter.core.planner.roof import Roof
from custom_components.energy_arbiter.core.stored import Stored

HOUR_S, DAY_S = 3600, 86400


def sun_w(at_s):
    return 4000.0 * (8 <= at_s // HOUR_S % 24 < 17)


FORECAST = Forecast(0, (Element(HOUR_S, spread(sun_w(n * HOUR_S), 0, 0)) for n in range(30 * 24)))


def roof_after(seconds, made_w, forecast=FORECAST):
    roof = Roof()
    for now_s in range(0, seconds + 1, 600):
        roof.add(now_s, made_w(now_s), 600, forecast, UTC)
    return roof


def expected_w(roof, now_s, *hours, forecast=FORECAST):
    times_s = [now_s - now_s % DAY_S + (hour + 0.5) * HOUR_S for hour in hours]
    return [sun.mean for sun in roof.expected(now_s, times_s, forecast, UTC)]


def test_the_load_and_its_spread_are_learned_hour_by_hour():
    history, chance = HouseHistory(), random.Random(0)
    for now_s in range(0, 28 * DAY_S, HOUR_S):
        power_w = {18: 2000, 8: chance.choice((200, 1800))}.get(now_s // HOUR_S % 24, 300)
        history.add(now_s, power_w, HOUR_S, UTC)
    forecast = history.forecast(now_s, 48, UTC)
    morning, noon, evening = (forecast.at(28 * DAY_S + h * HOUR_S) for h in (8.5, 12.5, 18.5))
    assert (noon.mean, evening.mean) == pytest.approx((300, 2000), rel=0.02)
    assert evening.high_68 - evening.mean < 150 < 500 < morning.high_68 - morning.mean


def test_a_shadow_that_the_forecast_does_not_know_is_learned_and_stored():
    roof = roof_after(20 * DAY_S, lambda s: sun_w(s) * (0.25 if s // HOUR_S % 24 == 15 else 1))
    again = Roof()
    again.restore(Stored(json.loads(json.dumps(roof.snapshot()))))
    assert expected_w(again, 20 * DAY_S, 12, 15) == pytest.approx([4000, 1400], abs=100)


def test_a_dull_morning_lowers_the_rest_of_that_day_more_than_the_next():
    roof = roof_after(11 * HOUR_S, lambda s: sun_w(s) / 2)
    today_w, tomorrow_w = expected_w(roof, 11 * HOUR_S, 14, 38)
    assert (today_w < 2500, tomorrow_w) == (True, 4000)


def test_with_no_forecast_the_last_days_stand_in():
    roof = roof_after(3 * DAY_S, sun_w, None)
    assert expected_w(roof, 3 * DAY_S, 6, 12, 36, forecast=None) == [0, 4000, 4000]


@pytest.mark.parametrize("made_w", [lambda _: None, lambda _: 0.0])
def test_a_noon_that_was_never_seen_is_not_dark(made_w):
    night_w, noon_w = expected_w(roof_after(2 * HOUR_S, made_w, None), 0, 3, 12, forecast=None)
    assert (night_w, noon_w > 1000) == (0, True)
