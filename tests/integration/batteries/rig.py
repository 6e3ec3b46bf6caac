"""A house whose battery is behind a stand-in."""

from functools import partial

import pytest

from custom_components.energy_arbiter.const import DOMAIN
from custom_components.energy_arbiter.devices.presets.batteries import finder

from ..home import restless, walk
from .cases import CASES

LOAD_W = 600
_PATIENCE_S = 120


def near(watts):
    return pytest.approx(watts, abs=20)


def suggested(step):
    markers = (key for key in step["data_schema"].schema if getattr(key, "description", None))
    return {str(key): key.description.get("suggested_value") for key in markers}


class Rig:
    def __init__(self, home):
        self.home = home

    async def install(self, *devices, pv=0, enabled=True, **house):
        """Return the first, which the other methods are about."""
        await self.home.build(pv=pv, load=restless(LOAD_W), **house)
        self.device = devices[0]
        for device in devices:
            await device.install(self.home, enabled=enabled)
        await self.home.run(5)
        for device in devices:
            device.poll()
        return self.device

    @property
    def found(self):
        return finder.find(self.home.hass)

    async def pick(self, device, **how):
        """Go as far as the form that shows the battery."""
        await self.install(device, **how)
        await self.home.add_site()
        (source_id,) = self.found
        return await self.home.dialog(
            "battery", {"next_step_id": "preset"}, {"source_id": source_id}
        )

    async def submit(self, step, **form):
        step = await walk(self.home.hass.config_entries.subentries, step, form)
        await self.home.settle()
        return step

    async def add(self, name, device=None, **how):
        """Through the dialog, with all its modes and its own write limits."""
        case = CASES[name]
        return await self._add(case, case.modes, device, **how)

    async def _add(self, case, modes, device, **how):
        self.case = case
        step = await self.pick(device or case.make(), **how)
        form = {"max_charge_w": case.charge_w, "max_discharge_w": case.discharge_w}
        await self.submit(step, allowed_modes=modes.split(), **form)
        await self.home.run(3)
        return self.device

    async def start(self, case, modes=None, *, device=None, **edits):
        """Add it and lift its write limits, to keep the run short."""
        home = self.home
        await self._add(case, modes or case.modes, device)
        battery = home.subentry("Battery")
        data = battery.data | {"min_write_interval_s": 0, "daily_write_budget": 100_000} | edits
        home.hass.config_entries.async_update_subentry(home.entry, battery, data=data)
        await home.run(3)
        return self.device

    async def powers_w(self, seconds):
        return await self.home.trace(seconds, lambda: self.device.battery.power_w)

    async def order(self, mode):
        """A mode of None leaves it to itself. No cycle runs between the two calls."""
        call = partial(self.home.hass.services.async_call, DOMAIN, blocking=True)
        target = {"device_id": self.home.device_id("Battery")}
        await call("revoke_allocations", target)
        if mode:
            await call("allocate", target | {"running_mode": mode, "duration": 10_800})

    async def reach(self, mode, power_w=None):
        """It gets to the mode's power and stays there."""
        forced_w = {"charge": self.case.charge_w, "discharge": -self.case.discharge_w}
        wanted = [near(power_w or {None: -LOAD_W, "hold": 0, **forced_w}[mode])]
        await self.order(mode)
        for _ in range(_PATIENCE_S):
            if await self.powers_w(1) == wanted:
                break
        assert (mode, await self.powers_w(3)) == (mode, wanted * 3)

    def fall_silent(self, seconds):
        """Only the device lives on."""
        for _ in range(seconds + 5):
            self.device.follow()
            self.home.house.step()
