"""Single requests that are given up."""

import asyncio

import pytest

from custom_components.energy_arbiter.devices.modbus.line import OwnLine
from custom_components.energy_arbiter.devices.modbus.link import params_of
from simulator.modbus.server import HOST, Unit, serve


@pytest.fixture(params=["tcp", "rtu_over_tcp"])
async def busy_line(request, socket_enabled):
    """The device is working on its reply to a read of register 1."""
    unit = Unit()
    unit.holding, unit.reply_s = {1: 111, 2: 222}, 0.05
    async with serve({1: unit}, rtu=request.param != "tcp") as server:
        line = OwnLine(params_of({"link": request.param, "address": HOST, "port": server.port}))
        requests = await line.async_unit(1)
        first = asyncio.create_task(requests.read_holding_registers(1, 1))
        while not unit.reads:  # noqa: ASYNC110
            await asyncio.sleep(0)
        yield unit, requests, first
        await line.async_close()


async def test_a_cancelled_read_is_no_time_out_and_its_reply_answers_no_other(busy_line):
    _, requests, first = busy_line
    first.cancel()
    assert await requests.read_holding_registers(2, 1) == [222]
    assert first.cancelled()


async def test_a_write_that_is_cancelled_while_it_waits_never_goes_out(busy_line):
    unit, requests, first = busy_line
    write = asyncio.create_task(requests.write_register(2, 16))
    await asyncio.sleep(0)
    write.cancel()
    assert (await first, await requests.read_holding_registers(2, 1)) == ([111], [222])
    assert not unit.writes
