"""Lets real sockets talk while the test's clock stands still."""

import asyncio
import os
import pty
import select
import tty
from contextlib import asynccontextmanager

from simulator.modbus.server import HOST

_TERMINALS = set()


async def let_sockets_talk(units):
    """Turn the event loop until no request has arrived for a while."""
    seen, quiet = None, 0
    while quiet < 25:
        # The kernel carries a terminal's bytes when it has time, or when it is asked for them.
        for terminal in _TERMINALS:
            select.select([terminal], [], [], 0)
        await asyncio.sleep(0)
        count = sum(len(unit.reads) + len(unit.writes) for unit in units)
        seen, quiet = count, quiet + 1 if count == seen else 0


async def ticking(home, work):
    """Drivers pause between requests and wait for time-outs, so the clock has to move."""
    task = asyncio.ensure_future(work)
    while not task.done():
        await let_sockets_talk(home.units)
        home.freezer.tick(0.05)
    return await task


@asynccontextmanager
async def serial_line(gateway_port):
    """A pseudo-terminal is the cable, and its far end is joined to an RTU gateway."""
    far, near = pty.openpty()
    tty.setraw(near)
    reader, writer = await asyncio.open_connection(HOST, gateway_port)
    loop = asyncio.get_running_loop()
    loop.add_reader(far, lambda: writer.write(os.read(far, 256)))

    async def carry_replies():
        while reply := await reader.read(256):
            os.write(far, reply)

    cable = asyncio.create_task(carry_replies())
    _TERMINALS.update((far, near))
    try:
        yield os.ttyname(near)
    finally:
        _TERMINALS.clear()
        loop.remove_reader(far)
        cable.cancel()
        writer.close()
        os.close(far)
        os.close(near)
