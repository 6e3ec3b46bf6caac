"""Single requests that are given up."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from custom_components.energy_arbiter.devices.modbus.links import Hold
from simulator.modbus.server import HOST, Unit, serve


@asynccontextmanager
async def given_up(hass, link):
    """A read of register 1 is cancelled while the device is working on its reply."""
    unit = Unit()
    unit.holding, unit.reply_s = {1: 111, 2: 222}, 0.05
    async with serve({1: unit}, rtu=link != "tcp") as server:
        hold = Hold(hass, {"link": link, "address": HOST, "port": server.port, "unit_id": 1})
        try:
            requests = await hold.async_unit()
            first = asyncio.create_task(requests.read_holding_registers(1, 1))
            while not unit.reads:  # noqa: ASYNC110
                await asyncio.sleep(0)
            first.cancel()
            await asyncio.wait([first])
            yield first, requests
        finally:
            await hold.async_close()


@pytest.mark.parametrize("link", ["tcp", "rtu_over_tcp"])
async def test_a_cancelled_request_is_no_time_out(hass, socket_enabled, link):
    async with given_up(hass, link) as (first, _):
        assert first.cancelled()


async def test_a_late_rtu_reply_does_not_answer_the_next_request(hass, socket_enabled):
    async with given_up(hass, "rtu_over_tcp") as (_, requests):
        assert await requests.read_holding_registers(2, 1) == [222]
