"""What the panel is told, and what is left after a site is removed."""

import csv

import pytest
from homeassistant.helpers import device_registry as dr
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.forms import vehicle_form
from simulator.wallbox import Wallbox

from .home import restless


async def timeline(panel):
    lines = (await panel.ask("history", language="de"))["timeline"]
    return [(line["event"], line["sentence"]) for line in reversed(lines)]


async def test_the_timeline_explains_a_stop_and_survives_a_restart(home, panel):
    house = await home.start(pv=6000, load=300, wallboxes=[Wallbox(id="garage")])
    await home.run(90)
    house.pv = 0
    await home.run(300)
    lines = await timeline(panel)
    assert [event for event, _ in lines if event != "note"] == ["started", "stopped"]
    assert "Sonne" in dict(lines)["stopped"]

    await home.restart()
    await home.set_mode("garage", "off")
    await home.run(5)
    await home.set_mode("garage", "solar")
    await home.run(30)
    assert await timeline(panel) == lines


async def test_an_unknown_site_has_no_history_and_a_house_without_a_recorder_no_curves(home, panel):
    await home.start()
    assert (await panel.ask("history", entry_id="other"))["code"] == "not_found"
    assert (await panel.ask("day"))["code"] == "no_recorder"


async def test_a_user_who_may_not_read_entities_is_told_nothing(
    home, hass_ws_client, hass_admin_user, panel
):
    await home.start()
    hass_admin_user.groups = []
    hass_admin_user.mock_policy({})
    socket = await hass_ws_client(home.hass)
    await socket.send_json_auto_id({"type": "energy_arbiter/subscribe"})
    assert (await socket.receive_json())["error"]["code"] == "unauthorized"
    for command in ("history", "day", "months"):
        assert (await panel.ask(command))["code"] == "unauthorized"
    assert (await panel.ask("reasons", at_s=0))["code"] == "unauthorized"
    assert (await panel.preview("Roof"))["code"] == "unauthorized"


async def test_removal_leaves_no_device_held_and_nothing_stored(home, hass_storage):
    cars = [Wallbox(id="garage"), Wallbox(id="carport")]
    heater, battery = Appliance(id="heater"), Battery(percent=60)
    await home.start(pv=0, load=300, wallboxes=cars, appliances=[heater], batteries=[battery])
    await home.set_mode("garage", "instant")
    await home.set_mode("heater", "instant")
    await home.run(60)
    assert cars[0].power_w > 10_000
    assert (cars[1].power_w, battery.power_w) == (0, 0)
    assert heater.power_w > 0

    await home.hass.config_entries.async_remove(home.entry.entry_id)
    await home.run(60)
    assert [round(car.power_w, -3) for car in cars] == [4000, 4000]
    assert heater.power_w == 0
    assert battery.power_w < -1000
    assert not [key for key in hass_storage if key.startswith("energy_arbiter")]
    assert not home.issues


async def test_a_subscriber_follows_the_site_through_a_fault_and_an_unload(home, panel):
    house = await home.start(
        pv=6000, load=300, wallboxes=[Wallbox(id="garage")], options={"main_fuse_a": 35}
    )
    await home.run(90)

    shown = await panel.site()
    (garage,) = shown["devices"].values()
    assert (garage["name"], garage["current_a"]) == ("Garage", house.wallboxes[0].drawn_a)
    assert [(item["limit_a"], item["assumed"]) for item in shown["circuits"]] == [(35, True)]
    house.meter.online = False
    await home.run(5)
    shown = await panel.site()
    assert (shown["grid_w"], shown["meter_problem"]) == (None, "unavailable")
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    assert (await panel.site())["running"] is False


async def test_a_charge_point_has_its_time_left_and_its_reason_in_the_users_figures(home, panel):
    box = Wallbox(id="garage")
    await home.start(load=restless(300), wallboxes=[box], options={"prices": {"fixed_price": 0.3}})
    await home.add("vehicle", vehicle_form("Estate", box))
    await home.set_number("number.estate_charge_limit", 70)
    assert (await panel.device("Garage"))["time_left_s"] is None
    await home.set_mode("garage", "instant")
    await home.run(40)
    garage = await panel.device("Garage", language="de-CH")
    # 30 % of 60 kWh, and a tenth of losses.
    assert garage["time_left_s"] == pytest.approx(20_000 / 11_040 * 3600, rel=0.01)
    assert garage["sentence"] == "Läuft mit 11,0 kW, mit oder ohne Sonne"
    assert "11,0 kW, with" in (await panel.device("Garage", decimal_mark=","))["sentence"]
    assert (await panel.site())["import_price"] == 0.3


async def test_a_small_load_behind_a_car_has_a_plain_reason_that_spares_the_recorder(home):
    box, rod = Wallbox(id="garage"), Appliance(id="rod")
    await home.start(pv=8000, load=restless(300), wallboxes=[box], appliances=[rod])
    await home.run(90)
    changes = async_capture_events(home.hass, "state_changed")
    for second in range(0, 360, 6):
        home.house.pv = 8000 + 25 * (second % 70)
        await home.run(6)
    written = [item.data["entity_id"] for item in changes]
    assert written.count("sensor.rod_reason") <= 1
    assert written.count("sensor.garage_reason") <= 6
    assert home.state("sensor.rod_reason").startswith("Other devices come first: it needs 2.0 kW")


async def test_sessions_follow_a_new_name_outlast_their_devices_and_export_local_times(
    home, panel, hass_client
):
    box = Wallbox(id="garage")
    await home.start(load=restless(300), wallboxes=[box])
    await home.add("vehicle", vehicle_form("Estate", box))
    await home.set_mode("garage", "instant")
    await home.run(60)
    box.plug(False)
    await home.run(10)
    dr.async_get(home.hass).async_update_device(home.device_id("Garage"), name_by_user="Barn")
    await home.change("Estate", {"name": "Van"})
    await home.run(2)
    home.hass.config_entries.async_remove_subentry(home.entry, home.subentry("Garage").subentry_id)
    await home.run(5)
    await home.restart()
    history = await panel.ask("history")
    assert [(row["charge_point"], row["vehicle"]) for row in history["sessions"]] == [
        ("Barn", "Van")
    ]
    (van,) = history["vehicles"]
    assert (van["name"], van["count"], van["cost"], van["unpriced"]) == ("Van", 1, None, 1)
    answer = await (await hass_client()).get("/api/energy_arbiter/sessions.csv")
    (row,) = csv.DictReader((await answer.text()).lstrip("\ufeff").splitlines())
    assert (row["start"], row["charge_point"]) == ("2026-06-15T12:00:00+02:00", "Barn")
