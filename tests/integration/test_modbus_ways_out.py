"""Modbus devices and their watchdogs under the guard, the owner's hand and the ways out."""

import asyncio
from itertools import groupby

import pytest

from simulator.battery import Battery
from simulator.demo.bus import modbus_forms
from simulator.modbus.hybrids import Huawei, SungrowSh, VictronGx
from simulator.modbus.server import put, start, words
from simulator.modbus.wallboxes.go_e import GoE
from simulator.modbus.wallboxes.heidelberg import Heidelberg
from simulator.modbus.wallboxes.keba import KebaP30, KebaP40
from simulator.wallbox import Wallbox

from .modbus_site import Site
from .sockets import serial_line, ticking

pytestmark = pytest.mark.long

CYCLE = "custom_components.energy_arbiter.core.engine.Engine.cycle"
HYBRIDS = {"huawei": Huawei, "sungrow_sh": SungrowSh, "victron_gx": VictronGx}


def broken(*_, **__):
    raise ArithmeticError("a bug")


@pytest.fixture
async def site(home, socket_enabled):
    async with Site(home) as site:
        yield site


@pytest.mark.parametrize("profile", ["heidelberg", "keba", "alfen"])
@pytest.mark.parametrize("cause", ["off", "fuse"])
async def test_a_car_that_the_guard_has_stopped_stays_stopped(
    home, site, monkeypatch, profile, cause
):
    box = await site.wallbox(profile, "instant")
    assert box.drawn_a == 16
    monkeypatch.setattr(CYCLE, broken)
    await site.run(20)
    if cause == "off":
        await home.set_mode("wallbox", "off")
    else:
        home.house.phase_load_w = (4000, 0, 0)
    await site.run(25)
    assert (box.drawn_a, home.issues) == (0, ["control_failed"])
    await site.run(90)
    assert box.drawn_a == 0


async def test_off_under_the_guard_stops_a_modbus_wallbox_that_started_by_itself(
    home, site, monkeypatch
):
    box = await site.wallbox("go_e", "solar")
    monkeypatch.setattr(CYCLE, broken)
    await site.run(60)
    assert (box.drawn_a, home.issues) == (0, ["control_failed"])
    site.units[0].accept(299, [16])
    site.units[0].accept(337, [0])
    home.house.phase_load_w = (2300, 0, 0)
    await site.run(30)
    await home.set_mode("wallbox", "off")
    await site.run(60)
    assert (box.drawn_a, max(home.house.phases_a) <= 20) == (0, True)


async def test_the_guard_holds_a_modbus_battery_that_charges_over_the_fuse(home, site, monkeypatch):
    battery = Battery()
    house = await site.start(batteries=[battery])
    await site.add("battery", "huawei", unit := Huawei(house, battery), control="modes")
    await site.run(40)
    monkeypatch.setattr(CYCLE, broken)
    await site.run(60)
    charge_by_hand(unit)
    house.phase_load_w = (3500, 0, 0)
    await site.run(90)
    assert home.issues == ["control_failed"]
    assert max(house.phases_a) <= 20


async def test_off_is_not_undone_on_an_alfen_that_comes_back(home, site):
    box = await site.wallbox("alfen", "off")
    site.units[0].silent = True
    await site.run(90)
    assert box.drawn_a == 6
    site.units[0].silent = False
    box.log.clear()
    await site.run(120)
    assert [value for _, what, value in box.log if what == "enabled"] == [False], list(box.log)


async def test_a_start_that_is_overtaken_by_off_leaves_the_fallback_at_0(home, site):
    box = await site.wallbox("keba", "off")
    await home.set_mode("wallbox", "instant")
    await site.run(4)
    await home.set_mode("wallbox", "off")
    await site.run(60)
    assert (box.drawn_a, box.energy_wh) == (0, 0)
    await site.unload()
    await site.run(90)
    assert box.drawn_a == 0


@pytest.mark.parametrize("profile", ["heidelberg", "keba"])
async def test_off_just_before_an_unload_keeps_a_modbus_wallbox_paused(home, site, profile):
    box = await site.wallbox(profile, "instant")
    assert box.drawn_a == 16
    await home.set_mode("wallbox", "off")
    await site.unload()
    await site.run(10)
    assert box.drawn_a == 0
    await site.run(90)
    assert box.drawn_a == 0


async def test_watch_only_does_not_let_our_watchdog_cut_a_charge(home, site):
    box = await site.wallbox("keba", "instant", KebaP30)
    assert box.drawn_a == 16
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await site.run(90)
    assert box.drawn_a == 16


def charge_by_hand(unit):
    """What the maker's app writes for a charge from the grid."""
    if isinstance(unit, Huawei):
        put(unit.holding, 47247, words("I", 5000))
        unit.holding |= {47087: 1, 47246: 1, 47100: 1}
    elif isinstance(unit, SungrowSh):
        unit.holding |= {13049: 2, 13050: 0xAA, 13051: 5000}
    else:
        unit.holding[2901] = 900


@pytest.mark.parametrize("profile", HYBRIDS)
async def test_a_modbus_battery_held_for_a_car_is_left_to_its_owners_charge(home, site, profile):
    battery, box = Battery(), Wallbox(id="a", max_a=10)
    house = await site.start(batteries=[battery], wallboxes=[box])
    await site.add("battery", profile, unit := HYBRIDS[profile](house, battery), control="modes")
    await site.run(30)
    await site.add("charge_point", "go_e", GoE(box))
    await site.run(30)
    await home.set_mode("wallbox", "instant")
    await site.run(95)
    assert (box.drawn_a, battery.mode) == (10, "hold")
    charge_by_hand(unit)
    seen = await site.run(120, lambda: (round(battery.power_w), home.reason("battery")))
    assert seen[-1] == (5000, "charged_by_owner"), list(dict.fromkeys(seen))


async def test_a_new_address_for_the_same_wallbox_raises_no_issue(home, site):
    box = await site.wallbox("go_e", "off")
    await site.servers.pop().shutdown()
    port = await site.serve(site.units[0])
    await site.run(5)
    await ticking(home, home.change("Wallbox", *modbus_forms("go_e", "tcp", port, 1), {}))
    await site.run(60)
    assert (home.state("sensor.wallbox_status"), box.drawn_a) == ("connected", 0)
    assert home.issues == []


@pytest.mark.parametrize("unit_type", [KebaP30, KebaP40])
async def test_a_keba_that_fits_the_fuse_is_not_cut_back_as_its_car_starts(home, site, unit_type):
    box = Wallbox(id="a")
    house = await site.start(wallboxes=[box])
    await site.add("charge_point", "keba", unit_type(box))
    await site.run(15)
    await home.set_mode("wallbox", "instant")
    seen = await site.run(90, lambda: (max(house.phases_a), box.offered_a))
    assert max(phase_a for phase_a, _ in seen) < 17
    assert [offered_a for offered_a, _ in groupby(item[1] for item in seen)] == [0, 16]


@pytest.mark.parametrize("silent_s", [0, 2])
async def test_the_only_device_on_a_serial_line_can_be_given_another_baud_rate(
    home, site, silent_s
):
    """While the dialog waits for an answer, the site goes on and finds its line taken."""
    box = Wallbox(id="a")
    await site.start(wallboxes=[box])
    site.units.append(unit := Heidelberg(box))
    site.servers.append(server := await start({1: unit}, 0, rtu=True))
    forms = modbus_forms("heidelberg", "serial", 502, 1)
    async with serial_line(server.port) as address:
        forms[2] |= {"address": address, "serial": {"baudrate": 9600, "parity": "n"}}
        await ticking(home, home.add("charge_point", *forms, {}))
        await site.run(10)
        forms[2]["serial"] = {"baudrate": 19200, "parity": "n"}
        if silent_s:
            unit.silent = True
            unanswered = asyncio.ensure_future(home.change("Wallbox", *forms[:3]))
            await site.run(silent_s)
            with pytest.raises(AssertionError, match="wrong_unit"):
                await ticking(home, unanswered)
            unit.silent = False
        await ticking(home, home.change("Wallbox", *forms, {}))
        await site.run(10)
        shown = (home.state("sensor.wallbox_status"), home.issues)
        await site.unload()
    assert (home.subentry("Wallbox").data["baudrate"], shown) == (19200, ("connected", []))


async def test_a_battery_changed_during_its_put_back_leaves_no_connection_open(home, site):
    """Many devices take one connection only, so one that is left open locks everyone out."""
    battery, box = Battery(), Wallbox(id="a", max_a=10)
    house = await site.start(batteries=[battery], wallboxes=[box])
    await site.add("battery", "sungrow_sh", unit := SungrowSh(house, battery), control="modes")
    await site.add("charge_point", "go_e", GoE(box))
    await home.set_mode("wallbox", "instant")
    await site.run(125)
    assert battery.mode == "hold"
    unit.write = lambda *_: None
    await home.set_mode("wallbox", "off")
    await site.run(35)
    assert battery.mode == "hold"
    forms = modbus_forms("sungrow_sh", "tcp", site.servers[0].port, 1)
    await ticking(home, home.change("Battery", *forms, {"control": "modes", "capacity_kwh": 12}))
    await site.run(5)
    del unit.write
    await site.run(60)
    await site.unload()
    await site.run(1)
    assert (battery.mode, site.servers[0].active_connections) == ("auto", {})
