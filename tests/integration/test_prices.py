"""Every known price source, read through Home Assistant."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from homeassistant.exceptions import ServiceValidationError

from custom_components.energy_arbiter.outlook import price_shapes

from .tariffs import BERLIN, NOON, PRICES, outlook, register, save, series, slots, unit, use

MIDNIGHT = NOON.replace(hour=0)


def timed(prices, minutes=60, start=NOON):
    return series(lambda a, _, p: {"time": str(a), "price": p}, minutes, start, prices)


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
    "frank energie": (
        15,
        unit("€/kWh") | {"prices": series(lambda a, b, p: {"from": a, "till": b, "price": p}, 15)},
    ),
    "zonneplan": (
        15,
        unit("€/kWh")
        | {
            "forecast": series(
                lambda a, b, p: {
                    "start_date": a.isoformat(),
                    "end_date": b.isoformat(),
                    "price_tax_excluded": {"amount": 1},
                    "price_tax_included": {"amount": round(p * 1e7)},
                },
                15,
            )
        },
    ),
    "zonneplan, older sensor": (
        60,
        unit("€/kWh")
        | {"forecast": series(lambda a, _, p: {"datetime": a, "electricity_price": p * 1e7})},
    ),
    "pvpc": (60, unit("€/kWh") | {f"price_{12 + n}h": price for n, price in enumerate(PRICES)}),
    "tibber as a rest sensor": (
        60,
        {
            "today": series(lambda a, _, p: {"startsAt": a.isoformat(), "total": p, "tax": 1}),
            "tomorrow": [],
        },
    ),
    "a template": (
        30,
        unit("EUR/kWh")
        | {
            "today": [1, 2],
            "prices": series(lambda a, b, p: {"start": str(a), "end": str(b), "price": p}, 30),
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
        ("nordpool", "off_peak_1-SE3-block_average", "get_prices_for_date", nord_pool),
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


def dutch(data):
    """Each choice adds its own amount, so the prices show what was asked for."""
    if data["start"] != "2026-06-15":
        raise ServiceValidationError("no data")
    extra = 0.1 * (data.get("price_type") == "all_in") + 0.02 * data.get("incl_vat", False)
    minutes = 15 if data.get("interval") == "quarter" else 60
    return {"prices": series(lambda a, _, p: {"timestamp": str(a), "price": p + extra}, minutes)}


@pytest.mark.parametrize(
    ("key", "options", "minutes", "extra"),
    [
        ("average_price", {}, 60, 0.02),
        ("all_in_current_price", {"electricity_price_interval": "quarter_hourly"}, 15, 0.12),
    ],
)
async def test_energy_zero_gives_the_prices_of_the_picked_sensor(
    home, key, options, minutes, extra
):
    await home.start()
    entity_id, _ = register(
        home, "energyzero", f"e_today_energy_{key}", "get_energy_prices", dutch, options=options
    )
    await save(home, price_entities=[entity_id])
    assert slots(home) == [(minutes, round(price + extra, 6)) for price in PRICES]


async def test_easy_energy_has_prices_for_usage_and_for_return(home):
    await home.start()
    bought, sold = (
        register(home, "easyenergy", f"e_today_energy_{way}_max", f"get_energy_{way}_prices", dutch)
        for way in ("usage", "return")
    )
    await save(home, price_entities=[bought[0]], feed_in_entities=[sold[0]])
    assert slots(home) == [(60, round(price + 0.02, 6)) for price in PRICES]
    assert slots(home, "export") == [(60, price) for price in PRICES]


@pytest.mark.parametrize(
    ("domain", "action"),
    [("energyzero", "get_energy_prices"), ("easyenergy", "get_energy_usage_prices")],
)
async def test_a_suppliers_gas_sensor_is_refused(home, domain, action):
    await home.start()
    entity_id, _ = register(home, domain, "e_today_gas_current_hour_price", action, dutch)
    assert (await save(home, price_entities=[entity_id]))["errors"] == {"base": "gas_price"}


@pytest.mark.parametrize(
    ("key", "source"),
    [
        ("price_entities", ("tibber", "home", "get_prices")),
        ("price_entities", ("nordpool", "SE3-current_price", "get_prices_for_date")),
        ("feed_in_entities", ("energyzero", "e_today_energy_max_price", "get_energy_prices")),
        ("forecast_entities", ("forecast_solar", "today", "get_forecast")),
    ],
)
async def test_any_error_of_a_source_counts_as_down(home, key, source):
    def fail(_):
        raise AttributeError("runtime_data")

    await home.start()
    entity_id, _ = register(home, *source, fail)
    await save(home, **{key: [entity_id]})
    assert (home.entry.data[key], home.issues) == ([entity_id], [])
    home.freezer.tick(900)
    await home.run(5)
    assert home.issues == ["source_down"]


async def test_a_source_is_asked_again_as_soon_as_its_sensor_is_back(home):
    await home.start()
    answers = [{"prices": {}}]
    entity_id, _ = register(home, "tibber", "home", "get_prices", lambda _: answers[-1])
    await save(home, price_entities=[entity_id])
    assert slots(home) == []
    answers.append(tibber(None))
    home.hass.states.async_set(entity_id, "0.25")
    await home.run(65)
    assert slots(home) == [(15, price) for price in PRICES]


async def test_an_unchanged_source_is_not_read_again(home, monkeypatch):
    attributes, rows = SHAPES["entso-e"][1], []
    await use(home, attributes, feed_in_price=0.08)
    before = (outlook(home).import_prices, outlook(home).export_prices)
    read = price_shapes.timestamp
    monkeypatch.setattr(price_shapes, "timestamp", lambda value: rows.append(value) or read(value))
    await home.run(130, lambda: home.hass.states.async_set("sensor.price", "1", attributes))
    assert rows == []
    home.hass.states.async_set("sensor.price", "2", attributes)
    await home.run(65)
    assert rows
    assert (outlook(home).import_prices, outlook(home).export_prices) == before


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ((2026, 3, 28), [f"{n:02}h" for n in range(24) if n != 2]),
        ((2026, 10, 24), ["00h", "01h", "02h", "02h_d", *(f"{n:02}h" for n in range(3, 24))]),
    ],
)
async def test_pvpc_keeps_its_hours_through_a_clock_change_and_past_midnight(home, day, hours):
    home.freezer.move_to(datetime(*day, 23, 58, tzinfo=BERLIN))
    today = {f"price_{n:02}h": 0.5 for n in range(24)}
    tomorrow = {f"price_next_day_{hour}": n / 100 for n, hour in enumerate(hours, 1)}
    await use(home, unit("€/kWh") | today | tomorrow)
    home.freezer.tick(1900)
    await home.run(3)
    assert slots(home) == [(60, 0.5)] * 24 + [(60, price) for price in tomorrow.values()]
    assert home.number("sensor.home_import_price") == 0.01


async def test_pvpc_on_the_canary_islands_does_not_take_last_night_for_tonight(home):
    await home.hass.config.async_set_time_zone("Atlantic/Canary")
    await use(home, unit("€/kWh") | {f"price_{n:02}h": 0.2 for n in range(24)})
    late_s = datetime(2026, 6, 15, 23, tzinfo=ZoneInfo("Atlantic/Canary")).timestamp()
    assert [outlook(home).import_prices.at(late_s + s) for s in (-1, 0)] == [0.2, None]


@pytest.mark.parametrize(("day", "count"), [((2026, 3, 29), 92), ((2026, 10, 25), 100)])
async def test_a_clock_change_day_keeps_each_price_in_its_hour(home, day, count):
    home.freezer.move_to(datetime(*day, 12, tzinfo=BERLIN))
    prices = [(1 + n) / 100 for n in range(count)]
    items = series(
        lambda a, _, p: {"time": str(a), "price": p}, 15, datetime(*day, tzinfo=BERLIN), prices
    )
    await use(home, unit("€/kWh") | {"prices": items})
    assert slots(home) == [(15, price) for price in prices]
    assert home.number("sensor.home_import_price") == (count - 47) / 100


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


EVENING = [0.1] * 21 + [0] * 3


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"prices": timed(EVENING, start=MIDNIGHT)}, EVENING),
        ({"prices": timed(EVENING + [0] * 24, start=MIDNIGHT)}, EVENING),
        ({"prices": timed([0.1] * 24 + [0] * 24, start=MIDNIGHT)}, [0.1] * 24),
        # In Finland, the market's day ends at one.
        ({"prices": timed(EVENING, start=MIDNIGHT.replace(hour=1))}, EVENING),
        ({"prices": timed([0.1] * 25 + [0] * 23, start=MIDNIGHT)}, [0.1] * 25),
        (
            {
                "raw_today": timed(EVENING, start=MIDNIGHT),
                "raw_tomorrow": timed([0] * 24, start=MIDNIGHT + timedelta(days=1)),
            },
            EVENING,
        ),
        ({"rates": timed([0] * 24, start=MIDNIGHT)}, [0] * 24),
    ],
)
async def test_zeros_that_close_a_day_are_prices_and_padding_is_not(home, attributes, expected):
    await use(home, unit("€/kWh") | attributes)
    assert slots(home) == [(60, price) for price in expected]


async def test_every_zero_from_an_action_is_a_price(home):
    def answer(data):
        return {"SE3": timed([100, 0, 0]) if data["date"] == "2026-06-15" else []}

    await home.start()
    entity_id, _ = register(home, "nordpool", "SE3-current_price", "get_prices_for_date", answer)
    await save(home, price_entities=[entity_id])
    assert slots(home) == [(60, 0.1), (60, 0), (60, 0)]


async def test_an_empty_list_for_tomorrow_is_no_fault(home):
    await home.start()
    home.hass.states.async_set("event.today", "unknown", SHAPES["octopus"][1])
    home.hass.states.async_set("event.tomorrow", "unknown", {"rates": []})
    await save(home, price_entities=["event.today", "event.tomorrow"])
    home.freezer.tick(900)
    await home.run(5)
    assert (len(slots(home)), home.issues) == (4, [])


@pytest.mark.parametrize(
    ("attributes", "error", "named"),
    [
        (unit("kWh"), "price_unit", "kWh"),
        (unit("gCO2eq/kWh"), "price_unit", "gCO2eq/kWh"),
        (SHAPES["frank energie"][1] | unit("€/m³"), "price_unit", "€/m³"),
        (SHAPES["zonneplan"][1] | unit("€/m³"), "price_unit", "€/m³"),
        (SHAPES["octopus"][1] | {"mprn": "1"}, "gas_price", "sensor.price"),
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
    await home.set_options(safe_current_a=8)
    assert home.entry.data["safe_current_a"] == 8
