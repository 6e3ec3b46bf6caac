from contextlib import AsyncExitStack

import pytest
from modbus_connection import ModbusTcpParams

from custom_components.energy_arbiter.devices.modbus.line import OwnLine
from custom_components.energy_arbiter.devices.modbus.profiles import PROFILES
from simulator.modbus.server import HOST, serve


@pytest.fixture
async def connect(socket_enabled):
    """Serve a simulated unit on a real socket, and return a profile's identified device for it."""
    async with AsyncExitStack() as stack:

        async def connect(profile_key, unit):
            profile = PROFILES[profile_key]
            server = await stack.enter_async_context(serve({profile.unit_id: unit}))
            line = OwnLine(ModbusTcpParams(host=HOST, port=server.port))
            stack.push_async_callback(line.async_close)
            link = await line.async_unit(profile.unit_id)
            device = profile.device(link)
            # Real devices need pauses; the simulated ones do not.
            link.set_message_spacing(0)
            link.require_connect_delay(None)
            await device.async_identify()
            return device

        yield connect
