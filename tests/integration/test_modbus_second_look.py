"""What a device lacked or refused is looked for again, while its readings go on."""

import pytest
from pymodbus.constants import ExcCodes

from simulator.battery import Battery
from simulator.modbus.hybrids import Huawei, SungrowSh, VictronGx
from simulator.modbus.server import put, words
from simulator.modbus.sunspec import SolarEdge, SunSpecHybrid

from .modbus_site import GRID, Site, longest_rest_s, until


@pytest.fixture
async def site(home, socket_enabled):
    async with Site(home) as site:
        yield site


def refuse(unit, addresses):
    read = unit.read
    unit.read = lambda *args: ExcCodes.ILLEGAL_ADDRESS if args[1] in addresses else read(*args)


async def test_registers_that_were_refused_for_a_while_are_read_again(home, site):
    unit = Huawei(await home.build(load=3000))
    await site.metered_by("huawei", await site.serve(unit))
    # The second look is over, and the third is three minutes away.
    await site.run(240)
    refuse(unit, range(37100, 37200))
    await site.run(40)
    assert home.state(GRID) == "unavailable"
    del unit.read
    await until(site, lambda: home.state(GRID) != "unavailable", 100)


@pytest.mark.parametrize("habit", ["silent", "no_rating"])
async def test_a_solaredge_battery_that_is_away_at_a_restart_comes_back(home, site, habit):
    await site.start()
    unit = SolarEdge()
    unit.add_pack(0xE100, "A", -3000)
    await site.add("battery", "solaredge", unit, add_inverter=True)
    await site.unload()
    if habit == "silent":
        unit.unanswered = range(0xE100, 0xF000)
    else:
        put(unit.holding, 0xE142, words("f", -3.4028234e38, low_first=True))
    await site.load()
    await site.run(40)
    assert home.state("sensor.battery_power") == "unavailable"
    unit.unanswered = ()
    unit.add_pack(0xE100, "A", -3000)
    await until(site, lambda: home.state("sensor.battery_power") != "unavailable", 70)
    await site.run(3)
    assert (home.number("sensor.battery_power"), home.number("sensor.pv_power")) == (-3000, 0)


async def test_a_gx_that_is_set_to_meter_by_its_own_input_gives_a_grid_reading(home, site):
    unit = VictronGx(await home.build(pv=1200, load=300))
    await site.metered_by("victron_gx", await site.serve(unit))
    unit.meter_id = None
    await until(site, lambda: home.state(GRID) == "unavailable", 5)
    unit.holding[2718] = 1
    await until(site, lambda: home.state(GRID) != "unavailable", 70)


@pytest.mark.parametrize("reply_s", [None, 8])
async def test_looking_for_a_battery_that_is_not_there_holds_up_no_poll(home, site, reply_s):
    """The inverter says so with silence, or with a refusal that comes after we have gone on."""
    await home.build(load=300)
    unit = SolarEdge(("Export+Import", 900))
    unit.unanswered = range(0xE100, 0xF000)
    await site.metered_by("solaredge", await site.serve(unit))
    if reply_s:
        unit.unanswered, unit.delays_s = (), {0xE142: reply_s}
    unit.reads.clear()
    seen = await site.run(90, lambda: (home.number(GRID), len(unit.reads)))
    assert any(address >= 0xE100 for _, address, _ in unit.reads)
    assert ({grid_w for grid_w, _ in seen}, home.issues) == ({-900}, [])
    assert longest_rest_s(seen) <= 5


@pytest.mark.parametrize(
    ("profile", "unit_type", "first_read"),
    [("huawei", Huawei, 30000), ("sungrow_sh", SungrowSh, 5000), ("sunspec", SunSpecHybrid, 40000)],
)
@pytest.mark.parametrize("fails", [False, True])
async def test_a_look_costs_no_reading(home, site, profile, unit_type, first_read, fails):
    house = await site.start(pv=5000, batteries=[battery := Battery()])
    await site.add("inverter", profile, unit := unit_type(house, battery))
    await until(site, lambda: home.state("sensor.inverter_power") != "unavailable")
    refuse(unit, [first_read] * fails)
    unit.reads.clear()
    assert set(await site.run(90, lambda: home.number("sensor.inverter_power"))) == {5000}
    assert [address for _, address, _ in unit.reads].count(first_read) in (1, 2)


async def test_a_second_look_keeps_a_pack_that_is_still_read(home, site):
    """One refusal of a battery's rating, while its live values are served all along."""
    await site.start()
    unit = SolarEdge()
    unit.add_pack(0xE100, "A", -1500)
    unit.add_pack(0xE200, "B", -1500)
    await site.add("battery", "solaredge", unit, add_inverter=True)
    await site.run(20)
    assert home.number("sensor.battery_power") == -3000
    read, refused = unit.read, []

    def once(function, address, count):
        if address == 0xE242 and not refused:
            refused.append(address)
            return ExcCodes.ILLEGAL_ADDRESS
        return read(function, address, count)

    unit.read = once
    seen = await site.run(200, lambda: home.state("sensor.battery_power"))
    assert refused
    assert {float(x) for x in seen} == {-3000}
