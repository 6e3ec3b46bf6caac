"""Vehicles, plans and sessions, through Home Assistant. The clock starts at 12:00 local time."""

import csv
from datetime import timedelta

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.util import dt as dt_util

from simulator.appliance import Appliance
from simulator.wallbox import Wallbox

CHEAP_AT_12_15 = {
    "prices": {"fixed_price": 0.4, "time_of_use": "12:15-12:30 0.1", "feed_in_price": 0.08}
}


async def add_vehicle(home, name, percent=None, **form):
    key = name.lower()
    home.hass.states.async_set(
        f"sensor.{key}_soc", "unknown" if percent is None else percent, {"unit_of_measurement": "%"}
    )
    home.hass.states.async_set(f"binary_sensor.{key}_plug", "off")
    entities = {"level_entity": f"sensor.{key}_soc", "plugged_entity": f"binary_sensor.{key}_plug"}
    await home.add("vehicle", {"name": name, "capacity_kwh": 9} | entities | form)


async def plug_in(home, box, name):
    box.plug(True)
    home.hass.states.async_set(f"binary_sensor.{name.lower()}_plug", "on")
    await home.run(3)


async def start_with_van(home, percent, limit_percent):
    box = Wallbox(id="a", plugged=False)
    await home.start(wallboxes=[box])
    await add_vehicle(home, "Van", percent)
    await home.set_number("number.van_charge_limit", limit_percent)
    return box


async def set_plan(home, name, **data):
    return await home.call("set_plan", response=True, device_id=home.device_id(name), **data)


async def test_a_plan_charges_in_the_cheap_slot_and_the_session_records_it(home):
    box = Wallbox(id="a", plugged=False)
    await home.start(wallboxes=[box], options=CHEAP_AT_12_15)
    await add_vehicle(home, "Zoe", 60)
    await plug_in(home, box, "Zoe")
    plan = await set_plan(home, "Zoe", percent=80, time="12:50")
    assert (plan["status"], plan["remaining_kwh"]) == ("planned", 2)
    assert [(slot["start"], slot["price"]) for slot in plan["slots"]] == [
        ("2026-06-15T10:15:00+00:00", 0.1)
    ]
    await home.run(880)
    assert (box.energy_wh, home.reason("a")) == (0, "plan_waiting")
    await home.run(300)
    await home.restart()
    await home.run(500)
    assert (home.number("sensor.zoe_charge_level"), home.state("sensor.zoe_plan_status")) == (
        80,
        "met",
    )
    assert (box.energy_wh, box.contactor_operations) == (pytest.approx(2000, abs=30), 2)

    await home.change("Zoe", {"name": "=Zoe+1"})
    box.plug(False)
    await home.run(3)
    await home.restart()
    (session,) = (await home.call("get_sessions", response=True, device_id=home.device_id("A")))[
        "sessions"
    ]
    assert (session["energy_kwh"], session["cost"]) == pytest.approx(
        (box.energy_wh / 1000, 0.2), rel=0.02
    )
    assert (session["vehicle"], session["solar_percent"], home.number("sensor.a_energy")) == (
        "=Zoe+1",
        0,
        2,
    )
    assert (await home.call("get_sessions", response=True, start=dt_util.now()))["count"] == 0


async def test_the_csv_is_behind_the_login_and_keeps_names_as_text(
    home, hass_client, hass_client_no_auth
):
    box = Wallbox(id="a")
    await home.start(
        pv=5520, wallboxes=[box], options=CHEAP_AT_12_15, forms={"a": {"name": "=1+1"}}
    )
    await home.call("set_mode", device_id=home.device_id("=1+1"), mode="instant")
    await home.run(120)
    assert (
        await (await hass_client_no_auth()).get("/api/energy_arbiter/sessions.csv")
    ).status == 401
    response = await (await hass_client()).get("/api/energy_arbiter/sessions.csv")
    (row,) = csv.DictReader((await response.text("utf-8-sig")).splitlines())
    assert (row["charge_point"], row["end"]) == ("'=1+1", "")
    assert float(row["solar_percent"]) == pytest.approx(50, abs=2)
    assert float(row["cost"]) == pytest.approx(float(row["energy_kwh"]) * 0.24, rel=0.04)


async def test_the_cost_of_a_session_without_prices_is_unknown(home):
    await home.start(wallboxes=[Wallbox(id="a")])
    await home.set_mode("a", "instant")
    await home.run(60)
    assert (await home.call("get_sessions", response=True))["sessions"][0]["cost"] is None
    assert home.state("sensor.a_cost") == "unknown"


@pytest.mark.parametrize("failure", ["no prices", "solver"])
async def test_the_deadline_is_met_when_prices_or_the_solver_fail(home, failure, monkeypatch):
    if failure == "solver":
        monkeypatch.setattr("highspy.Highs.run", lambda _: None)
    boxes = [Wallbox(id="a"), Wallbox(id="b")]
    await home.start(
        wallboxes=boxes,
        options={"main_fuse_a": 17} | (CHEAP_AT_12_15 if failure == "solver" else {}),
    )
    await set_plan(home, "A", energy_kwh=1.5, time="12:21")
    await set_plan(home, "B", energy_kwh=1, time="12:09")
    await home.run(540)
    assert boxes[1].energy_wh >= 1000
    await home.run(720)
    assert 1500 <= boxes[0].energy_wh <= 1550


async def test_a_target_that_cannot_be_met_is_reported_at_once_with_what_can(home):
    box = Wallbox(id="a", plugged=False)
    await home.start(wallboxes=[box])
    await add_vehicle(home, "Zoe", 10)
    await plug_in(home, box, "Zoe")
    plan = await set_plan(home, "Zoe", percent=100, time="12:30")
    assert (plan["status"], plan["reachable_percent"]) == ("unreachable", 65)
    await home.run(30)
    assert (box.drawn_a, home.issues) == (16, ["plan_unreachable"])
    await home.call("clear_plan", device_id=home.device_id("Zoe"))
    await home.run(10)
    assert (box.drawn_a, home.issues) == (0, [])


async def test_a_plan_through_entities_repeats_on_its_weekdays(home):
    await home.start(wallboxes=[Wallbox(id="a")])
    await home.set_number("number.a_plan_energy", 30)
    await home.call("time.set_value", entity_id="time.a_plan_time", time="06:30")
    for days, deadline in (
        ("once", "2026-06-16T04:30:00+00:00"),
        ("weekends", "2026-06-20T04:30:00+00:00"),
    ):
        await home.call("select.select_option", entity_id="select.a_plan", option=days)
        plan = await home.call("get_plan", response=True, entity_id="select.a_plan")
        assert (plan["deadline"], plan["energy_kwh"], plan["status"]) == (deadline, 30, "planned")
    await set_plan(home, "A", energy_kwh=5, time="07:00", weekdays=["wed"])
    assert (home.state("select.a_plan"), home.state("time.a_plan_time")) == ("custom", "07:00:00")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"time": "07:00"}, "percent or an energy"),
        ({"percent": 80}, "either a time"),
        ({"percent": 80, "deadline": "2026-06-15 11:00"}, "has passed"),
        ({"percent": 80, "deadline": "2026-07-15 11:00"}, "7 days"),
    ],
)
async def test_a_bad_plan_is_refused(home, data, message):
    await home.start(wallboxes=[Wallbox(id="a")])
    with pytest.raises(ServiceValidationError, match=message):
        await set_plan(home, "A", **data)


async def test_it_charges_whenever_the_price_is_below_a_limit(home):
    home.freezer.tick(880)
    box = Wallbox(id="a")
    await home.start(wallboxes=[box], options=CHEAP_AT_12_15)
    await set_plan(home, "A", below_price=0.2)
    for seconds, drawn_a in ((15, 0), (30, 16), (885, 0)):
        await home.run(seconds)
        assert box.drawn_a == drawn_a


async def test_vehicles_are_matched_by_plug_tag_default_and_the_owners_word(home):
    a, b = Wallbox(id="a", plugged=False), Wallbox(id="b", plugged=False)
    await home.start(wallboxes=[a, b])
    await add_vehicle(home, "Zoe", 50, more={"max_current_a": 10})
    await add_vehicle(home, "Van", 50, plugged_entity=None, more={"tags": ["04AB"]})
    await home.change("A", {"vehicles": {"default_vehicle": home.subentry("Van").subentry_id}}, {})
    await home.change("B", {"vehicles": {"tag_entity": "sensor.tag"}}, {})

    async def matches():
        await home.run(20)
        return home.state("select.a_vehicle"), home.state("select.b_vehicle")

    await home.set_mode("b", "instant")
    b.plug(True)
    assert (await matches(), b.drawn_a) == (("unavailable", "guest"), 16)
    home.hass.states.async_set("binary_sensor.zoe_plug", "on")
    a.plug(False)
    assert (await matches(), b.drawn_a) == (("unavailable", "Zoe"), 10)
    a.plug(True)
    assert await matches() == ("Van", "Zoe")
    await home.call("select.select_option", entity_id="select.a_vehicle", option="guest")
    await home.restart()
    assert await matches() == ("guest", "Zoe")
    home.hass.states.async_set("sensor.tag", "04ab")
    assert await matches() == ("guest", "Van")


async def test_a_vehicle_keeps_its_minimum_its_limit_and_its_veto(home):
    box = Wallbox(id="a", can_switch=True, plugged=False)
    house = await home.start(wallboxes=[box])
    await add_vehicle(home, "Zoe", 18, more={"phase_switching": False})
    await home.set_number("number.zoe_minimum_level", 20)
    await home.set_number("number.zoe_charge_limit", 23)
    await plug_in(home, box, "Zoe")
    await home.run(30)
    assert (box.drawn_a, home.reason("a")) == (16, "below_minimum_level")
    house.pv = 3000
    await home.run(400)
    assert (box.drawn_a, box.phases, home.number("sensor.zoe_charge_level")) == (0, 3, 20)
    house.pv = 11_000
    await home.run(200)
    assert (box.drawn_a, home.reason("a")) == (0, "limit_reached")


async def test_a_run_once_appliance_takes_the_cheap_slot(home):
    washer = Appliance(id="washer")
    await home.start(
        appliances=[washer], options=CHEAP_AT_12_15, forms={"washer": {"run_once": {"run_min": 10}}}
    )
    deadline = dt_util.now() + timedelta(hours=2)
    await home.call("datetime.set_value", entity_id="datetime.washer_finish_by", datetime=deadline)
    await home.run(930)
    assert 900 <= washer.changes[0][0] <= 910


async def test_a_late_plan_goes_on_to_its_target_through_a_restart(home):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    deadline = dt_util.now() + timedelta(seconds=100)
    await home.call("set_plan", entity_id="select.a_plan", energy_kwh=1, deadline=deadline)
    await home.run(150)
    await home.restart()
    await home.run(30)
    assert (box.drawn_a, home.reason("a"), home.state("select.a_plan")) == (16, "plan_late", "once")
    await home.run(200)
    assert (box.drawn_a, box.energy_wh) == (0, pytest.approx(1000, abs=30))
    assert (home.state("sensor.a_plan_status"), home.issues) == ("none", [])


@pytest.mark.parametrize(
    ("target", "amps", "reason"),
    [({"energy_kwh": 30}, 0, "limit_reached"), ({"percent": 95}, 16, "plan_past_limit")],
)
async def test_only_a_plan_in_percent_passes_the_charge_limit(home, target, amps, reason):
    box = Wallbox(id="a", plugged=False)
    await home.start(wallboxes=[box])
    await add_vehicle(home, "Estate", 85, capacity_kwh=60)
    await plug_in(home, box, "Estate")
    await home.set_number("number.estate_charge_limit", 80)
    await home.call("set_plan", entity_id="select.a_plan", time="12:30", **target)
    await home.run(60)
    assert (box.drawn_a, home.reason("a")) == (amps, reason)


@pytest.mark.parametrize("shown", ["unavailable", 80])
async def test_a_level_from_before_the_trip_does_not_block_the_charge(home, shown):
    box = Wallbox(id="a", plugged=False)
    await home.start(wallboxes=[box])
    await add_vehicle(home, "Estate", 80)
    await plug_in(home, box, "Estate")
    await home.set_number("number.estate_charge_limit", 80)
    await home.set_mode("a", "instant")
    box.plug(False)
    home.hass.states.async_set("binary_sensor.estate_plug", "off")
    home.hass.states.async_set("sensor.estate_soc", shown, {"unit_of_measurement": "%"})
    await home.run(5)
    home.freezer.tick(10 * 3600)
    await plug_in(home, box, "Estate")
    await home.run(60)
    assert box.drawn_a == 16
    home.hass.states.async_set("sensor.estate_soc", 81, {"unit_of_measurement": "%"})
    await home.run(10)
    assert (box.drawn_a, home.reason("a")) == (0, "limit_reached")


async def test_a_level_that_drops_to_zero_for_a_while_starts_no_charge(home):
    box = Wallbox(id="a", plugged=False)
    await home.start(wallboxes=[box])
    await add_vehicle(home, "Estate", 60)
    await plug_in(home, box, "Estate")
    await home.set_number("number.estate_minimum_level", 20)
    home.hass.states.async_set("sensor.estate_soc", 0, {"unit_of_measurement": "%"})
    await home.run(200)
    assert (box.energy_wh, home.number("sensor.estate_charge_level")) == (0, 60)


async def test_a_plan_that_no_current_fits_is_unreachable(home):
    await home.start(wallboxes=[Wallbox(id="a")], options={"prices": {"fixed_price": 0.3}})
    await home.call("set_grid_limit", power_w=4000, duration="05:00:00")
    await home.call("set_plan", entity_id="select.a_plan", energy_kwh=5, time="15:00")
    await home.run(10)
    assert home.state("sensor.a_plan_status") == "unreachable"


async def test_a_reload_leaves_a_planned_charge_alone(home):
    box, tariff = Wallbox(id="a"), {"fixed_price": 0.4, "time_of_use": "12:00-13:00 0.1"}
    await home.start(wallboxes=[box], options={"prices": tariff})
    await home.call("set_plan", entity_id="select.a_plan", energy_kwh=11, time="20:00")
    await home.run(60)
    await home.restart()
    assert set(await home.trace(90, lambda: box.drawn_a)) == {16}


async def test_a_late_plan_outlasts_a_pause_of_the_wallbox(home):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    await set_plan(home, "A", energy_kwh=20, time="12:01")
    await home.run(120)
    box.car_max_a = 0
    await home.run(120)
    box.car_max_a = 16
    await home.run(180)
    assert box.drawn_a == 16


async def test_an_allocation_stops_at_the_charge_limit(home):
    box = await start_with_van(home, 85, 80)
    await plug_in(home, box, "Van")
    await home.allocate("A", power_w=7000)
    await home.run(60)
    assert box.energy_wh == 0


async def test_the_minimum_level_does_not_pass_the_charge_limit(home):
    box = await start_with_van(home, 55, 50)
    await home.set_number("number.van_minimum_level", 60)
    await plug_in(home, box, "Van")
    await home.run(30)
    assert (box.energy_wh, home.reason("a")) == (0, "limit_reached")


async def test_the_reason_names_the_passed_charge_limit_under_another_limit_too(home):
    box = await start_with_van(home, 85, 80)
    await plug_in(home, box, "Van")
    await set_plan(home, "Van", percent=100, time="12:05")
    await home.call("set_grid_limit", power_w=6000)
    await home.run(60)
    assert (box.drawn_a, home.reason("a")) == (8, "plan_past_limit")


async def test_a_late_plan_goes_on_to_a_changed_target(home):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    await set_plan(home, "A", energy_kwh=20, time="12:01")
    await home.run(90)
    await home.set_number("number.a_plan_energy", 25)
    await home.run(60)
    assert (box.drawn_a, home.state("select.a_plan")) == (16, "once")


async def test_the_charge_limit_holds_through_downtime_on_the_plug(home):
    box = await start_with_van(home, 80, 80)
    await plug_in(home, box, "Van")
    await home.set_mode("a", "instant")
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    home.freezer.tick(1500)
    await home.hass.config_entries.async_setup(home.entry.entry_id)
    await home.run(60)
    assert box.energy_wh == 0


@pytest.mark.parametrize("target", [{"percent": 80}, {"energy_kwh": 5}], ids=str)
@pytest.mark.parametrize("restarts", [False, True])
async def test_a_late_plan_goes_on_when_a_slow_level_corrects_the_estimate(home, target, restarts):
    box = await start_with_van(home, 70, 80)
    await plug_in(home, box, "Van")
    await set_plan(home, "Van", time="12:01", **target)
    await home.run(400)
    assert (box.drawn_a, round(box.energy_wh, -2)) == (0, 1000)
    if restarts:
        await home.restart()
    await home.run(5)
    home.hass.states.async_set("sensor.van_soc", 77, {"unit_of_measurement": "%"})
    await home.run(30)
    assert (box.drawn_a, home.reason("a")) == (16, "plan_late")


async def test_a_repeating_plan_asks_anew_as_a_trip_may_have_gone_unseen(home):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    await set_plan(home, "A", energy_kwh=1, time="12:01", weekdays=["mon", "tue"])
    await home.run(800)
    assert (box.drawn_a, round(box.energy_wh, -2)) == (0, 2000)


async def test_a_late_plan_outlasts_a_slip_in_the_choice_of_vehicle(home):
    box = await start_with_van(home, 50, 100)
    await plug_in(home, box, "Van")
    await set_plan(home, "Van", percent=100, time="12:01")
    await set_plan(home, "A", energy_kwh=1, time="18:00")
    await home.run(90)
    for option in ("guest", "Van"):
        await home.call("select.select_option", entity_id="select.a_vehicle", option=option)
        await home.run(3)
        await home.restart()
    await home.run(60)
    assert (box.drawn_a, home.reason("a")) == (16, "plan_late")


async def test_a_vehicles_maximum_does_not_take_a_wallbox_below_its_range(home):
    box = await start_with_van(home, 50, 100)
    await home.reconfigure("A", lowest_current_a=8)
    await home.reconfigure("Van", max_current_a=6)
    await plug_in(home, box, "Van")
    await home.set_mode("a", "instant")
    await home.run(30)
    assert box.offered_a == 8


async def test_a_late_plan_outlasts_a_blink_of_the_status(home):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    await set_plan(home, "A", energy_kwh=20, time="12:01")
    await home.run(90)
    for marker, seconds in (("unplugged", 2), (None, 60)):
        home.lie("sensor.sim_a_status", marker=marker)
        await home.run(seconds)
    assert (box.drawn_a, home.reason("a")) == (16, "plan_late")
