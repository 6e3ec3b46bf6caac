"""What the panel and the dialogs read from a real recorder."""

from datetime import datetime

import pytest
from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from simulator.forms import wallbox_form
from simulator.wallbox import Wallbox

from .home import fields_of, restless, suggested_in
from .test_power_flow import watch_a_rod_without_a_sensor


@pytest.fixture
def home(recorder_mock, home):
    return home


async def test_a_dip_in_the_days_curve_has_its_reason(home, panel):
    box = Wallbox(id="garage")
    house = await home.start(pv=7200, load=restless(300), wallboxes=[box])
    er.async_get(home.hass).async_update_entity_options(
        "sensor.home_pv_power", "sensor", {"unit_of_measurement": "kW"}
    )
    await home.run(180)
    house.pv = 0
    await home.run(240)
    await async_wait_recording_done(home.hass)
    day, key = await panel.ask("day"), home.subentry("Garage").subentry_id
    noon = 12 * 60
    assert day["powers_w"][key][noon - 1] is None
    assert [day["powers_w"][key][noon + n] for n in (2, 6)] == [6900, 0]
    assert [day["powers_w"]["pv"][noon + n] for n in (2, 6)] == [7200, 0]
    reasons = [
        (await panel.ask("reasons", at_s=day["start_s"] + 60 * (noon + n), language="de"))[key]
        for n in (-1, 2, 6)
    ]
    assert reasons == [
        [],
        ["Folgt dem Überschuss mit 6,9 kW"],
        ["Wartet auf Sonne: braucht 4,1 kW, übrig sind 0 W"],
    ]


async def test_months_come_from_the_statistics_and_what_is_missing_is_unknown(home, panel):
    await home.start()
    zone = dt_util.get_default_time_zone()
    hours = [datetime(2026, *at, tzinfo=zone) for at in ((5, 20, 12), (5, 31, 23), (6, 1, 0))]
    for name, unit, sums in (
        ("home_consumption", "kWh", (100, 400, 450)),
        ("home_solar_consumption", "kWh", (50, 300, 310)),
    ):
        about = {"statistic_id": f"sensor.{name}", "source": "recorder", "name": None}
        about |= {"has_sum": True, "mean_type": StatisticMeanType.NONE}
        about |= {"unit_of_measurement": unit, "unit_class": "energy"}
        rows = [{"start": at, "sum": total} for at, total in zip(hours, sums, strict=True)]
        async_import_statistics(home.hass, about, rows)
    await async_wait_recording_done(home.hass)
    keys = ("used_kwh", "solar_kwh", "charged_kwh", "savings")
    months = (await panel.ask("months"))["months"]
    assert [[month[key] for key in keys] for month in months] == [
        [50, 10, None, None],
        [400, 300, None, None],
    ]


async def test_a_plain_sensors_status_texts_come_from_its_history(home):
    box = Wallbox(id="a")
    await home.build(wallboxes=[box])
    await home.add_site()
    for text in ("Charging", "unavailable", "Error 7", "Paused", "Mystery", "No car"):
        home.hass.states.async_set("sensor.state", text)
        await home.run(1)
    await async_wait_recording_done(home.hass)
    step = await home.dialog("charge_point", wallbox_form(box) | {"status_entity": "sensor.state"})
    assert {key: texts for key, texts in suggested_in(step).items() if texts} == {
        "unplugged_states": ["No car"],
        "connected_states": ["Paused"],
        "charging_states": ["Charging"],
        "unavailable_states": ["Error 7"],
    }
    assert "Mystery" in fields_of(step)["connected_states"].config["options"]


async def test_the_days_curve_keeps_its_morning_when_a_sensors_unit_is_changed(home, panel):
    await home.start(pv=7200, load=restless(300))
    await home.run(180)
    er.async_get(home.hass).async_update_entity_options(
        "sensor.home_pv_power", "sensor", {"unit_of_measurement": "kW"}
    )
    await home.run(120)
    await async_wait_recording_done(home.hass)
    assert {*(await panel.ask("day"))["powers_w"]["pv"]} == {None, 7200}


async def test_past_months_keep_what_a_removed_charge_point_charged(home, panel):
    box, options = Wallbox(id="old"), {"prices": {"fixed_price": 0.5}}
    await home.start(load=restless(300), wallboxes=[box], options=options)
    await home.set_mode("old", "instant")
    await home.run(80)
    box.plug(False)
    await home.run(10)
    before = (await panel.ask("months"))["months"]
    charged = pytest.approx((box.energy_wh / 1000, box.energy_wh / 2000), abs=0.02)
    assert [(month["charged_kwh"], month["cost"]) for month in before] == [charged]
    home.hass.config_entries.async_remove_subentry(home.entry, home.subentry("Old").subentry_id)
    await home.run(5)
    await async_wait_recording_done(home.hass)
    assert (await panel.ask("months"))["months"] == before


async def test_the_days_curve_has_no_power_for_a_load_that_was_only_watched(home, panel):
    rod = await watch_a_rod_without_a_sensor(home)
    await async_wait_recording_done(home.hass)
    assert not rod.changes
    assert not any((await panel.ask("day"))["powers_w"][home.subentry("Rod").subentry_id])
