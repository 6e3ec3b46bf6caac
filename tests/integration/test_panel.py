"""What the panel is told, and what is left after a site is removed."""

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.wallbox import Wallbox


async def timeline(home, hass_ws_client):
    socket = await hass_ws_client(home.hass)
    await socket.send_json_auto_id(
        {"type": "energy_arbiter/history", "entry_id": home.entry.entry_id, "language": "de"}
    )
    lines = (await socket.receive_json())["result"]["timeline"]
    await socket.close()
    return [(line["event"], line["sentence"]) for line in reversed(lines)]


async def test_the_timeline_explains_a_stop_and_survives_a_restart(home, hass_ws_client):
    house = await home.start(pv=6000, load=300, wallboxes=[Wallbox(id="garage")])
    await home.run(90)
    house.pv = 0
    await home.run(300)
    lines = await timeline(home, hass_ws_client)
    assert [event for event, _ in lines if event != "note"] == ["started", "stopped"]
    assert "Sonne" in dict(lines)["stopped"]

    await home.restart()
    await home.set_mode("garage", "off")
    await home.run(5)
    await home.set_mode("garage", "solar")
    await home.run(30)
    assert await timeline(home, hass_ws_client) == lines


async def test_an_unknown_site_has_no_history(home, hass_ws_client):
    await home.start()
    socket = await hass_ws_client(home.hass)
    await socket.send_json_auto_id({"type": "energy_arbiter/history", "entry_id": "other"})
    assert (await socket.receive_json())["error"]["code"] == "not_found"


async def test_a_user_who_may_not_read_entities_is_told_nothing(
    home, hass_ws_client, hass_admin_user
):
    await home.start()
    hass_admin_user.groups = []
    hass_admin_user.mock_policy({})
    socket = await hass_ws_client(home.hass)
    await socket.send_json_auto_id({"type": "energy_arbiter/subscribe"})
    assert (await socket.receive_json())["error"]["code"] == "unauthorized"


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


async def test_a_subscriber_follows_the_site_through_a_fault_and_an_unload(home, hass_ws_client):
    house = await home.start(
        pv=6000, load=300, wallboxes=[Wallbox(id="garage")], options={"main_fuse_a": 35}
    )
    await home.run(90)

    async def site():
        socket = await hass_ws_client(home.hass)
        await socket.send_json_auto_id({"type": "energy_arbiter/subscribe"})
        assert (await socket.receive_json())["success"]
        (shown,) = (await socket.receive_json())["event"]["sites"]
        await socket.close()
        return shown

    shown = await site()
    (garage,) = shown["devices"].values()
    assert (garage["name"], garage["current_a"]) == ("Garage", house.wallboxes[0].drawn_a)
    assert [(item["limit_a"], item["assumed"]) for item in shown["circuits"]] == [(35, True)]
    house.meter.online = False
    await home.run(5)
    shown = await site()
    assert (shown["grid_w"], shown["meter_problem"]) == (None, "unavailable")
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    assert (await site())["running"] is False
