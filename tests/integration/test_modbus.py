"""A site on Modbus, through the dialogs and in closed loop over real sockets."""

import logging

import pytest
from homeassistant.components.energy.data import async_get_manager
from homeassistant.components.modbus import async_get_unit
from modbus_connection import ModbusTcpParams
from pymodbus.constants import ExcCodes
from pytest_homeassistant_custom_component.common import MockConfigEntry

from simulator.battery import Battery
from simulator.demo.bus import HYBRID_ID, METER_ID, WALLBOX_ID, Bus, modbus_forms
from simulator.demo.server import free_port
from simulator.modbus.server import HOST, start
from simulator.modbus.wallboxes.go_e import GoE
from simulator.wallbox import Wallbox

from .home import walk
from .sockets import let_sockets_talk, serial_line, ticking

CONFIRM = {"next_step_id": "confirm"}


@pytest.fixture
async def bus(home, socket_enabled):
    house = await home.build(
        pv=7300, load=300, wallboxes=[Wallbox(id="garage")], batteries=[Battery()]
    )
    bus = home.bus = Bus(house)
    home.units += (bus.meter, bus.wallbox, bus.hybrid)
    await bus.async_start()
    bus.gateway_port, bus.hybrid_port = (server.port for server in bus.servers)
    yield bus
    if home.entry:
        await ticking(home, home.hass.config_entries.async_unload(home.entry.entry_id))
    for server in bus.servers:
        await server.shutdown()


async def run(home, seconds):
    for _ in range(seconds):
        home.house.step()
        home.bus.advance()
        for _ in range(5):
            home.freezer.tick(0.2)
            await let_sockets_talk(home.units)


def gateway(bus, profile, unit_id):
    return modbus_forms(profile, "rtu_over_tcp", bus.gateway_port, unit_id)


@pytest.fixture
async def site(home, bus):
    home.entry = (
        await ticking(home, home.site_dialog(*gateway(bus, "sdm630", METER_ID), {}, CONFIRM))
    )["result"]
    hybrid = modbus_forms("sunspec", "tcp", bus.hybrid_port, HYBRID_ID)
    await ticking(home, home.add("inverter", *hybrid, {}))
    await ticking(home, home.add("battery", *hybrid, {"control": "modes"}))
    await ticking(home, home.add("charge_point", *gateway(bus, "heidelberg", WALLBOX_ID), {}))
    await run(home, 60)
    return home


async def test_a_car_follows_the_sun_and_a_hybrid_is_not_counted_twice(site, bus):
    assert site.house.wallboxes[0].drawn_a == 10
    powers_w = [
        site.number(f"sensor.{name}_power") for name in ("home_pv", "home_house", "battery")
    ]
    assert powers_w == pytest.approx([7300, 300, 100], abs=60)
    assert [len(server.active_connections) for server in bus.servers] == [1, 1]
    assert site.subentry("Battery").data["capacity_kwh"] == 10


async def test_a_sleeping_car_is_woken_by_a_pause(site, bus):
    box = site.house.wallboxes[0]
    await site.set_mode("wallbox", "off")
    await run(site, 10)
    box.asleep = box.wakes_on_pause = True
    await site.set_mode("wallbox", "instant")
    await run(site, 100)
    assert box.drawn_a == 16


async def test_devices_fall_back_by_themselves_when_we_die(site, bus):
    box, battery = site.house.wallboxes[0], site.house.batteries[0]
    site.house.pv = 0
    await site.set_mode("wallbox", "instant")
    await run(site, 200)
    assert (box.drawn_a, battery.power_w) == (16, 0)
    site.entry.runtime_data.engine.cycle = None
    await run(site, 200)
    assert (box.drawn_a, battery.mode) == (6, "auto")


@pytest.mark.parametrize(
    ("fault", "value"),
    [("silent", True), ("short_replies", True), ("exception", ExcCodes.DEVICE_FAILURE)],
)
async def test_a_failing_device_is_unavailable_with_one_log_line_and_comes_back(
    site, bus, caplog, fault, value
):
    caplog.clear()
    sound = getattr(bus.hybrid, fault)
    setattr(bus.hybrid, fault, value)
    await run(site, 10)
    asked = len(bus.hybrid.reads)
    await run(site, 60)
    assert {site.state(f"sensor.{name}_power") for name in ("inverter", "battery")} == {
        "unavailable"
    }
    assert site.state("sensor.home_grid_power") != "unavailable"
    assert len(bus.hybrid.reads) - asked <= 16
    assert (
        len(
            [
                record
                for record in caplog.records
                if record.levelno >= logging.WARNING and record.name != "asyncio"
            ]
        )
        == 1
    )
    setattr(bus.hybrid, fault, sound)
    await run(site, 70)
    assert site.number("sensor.inverter_power") == pytest.approx(7300, abs=10)


async def test_watching_writes_nothing_and_removal_hands_the_wallbox_back(site, bus):
    await site.set_mode("wallbox", "off")
    await run(site, 10)
    await site.call("switch.turn_on", entity_id="switch.home_watch_only")
    await site.set_mode("wallbox", "instant")
    await run(site, 5)
    # The watchdog has been handed back, and the pause stays.
    assert (bus.wallbox.holding[257], site.house.wallboxes[0].offered_a) == (15_000, 0)
    writes = len(bus.wallbox.writes) + len(bus.hybrid.writes)
    await run(site, 60)
    assert len(bus.wallbox.writes) + len(bus.hybrid.writes) == writes
    await site.set_mode("wallbox", "off")
    await site.call("switch.turn_off", entity_id="switch.home_watch_only")
    await run(site, 5)
    assert bus.wallbox.holding[257] == 60_000
    site.hass.config_entries.async_remove_subentry(site.entry, site.subentry("Wallbox").subentry_id)
    await run(site, 5)
    assert (site.house.wallboxes[0].offered_a, bus.wallbox.holding[257]) == (6, 15_000)


async def test_set_up_tells_no_connection_wrong_unit_and_wrong_model_apart(home, bus):
    hybrid = modbus_forms("sunspec", "tcp", bus.hybrid_port, HYBRID_ID)
    attempts = {
        "no_connection": modbus_forms("sdm630", "tcp", free_port(0), 1),
        "wrong_unit": gateway(bus, "sdm630", 9),
        "wrong_model": gateway(bus, "sunspec", WALLBOX_ID),
        "role_missing": hybrid,
        "address": [*hybrid[:2], hybrid[2] | {"address": f"{HOST}:502"}],
    }
    for error, forms in attempts.items():
        assert (await ticking(home, home.site_dialog(*forms)))["errors"] == {"base": error}
    assert not bus.wallbox.writes


async def test_a_connection_that_another_integration_holds_can_be_shared(home, bus):
    other = MockConfigEntry(domain="other", title="Inverter app")
    other.add_to_hass(home.hass)
    unit = async_get_unit(
        home.hass, other, ModbusTcpParams(host=HOST, port=bus.hybrid_port), HYBRID_ID
    )
    await ticking(home, unit.read_holding_registers(40000, 2))
    await home.add_site()
    hybrid = modbus_forms("sunspec", "tcp", bus.hybrid_port, HYBRID_ID)
    offer = await ticking(home, home.dialog("inverter", *hybrid))
    assert offer["description_placeholders"]["users"] == "Inverter app"
    await ticking(home, home.add("inverter", *hybrid, {"next_step_id": "share"}, {}))
    await run(home, 5)
    assert home.number("sensor.inverter_power") == pytest.approx(7300, abs=10)
    assert len(bus.servers[1].active_connections) == 1
    await unit.disconnect()


async def test_a_device_is_added_only_once(site, bus):
    again = site.dialog("charge_point", *gateway(bus, "heidelberg", WALLBOX_ID))
    assert (await ticking(site, again))["errors"] == {"base": "entity_taken"}


async def test_a_site_moves_from_an_entity_to_modbus_and_keeps_its_settings(home, bus):
    await home.add_site()
    await home.set_options(safe_current_a=9)
    flows = home.hass.config_entries.flow
    context = {"source": "reconfigure", "entry_id": home.entry.entry_id}
    step = await flows.async_init("energy_arbiter", context=context)
    await ticking(home, walk(flows, step, *gateway(bus, "sdm630", METER_ID), {}, CONFIRM))
    await run(home, 15)
    assert "grid_entity" not in home.entry.data
    assert home.entry.data["safe_current_a"] == 9
    assert home.number("sensor.home_grid_power") == pytest.approx(-2000, abs=10)


async def test_a_wallbox_on_modbus_goes_to_one_phase_for_weak_sun(home, bus):
    box = home.house.wallboxes[0]
    box.can_switch, home.house.pv, home.house.batteries[0].percent = True, 2600, 100
    bus.wallbox = GoE(box)
    home.units.append(bus.wallbox)
    bus.servers.append(server := await start({1: bus.wallbox}, 0))
    meter = gateway(bus, "sdm630", METER_ID)
    home.entry = (await ticking(home, home.site_dialog(*meter, {}, CONFIRM)))["result"]
    forms = modbus_forms("go_e", "tcp", server.port, 1)
    await ticking(home, home.add("charge_point", *forms, {"phase_switch": True}))
    await run(home, 150)
    assert (box.phases, box.drawn_a, box.switches_under_load) == (1, 10, 0)


async def test_a_meter_on_a_serial_line(home, bus):
    forms = gateway(bus, "sdm630", METER_ID)
    async with serial_line(bus.gateway_port) as address:
        forms[2] |= {"link": "serial", "address": address}
        step = await ticking(home, home.site_dialog(*forms, {}))
    assert (step["step_id"], step["description_placeholders"]["power"]) == ("exporting", "7.0 kW")


async def test_sensors_are_suggested_from_the_energy_dashboard(home):
    await home.build(pv=900, batteries=[Battery()])
    (await async_get_manager(home.hass)).data = {
        "energy_sources": [
            {"type": "grid", "power_config": {"stat_rate_inverted": "sensor.sim_grid_power"}},
            {"type": "solar", "stat_rate": "sensor.sim_pv_power"},
            {
                "type": "battery",
                "stat_rate": "sensor.sim_battery_power",
                "stat_soc": "sensor.sim_battery_level",
            },
        ]
    }
    home.entry = (await home.site_dialog({}, CONFIRM))["result"]
    await home.add("inverter", {})
    await home.add("battery", {})
    await home.run(1)
    assert (home.entry.data["grid_inverted"], home.number("sensor.inverter_power")) == (True, 900)
    assert (
        home.subentry("Battery").data["power_inverted"],
        home.number("sensor.battery_charge_level"),
    ) == (True, 50)
