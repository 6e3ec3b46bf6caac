"""A site whose wallboxes speak OCPP, over real sockets."""

import asyncio
import socket

from homeassistant.data_entry_flow import FlowResultType

from simulator.demo.server import HOST, free_port
from simulator.forms import phase_sensors
from simulator.house import Meter
from simulator.ocpp.station import Station
from simulator.wallbox import Wallbox

from ..home import restless, run_due_timers, walk


class Site:
    def __init__(self, home):
        self.home, self.port, self.stations = home, free_port(0), []
        self.flows = home.hass.config_entries.subentries

    async def __aenter__(self):
        return self

    async def __aexit__(self, *_):
        for flow in self.flows.async_progress():
            self.flows.async_abort(flow["flow_id"])
        for station in self.stations:
            await station.async_close()
        self.stations = []
        if self.home.entry and self.home.hass.config_entries.async_get_entry(
            self.home.entry.entry_id
        ):
            await self.unload()
        await self.run(8)

    def url(self, identity="box"):
        return f"ws://{HOST}:{self.port}/{identity}"

    @property
    def is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0

    async def talk(self):
        """Turn the event loop until no frame has gone for a while."""
        seen, quiet = None, 0
        while quiet < 20:
            await asyncio.sleep(0)
            count = sum(station.frames for station in self.stations)
            seen, quiet = count, quiet + 1 if count == seen else 0

    async def run(self, seconds, read=lambda: None):
        home, values = self.home, []
        for _ in range(seconds):
            home.freezer.tick(1)
            home.house.step()
            for station in self.stations:
                station.advance(home.house.now_s)
            home.publish()
            run_due_timers(home.hass.loop)
            await self.talk()
            await home.settle()
            values.append(read())
        return values

    async def finish(self, work):
        task = asyncio.ensure_future(work)
        await self.talk()
        while not task.done():
            self.home.freezer.tick(0.05)
            await asyncio.get_running_loop().run_in_executor(None, int)
            await self.talk()
        return await task

    async def load(self):
        await self.finish(self.home.hass.config_entries.async_setup(self.home.entry.entry_id))

    async def unload(self):
        await self.finish(self.home.hass.config_entries.async_unload(self.home.entry.entry_id))

    async def start(self, *boxes, **settings):
        home, meter = self.home, Meter(per_phase=True, interval_s=1)
        await home.build(load=restless(300), meter=meter, wallboxes=list(boxes), **settings)
        await home.add_site()
        await home.set_options(main_fuse_a=25, phases=phase_sensors("power"))

    def connect(self, *boxes, identity="box", **settings):
        self.stations.append(Station(self.url(identity), boxes, **settings))
        return self.stations[-1]

    async def dialog(self, *inputs):
        key = (self.home.entry.entry_id, "charge_point")
        first = await self.flows.async_init(key, context={"source": "user"})
        return await walk(self.flows, first, {"next_step_id": "ocpp"}, *inputs)

    def port_form(self, more=None, **form):
        return {"port": self.port, "more": {"bind_address": HOST} | (more or {})} | form

    async def found(self, step, seconds=60):
        """Wait as the frontend does, until the dialog goes on."""
        for _ in range(seconds):
            await self.run(1)
            step = await self.flows.async_configure(step["flow_id"])
            if step["type"] is not FlowResultType.SHOW_PROGRESS:
                break
        return step

    async def confirm(self, step, **form):
        step = await walk(self.flows, step, {"name": "Garage"} | form)
        assert step["type"] is FlowResultType.CREATE_ENTRY, step
        await self.run(3)

    async def wallbox(self, mode="instant", *, box=None, form=None, password="", **station):
        """Added with no car, which then comes."""
        box = box or Wallbox(id="a")
        box.plug(False)
        await self.start(box)
        waiting = await self.dialog(self.port_form(password=password or None))
        station = self.connect(box, password=password, **station)
        await self.confirm(await self.found(waiting), **(form or {}))
        await self.home.set_mode("garage", mode)
        box.plug(True)
        await self.run(45)
        return box, station

    async def die(self):
        """Home Assistant is gone, and knows nothing of its wallboxes when it comes back."""
        await self.unload()
        await self.run(8)
        del self.home.hass.data["energy_arbiter_ocpp"]


def calls(station, action):
    return [payload for name, payload in station.calls if name == action]
