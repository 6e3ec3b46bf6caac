"""Every known price source and PV forecast, read through Home Assistant."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from homeassistant.core import SupportsResponse
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry, mock_platform

BERLIN = ZoneInfo("Europe/Berlin")
NOON = datetime(2026, 6, 15, 12, tzinfo=BERLIN)
PRICES = [0.25, -0.05, 0.4, 0.1]


def series(make, minutes=60, start=NOON, prices=PRICES):
    times = [
        (start.astimezone(UTC) + timedelta(minutes=minutes * n)).astimezone(BERLIN)
        for n in range(len(prices) + 1)
    ]
    return [make(times[n], times[n + 1], price) for n, price in enumerate(prices)]


def slots(home):
    found = home.entry.runtime_data.engine.planning.outlook.import_prices.slots
    return [((slot.end_s - slot.start_s) / 60, round(slot.per_kwh, 6)) for slot in found]


async def use(home, attributes, **settings):
    await home.start()
    home.hass.states.async_set("sensor.price", "1", attributes)
    step = await home.set_options(prices={"price_entities": ["sensor.price"]} | settings)
    await home.run(2)
    return step


def unit(text):
    return {"unit_of_measurement": text}


SHAPES = {
    "nord pool custom": (
        15,
        unit("c/kWh")
        | {
            "price_in_cents": True,
            "raw_tomorrow": [],
            "raw_today": series(lambda a, b, p: {"start": a, "end": b, "value": p * 100}, 15),
        },
    ),
    "entso-e": (
        60,
        unit("€/MWh") | {"prices": series(lambda a, _, p: {"time": str(a), "price": p * 1000})},
    ),
    "entso-e in quarters": (
        15,
        unit("€/kWh") | {"prices": series(lambda a, _, p: {"time": str(a), "price": p}, 15)},
    ),
    "epex spot": (
        60,
        unit("ct/kWh")
        | {
            "data": series(
                lambda a, b, p: {
                    "start_time": a.isoformat(),
                    "end_time": b.isoformat(),
                    "price_per_kwh": p,
                }
            )
        },
    ),
    "octopus": (
        30,
        {"rates": series(lambda a, b, p: {"start": a, "end": b, "value_inc_vat": p}, 30)},
    ),
    "energi data service": (
        60,
        unit("øre/kWh")
        | {
            "raw_tomorrow": None,
            "raw_today": series(lambda a, _, p: {"hour": a, "price": p * 100}),
        },
    ),
    "amber": (
        30,
        unit("$/kWh")
        | {
            "forecasts": series(
                lambda a, b, p: {
                    "start_time": (a + timedelta(seconds=1)).isoformat(),
                    "end_time": b.isoformat(),
                    "per_kwh": p,
                },
                30,
            )
        },
    ),
}


@pytest.mark.parametrize("name", SHAPES)
async def test_a_source_in_attributes_gives_its_own_durations_with_fees_and_tax(home, name):
    minutes, attributes = SHAPES[name]
    await use(home, attributes, fee_per_kwh=0.1, tax_percent=20)
    assert slots(home) == [(minutes, round((price + 0.1) * 1.2, 6)) for price in PRICES]
    assert home.number("sensor.home_import_price") == 0.42


def register(home, domain, unique_id, action, answer):
    owner = MockConfigEntry(domain=domain)
    owner.add_to_hass(home.hass)
    entity = er.async_get(home.hass).async_get_or_create(
        "sensor", domain, unique_id, config_entry=owner
    )
    calls = []

    async def handle(call):
        calls.append(call.data)
        return answer(call.data)

    if action:
        home.hass.services.async_register(
            domain, action, handle, supports_response=SupportsResponse.ONLY
        )
    return entity.entity_id, calls


def nord_pool(data):
    today = series(
        lambda a, b, p: {"start": a.isoformat(), "end": b.isoformat(), "price": p * 1000}, 15
    )
    return {"FI": [], "SE3": today if data["date"] == "2026-06-15" else []}


def tibber(_):
    return {
        "prices": {"Flat": series(lambda a, _, p: {"start_time": a.isoformat(), "price": p}, 15)}
    }


@pytest.mark.parametrize(
    "source",
    [
        ("nordpool", "SE3-current_price", "get_prices_for_date", nord_pool),
        ("tibber", "home", "get_prices", tibber),
    ],
)
async def test_a_source_behind_an_action_is_recognised_and_asked_rarely(home, source):
    await home.start()
    entity_id, calls = register(home, *source)
    await home.set_options(prices={"price_entities": [entity_id]})
    await home.run(2)
    asked = len(calls)
    await home.run(200)
    assert (slots(home), len(calls)) == ([(15, price) for price in PRICES], asked)


@pytest.mark.parametrize(("day", "count"), [((2026, 3, 29), 92), ((2026, 10, 25), 100)])
async def test_a_clock_change_day_keeps_each_price_in_its_hour(home, day, count):
    home.freezer.move_to(datetime(*day, 12, tzinfo=BERLIN))
    prices = [1 + n for n in range(count)]
    items = series(
        lambda a, _, p: {"time": str(a), "price": p}, 15, datetime(*day, tzinfo=BERLIN), prices
    )
    await use(home, unit("€/kWh") | {"prices": items})
    assert slots(home) == [(15, price) for price in prices]
    assert home.number("sensor.home_import_price") == count - 47


async def test_a_time_of_use_table_goes_by_the_wall_clock_and_the_weekday(home):
    home.freezer.move_to(datetime(2026, 10, 23, 12, tzinfo=BERLIN))
    await home.start()
    table = "mon-fri 22:00-06:00 0,18\nsun 00:00-07:00 0.1"
    await home.set_options(prices={"fixed_price": 0.3, "time_of_use": table})
    await home.run(2)
    prices = home.entry.runtime_data.engine.planning.outlook.import_prices
    moments = [(23, 21, 59), (24, 5, 59), (24, 6, 0), (24, 23, 0), (25, 6, 59), (25, 7, 0)]
    found = [
        prices.at(datetime(2026, 10, *moment, tzinfo=BERLIN).timestamp()) for moment in moments
    ]
    assert found == [0.3, 0.18, 0.3, 0.3, 0.1, 0.3]
    step = await home.set_options(prices={"time_of_use": "10:10-12:00 1"})
    assert step["description_placeholders"]["line"] == "10:10-12:00 1"


async def test_published_prices_outlast_their_source_and_a_restart(home):
    await use(home, SHAPES["entso-e"][1])
    home.hass.states.async_set("sensor.price", "unavailable")
    await home.run(70)
    await home.restart()
    await home.run(2)
    assert slots(home) == [(60, price) for price in PRICES]


async def test_unpublished_slots_are_not_free(home):
    items = series(lambda a, _, p: {"time": str(a), "price": p}, prices=[0.3, 0, None, 0.2, 0, 0])
    await use(home, unit("€/kWh") | {"prices": items})
    assert slots(home) == [(60, 0.3), (60, 0), (60, 0.2)]
    prices = home.entry.runtime_data.engine.planning.outlook.import_prices
    assert prices.expected([(NOON + timedelta(hours=5)).timestamp()])[0] > 0.1


@pytest.mark.parametrize(
    ("attributes", "error", "named"),
    [
        ({"tariff": [1], "vendor": "x"}, "unknown_shape", "tariff, vendor"),
        (
            {"data": series(lambda a, _, p: {"start_time": a, "rank": 1})},
            "unknown_shape",
            "start_time, rank",
        ),
        (
            unit("EUR") | {"prices": series(lambda a, _, p: {"time": a, "price": p})},
            "price_unit",
            "EUR",
        ),
    ],
)
async def test_an_unknown_shape_is_named(home, attributes, error, named):
    step = await use(home, attributes)
    assert step["errors"] == {"base": error}
    assert named in step["description_placeholders"].values()


async def test_a_source_that_changes_its_shape_later_raises_an_issue(home):
    await use(home, SHAPES["entso-e"][1])
    home.hass.states.async_set("sensor.price", "1", {"new": 1})
    await home.run(65)
    assert (home.issues, len(slots(home))) == (["unknown_shape"], 4)


WATTS = {(NOON + timedelta(hours=n)).isoformat(): 4000 for n in range(3)}
SOLCAST = series(
    lambda a, *_: {
        "period_start": a,
        "pv_estimate": 4,
        "pv_estimate10": 2.4621,
        "pv_estimate90": 5,
    },
    30,
)


@pytest.mark.parametrize(
    "source", ["solcast", "open-meteo", "forecast.solar", "forecast.solar 2026.10"]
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
    await home.set_options(prices={"forecast_entities": [entity_id]})
    await home.run(3)
    elements = (await home.control_space("Roof"))["state"]["forecast"]["elements"]
    assert len(elements) == 8
    assert (elements[1]["mean"], elements[1]["high_68"]) == pytest.approx((-4000, -2800), abs=1)
