"""The set-up dialogs as an owner sees them, in a Home Assistant that has no site yet."""

import asyncio
import re
from itertools import count

import pytest
from playwright.async_api import expect

from simulator.demo.server import HOST, free_port
from simulator.ocpp.station import Station
from simulator.wallbox import Wallbox

from .conftest import one_at_a_time, running_demo
from .pages import HASS, button, call, command, look, navigate, on_each_screen, state_becomes

pytestmark = [one_at_a_time, pytest.mark.long]

ADD_SITE = "/config/integrations/dashboard/add?domain=energy_arbiter"
SITE_PAGE = "/config/integrations/integration/energy_arbiter"


@pytest.fixture(scope="module")
def demo():
    with running_demo("--empty") as running:
        yield running


class Owner:
    def __init__(self, page):
        self.page = page
        self.dialog = page.locator("dialog-data-entry-flow")

    async def sees(self, words, name, allowed=()):
        await expect(self.dialog.get_by_text(words).first).to_be_in_viewport()
        await look(self.page, name, allowed)

    async def choose(self, words):
        await self.dialog.get_by_text(words, exact=isinstance(words, str)).last.click()

    async def type(self, label, text):
        await self.dialog.get_by_role("textbox", name=label).fill(text)

    async def pick(self, label, option):
        """From a list that opens."""
        await self.dialog.locator("ha-selector").filter(has_text=label).last.click()
        await self.page.get_by_role("menuitem", name=option).first.click()

    async def submit(self):
        await button(self.dialog, re.compile("^(Submit|Next)$")).click()

    async def finish(self):
        await button(self.dialog, re.compile("[Ff]inish|Close")).last.click()
        await expect(self.dialog.locator("ha-dialog")).to_have_count(0)

    async def add(self, what):
        if not self.page.url.endswith(SITE_PAGE):
            await navigate(self.page, SITE_PAGE)
        await button(self.page, f"Add {what}").click()

    async def remove_site(self):
        for entry in await command(self.page, "config_entries/get", domain="energy_arbiter"):
            path = f"config/config_entries/entry/{entry['entry_id']}"
            await self.page.evaluate(f"path => {HASS}.callApi('DELETE', path)", path)


@pytest.fixture
async def owner(visit, screen):
    owner = Owner(await visit(ADD_SITE, **screen))
    await button(owner.page, "OK").click()
    yield owner
    await owner.remove_site()


@on_each_screen
async def test_four_screens_lead_to_the_first_solar_charge_and_slips_are_caught(owner):
    page = owner.page
    await owner.sees("Is this your house?", "house")
    await owner.submit()
    await owner.sees("switch on a kettle", "sign")
    await owner.choose("Yes, that is right")
    await owner.sees("Watch only at first", "start")
    await owner.choose("3.7 kW: one phase, 16 A")
    await owner.submit()
    await owner.sees("commissioning test", "done")
    await owner.dialog.get_by_role("link", name="Open the panel").click()
    car = page.get_by_role("article", name="Peblar")
    await expect(car).to_contain_text(re.compile("Following the surplus|At its maximum"))
    await expect(button(car, "Above limit")).to_have_count(0)
    await look(page, "first-charge")

    await call(page, "energy_arbiter.set_grid_limit", power_w=4.2)
    await navigate(page, "/config/repairs")
    await page.get_by_text("Is the grid limit of 4.2 W").click()
    await owner.sees("takes watts", "fix")
    await owner.submit()
    await owner.finish()

    await owner.add("vehicle")
    await owner.sees("Vehicle: settings", "vehicle")
    await owner.type("Name", "Van")
    await owner.type("Capacity", "9,6")
    await owner.submit()
    await owner.finish()
    await state_becomes(page, "select.peblar_vehicle", "Van")

    await owner.add("load")
    await owner.sees("Load: entities", "add-load")
    await owner.type("Name", "Rod")
    await owner.type("Power", "11")
    await owner.submit()
    await owner.sees("Pick switches", "load-error")

    await page.goto(SITE_PAGE)
    await button(page, "Configure").first.click()
    await owner.sees("Home: settings", "options")
    await owner.choose("Tariff, prices and PV forecast")
    await owner.type("Fees by the clock", "at night 0.2")
    await owner.type("Feed-in price", "8")
    await owner.submit()
    await owner.sees("Cannot read the line", "table-error")
    await owner.type("Fees by the clock", "22:00-06:00 0,02")
    await owner.submit()
    await owner.sees("unusual for one kWh", "question")
    await owner.choose("Go back and change it")
    await owner.type("Feed-in price", "0,07")
    await owner.submit()
    await owner.finish()
    await navigate(page, "/energy-arbiter")
    await expect(page.locator(".prices")).to_contain_text("€0.07/kWh")


@on_each_screen
async def test_modbus_presets_and_ocpp_each_name_their_device(owner, demo):
    for words in ("Another meter", re.compile("Roof:"), re.compile("GoodWe:"), "Peblar"):
        await owner.choose(words)
    await owner.submit()
    await owner.sees(re.compile("How is Grid meter connected"), "source")
    await owner.choose("Directly, over Modbus")
    await owner.sees("Grid meter: model", "modbus")
    await owner.pick("Device", "SDM630")
    await owner.submit()
    await owner.sees("Grid meter: address", "address")
    await owner.choose("RTU over TCP, through a gateway")
    await owner.type("Host or serial port", HOST)
    await owner.type(re.compile("^Port"), str(free_port(0)))
    await owner.submit()
    await owner.sees("No connection", "address-error")
    await owner.type(re.compile("^Port"), demo.gateway_port)
    await owner.submit()
    await owner.sees("answers", "modbus-found")
    await owner.submit()
    await owner.choose("Yes, that is right")
    await owner.sees("Watch only at first", "start-by-hand")
    await owner.submit()

    await owner.sees(re.compile("How is Wallbox connected"), "wallbox-source")
    await owner.choose(re.compile("charger integration"))
    await owner.sees("Wallbox: which one?", "preset")
    await owner.submit()
    await owner.sees("Peblar: entities", "preset-entities")
    await owner.submit()
    await owner.sees("Peblar: status texts", "statuses", ["no_ev_connected"])
    await owner.submit()
    await owner.sees("commissioning test", "wallbox-done")
    await owner.finish()

    await owner.add("battery")
    await owner.choose(re.compile("home battery's integration"))
    await owner.sees("Battery: which one?", "battery-preset")
    await owner.submit()
    await owner.sees("The battery of GoodWe is at", "battery-found")
    await owner.submit()
    await owner.finish()

    await owner.add("inverter")
    await owner.choose("Directly, over Modbus")
    await owner.pick("Device", "SunSpec")
    await owner.submit()
    await owner.type("Host or serial port", HOST)
    await owner.type(re.compile("^Port"), demo.hybrid_port)
    await owner.type("Unit id", "2")
    await owner.submit()
    await owner.sees("of AC output", "inverter-found")
    await owner.submit()
    await owner.finish()

    port = free_port(0)
    await owner.add("charge point")
    await owner.choose("Directly, over OCPP")
    await owner.sees("Wallbox: OCPP", "ocpp-port")
    await owner.type(re.compile("^Port"), str(port))
    await owner.choose("More options")
    await owner.type("Listen on", HOST)
    await owner.submit()
    await owner.sees(f"ws://{HOST}:{port}/", "ocpp-wait")
    station = Station(f"ws://{HOST}:{port}/box", [Wallbox(id="drive", plugged=False)])
    running = asyncio.create_task(run(station))
    await owner.sees("Identity: box", "ocpp-confirm")
    await owner.type("Name", "Drive")
    await owner.submit()
    await owner.finish()
    await state_becomes(owner.page, "sensor.drive_status", "unplugged")
    # While the wallbox still answers.
    await owner.remove_site()
    running.cancel()
    await station.async_close()


async def run(station):
    for second in count():
        station.advance(second)
        await asyncio.sleep(0.2)
