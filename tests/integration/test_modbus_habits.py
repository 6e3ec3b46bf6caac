"""Devices that are slow, busy, silent or old, in a running site."""

import asyncio

import pytest
from homeassistant.components.modbus import async_get_unit
from modbus_connection import ModbusTcpParams
from pymodbus.constants import ExcCodes
from pytest_homeassistant_custom_component.common import MockConfigEntry

from simulator.battery import Battery
from simulator.demo.bus import modbus_forms
from simulator.forms import status_form, wallbox_form
from simulator.modbus.hybrids import Huawei, SungrowSh, VictronGx
from simulator.modbus.server import HOST
from simulator.modbus.sunspec import SolarEdge, SunSpecHybrid
from simulator.modbus.wallboxes.alfen import Alfen
from simulator.modbus.wallboxes.go_e import GoE
from simulator.modbus.wallboxes.heidelberg import Heidelberg
from simulator.modbus.wallboxes.keba import KebaP30, KebaP40
from simulator.modbus.wallboxes.victron_evcs import VictronEvcs
from simulator.wallbox import Wallbox

from .modbus_site import GRID, WALLBOXES, Site, longest_rest_s, until, written
from .sockets import ticking


@pytest.fixture
async def site(home, socket_enabled):
    async with Site(home) as site:
        yield site


async def test_a_heidelberg_that_cannot_show_its_lock_charges(site):
    box = await site.wallbox("heidelberg", "instant", layout=0x0107)
    assert (box.drawn_a, site.home.issues) == (16, [])


async def test_a_wallbox_that_cannot_be_armed_is_asked_less_and_less_often(home, site):
    await site.start(wallboxes=[box := Wallbox(id="a", plugged=False)])
    unit = Heidelberg(box)
    unit.holding[259] = 0
    await site.add("charge_point", "heidelberg", unit)
    await site.run(40)
    assert (len(written(unit, 257)) <= 6, home.issues) == (True, ["not_ready"])
    assert written(unit, 262)[-1] == [0]
    unit.holding[259] = 1
    await until(site, lambda: not home.issues)


@pytest.mark.parametrize("habit", [{"safe_a": 16}, {"validity_s": 3600}])
async def test_a_start_that_could_not_be_armed_is_not_let_through_on_its_repeat(home, site, habit):
    await site.start(wallboxes=[box := Wallbox(id="a")])
    await site.add("charge_point", "alfen", Alfen(box, **habit))
    await site.run(10)
    assert (box.drawn_a, home.issues) == (0, ["not_ready"])
    await home.set_mode("wallbox", "instant")
    assert max(await site.run(45, lambda: box.drawn_a)) == 0


async def test_a_wallbox_that_can_no_longer_be_armed_is_lowered_but_not_raised(home, site):
    box = await site.wallbox("heidelberg", "instant")
    site.units[0].holding[259] = 0
    await home.set_options(safe_current_a=8)
    await until(site, lambda: "not_ready" in home.issues)
    await home.set_number("number.wallbox_maximum_current", 10)
    assert await until(site, lambda: box.offered_a == 10) <= 3
    await home.set_number("number.wallbox_maximum_current", 16)
    assert max(await site.run(90, lambda: box.offered_a)) == 10


async def test_a_decrease_waits_only_for_the_gap_after_a_kebas_last_write(home, site):
    box = await site.wallbox("keba", "instant", KebaP30)
    site.units[0].writes.clear()
    await until(site, lambda: written(site.units[0], 5018))
    home.house.phase_load_w = (2000, 0, 0)
    assert 4 <= await until(site, lambda: box.offered_a < 16) <= 7


async def test_an_overload_does_not_wait_for_a_keba_to_be_armed(home, site):
    box = await site.wallbox("keba", "instant", KebaP30)
    unit = site.units[0]
    unit.writes.clear()
    await home.set_options(safe_current_a=8)
    await until(site, lambda: written(unit, 5016))
    home.house.phase_load_w = (4000, 0, 0)
    assert await until(site, lambda: not box.enabled) <= 3


async def test_a_decrease_does_not_wait_for_the_fallback_of_the_one_before(home, site):
    box = await site.wallbox("keba", "instant", KebaP30)
    await home.set_options(safe_current_a=16)
    await site.run(15)
    await home.set_number("number.wallbox_maximum_current", 12)
    await until(site, lambda: box.offered_a == 12)
    await home.set_number("number.wallbox_maximum_current", 8)
    # It takes a write every 5 s.
    assert await until(site, lambda: box.offered_a == 8) <= 7
    await until(site, lambda: written(site.units[0], 5016)[-1] == [8000])


@pytest.mark.parametrize(
    ("profile", "unit_type"),
    [("heidelberg", Heidelberg), ("keba", KebaP30), ("keba", KebaP40), ("alfen", Alfen)],
)
async def test_a_stop_reaches_a_wallbox_whose_reads_fail_and_lasts(home, site, profile, unit_type):
    box = await site.wallbox(profile, "instant", unit_type)
    site.units[0].read = lambda *_: ExcCodes.GATEWAY_NO_RESPONSE
    await site.run(12)
    await home.set_mode("wallbox", "off")
    assert await until(site, lambda: not box.enabled) <= 3
    assert max(await site.run(100, lambda: box.offered_a)) == 0
    if unit_type is not Alfen:
        await site.unload()
        assert max(await site.run(70, lambda: box.offered_a)) == 0


async def test_a_fallback_of_0_that_is_refused_while_reads_fail_is_sent_again(home, site):
    box = await site.wallbox("heidelberg", "instant")
    unit, write = site.units[0], site.units[0].write
    unit.read = lambda *_: ExcCodes.DEVICE_FAILURE
    unit.write = lambda *args: write(*args) if args[1] == 261 else ExcCodes.DEVICE_FAILURE
    await site.run(5)
    await home.set_mode("wallbox", "off")
    await site.run(5)
    assert (box.enabled, unit.holding[262]) == (False, 60)
    del unit.write
    await until(site, lambda: unit.holding[262] == 0, 8)


async def test_a_stop_gets_through_a_connection_that_hangs(home, site):
    box = await site.wallbox("go_e", "instant")
    site.servers[0].hang()
    await home.set_mode("wallbox", "off")
    assert await until(site, lambda: not box.enabled) <= 9


async def test_a_go_e_that_ignores_its_current_says_so(home, site):
    await site.start(wallboxes=[box := Wallbox(id="a")])
    unit = GoE(box)
    unit.holding[299], unit.ignores_current = 6, True
    await site.add("charge_point", "go_e", unit)
    await home.set_mode("wallbox", "instant")
    await site.run(10)
    assert home.issues == ["not_ready"]
    assert (box.offered_a, home.subentry("Wallbox").data["min_write_interval_s"]) == (6, 30)
    unit.ignores_current = False
    await until(site, lambda: box.offered_a == 16 and not home.issues)


async def test_nothing_is_written_to_another_device_at_a_wallboxs_address(home, site):
    await site.wallbox("heidelberg", "instant")
    unit = site.units[0]
    unit.layout, unit.exception = 0x4242, ExcCodes.ILLEGAL_ADDRESS
    await site.run(3)
    unit.exception = None
    await site.run(8)
    unit.writes.clear()
    await home.set_mode("wallbox", "off")
    await site.run(5)
    assert not unit.writes


async def test_nothing_is_written_to_another_device_that_refuses_our_registers(home, site):
    await site.wallbox("go_e", "instant")
    unit, other = site.units[0], VictronEvcs(Wallbox(id="b"))
    unit.read, unit.write = other.read, other.write
    await site.run(10)
    unit.writes.clear()
    await home.set_mode("wallbox", "off")
    await site.run(5)
    assert not unit.writes


@pytest.mark.parametrize(
    ("profile", "stored_s", "interval_s"), [("go_e", 5, 30), ("go_e", 10, 10), ("keba", 5, 5)]
)
async def test_a_go_e_from_the_first_release_is_paced_as_a_new_one(
    home, site, profile, stored_s, interval_s
):
    await site.start(wallboxes=[box := Wallbox(id="a")])
    await site.add("charge_point", profile, WALLBOXES[profile](box))
    await site.unload()
    entries, point = home.hass.config_entries, home.subentry("Wallbox")
    data = {**point.data, "min_write_interval_s": stored_s}
    entries.async_update_subentry(home.entry, point, data=data)
    entries.async_update_entry(home.entry, minor_version=1)
    await site.load()
    assert home.subentry("Wallbox").data["min_write_interval_s"] == interval_s


@pytest.mark.parametrize(("profile", "unit_type"), [("keba", KebaP30), ("heidelberg", Heidelberg)])
async def test_a_removed_wallbox_goes_on_offering_6_a(home, site, profile, unit_type):
    await site.start(wallboxes=[box := Wallbox(id="a")])
    await site.add("charge_point", profile, unit := unit_type(box))
    await site.run(11)
    assert unit.writes
    assert not box.enabled
    home.hass.config_entries.async_remove_subentry(home.entry, home.subentry("Wallbox").subentry_id)
    await site.run(25)
    for _ in range(600):
        unit.advance(unit.now_s + 1)
    assert (box.offered_a, home.issues) == (6, [])


async def test_a_shared_connection_that_hangs_is_renewed(home, site):
    house = await site.start(pv=5000, batteries=[battery := Battery()])
    port = await site.serve(SunSpecHybrid(house, battery))
    other = MockConfigEntry(domain="other")
    other.add_to_hass(home.hass)
    unit = async_get_unit(home.hass, other, ModbusTcpParams(host=HOST, port=port), 1)
    forms = modbus_forms("sunspec", "tcp", port, 1)
    await ticking(home, home.add("inverter", *forms, {"next_step_id": "share"}, {}))
    await site.run(3)
    site.servers[0].hang()
    house.pv = 4000
    await until(site, lambda: home.state("sensor.inverter_power").startswith("4000"), 45)
    await ticking(home, unit.disconnect())


@pytest.mark.parametrize("mishap", [None, ExcCodes.DEVICE_BUSY])
async def test_one_lost_or_busy_reply_costs_no_reading(home, site, mishap):
    house = await site.start(pv=5000)
    await site.add("inverter", "huawei", unit := Huawei(house))
    await until(site, lambda: home.state("sensor.inverter_power") != "unavailable")
    unit.mishaps.append(mishap)
    house.pv = 4000
    seen = await site.run(24, lambda: home.state("sensor.inverter_power"))
    assert ("unavailable" in seen, float(seen[-1]), list(unit.mishaps)) == (False, 4000, [])


async def held(site, profile, unit_type):
    """A battery that is held for a car on entities."""
    home, battery = site.home, Battery()
    house = await site.start(batteries=[battery], wallboxes=[box := Wallbox(id="a", max_a=10)])
    await home.add("charge_point", wallbox_form(box), status_form(box))
    await site.add("battery", profile, unit := unit_type(house, battery), control="modes")
    await home.set_mode("a", "instant")
    await until(site, lambda: battery.mode == "hold", 150)
    await site.run(5)
    return unit


@pytest.mark.parametrize(("way_out", "reply_s"), [("shutdown", 0), ("unload", 1)])
async def test_a_huawei_is_put_back_over_a_new_connection(home, site, way_out, reply_s):
    unit = await held(site, "huawei", Huawei)
    unit.silent = True
    await until(site, lambda: not site.servers[0].active_connections)
    unit.silent, unit.reply_s = False, reply_s
    if way_out == "shutdown":
        await ticking(home, home.hass.async_stop())
    else:
        await site.unload()
    assert (unit.holding[47078], home.issues) == (5000, [])


@pytest.mark.parametrize(
    ("profile", "unit_type"),
    [("huawei", Huawei), ("sungrow_sh", SungrowSh), ("victron_gx", VictronGx)],
)
async def test_a_put_back_is_sent_while_reads_fail(site, profile, unit_type):
    unit = await held(site, profile, unit_type)
    unit.read = lambda *_: ExcCodes.DEVICE_FAILURE
    await site.run(7)
    await site.unload()
    await site.run(2)
    assert unit.battery.mode == "auto"


async def test_a_battery_that_is_gone_leaves_time_to_shut_down(home, site, caplog):
    unit = await held(site, "huawei", Huawei)
    unit.silent = True
    await ticking(home, home.hass.async_stop())
    assert (home.issues, "Timed out" in caplog.text) == (["left_held"], False)


@pytest.mark.parametrize(
    ("profile", "unit_type", "interval_s"), [("huawei", Huawei, 30), ("sungrow_sh", SungrowSh, 10)]
)
async def test_a_batterys_writes_are_paced(home, site, profile, unit_type, interval_s):
    unit = await held(site, profile, unit_type)
    await home.set_mode("a", "off")
    await until(site, lambda: unit.battery.mode == "auto")
    await home.set_mode("a", "instant")
    await until(site, lambda: unit.battery.mode == "hold")
    await home.set_mode("a", "off")
    # The interval runs from the command, which takes a few requests to show.
    assert await until(site, lambda: unit.battery.mode == "auto") >= interval_s * 0.7


async def test_a_renewal_that_is_refused_is_tried_less_and_less_often(site):
    unit = await held(site, "sunspec", SunSpecHybrid)
    unit.write = lambda *_: ExcCodes.ILLEGAL_VALUE
    unit.writes.clear()
    await site.run(40)
    assert 2 <= len(unit.writes) <= 6
    del unit.write


@pytest.mark.parametrize("packs", [0, 1])
async def test_a_solaredge_that_is_silent_on_what_it_lacks(home, site, packs):
    await site.start()
    unit = SolarEdge()
    unit.unanswered = {unit.end, *range(0xE100 + 0x100 * packs, 0xF000)}
    if packs:
        unit.add_pack(0xE100, "A", 1000)
    await site.add("inverter", "solaredge", unit)
    await until(site, lambda: home.state("sensor.inverter_power") != "unavailable", 70)
    assert home.number("sensor.inverter_power") == (4000 if packs else 2950)


async def test_a_solaredge_reply_may_take_12_s(home, site):
    await site.start()
    await site.add("inverter", "solaredge", unit := SolarEdge())
    await site.run(3)
    unit.reply_s = 12
    seen = await site.run(15, lambda: home.state("sensor.inverter_power"))
    unit.reply_s = 0
    await site.run(13)
    assert "unavailable" not in seen


async def test_a_silent_solaredge_follower_does_not_cost_the_leaders_grid_meter(home, site):
    await home.build(load=300)
    leader, follower = SolarEdge(("Export+Import", 900)), SolarEdge()
    leader.add_pack(0xE100, "A", 1000)
    await site.metered_by("solaredge", port := await site.serve(leader, {2: follower}))
    await ticking(home, home.add("inverter", *modbus_forms("solaredge", "tcp", port, 2), {}))
    await site.run(5)
    follower.silent = True
    # Its first silence may be a slow reply, and gets the whole 15 s.
    assert "unavailable" not in await site.run(20, lambda: home.state(GRID))
    assert longest_rest_s(await site.run(150, lambda: len(leader.reads))) <= 5
    assert (home.number(GRID), home.state("sensor.inverter_power")) == (-900, "unavailable")
    follower.silent = False
    await until(site, lambda: home.state("sensor.inverter_power") != "unavailable", 70)


async def test_a_solaredge_battery_is_not_given_up_for_one_lost_reply(home, site):
    await site.start()
    unit = SolarEdge()
    unit.add_pack(0xE100, "A", 1000)
    unit.unanswered = range(0xE100, 0xF000)
    forms = modbus_forms("solaredge", "tcp", await site.serve(unit), 1)
    adding = asyncio.ensure_future(home.add("battery", *forms, {}))
    await until(site, lambda: any(address >= 0xE100 for _, address, _ in unit.reads))
    unit.unanswered = ()
    await ticking(home, adding)
    assert home.subentry("Battery").data["capacity_kwh"] == 9.7


async def test_a_gx_meter_that_turns_up_late_is_found(home, site):
    unit = VictronGx(await home.build(pv=1200, load=300))
    await site.metered_by("victron_gx", await site.serve(unit))
    unit.meter_id = None
    await site.run(3)
    assert home.state(GRID) == "unavailable"
    unit.meter_id = 31
    await until(site, lambda: home.state(GRID) != "unavailable")
    assert home.number(GRID) == -900


async def test_a_sungrows_lost_meter_is_not_0_w_after_a_restart(home, site):
    unit = SungrowSh(await home.build(load=3000))
    await site.metered_by("sungrow_sh", await site.serve(unit))
    unit.is_lost = True
    await site.unload()
    await site.load()
    assert set(await site.run(20, lambda: home.state(GRID))) == {"unavailable"}
    unit.is_lost = False
    await until(site, lambda: home.state(GRID) != "unavailable", 10)
