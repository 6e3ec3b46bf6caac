"""A price that is possible but unlikely is asked about, and can still be entered."""

import json
import re
from pathlib import Path

import pytest

import custom_components.energy_arbiter as package

from .home import walk
from .tariffs import register, reply, save, series, unit, use

STEPS = json.loads((Path(package.__file__).parent / "translations/en.json").read_text())["options"][
    "step"
]


@pytest.mark.parametrize(
    ("currency", "settings", "step_id", "named"),
    [
        ("EUR", {"fixed_price": 0.3, "time_of_use": "22:00-06:00 18"}, "odd_price", "18"),
        ("EUR", {"fixed_price": 30, "time_of_use": "22:00-06:00 18"}, "odd_price", "18; 30"),
        ("EUR", {"fixed_price": 0.3, "time_of_use": "22-6 0,18 ct"}, "odd_price", "0.0018"),
        ("EUR", {"fee_per_kwh": 12}, "odd_price", "12"),
        ("EUR", {"fee_table": "17-20 1,5"}, "odd_price", "1.5"),
        ("EUR", {"feed_in_price": 8.2}, "odd_price", "8.2"),
        ("SEK", {"fixed_price": 2.4, "fee_per_kwh": 45}, "odd_price", "45"),
        ("TRY", {"fixed_price": 2.5, "time_of_use": "22-6 150"}, "odd_price", "2.5; 150"),
        ("EUR", {"fixed_price": 0.3, "tax_percent": 0.19}, "odd_tax", "0.19"),
    ],
)
async def test_a_likely_slip_is_saved_only_once_it_is_confirmed(
    home, currency, settings, step_id, named
):
    home.hass.config.currency = currency
    await home.start()
    step = await save(home, **settings)
    figures, text = step["description_placeholders"], STEPS[step_id]
    assert (step["step_id"], named in figures.values()) == (step_id, True)
    assert {*re.findall(r"{(\w+)}", text["title"] + text["description"])} == figures.keys()
    assert text["menu_options"].keys() == {*step["menu_options"]}
    assert not settings.keys() & home.entry.data.keys()
    await reply(home, step, "keep")
    assert settings.items() <= home.entry.data.items()
    assert (await save(home, **settings))["type"] == "create_entry"


@pytest.mark.parametrize(
    ("currency", "settings"),
    [
        ("EUR", {"fixed_price": 0.6, "time_of_use": "11-14 0\n2-5 2 ct", "fee_per_kwh": 0.004}),
        ("SEK", {"fixed_price": 2.4, "time_of_use": "22-6 90 öre", "feed_in_price": 0.6}),
        ("HUF", {"fixed_price": 70, "time_of_use": "22-6 23 Ft", "feed_in_price": 5}),
        ("JPY", {"fixed_price": 36, "time_of_use": "1-6 ¥28", "fee_per_kwh": 3.5}),
    ],
)
async def test_usual_prices_are_saved_without_a_question(home, currency, settings):
    home.hass.config.currency = currency
    await home.start()
    await save(home, **settings)
    assert settings.items() <= home.entry.data.items()


async def test_going_back_shows_what_was_typed(home):
    await home.start()
    step = await reply(home, await save(home, fixed_price=30), "correct")
    fields = step["data_schema"].schema["prices"].schema.schema
    assert {key: key.description["suggested_value"] for key in fields}["fixed_price"] == "30"
    await walk(home.hass.config_entries.options, step, {"prices": {"fixed_price": 0.3}})
    await home.run(2)
    assert home.number("sensor.home_import_price") == 0.3


async def test_a_source_in_cents_that_does_not_say_so_is_asked_about(home):
    items = series(lambda a, _, p: {"time": a, "price": p}, prices=[20, 25, 30])
    step = await use(home, unit("EUR/kWh") | {"prices": items}, fee_per_kwh=9)
    assert step["step_id"] == "odd_price"
    step = await reply(home, step, "keep")
    assert (step["step_id"], step["description_placeholders"]["price"]) == ("odd_source", "25")


async def test_tax_on_prices_that_have_it_is_asked_about(home):
    await home.start()
    entity_id, _ = register(home, "tibber", "home", "get_prices", lambda _: {"prices": {}})
    step = await save(home, price_entities=[entity_id], tax_percent=19)
    assert step["step_id"] == "tax_twice"


async def test_the_sites_own_price_is_no_source(home):
    await home.start(options={"prices": {"fixed_price": 0.3}})
    step = await save(home, price_entities=["sensor.home_import_price"])
    assert step["errors"] == {"base": "own_entity"}
