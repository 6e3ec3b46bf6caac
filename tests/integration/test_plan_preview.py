"""What a plan would do and cost, before it is saved."""

import pytest

from simulator.battery import Battery
from simulator.forms import vehicle_form
from simulator.wallbox import Wallbox

from .home import restless

NIGHT_RATE = {"prices": {"fixed_price": 0.4, "time_of_use": "02:00-04:00 0.1"}}
BY_MORNING = {"deadline": "2026-06-16 07:00"}


async def evening(home, options=NIGHT_RATE, batteries=(), **settings):
    box = Wallbox(id="garage", **settings)
    home.set_clock(10 * 3600)
    await home.start(
        load=restless(300), wallboxes=[box], batteries=list(batteries), options=options
    )
    await home.add("vehicle", vehicle_form("Estate", box))
    await home.run(5)
    return box


async def test_a_preview_has_the_slots_and_both_costs_and_saves_nothing(home, panel):
    await evening(home)
    preview = await panel.preview("Estate", percent=70, **BY_MORNING)
    planned, at_once = preview["planned"], preview["at_once"]
    assert (preview["status"], preview["deadline"]) == ("planned", "2026-06-16T05:00:00+00:00")
    assert planned["energy_kwh"] == at_once["energy_kwh"] == 20
    assert (planned["cost"], at_once["cost"]) == (pytest.approx(2), pytest.approx(8))
    assert planned["duration_s"] == pytest.approx(20 / 11.04 * 3600, abs=2)
    assert {slot["price"] for slot in preview["outlook"] if slot["planned_w"]} == {0.1}
    assert sum(slot["planned_w"] for slot in preview["outlook"]) / 4000 == pytest.approx(20, 0.01)
    assert home.state("sensor.estate_plan_status") == "none"

    saved = await home.call(
        "set_plan", response=True, entity_id="select.estate_plan", percent=70, **BY_MORNING
    )
    assert {slot["price"] for slot in saved["slots"]} == {0.1}
    assert (await panel.ask("history"))["outlook"][:40] == preview["outlook"][:40]


async def test_a_car_that_is_away_is_previewed_as_if_it_were_plugged_in(home, panel):
    await evening(home, plugged=False, car_phases=1)
    await home.change("Estate", {"more": {"phases": "1"}})
    preview = await panel.preview("Estate", percent=70, **BY_MORNING)
    assert (preview["status"], preview["is_plugged"]) == ("planned", False)
    assert preview["planned"]["duration_s"] == pytest.approx(20 / 3.68 * 3600, abs=5)


async def test_a_preview_says_what_stands_in_the_way(home, panel):
    await evening(home)
    short = await panel.preview("Garage", energy_kwh=30, time="23:00")
    assert (short["status"], short["short_kwh"]) == ("unreachable", 19)
    assert (await panel.preview("Estate", percent=30, **BY_MORNING))["status"] == "met"
    for plan, key in (
        ({"percent": 101, **BY_MORNING}, "out_of_range"),
        ({"percent": 80, "deadline": "2026-06-15 07:00"}, "deadline_past"),
        ({"percent": 80}, "plan_time"),
    ):
        assert (await panel.preview("Estate", **plan))["translation_key"] == key
    assert (await panel.preview("Roof", percent=80, **BY_MORNING))["translation_key"] == "no_target"
    await home.set_mode("garage", "off")
    off = await panel.preview("Estate", percent=70, **BY_MORNING)
    assert (off["status"], off["mode"]) == ("unreachable", "off")


async def test_without_prices_a_cost_is_unknown(home, panel):
    await evening(home, options=None)
    preview = await panel.preview("Estate", percent=70, **BY_MORNING)
    assert (preview["planned"]["cost"], preview["at_once"]["cost"]) == (None, None)


async def test_the_batterys_planned_level_rises_where_it_buys(home, panel):
    await evening(home, batteries=[Battery(percent=20)])
    await home.call("switch.turn_on", entity_id="switch.battery_charge_from_the_grid")
    await home.run(5)
    key, slots = home.subentry("Battery").subentry_id, (await panel.ask("history"))["outlook"]
    levels = [slot["levels"][key] for slot in slots]
    assert levels[0] == 20
    buying = [n for n, slot in enumerate(slots[:40]) if slot["devices_w"][key] > 1000]
    assert {slots[n]["price"] for n in buying} == {0.1}
    assert all(levels[n + 1] > levels[n] for n in buying)


async def test_a_car_that_is_away_is_not_previewed_at_the_speed_of_another(home, panel):
    box = await evening(home, car_phases=1)
    await home.change("Estate", {"more": {"phases": "1"}})
    home.hass.states.async_set("sensor.van_level", "40", {"unit_of_measurement": "%"})
    van = {"level_entity": "sensor.van_level", "more": {"phases": "3"}}
    await home.add("vehicle", vehicle_form("Van", box) | van)
    await home.run(5)
    await home.call("select.select_option", entity_id="select.garage_vehicle", option="Estate")
    await home.run(5)
    preview = await panel.preview("Van", percent=100, **BY_MORNING)
    assert (preview["status"], preview["short_kwh"]) == ("planned", 0)


async def test_a_previews_cost_has_what_the_minimum_level_buys_at_once(home, panel):
    await evening(home)
    await home.set_number("number.estate_minimum_level", 60)
    await home.run(30)
    assert home.reason("garage") == "below_minimum_level"
    preview = await panel.preview("Estate", percent=70, **BY_MORNING)
    # Two thirds of the 20 kWh are being bought now, at 0.40.
    assert preview["planned"]["cost"] == pytest.approx(6, abs=0.3)


async def test_a_previews_cost_has_what_min_solar_buys_at_once(home, panel):
    await evening(home)
    await home.set_mode("garage", "min_solar")
    await home.run(30)
    assert home.number("sensor.garage_power") > 4000
    preview = await panel.preview("Estate", percent=70, **BY_MORNING)
    # At 4.1 kW, the four hours before the night rate bring 16 of the 20 kWh, at 0.40.
    assert preview["planned"]["cost"] > 6


async def test_a_charge_points_preview_has_what_saving_it_does_behind_a_vehicles_plan(home, panel):
    await evening(home)
    await home.call("set_plan", entity_id="select.estate_plan", percent=45, **BY_MORNING)
    preview = await panel.preview("Garage", energy_kwh=20, **BY_MORNING)
    await home.call("set_plan", entity_id="select.garage_plan", energy_kwh=20, **BY_MORNING)
    await home.run(5)
    saved = (await panel.ask("history"))["outlook"]
    previewed_kwh, saved_kwh = (
        sum(slot["planned_w"] for slot in slots) / 4000 for slots in (preview["outlook"], saved)
    )
    assert previewed_kwh == pytest.approx(saved_kwh, abs=0.5)
