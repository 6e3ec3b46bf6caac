"""A SunSpec inverter's power limit, in closed loop over real sockets."""

import pytest
from pymodbus.constants import ExcCodes

from simulator.demo.bus import modbus_forms
from simulator.inverter import Inverter
from simulator.modbus.sunspec_inverter import SunSpecInverter

from .modbus_site import Site, longest_rest_s, until
from .roof import SUN_W, SWITCH, curtail, set_price
from .sockets import ticking

pytestmark = pytest.mark.long
MODELS = pytest.mark.parametrize("model_id", [123, 704])
# The limit in percent, and whether it is in force.
NONE, OPERATORS = (60, False), (45.5, True)


@pytest.fixture
async def site(home, socket_enabled):
    async with Site(home) as site:
        yield site


async def build(site, found=NONE, model_id=123, **unit):
    inverter = Inverter(kind="power", limit_w=found[0] * 100, is_enabled=found[1])
    house = await site.start(pv=SUN_W, inverter=inverter)
    await set_price(site.home, -0.05)
    return SunSpecInverter(house, model_id, **unit)


async def add(site, unit):
    await site.add("inverter", "sunspec", unit, name="Roof")
    await site.run(10)
    return unit


async def throttled(site, found=NONE, model_id=123):
    unit = await add(site, await build(site, found, model_id))
    assert not unit.writes
    await curtail(site.home)
    await site.run(40)
    assert abs(site.home.house.grid_w) < 150
    return unit


def fall_silent(site, unit, seconds):
    """Only the inverter lives on."""
    for _ in range(seconds):
        site.home.house.step()
        unit.advance(site.home.house.now_s)


@MODELS
@pytest.mark.parametrize("found", [NONE, OPERATORS])
async def test_it_is_kept_up_within_the_found_limit_and_all_is_put_back(site, found, model_id):
    home, unit = site.home, await build(site, found, model_id)
    registers = {k: v for k, v in unit.holding.items() if k >= unit.controls}
    unit.fails_read_after_write = True
    await add(site, unit)
    await curtail(home)
    await site.run(40)
    assert max(map(abs, await site.run(150, lambda: home.house.grid_w))) < 150
    home.house.load = 5500
    outputs_w = await site.run(60, lambda: unit.inverter.output_w)
    assert max(outputs_w) == pytest.approx(4500 if found[1] else 5500, abs=100)
    await curtail(home, on=False)
    await site.run(8)
    assert {k: v for k, v in unit.holding.items() if k >= unit.controls} == registers
    assert (unit.inverter.output_w, home.issues) == (4550 if found[1] else SUN_W, [])


@pytest.mark.parametrize(
    ("model_id", "found", "output_w"),
    [(123, NONE, SUN_W), (704, NONE, SUN_W), (704, OPERATORS, 4550), (123, OPERATORS, 300)],
)
async def test_it_lapses_only_where_the_found_limit_survives(site, model_id, found, output_w):
    unit = await throttled(site, found, model_id)
    fall_silent(site, unit, 140)
    assert unit.inverter.output_w == pytest.approx(output_w, abs=100)


@MODELS
async def test_our_timer_does_not_end_a_limit_that_someone_sets_meanwhile(site, model_id):
    unit = await throttled(site, NONE, model_id)
    unit.set_limit(30, is_on=True)
    await site.run(8)
    fall_silent(site, unit, 140)
    assert unit.inverter.output_w <= 3000
    await site.run(8)
    await site.unload()
    assert unit.setting == (30, 1, 0)
    await site.load()


@pytest.mark.parametrize("found", [NONE, OPERATORS])
@pytest.mark.parametrize("down_s", [0, 140])
async def test_the_next_start_pays_what_could_not_be_put_back(site, found, down_s):
    home, unit = site.home, await throttled(site, found)
    unit.is_read_only = True
    await site.unload()
    unit.is_read_only, home.house.pv = False, 0
    fall_silent(site, unit, down_s)
    await site.load()
    await site.run(10)
    assert (unit.setting, home.issues) == ((*found, 0), [])


async def test_removing_it_pays(site):
    home, unit = site.home, await throttled(site)
    home.hass.config_entries.async_remove_subentry(home.entry, home.subentry("Roof").subentry_id)
    await site.run(10)
    assert (unit.setting, home.issues) == ((*NONE, 0), [])


async def test_one_that_restarts_without_its_limit_is_throttled_again(site):
    unit = await throttled(site)
    unit.silent = True
    await site.run(20)
    unit.silent = False
    unit.set_limit(100, is_on=False)
    await site.run(10)
    await until(site, lambda: abs(site.home.house.grid_w) < 150, 90)
    assert unit.setting[1:] == (1, 120)


async def test_one_that_takes_no_writes_is_reported_and_owed_nothing(site):
    home, unit = site.home, await build(site)
    unit.is_read_only = True
    await add(site, unit)
    await curtail(home)
    await site.run(15)
    assert (home.issues, home.number("sensor.home_pv_power")) == (["command_failed"], SUN_W)
    await curtail(home, on=False)
    await site.run(40)
    assert home.issues == []


@pytest.mark.parametrize("habit", ["slow", "unanswered"])
async def test_writes_do_not_starve_the_polls(site, habit):
    home, unit = site.home, await add(site, await build(site))
    written = range(unit.controls + 5, unit.controls + 10)
    if habit == "slow":
        unit.delays_s = dict.fromkeys(written, 2.0)
    else:
        unit.unanswered = written
    await curtail(home)
    polls = await site.run(90, lambda: sum(at < unit.controls for _, at, _ in unit.reads))
    assert len(unit.writes) >= 3
    assert longest_rest_s(polls) <= 5
    assert home.state("sensor.home_pv_power") != "unavailable"
    unit.delays_s, unit.unanswered = {}, ()


async def test_controls_that_cannot_be_read_cost_no_reading_and_get_no_write(site):
    home, unit = site.home, await add(site, await build(site))
    read = unit.read
    unit.read = lambda function, address, count: (
        ExcCodes.DEVICE_FAILURE if address == unit.controls else read(function, address, count)
    )
    await site.run(8)
    await curtail(home)
    await site.run(30)
    assert (list(unit.writes), home.number("sensor.home_pv_power"), home.issues) == ([], SUN_W, [])


@pytest.mark.parametrize("lack", ["sma", "timer"])
async def test_a_limit_that_may_be_stored_or_misread_is_not_offered(site, lack):
    unit = await build(site, manufacturer="SMA" if lack == "sma" else "Acme")
    if lack == "timer":
        unit.holding[unit.controls + 7] = 0xFFFF
    await add(site, unit)
    assert site.home.subentry("Roof")
    assert site.home.hass.states.get(SWITCH) is None


async def test_an_earlier_inverter_gets_it_by_reconfiguring(site):
    home, unit = site.home, await build(site)
    await site.add("inverter", "sunspec", unit, name="Roof", use_limit=False)
    assert home.hass.states.get(SWITCH) is None
    forms = modbus_forms("sunspec", "tcp", site.servers[0].port, 1)
    await ticking(home, home.change("Roof", *forms, {"use_limit": True}))
    await site.run(5)
    assert home.state(SWITCH) == "off"
