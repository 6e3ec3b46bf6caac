"""Prices and fees by the clock, as people type them."""

import json
import re
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from custom_components.energy_arbiter.core.errors import InputError
from custom_components.energy_arbiter.outlook.time_of_use import parse_table

from .tariffs import BERLIN, NOON, PRICES, outlook, save, series, slots, unit, use

DASH, MINUS, NO_BREAK = "\N{EN DASH}", "\N{MINUS SIGN}", "\N{NO-BREAK SPACE}"
SPELLINGS = {
    "mon-fri 22:00-06:00 0.18": [
        "Mo-Fr 22-6 0,18",
        "Monday-Friday 10pm-6am 18 ct",
        "Monday to Friday, from 10 p.m. to 6 a.m.: $0.18 per kWh",
        f"Mo.{DASH}Fr. 22.00 {DASH} 6.00 Uhr: 0,18{NO_BREAK}€",
        "Montag bis Freitag von 22 bis 6 Uhr 18 Cent/kWh",
        "ma t/m vr 22.00u-6.00u € 0,18",
        "maandag tot en met vrijdag van 22 tot 6 uur 18 cent",
        "du lundi au vendredi de 22h à 6h00 18 centimes",
        "lun-ven 22h-6h 0,18 EUR/kWh",
        "weekdays 2200-0600 18p",
        "mon-fri;22:00-06:00;0,18;",
        "mon-fri;22:00;06:00;0,18",
        '"mon-fri","22:00-06:00","0.18"',
        "\ufeff• MON, TUE, WED-FRI\t22:00-05:59\t180 €/MWh # night\r\n\r\n",
    ],
    "sat-sun 00:00-24:00 0.21": [
        "sat, sun 0-24 0.21",
        "Sa und So 21 ct",
        "Sat & Sun 12am-12am .21",
        "za/zo 00:00-23:59 0,21",
        "samedi et dimanche 0,21",
        "Wochenende: Fr. 0.21",
        "week-end 0,21",
        "Sa/So ganztägig 0,21",
    ],
    "12:00-14:30 -0.05": [f"noon-2:30pm {MINUS}5 ct", "täglich 12-14.30 -€0,05", ",12-14:30,-0.05"],
    "06:00-09:00 0.4\n17:00-20:00 0.4": [
        "6-9 0,4; 17-20 0,4",
        "6-9 0.4, 17-20 0.4",
        "06:00-09:00, 17:00-20:00 0.4",
        "6-9 und 17-20 40 ct",
    ],
    "mon-fri 06:00-22:00 0.3\nsat-sun 00:00-24:00 0.2": ["lu-ve 6h-22h 0,3\nsa-di 0,2"],
    "mon 06:00-22:00 0.3\ntue-thu 00:00-24:00 0.2": [
        "Mo 6-22 0,3\nDi-Do 0,2",
        "ma 6-22 0,3\ndi-do 0,2",
    ],
}


@pytest.mark.parametrize(
    ("typed", "meant"), [(typed, meant) for meant, texts in SPELLINGS.items() for typed in texts]
)
def test_a_table_is_read_as_it_was_meant(typed, meant):
    assert parse_table(typed) == parse_table(meant) != []


@pytest.mark.parametrize(
    ("line", "code"),
    [
        *(
            (line, "time_of_use")
            for line in (
                "0.18",
                "22-6",
                "22:00-06:00",
                "mon 22.00-06.00",
                "22:00-06:5",
                "12:00-6am 0.18",
                "mon-fri 22-6",
                "mon 22 0.18",
                "10:10-12:00 1",
                "22-25 0.18",
                "9:75-12:00 0.18",
                "1-5pm 0.18",
                "13pm-2am 0.18",
                "22-6 - 0.18",
                "22-6 0.18 mon-fri",
                "22-6 0, 18",
                "22-6 1,234.5",
                "22-6 18 %",
                "werktags 22-6 0,18",
                "mon-weekend 0.18",
            )
        ),
        ("sa-di 0,2", "unclear_day"),
        ("22-6 0.18\n" * 51, "table_too_long"),
        ("22-6 " * 51 + "0.18", "table_too_long"),
        ("a" * 20_001, "table_too_long"),
    ],
    ids=lambda value: value[:20],
)
def test_what_could_be_misread_is_refused(line, code):
    with pytest.raises(InputError) as refusal:
        parse_table(line)
    assert refusal.value.code == code


def prices_at(home, *moments):
    times = (datetime(2026, 10, *moment, tzinfo=BERLIN) for moment in moments)
    return [outlook(home).import_prices.at(time.timestamp()) for time in times]


@pytest.mark.parametrize(
    "table",
    [
        "mon-fri 22:00-06:00 0,18\nsun 00:00-07:00 0.1",
        f"Mo{DASH}Fr 22-6 Uhr 18 ct; Sonntag 0.00-7.00 0,10 €; So 5-7 0,5",
    ],
)
async def test_a_time_of_use_table_goes_by_the_wall_clock_and_the_weekday(home, table):
    home.freezer.move_to(datetime(2026, 10, 23, 12, tzinfo=BERLIN))
    await home.start()
    await save(home, fixed_price=0.3, time_of_use=table)
    moments = [(23, 21, 59), (24, 5, 59), (24, 6, 0), (24, 23, 0), (25, 6, 59), (25, 7, 0)]
    assert prices_at(home, *moments) == [0.3, 0.18, 0.3, 0.3, 0.1, 0.3]


@pytest.mark.parametrize("key", ["time_of_use", "fee_table"])
async def test_the_dialog_names_the_line_that_it_cannot_read(home, key):
    await home.start()
    step = await save(home, **{key: "22-6 0.1\n10:10-12:00 1"})
    assert step["errors"] == {"base": "time_of_use"}
    assert step["description_placeholders"]["line"] == "10:10-12:00 1"


HOURLY = unit("€/kWh") | {"prices": series(lambda a, _, p: {"time": str(a), "price": p})}


async def test_fees_change_within_a_sources_hour_and_never_apply_to_feed_in(home):
    fees = {"fee_per_kwh": 0.1, "fee_table": "12:15-12:45 0\n13:45-15:00 20 ct", "tax_percent": 20}
    await use(home, HOURLY, feed_in_entities=["sensor.price"], **fees)
    net = [(15, 0.35), (30, 0.25), (15, 0.35), (45, 0.05), (15, 0.15), (60, 0.6), (60, 0.2)]
    assert slots(home) == [(minutes, round(price * 1.2, 6)) for minutes, price in net]
    assert slots(home, "export") == [(60, price) for price in PRICES]
    home.freezer.tick(900)
    await home.run(3)
    assert home.number("sensor.home_import_price") == 0.3


async def test_fees_follow_the_wall_clock_on_top_of_a_fixed_price(home):
    home.freezer.move_to(datetime(2026, 10, 24, 12, tzinfo=BERLIN))
    await home.start()
    await save(home, fixed_price=0.25, fee_table="17-20 0.25")
    moments = [(24, 17, 0), (25, 16, 59), (25, 17, 0), (25, 19, 59), (25, 20, 0)]
    assert prices_at(home, *moments) == [0.5, 0.25, 0.5, 0.5, 0.25]


async def test_a_guessed_price_gets_the_fee_of_its_own_day(home):
    await use(home, HOURLY, fee_per_kwh=0.1, fee_table="tue 0.3")
    days_s = [(NOON + timedelta(days=n)).timestamp() for n in range(3)]
    assert outlook(home).import_prices.expected(days_s) == pytest.approx([0.35, 0.55, 0.35])


async def test_the_manuals_price_list_and_table_are_read(home):
    manual = (Path(__file__).parents[2] / "docs/prices.md").read_text()
    examples = dict(re.findall(r"```(\w+)\n(.*?)```", manual, re.DOTALL))
    await use(home, unit("EUR/kWh") | {"prices": json.loads(examples["json"])})
    assert slots(home) == [(15, 0.25), (15, 0.23)]
    assert [period.per_kwh for period in parse_table(examples["text"])] == [0.18, 0.21, 0.42, 0.42]
