"""Adding to a wallbox that is there, and changing its settings."""

from simulator.ocpp.habits import Habits
from simulator.wallbox import Wallbox

from ..home import walk

OCPP = {"next_step_id": "ocpp"}


async def change(site, name, *inputs):
    home = site.home
    context = {"source": "reconfigure", "subentry_id": home.subentry(name).subentry_id}
    first = await site.flows.async_init((home.entry.entry_id, "charge_point"), context=context)
    step = await walk(site.flows, first, OCPP, *inputs)
    assert step.get("reason") == "reconfigure_successful", step
    await site.run(10)


async def test_adding_a_second_connector_by_its_identity_keeps_the_password(site, home):
    await site.start()
    first = site.port_form({"identity": "box"}, password="secret")
    await site.confirm(await site.dialog(first), name="Left")
    second = site.port_form({"identity": "box", "connector": 2})
    await site.confirm(await site.dialog(second), name="Right")
    without = site.connect(Wallbox(id="x"))
    await site.run(10)
    assert (without.refusal, without.is_connected) == (401, False)


async def test_a_new_password_shuts_out_a_connection_that_has_not_given_it(site, home):
    _, station = await site.wallbox()
    await change(site, "Garage", {"password": "secret"}, {})
    await site.run(30)
    assert not station.is_connected


async def test_a_held_car_charges_once_any_tag_is_allowed(site, home):
    box, _ = await site.wallbox(form={"vehicles": {"known_tags_only": True}})
    assert (box.drawn_a, home.reason("garage")) == (0, "wallbox_locked")
    await change(site, "Garage", {}, {"vehicles": {"known_tags_only": False}})
    await site.run(90)
    assert box.drawn_a == 16


async def test_the_tag_last_seen_is_the_first_in_the_list_with_two_wallboxes(site, home):
    boxes, card = [Wallbox(id="a"), Wallbox(id="b")], Habits(needs_start=True)
    await site.start(*boxes)
    for box in boxes:
        await site.confirm(await site.dialog(site.port_form({"identity": box.id})), name=box.id)
        site.connect(box, identity=box.id, habits=card)
        await site.run(15)
    for station, tag in zip(site.stations, ("OLD", "NEW"), strict=True):
        station.show_tag(tag)
        await site.run(10)
    step = await site.flows.async_init((home.entry.entry_id, "vehicle"), context={"source": "user"})
    assert step["data_schema"].schema["more"].schema.schema["tags"].config["options"][0] == "NEW"


async def test_phase_switching_comes_back_with_three_phases(site, home):
    await site.wallbox("off", box=Wallbox(id="a", can_switch=True))
    for phases in ("1", "3"):
        await change(site, "Garage", {}, {"placement": {"phases": phases}})
        (point,) = home.entry.runtime_data.engine.config.devices
        assert point.switches_phases == (phases == "3")


async def test_a_wallbox_that_replaces_one_on_one_phase_is_found_out_anew(site, home):
    old, new = Wallbox(id="a", phases=1, plugged=False), Wallbox(id="b", plugged=False)
    await site.start(old, new)
    waiting = await site.dialog(site.port_form())
    site.connect(old)
    await site.confirm(await site.found(waiting))
    await change(site, "Garage", site.port_form({"identity": "new"}), {})
    site.connect(new, identity="new")
    await site.run(60)
    assert home.subentry("Garage").data["phases"] == "3"
