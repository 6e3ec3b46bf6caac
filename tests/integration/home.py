"""A Home Assistant with a simulated house, on a clock that the test moves."""

import asyncio
import random
import time
from copy import deepcopy

import freezegun
from homeassistant.data_entry_flow import FlowResultType, section
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import issue_registry as ir
from homeassistant.util.async_ import get_scheduled_timer_handles

from custom_components.energy_arbiter.const import DOMAIN
from simulator.entities import async_add_house
from simulator.forms import (
    appliance_form,
    battery_forms,
    heat_pump_forms,
    phase_sensors,
    status_form,
    wallbox_form,
)
from simulator.house import House, Meter


def suggested_in(step):
    return {
        str(key): key.description["suggested_value"]
        for key in step["data_schema"].schema
        if (getattr(key, "description", None) or {}).get("suggested_value") is not None
    }


def fields_of(step):
    """The selectors by their keys, also those in sections."""
    found = {}
    for key, item in step["data_schema"].schema.items():
        found |= item.schema.schema if isinstance(item, section) else {key: item}
    return {str(key): item for key, item in found.items()}


async def walk(manager, step, *inputs):
    """Submit forms as the frontend does: with their suggested values, unless overridden."""

    def submit(values):
        return manager.async_configure(step["flow_id"], values)

    for values in inputs:
        if step.get("step_id") == "source" and "next_step_id" not in values:
            step = await submit({"next_step_id": "entities"})
        assert step["type"] in (FlowResultType.FORM, FlowResultType.MENU), step
        if "show_all" in step["data_schema"].schema and values.keys() - step["data_schema"].schema:
            step = await submit(suggested_in(step) | {"show_all": True})
        filled = suggested_in(step) | values
        step = await submit({key: value for key, value in filled.items() if value is not None})
    return step


def run_due_timers(loop):
    """Home Assistant's helper builds two mocks for each timer, which takes a quarter of a test."""
    now_s = loop.time() + time.get_clock_info("monotonic").resolution
    for timer in list(get_scheduled_timer_handles(loop)):
        if not timer.cancelled() and timer.when() <= now_s:
            timer._run()
            timer.cancel()


def restless(watts):
    """A real house never rests on one value."""
    noise = random.Random(0)
    return lambda _: watts + noise.uniform(-3, 3)


class Home:
    def __init__(self, hass, freezer=None, monkeypatch=None):
        self.hass = hass
        self.freezer = freezer
        self.entry = self.house = None
        # Its Modbus devices.
        self.units = []
        if freezer is None:
            return
        # The two frozen clocks would be equal, which hides every mix-up of them.
        self._behind_s, frozen = 1.7e9, freezegun.api._get_fake_monotonic
        monkeypatch.setattr(freezegun.api, "_get_fake_monotonic", lambda: frozen() - self._behind_s)

    def set_clock(self, seconds):
        """Move the wall clock only."""
        self.freezer.tick(seconds)
        self._behind_s += seconds

    def lie(self, entity_id, **habit):
        for name, value in habit.items():
            setattr(self.house.habits[entity_id], name, value)

    async def build(self, house=None, **settings):
        """Show the house's entities, without setting a site up."""
        self.house = house or House(**settings)
        self.publish = await async_add_house(self.hass, self.house)
        return self.house

    async def start(self, house=None, *, options=None, forms=None, control="modes", **settings):
        """Build the house and set its site up through the dialogs."""
        await self.build(house, **settings)
        await self.add_site()
        if options:
            step = await self.set_options(**options)
            assert step["type"] is FlowResultType.CREATE_ENTRY, step
        await self.add("inverter", {"name": "Roof", "power_entity": "sensor.sim_pv_power"})
        for box in self.house.wallboxes:
            await self.add(
                "charge_point", wallbox_form(box) | (forms or {}).get(box.id, {}), status_form(box)
            )
        for battery in self.house.batteries:
            await self.add("battery", *battery_forms(battery, control))
        for item in self.house.appliances:
            await self.add("load", appliance_form(item) | (forms or {}).get(item.id, {}))
        for pump in self.house.heat_pumps:
            first, boost = heat_pump_forms(pump)
            first |= (forms or {}).get(pump.id, {})
            await self.add("load", first, (forms or {}).get("boost", boost))
        return self.house

    async def start_fused(self, fuse_a=20, **settings):
        """With a main fuse and phase readings, and a house that takes about 300 W."""
        options = {"main_fuse_a": fuse_a, "phases": phase_sensors("power")}
        defaults = {"load": restless(300), "meter": Meter(per_phase=True), "options": options}
        return await self.start(**defaults | settings)

    async def site_dialog(self, *inputs):
        """By hand: it takes nothing that was found, and changes nothing on the last screen."""
        flows = self.hass.config_entries.flow
        step = await flows.async_init(DOMAIN, context={"source": "user"})
        if step["step_id"] == "house":
            single = fields_of(step).keys() & {"meter", "prices", "feed_in"}
            step = await flows.async_configure(step["flow_id"], dict.fromkeys(single, "none"))
        step = await walk(flows, step, *inputs)
        return await walk(flows, step, {}) if step.get("step_id") == "start" else step

    async def add_site(self, **form):
        form = {"grid_entity": "sensor.sim_grid_power"} | form
        self.entry = (await self.site_dialog(form, {"next_step_id": "confirm"}))["result"]
        await self.settle()

    async def set_options(self, **form):
        options = self.hass.config_entries.options
        step = await walk(options, await options.async_init(self.entry.entry_id), form)
        # A test's unusual figures are meant.
        while step.get("step_id") in ("odd_value", "odd_unit"):
            step = await walk(options, step, {"next_step_id": "keep"})
        await self.settle()
        return step

    async def dialog(self, kind, *inputs, **context):
        flows = self.hass.config_entries.subentries
        first = await flows.async_init(
            (self.entry.entry_id, kind), context={"source": "user"} | context
        )
        step = await walk(flows, first, *inputs)
        await self.settle()
        return step

    async def add(self, kind, *inputs):
        step = await self.dialog(kind, *inputs)
        assert step["type"] is FlowResultType.CREATE_ENTRY, step

    async def change(self, name, *inputs):
        subentry = self.subentry(name)
        context = {"source": "reconfigure", "subentry_id": subentry.subentry_id}
        step = await self.dialog(subentry.subentry_type, *inputs, **context)
        assert step.get("reason") == "reconfigure_successful", step

    def subentry(self, name):
        return next(item for item in self.entry.subentries.values() if item.title == name)

    def device_id(self, name):
        identifier = (DOMAIN, self.subentry(name).subentry_id)
        return (
            dr.async_get(self.hass)
            .async_get_device_by_identifier(identifier, self.entry.entry_id)
            .id
        )

    async def settle(self):
        if self.house and any(habit.delay_s for habit in self.house.habits.values()):
            await self._settle_beside_slow_commands()
        elif not (self.house and self.house.network.is_busy):
            await self.hass.async_block_till_done()
        # The loop and its commands are background tasks, which the call above does not wait for.
        for _ in range(8):
            await asyncio.sleep(0)

    async def _settle_beside_slow_commands(self):
        """A slow command ends only when the test moves the clock on."""
        idle = asyncio.ensure_future(self.hass.async_block_till_done())
        while not (idle.done() or self.house.network.is_busy):  # noqa: ASYNC110
            await asyncio.sleep(0)
        idle.cancel()

    async def run(self, seconds, each_second=None):
        for _ in range(seconds):
            self.freezer.tick(1)
            self.house.step()
            self.publish()
            if each_second:
                each_second()
            run_due_timers(self.hass.loop)
            await self.settle()

    async def trace(self, seconds, read):
        values = []
        await self.run(seconds, lambda: values.append(read()))
        return values

    async def finish(self, work):
        """Let time pass until something that waits for devices is done."""
        task = asyncio.ensure_future(work)
        await self.settle()
        while not task.done():
            await self.run(1)
        return await task

    async def crash(self, storage, edit=None):
        """Start again from what is on disk. Nothing more reaches the devices before that."""
        on_disk, self.house.network.is_down = deepcopy(storage), True
        await self.finish(self.hass.config_entries.async_unload(self.entry.entry_id))
        for _, issue_id in list(ir.async_get(self.hass).issues):
            ir.async_delete_issue(self.hass, DOMAIN, issue_id)
        storage.clear()
        storage.update(on_disk)
        self.house.network.is_down = False
        if edit:
            edit(f"{DOMAIN}.{self.entry.entry_id}")
        assert await self.hass.config_entries.async_setup(self.entry.entry_id)
        await self.settle()

    async def reconfigure(self, name, **data):
        subentry = self.subentry(name)
        self.hass.config_entries.async_update_subentry(
            self.entry, subentry, data={**subentry.data, **data}
        )
        await self.run(20)

    async def restart(self, down_s=0):
        """Stop the site, and start it again from what it has stored."""
        assert await self.hass.config_entries.async_unload(self.entry.entry_id)
        await self.run(down_s)
        assert await self.hass.config_entries.async_setup(self.entry.entry_id)
        await self.settle()

    async def call(self, action, *, response=False, **data):
        domain, _, name = action.rpartition(".")
        result = await self.hass.services.async_call(
            domain or DOMAIN, name, data, blocking=True, return_response=response
        )
        await self.settle()
        return result

    async def set_mode(self, name, mode):
        await self.call("set_mode", entity_id=f"select.{name}_mode", mode=mode)

    async def set_number(self, entity_id, value):
        await self.call("number.set_value", entity_id=entity_id, value=value)

    async def allocate(self, name, **data):
        return await self.call("allocate", response=True, device_id=self.device_id(name), **data)

    async def control_space(self, name):
        return await self.call("get_control_space", response=True, device_id=self.device_id(name))

    def state(self, entity_id):
        return self.hass.states.get(entity_id).state

    def number(self, entity_id):
        return float(self.state(entity_id))

    def reason(self, name):
        return self.hass.states.get(f"sensor.{name}_reason").attributes["code"]

    @property
    def issues(self):
        issues = ir.async_get(self.hass).issues.values()
        return sorted(issue.translation_key for issue in issues if issue.domain == DOMAIN)

    @property
    def issue_figures(self):
        issues = ir.async_get(self.hass).issues.values()
        return [issue.translation_placeholders for issue in issues if issue.domain == DOMAIN]
