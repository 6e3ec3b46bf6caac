"""What a release has stored opens whole in every later one, with the same entities."""

import json
from pathlib import Path

import pytest
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.energy_arbiter.const import DOMAIN
from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.heat_pump import HeatPump
from simulator.house import House, Meter
from simulator.inverter import Inverter
from simulator.wallbox import Wallbox

from .ocpp.site import Site

STORED = {path.stem: path.read_text() for path in Path(__file__).with_name("stored").glob("*.json")}


def house():
    return House(
        load=300,
        wallboxes=[Wallbox(id="garage"), Wallbox(id="drive")],
        batteries=[Battery()],
        appliances=[Appliance(id="rod")],
        heat_pumps=[HeatPump(target_c=60)],
        inverter=Inverter(),
        meter=Meter(per_phase=True),
    )


@pytest.fixture
async def site(home, socket_enabled):
    async with Site(home) as site:
        yield site


@pytest.mark.parametrize("version", STORED)
async def test_a_stored_site_opens_whole(site, home, hass_storage, version):
    stored = json.loads(STORED[version].replace('"port": 18890', f'"port": {site.port}'))
    hass_storage.update(stored["storage"])
    home.freezer.tick(600)
    await home.build(house())
    home.entry = MockConfigEntry(domain=DOMAIN, **stored["entry"])
    home.entry.add_to_hass(home.hass)
    assert await home.hass.config_entries.async_setup(home.entry.entry_id)
    drive = home.house.wallboxes[1]
    drive.plug(version >= "1.6")
    site.connect(drive, password="stored-password")
    await site.run(90)

    entities = er.async_entries_for_config_entry(er.async_get(home.hass), home.entry.entry_id)
    assert {item.unique_id: item.entity_id for item in entities}.items() >= stored[
        "entities"
    ].items()
    assert home.state("select.garage_mode") == "min_solar"
    assert home.number("number.garage_priority") == 8
    assert home.house.wallboxes[0].drawn_a == 6
    plan = await home.call("get_plan", response=True, entity_id="select.garage_plan")
    assert (plan["energy_kwh"], plan["time"], plan["weekdays"]) == (12, "06:30", ["tue"])
    assert len((await home.control_space("Rod"))["allocations"]) == 1
    sessions = (await home.call("get_sessions", response=True))["sessions"]
    assert sorted(item.get("tag") or "" for item in sessions) == ["", ""] + ["free"] * drive.plugged
    assert drive.drawn_a == 6 * drive.plugged
    assert (home.state("sensor.battery_test_result") == "not_run") == (version < "1.3")
    assert home.number("number.battery_reserve") == (0 if version < "1.4" else 30)
    assert home.number("number.rod_daily_maximum") == (24 if version < "1.5" else 6)
    was_put_back = any(value == {"target_c": 50} for _, _, value in home.house.commands)
    assert was_put_back == (version >= "1.5")
    assert not home.issues
