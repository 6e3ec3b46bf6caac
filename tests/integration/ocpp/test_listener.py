"""Who gets in, and what a wallbox that misbehaves can do to the others."""

import asyncio
import json
import logging

import aiohttp
import pytest

from custom_components.energy_arbiter.devices.ocpp.listener import (
    BURST,
    MAX_CONNECTIONS,
    MAX_MESSAGE_BYTES,
    MESSAGES_PER_S,
)
from custom_components.energy_arbiter.diagnostics import async_get_config_entry_diagnostics
from simulator.demo.server import HOST
from simulator.ocpp.habits import Habits
from simulator.wallbox import Wallbox

PASSWORD = "s3cret-of-the-box"


@pytest.fixture
async def rogue(site, home):
    """A second wallbox beside a charging one, whose frames the test writes."""
    await site.wallbox()
    await site.confirm(await site.dialog(site.port_form({"identity": "rogue"})), name="Rogue")
    connector = aiohttp.TCPConnector(resolver=aiohttp.ThreadedResolver())
    async with aiohttp.ClientSession(connector=connector) as session:
        socket = await session.ws_connect(site.url("rogue"), protocols=["ocpp1.6"])
        yield socket
        await site.finish(socket.close())
    assert (home.house.wallboxes[0].drawn_a, site.stations[0].connections) == (16, 1)


async def test_strangers_and_wrong_passwords_are_refused_and_no_password_is_shown(
    site, home, caplog
):
    caplog.set_level(logging.DEBUG)
    box, station = await site.wallbox(password=PASSWORD)
    stranger = site.connect(Wallbox(id="x"), identity="stranger", password=PASSWORD)
    posers = [site.connect(Wallbox(id="x"), password=word) for word in ("", "wrong")]
    newer = site.connect(
        Wallbox(id="x"), habits=Habits(protocols=("ocpp2.0.1",)), password=PASSWORD
    )
    await site.run(10)
    assert [item.refusal for item in (stranger, *posers, newer)] == [404, 401, 401, 400]
    assert (station.connections, box.drawn_a, home.issues) == (1, 16, [])
    assert "'free'" not in str(await async_get_config_entry_diagnostics(home.hass, home.entry))
    box.online = False
    await site.run(10)
    assert "ocpp_password" in home.issues
    diagnostics = await async_get_config_entry_diagnostics(home.hass, home.entry)
    records = (r for r in caplog.records if not r.name.startswith("pytest_homeassistant"))
    assert PASSWORD not in str(diagnostics) + " ".join(r.getMessage() for r in records)


async def test_malformed_frames_get_no_further_than_a_warning(site, rogue, caplog):
    frames = [
        "",
        "{",
        "[]",
        "[9]",
        '[2,"a"]',
        '[2,"b",[],{}]',
        '[3,"c",{}]',
        "[4,1,2,3,4]",
        "[" * 50_000,
    ]
    for frame in [*frames, '[2,"d","Nonsense",{}]', '[2,"e","Heartbeat",null]']:
        await rogue.send_str(frame)
    await rogue.send_bytes(b"\xff")
    await site.run(1)
    answers = [await rogue.receive_json() for _ in range(3)]
    assert [answer[:2] for answer in answers] == [[4, "b"], [4, "d"], [3, "e"]]
    assert [record.levelname for record in caplog.records if record.levelno > logging.INFO] == [
        "WARNING"
    ]


async def test_a_message_past_the_limit_ends_only_its_connection(site, rogue):
    await rogue.send_str("x" * (MAX_MESSAGE_BYTES + 1))
    await site.run(5)
    assert (await rogue.receive()).type in (aiohttp.WSMsgType.CLOSE, aiohttp.WSMsgType.CLOSED)


async def test_a_flood_is_read_at_the_stated_rate(site, rogue):
    answered = []

    async def count():
        async for message in rogue:
            answered.append(message)

    counting = asyncio.create_task(count())
    for number in range(1000):
        await rogue.send_str(json.dumps([2, str(number), "Heartbeat", {}]))
    for _ in range(200):
        await site.talk()
    assert len(answered) == BURST
    await site.run(1)
    for _ in range(50):
        await site.talk()
    assert BURST < len(answered) <= BURST + MESSAGES_PER_S + 1
    counting.cancel()


async def test_idle_connections_are_dropped_and_keep_no_wallbox_out(site, home):
    _, station = await site.wallbox()
    idle = [await asyncio.open_connection(HOST, site.port) for _ in range(MAX_CONNECTIONS + 10)]
    await site.run(1)
    assert (
        sum(not (reader.at_eof() or reader.exception()) for reader, _ in idle)
        == MAX_CONNECTIONS - 1
    )
    station.hang_up()
    await site.run(8)
    assert station.is_connected
    await site.run(5)
    assert all(reader.at_eof() or reader.exception() for reader, _ in idle)
    for _, writer in idle:
        writer.close()


async def test_a_wallboxs_texts_stay_text(site, home):
    box = Wallbox(id="a")
    await site.start(box)
    waiting = await site.dialog(site.port_form())
    site.connect(box, habits=Habits(vendor="<img src=x>\n[a](b)", model="\ud800" + "m" * 500))
    shown = (await site.found(waiting))["description_placeholders"]["model"]
    assert (shown.isprintable(), set("<>[]") & set(shown), len(shown) < 130) == (True, set(), True)
