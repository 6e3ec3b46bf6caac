"""Adding OCPP wallboxes, and their tags."""

import socket
import subprocess
import sys

import pytest
from homeassistant.data_entry_flow import FlowResultType

from simulator.demo.server import HOST
from simulator.ocpp.habits import BRANDS, Habits
from simulator.wallbox import Wallbox

from ..home import walk

CARD = Habits(needs_start=True)
KNOWN_ONLY = {"vehicles": {"known_tags_only": True}}


@pytest.mark.parametrize(
    ("box", "found"),
    [
        (Wallbox(id="a"), {"phases": "3"}),
        (Wallbox(id="a", phases=1), {"phases": "1"}),
        (Wallbox(id="a", can_switch=True), {"phases": "3", "phase_switch": True}),
    ],
)
async def test_the_owner_is_shown_the_address_and_then_the_wallbox(site, home, box, found):
    await site.start(box)
    assert not site.is_listening
    waiting = await site.dialog(site.port_form())
    assert waiting["description_placeholders"]["address"] == site.url("")
    site.connect(box, habits=BRANDS["pulsar"])
    step = await site.found(waiting)
    assert step["description_placeholders"]["model"] == "Wall Box Chargers PLP1"
    await site.confirm(step)
    data = home.subentry("Garage").data
    assert {key: data[key] for key in ("phases", "phase_switch") if key in data} == found


async def test_a_dialog_that_is_given_up_closes_the_port(site, home):
    box = Wallbox(id="a")
    await site.start(box)
    waiting = await site.dialog(site.port_form())
    station = site.connect(box)
    await site.found(waiting)
    site.flows.async_abort(waiting["flow_id"])
    await site.run(8)
    assert (site.is_listening, station.is_connected) == (False, False)


async def test_two_connectors_and_a_second_wallbox_share_a_port_and_the_fuse(site, home):
    boxes = [Wallbox(id=name, plugged=False) for name in "abc"]
    await site.start(*boxes)
    waiting = await site.dialog(site.port_form(password="secret"))
    site.connect(*boxes[:2], password="secret")
    step = await walk(site.flows, await site.found(waiting), {"wallbox": "box 1"})
    await site.confirm(step, name="A")
    await site.confirm(await site.dialog({"next_step_id": "ocpp_pick"}), name="B")
    waiting = await site.dialog({})
    site.connect(boxes[2], identity="other one")
    await site.confirm(await site.found(waiting), name="C")
    for box in boxes:
        await home.set_mode(box.id, "instant")
        box.plug(True)
    await site.run(150)
    assert ([box.drawn_a for box in boxes], home.issues) == ([8, 8, 8], [])
    await home.set_mode("b", "off")
    await site.run(30)
    assert [box.drawn_a for box in boxes] == [12, 0, 12]


async def test_one_that_is_added_by_its_identity_is_found_out_when_it_comes(site, home):
    box = Wallbox(id="a", can_switch=True, plugged=False)
    await site.start(box)
    await site.confirm(await site.dialog(site.port_form({"identity": "box"})))
    assert home.reason("garage") == "device_unavailable"
    site.connect(box, habits=BRANDS["alfen"])
    await site.run(15)
    assert (home.subentry("Garage").data["model"], home.reason("garage")) == ("NG910", "unplugged")
    assert home.state("switch.garage_phase_switching") == "on"


async def test_a_port_in_use_is_named_in_the_dialog_and_later_in_a_repair_issue(site, home):
    await site.start()
    with socket.create_server((HOST, site.port)):
        step = await site.dialog(site.port_form({"identity": "box"}))
        assert step["description_placeholders"]["cause"] == "Address already in use"
    await site.confirm(await walk(site.flows, step, {}))
    await site.die()
    with socket.create_server((HOST, site.port)):
        await site.load()
        await site.run(5)
        assert home.issues == ["ocpp_port"]
    await site.run(35)
    assert (home.issues, site.is_listening) == ([], True)


@pytest.mark.parametrize(
    ("form", "error"),
    [
        ({"port": 8123}, "ocpp_port"),
        ({"more": {"bind_address": "nowhere"}}, "ocpp_bind_address"),
        ({"more": {"bind_address": HOST, "identity": "a/b"}}, "ocpp_identity"),
        ({"password": "x" * 65}, "ocpp_password_length"),
    ],
)
async def test_bad_settings_are_refused_with_their_cause(site, home, form, error):
    await site.start()
    assert (await site.dialog(site.port_form() | form))["errors"] == {"base": error}


async def test_a_tag_names_the_vehicle_and_stays_with_the_session(site, home):
    box, station = await site.wallbox(habits=CARD, form=KNOWN_ONLY)
    assert (box.drawn_a, home.reason("garage")) == (0, "wallbox_locked")
    station.show_tag("=04AB")
    await site.run(40)
    assert (box.drawn_a, home.reason("garage")) == (0, "wallbox_locked")

    step = await site.flows.async_init((home.entry.entry_id, "vehicle"), context={"source": "user"})
    picker = step["data_schema"].schema["more"].schema.schema["tags"]
    assert picker.config["options"] == ["=04AB"]
    form = {"name": "Estate", "capacity_kwh": 60, "more": {"tags": picker.config["options"]}}
    assert (await walk(site.flows, step, form))["type"] is FlowResultType.CREATE_ENTRY
    await site.run(5)
    station.stop()
    await site.run(2)
    station.show_tag("=04ab")
    await site.run(50)
    assert (box.drawn_a, home.state("select.garage_vehicle")) == (16, "Estate")
    box.plug(False)
    await site.run(15)
    (session,) = (await home.call("get_sessions", response=True))["sessions"]
    assert (session["tag"], session["vehicle"], session["end"] is None) == (
        "=04ab",
        "Estate",
        False,
    )


def test_the_library_is_not_imported_until_a_port_is_opened():
    code = (
        "import sys, custom_components.energy_arbiter.config_flow,"
        " custom_components.energy_arbiter.diagnostics; sys.exit('ocpp' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
