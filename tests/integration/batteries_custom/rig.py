"""A house whose battery is behind a stand-in."""

import pytest

from custom_components.energy_arbiter.devices.presets.batteries import finder
from simulator.battery import Battery

from ..home import restless

LOAD_W = 800
PRESET = {"next_step_id": "preset"}
# Below what the simulated battery can do, so that a power that is not passed on shows.
RATINGS = {"max_charge_w": 2400, "max_discharge_w": 2000}
_PATIENCE_S = 120


class Rig:
    def __init__(self, home):
        self.home, self.stand_ins = home, []

    async def install(self, *kinds, pv=0, enabled=True):
        """Return the first stand-in, which is the one that moves the battery."""
        house = await self.home.build(pv=pv, load=restless(LOAD_W), batteries=[Battery()])
        self.battery = house.batteries[0]
        for _ in range(5):
            house.step()
        for place, kind in enumerate(kinds):
            self.stand_ins.append(await kind(self.home, f"n{place}").install(enabled=enabled))
        return self.stand_ins[0]

    @property
    def found(self):
        return finder.find(self.home.hass)

    @property
    def picked(self):
        (source_id,) = self.found
        return {"source_id": source_id}

    async def start(self, kind, modes, **edits):
        """Add it through the dialog. Its write limits are then lifted, to keep the run short."""
        stand_in, home = await self.install(kind), self.home
        await home.add_site()
        await home.add("battery", PRESET, self.picked, RATINGS | {"allowed_modes": list(modes)})
        battery = home.subentry("Battery")
        data = battery.data | {"min_write_interval_s": 0, "daily_write_budget": 100_000} | edits
        home.hass.config_entries.async_update_subentry(home.entry, battery, data=data)
        await self.run(3)
        return stand_in

    async def run(self, seconds):
        """Return the battery's power in each second."""

        def tick():
            self.stand_ins[0].tick()
            return self.battery.power_w

        return await self.home.trace(seconds, tick)

    async def order(self, mode, power_w):
        """It gets to that power and stays there. A mode of None leaves it to itself."""
        await self.home.call("revoke_allocations", device_id=self.home.device_id("Battery"))
        if mode:
            await self.home.allocate("Battery", running_mode=mode, duration=7200)
        for _ in range(_PATIENCE_S):
            if await self.run(1) == [power_w]:
                break
        assert (mode, await self.run(3)) == (mode, [power_w] * 3)

    async def release(self):
        await self.order(None, pytest.approx(-LOAD_W, abs=10))
