"""A site whose devices are on Modbus, over real sockets."""

from itertools import groupby

from simulator.demo.bus import modbus_forms
from simulator.forms import phase_sensors
from simulator.house import Meter
from simulator.modbus.server import start
from simulator.modbus.wallboxes.alfen import Alfen
from simulator.modbus.wallboxes.go_e import GoE
from simulator.modbus.wallboxes.heidelberg import Heidelberg
from simulator.modbus.wallboxes.keba import KebaP40
from simulator.wallbox import Wallbox

from .home import restless
from .sockets import let_sockets_talk, ticking

WALLBOXES = {"heidelberg": Heidelberg, "keba": KebaP40, "alfen": Alfen, "go_e": GoE}
GRID = "sensor.home_grid_power"


def written(unit, address):
    return [values for _, at, values in unit.writes if at == address]


def longest_rest_s(values):
    """For how long a value that `Site.run` has read stayed the same."""
    return max(len(list(same)) for _, same in groupby(values))


async def until(site, is_so, seconds=60):
    """Return the simulated seconds that it took."""
    for passed_s in range(seconds):
        if is_so():
            return passed_s
        await site.run(1)
    raise AssertionError(f"not within {seconds} s")


class Site:
    """A 20 A fuse, a grid meter on entities that reports each second, and devices on Modbus."""

    def __init__(self, home):
        self.home, self.units, self.servers = home, home.units, []

    async def __aenter__(self):
        return self

    async def __aexit__(self, *_):
        if self.home.entry:
            await self.unload()
        for server in self.servers:
            await server.shutdown()

    async def start(self, **settings):
        home, meter = self.home, Meter(per_phase=True, interval_s=1)
        house = await home.build(load=restless(300), meter=meter, **settings)
        await home.add_site()
        await home.set_options(main_fuse_a=20, phases=phase_sensors("power"))
        return house

    async def metered_by(self, profile, port):
        """In place of `start`, for a grid meter on Modbus."""
        home, forms = self.home, modbus_forms(profile, "tcp", port, 1)
        dialog = home.site_dialog(*forms, {}, {"next_step_id": "confirm"})
        home.entry = (await ticking(home, dialog))["result"]
        await until(self, lambda: home.state(GRID) not in ("unavailable", "unknown"))

    async def serve(self, unit, beside=None):
        units = {1: unit} | (beside or {})
        self.units += [item for item in units.values() if item not in self.units]
        self.servers.append(await start(units, 0))
        return self.servers[-1].port

    async def add(self, kind, profile, unit, **form):
        forms = modbus_forms(profile, "tcp", await self.serve(unit), 1)
        await ticking(self.home, self.home.add(kind, *forms, form))

    async def wallbox(self, profile, mode, unit_type=None, **unit):
        box = Wallbox(id="a")
        await self.start(wallboxes=[box])
        await self.add("charge_point", profile, (unit_type or WALLBOXES[profile])(box, **unit))
        await self.run(15)
        await self.home.set_mode("wallbox", mode)
        await self.run(45)
        return box

    async def run(self, seconds, read=lambda: None):
        home, values = self.home, []
        for _ in range(seconds):
            home.house.step()
            home.publish()
            for unit in self.units:
                unit.advance(home.house.now_s)
            for _ in range(4):
                home.freezer.tick(0.25)
                await let_sockets_talk(self.units)
            values.append(read())
        return values

    async def load(self):
        await ticking(
            self.home, self.home.hass.config_entries.async_setup(self.home.entry.entry_id)
        )

    async def unload(self):
        await ticking(
            self.home, self.home.hass.config_entries.async_unload(self.home.entry.entry_id)
        )
