"""An inverter's limit on entities: its dialog, its units, and what is never written."""

import pytest
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from simulator.battery import Battery
from simulator.forms import battery_forms, limit_form
from simulator.inverter import Inverter

from .roof import (
    LIMIT,
    LIMITED,
    LOAD_W,
    NO_WAIT,
    PV,
    SUN_W,
    SWITCH,
    add_stored,
    bare_site,
    commands,
    curtail,
    roof,
    set_price,
    throttled,
)

HELPER, MODE = "input_number.limit", "input_select.mode"


async def helpers(home, unit="W", value=7000, span=(0, 10_000, 1), mode="none"):
    number = dict(zip(("min", "max", "step"), span, strict=True))
    number |= {"initial": value, "unit_of_measurement": unit}
    select = {"options": ["none", "export", "production"], "initial": mode}
    assert await async_setup_component(
        home.hass, "input_number", {"input_number": {"limit": number}}
    )
    assert await async_setup_component(
        home.hass, "input_select", {"input_select": {"mode": select}}
    )


async def test_the_stored_key_alone_is_enough(home):
    inverter = await bare_site(home)
    await add_stored(home, export_limit_entity=LIMIT)
    await home.run(30)
    assert not commands(home)
    await curtail(home)
    await home.run(40)
    assert (home.house.grid_w, home.reason("roof")) == (pytest.approx(0, abs=50), "curtailed")
    await set_price(home, 0.05)
    await home.run(30)
    assert commands(home) == [(LIMIT, 0), (LIMIT, 7000)]
    assert (inverter.output_w, home.issues) == (SUN_W, [])
    config = home.entry.runtime_data.engine.settings[home.subentry("Roof").subentry_id]
    assert (config.min_write_interval_s, config.daily_write_budget) == (60, 100)


@pytest.mark.parametrize(
    ("unit", "found", "span", "ours"),
    [
        ("kW", 6.9, (0, 100, 0.001), 0),
        ("W", -1, (-1, 1_000_000, 1), 0),
        ("W", 10_000, (0, 10_000, 100), 0),
        ("W", 6950, (50, 10_000, 100), 50),
        ("%", 70, (0, 200, 1), 0),
    ],
)
async def test_any_unit_and_any_way_to_say_none_comes_back_exactly(home, unit, found, span, ours):
    await bare_site(home)
    await helpers(home, unit, found, span)
    await home.add("inverter", PV | {"limit": {"export_limit_entity": HELPER, "rated_w": 10_000}})
    await curtail(home)
    await home.run(10)
    assert home.number(HELPER) == ours
    await curtail(home, on=False)
    await home.run(3)
    assert (home.number(HELPER), home.issues) == (found, [])


async def test_a_change_of_the_shown_unit_does_not_change_what_is_owed(home):
    inverter = await roof(home)
    entity = home.hass.data["number"].get_entity(LIMIT)
    entity._attr_device_class = "power"
    await curtail(home)
    await home.run(30)
    er.async_get(home.hass).async_update_entity_options(
        LIMIT, "number", {"unit_of_measurement": "kW"}
    )
    await curtail(home, on=False)
    await home.run(5)
    assert (home.number(LIMIT), inverter.limit_w) == (7, 7000)


async def test_a_power_limit_follows_the_house_and_stops_at_the_found_one(home):
    inverter = await throttled(home, kind="power", limit_w=4250)
    home.house.load = 5000
    limits_w = await home.trace(120, lambda: inverter.limit_w)
    assert max(limits_w) == 4200
    home.house.load = LOAD_W
    await home.run(60)
    assert abs(home.house.grid_w) < 150
    await curtail(home, on=False)
    await home.run(5)
    assert (inverter.limit_w, home.issues) == (4250, [])


async def test_the_switch_goes_on_after_the_value_and_off_before_it(home):
    await throttled(home, limit_w=2000, is_enabled=False)
    await curtail(home, on=False)
    await home.run(5)
    assert commands(home) == [(LIMIT, 0), (LIMITED, True), (LIMITED, False), (LIMIT, 2000)]


async def test_a_switch_that_was_on_is_not_touched(home):
    await throttled(home, is_enabled=True)
    await curtail(home, on=False)
    await home.run(5)
    assert commands(home) == [(LIMIT, 0), (LIMIT, 7000)]


@pytest.mark.parametrize("habit", ["refuses", "stuck"])
async def test_the_switch_stays_off_while_the_old_value_shows(home, habit):
    inverter = await roof(home, limit_w=9000, is_enabled=False)
    home.lie(LIMIT, period_s=2, **{habit: True})
    await curtail(home)
    await home.run(150)
    assert (LIMIT, 0) in commands(home)
    assert not inverter.is_enabled
    assert home.issues in (["command_failed"], ["not_following"])
    home.lie(LIMIT, period_s=1, **{habit: False})
    await home.run(150)
    assert (inverter.limit_w, inverter.is_enabled, home.issues) == (0, True, [])


async def test_a_select_puts_it_in_force_and_a_third_option_is_left_alone(home):
    await bare_site(home)
    await helpers(home)
    limit = {"export_limit_entity": HELPER, "limit_switch_entity": MODE}
    options = {"limit_on_option": "export", "limit_off_option": "none"}
    await home.add("inverter", PV | NO_WAIT | {"limit": limit | options})
    await curtail(home)
    await home.run(10)
    assert (home.number(HELPER), home.state(MODE)) == (0, "export")
    await curtail(home, on=False)
    await home.run(3)
    assert (home.number(HELPER), home.state(MODE)) == (7000, "none")
    await home.call("input_select.select_option", entity_id=MODE, option="production")
    await curtail(home)
    await home.run(30)
    assert (home.number(HELPER), home.state(MODE)) == (7000, "production")
    assert home.issues == ["limit_unusable"]


@pytest.mark.parametrize(
    ("habit", "issues"),
    [({"missing": True}, []), ({"marker": 65535}, []), ({"marker": 12_000}, ["limit_unusable"])],
)
async def test_a_limit_that_cannot_be_read_or_given_back_is_not_written(home, habit, issues):
    await roof(home)
    home.lie(LIMIT, **habit)
    await curtail(home)
    await home.run(200)
    assert (commands(home), home.issues) == ([], issues)
    assert home.number("sensor.home_pv_power") == SUN_W


async def test_one_that_sleeps_at_night_raises_no_issue_and_is_throttled_again_by_day(home):
    inverter = await throttled(home)
    home.house.pv = 0
    await home.run(330)
    inverter.online = False
    await home.run(150)
    await home.restart()
    await home.run(150)
    assert (inverter.limit_w, home.issues) == (7000, [])
    inverter.online, home.house.pv = True, SUN_W
    await home.run(30)
    assert inverter.limit_w == 0


async def test_an_entity_that_is_gone_is_named(home):
    await roof(home)
    er.async_get(home.hass).async_remove(LIMIT)
    await home.run(140)
    assert home.issues == ["entity_missing"]
    assert home.issue_figures == [{"name": "Roof", "entity": LIMIT}]


async def test_a_limit_is_added_and_taken_away_by_reconfiguring(home):
    inverter = await bare_site(home)
    await home.add("inverter", PV)
    assert {SWITCH, "sensor.roof_reason"}.isdisjoint(home.hass.states.async_entity_ids())
    await home.change("Roof", limit_form(inverter))
    await curtail(home)
    await home.run(30)
    assert (inverter.limit_w, home.reason("roof")) == (0, "curtailed")
    await home.change("Roof", {"limit": {}})
    await home.run(30)
    assert (inverter.limit_w, home.state(SWITCH), home.issues) == (7000, "unavailable", [])


@pytest.mark.parametrize(
    ("limit", "unit", "error"),
    [
        ({"export_limit_entity": HELPER, "power_limit_entity": LIMIT}, "W", "two_limits"),
        ({"export_limit_entity": HELPER}, "A", "unknown_unit"),
        ({"power_limit_entity": HELPER}, "%", "rated_power"),
        ({"export_limit_entity": "number.nothing"}, "W", "unavailable"),
        ({"limit_switch_entity": LIMITED}, "W", "limit_options"),
        ({"limit_switch_entity": MODE, "limit_on_option": "never"}, "W", "limit_options"),
        (
            {
                "export_limit_entity": LIMIT,
                "limit_switch_entity": MODE,
                "limit_on_option": "export",
            },
            "W",
            "limit_options",
        ),
    ],
)
async def test_the_dialog_names_what_is_wrong(home, limit, unit, error):
    await bare_site(home, Inverter(is_enabled=False))
    await helpers(home, unit)
    assert (await home.dialog("inverter", PV | {"limit": limit}))["errors"] == {"base": error}


async def test_no_other_device_may_set_the_same_entity(home):
    inverter = await bare_site(home, Inverter(is_enabled=False), batteries=[Battery()])
    await home.add("inverter", PV | limit_form(inverter))
    second = {"name": "Barn", "power_entity": "sensor.sim_battery_power"}
    load = {"name": "Rod", "steps_w": "1000"}
    hold = [{"action": "switch.turn_on", "target": {"entity_id": LIMITED}}]
    battery = battery_forms(home.house.batteries[0], "modes")[0]
    for kind, *forms in (
        ("inverter", second | {"limit": {"power_limit_entity": LIMIT}}),
        ("load", load | {"switch_entities": [LIMITED]}),
        ("battery", battery, {"actions": {"hold_action": hold}}),
    ):
        step = await home.dialog(kind, *forms)
        assert step["errors"] == {"base": "entity_taken"}, kind
        assert step["description_placeholders"]["other"] == "Roof"
