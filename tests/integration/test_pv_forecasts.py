"""Every known PV forecast, read through Home Assistant and added up by roof and day."""

from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest
from pytest_homeassistant_custom_component.common import mock_platform

from .tariffs import BERLIN, NOON, outlook, register, reply, save, series


def watts(*days, start=NOON):
    """4 kW from noon for two hours."""
    return {
        (start + timedelta(days=day, hours=n)).isoformat(): 4000 for day in days for n in range(3)
    }


WATTS = watts(0)
SOLCAST = series(
    lambda a, *_: {
        "period_start": a,
        "pv_estimate": 4,
        "pv_estimate10": 2.4621,
        "pv_estimate90": 5,
    },
    30,
)


def noons_w(home):
    """From yesterday on."""
    pv = outlook(home).pv
    found = (pv and pv.at((NOON + timedelta(days=n)).timestamp()) for n in range(-1, 4))
    return [power and power.mean for power in found]


def sensor(home, domain, key, attributes, owner=""):
    entity_id, _ = register(home, domain, owner + key, owner=owner)
    home.hass.states.async_set(entity_id, "8", attributes)
    return entity_id


@pytest.mark.parametrize(
    "source", ["solcast", "open-meteo", "forecast.solar", "forecast.solar without its action"]
)
async def test_a_pv_forecast_becomes_the_inverters_uncertain_forecast(home, source):
    await home.start()
    entity_id = "sensor.sun_today"
    home.hass.states.async_set(
        entity_id, "20", {"detailedForecast": SOLCAST} if source == "solcast" else {"watts": WATTS}
    )
    if source.startswith("forecast.solar"):
        action = "get_forecast" if source == "forecast.solar" else None
        entity_id, _ = register(home, "forecast_solar", "today", action, lambda _: {"watts": WATTS})

        async def forecast(hass, entry_id):
            return {"wh_hours": WATTS}

        mock_platform(
            home.hass, "forecast_solar.energy", SimpleNamespace(async_get_solar_forecast=forecast)
        )
    await save(home, forecast_entities=[entity_id])
    await home.run(1)
    elements = (await home.control_space("Roof"))["state"]["forecast"]["elements"]
    assert [bool(element["mean"]) for element in elements] == [True] * 8 + [False] * 40
    assert (elements[1]["mean"], elements[1]["high_68"]) == pytest.approx((-4000, -2800), abs=1)


@pytest.mark.parametrize(
    ("domain", "attributes"),
    [
        ("forecast_solar", {}),
        ("solcast_solar", {"detailedForecast": SOLCAST}),
        ("open_meteo_solar_forecast", {"watts": WATTS}),
    ],
)
@pytest.mark.parametrize(("owners", "power_w"), [("aa", 4000), ("ab", 8000), ("aab", 8000)])
async def test_each_roof_counts_once(home, domain, attributes, owners, power_w):
    await home.start()
    register(home, "forecast_solar", "unused", "get_forecast", lambda _: {"watts": WATTS})
    picked = [sensor(home, domain, str(n), attributes, owner) for n, owner in enumerate(owners)]
    await save(home, forecast_entities=picked)
    assert noons_w(home) == [None, power_w, None, None, None]


@pytest.mark.parametrize(
    ("domain", "sensors", "expected_w"),
    [
        ("open_meteo_solar_forecast", ["a0", "a1"], [None, 4000, 4000, None, None]),
        ("open_meteo_solar_forecast", ["a1"], [None, None, 4000, None, None]),
        ("open_meteo_solar_forecast", ["a0", "a2"], [None, 4000, None, None, None]),
        ("open_meteo_solar_forecast", ["a012", "b01"], [None, 8000, 8000, None, None]),
        ("open_meteo_solar_forecast", ["a0", "b1"], [None] * 5),
        ("template", ["a0", "b1"], [None, 4000, 4000, None, None]),
        ("mqtt", ["a012", "a01"], [None, 8000, 8000, None, None]),
    ],
)
async def test_a_day_counts_if_every_roof_has_it(home, domain, sensors, expected_w):
    """Each sensor is written as its config entry and its days."""
    await home.start()
    picked = [
        sensor(home, domain, key, {"watts": watts(*map(int, key[1:]))}, key[0]) for key in sensors
    ]
    await save(home, forecast_entities=picked)
    assert noons_w(home) == expected_w


@pytest.mark.parametrize(("day", "hours"), [((3, 29), 23), ((6, 15), 24), ((10, 25), 25)])
async def test_a_forecast_covers_its_local_day_and_no_spill_past_midnight(home, day, hours):
    noon = datetime(2026, *day, 12, tzinfo=BERLIN)
    home.freezer.move_to(noon)
    await home.start()
    spill = {(noon + timedelta(hours=n)).isoformat(): 0 for n in (12, 13)}
    home.hass.states.async_set("sensor.sun", "8", {"watts": watts(0, start=noon) | spill})
    await save(home, forecast_entities=["sensor.sun"])
    first_s = noon.replace(hour=0).timestamp()
    edges = (outlook(home).pv.at(first_s + s) for s in (-1, 0, hours * 3600 - 1, hours * 3600))
    assert [power and power.mean for power in edges] == [None, 0, 0, None]


async def test_a_forecast_is_read_again_only_when_its_sensor_changes(home):
    await home.start()
    days = [0]
    entity_id, calls = register(
        home, "forecast_solar", "today", "get_forecast", lambda _: {"watts": watts(*days)}
    )
    await save(home, forecast_entities=[entity_id])
    before = (len(calls), outlook(home).pv)
    await home.run(130)
    assert (len(calls), outlook(home).pv) == before
    days.append(1)
    home.hass.states.async_set(entity_id, "9")
    await home.run(65)
    assert noons_w(home) == [None, 4000, 4000, None, None]


async def test_two_integrations_are_added_up_only_after_a_question(home):
    await home.start()
    picked = [
        sensor(home, "solcast_solar", "today", {"detailedForecast": SOLCAST}),
        sensor(home, "open_meteo_solar_forecast", "today", {"watts": WATTS}),
    ]
    step = await save(home, forecast_entities=picked)
    assert (step["step_id"], outlook(home).pv) == ("several_forecasts", None)
    await reply(home, step, "keep")
    assert noons_w(home)[1] == 8000
