import json
import math

import pytest
from modbus_connection import ModbusError

from custom_components.energy_arbiter.devices.modbus.profile import WrongModelError
from simulator.house import House
from simulator.modbus.meters import Em24, Em24Rs485, Sdm120, Sdm630, ShellyPro3Em
from simulator.modbus.server import Unit, put, words

THREE_PHASE = {
    "sdm630": Sdm630,
    "em24": Em24,
    "em24_rs485": Em24Rs485,
    "shelly_pro_3em": ShellyPro3Em,
}
METERS = THREE_PHASE | {"sdm120": Sdm120}


def house():
    return House(pv=6900, phase_load_w=(9200, 0, 1150))


def still(meter):
    """A copy of its registers that a test can edit."""
    meter.refresh()
    unit = Unit()
    unit.input, unit.fills_gaps = meter.input, True
    return unit


def dump(data_dir, name):
    recorded = json.loads((data_dir / "modbus" / f"eastron_{name}.json").read_text())
    unit = Unit()
    unit.input = {int(address): word for address, word in recorded["registers"].items()}
    return unit, {int(at): item["value"] for at, item in recorded["expected_upstream"].items()}


async def read(connect, key, unit):
    return (await (await connect(key, unit)).async_read()).meter


@pytest.mark.parametrize(
    ("key", "name", "total_at"), [("sdm630", "sdm630", 52), ("sdm120", "sdm230", 12)]
)
async def test_a_real_dump_gives_its_recorded_values(connect, data_dir, key, name, total_at):
    unit, recorded = dump(data_dir, name)
    meter = await read(connect, key, unit)
    assert meter.power_w == pytest.approx(recorded[total_at], abs=0.001)
    assert meter.currents_a == pytest.approx([recorded.get(at, 0) for at in (6, 8, 10)], abs=0.001)
    assert meter.details["l1_voltage_v"] == pytest.approx(recorded[0], abs=0.001)
    assert meter.details["frequency_hz"] == pytest.approx(recorded[70], abs=0.001)
    assert meter.details["import_wh"] == pytest.approx(recorded[72] * 1000, abs=1.5)
    assert meter.details["export_wh"] == recorded[74]


@pytest.mark.parametrize(("key", "name"), [("sdm630", "sdm230"), ("sdm120", "sdm630")])
async def test_the_real_siblings_are_told_apart(connect, data_dir, key, name):
    with pytest.raises(WrongModelError, match="phase"):
        await connect(key, dump(data_dir, name)[0])


@pytest.mark.parametrize("key", METERS)
async def test_currents_are_signed_by_the_power(connect, key):
    meter = await read(connect, key, METERS[key](house()))
    assert meter.power_w == 3450
    assert meter.currents_a == ((30, -10, -5) if key in THREE_PHASE else (15, 0, 0))
    assert (meter.details["l1_voltage_v"], meter.details["frequency_hz"]) == (230, 50)


@pytest.mark.parametrize("key", ["sdm630", "sdm120", "em24", "shelly_pro_3em"])
async def test_export_and_energy(connect, key):
    unit = METERS[key](House(pv=3000))
    unit.import_wh = 7000
    for now_s in range(3600):
        unit.advance(now_s)
    meter = await read(connect, key, unit)
    assert meter.power_w == -3000
    assert (meter.details["import_wh"], meter.details["export_wh"]) == (7000, 3000)


@pytest.mark.parametrize(
    ("key", "other"), [(key, other) for key in METERS for other in METERS if key != other]
)
async def test_another_meter_is_refused(connect, key, other):
    with pytest.raises(WrongModelError, match="Found"):
        await connect(key, METERS[other](house()))


@pytest.mark.parametrize("key", METERS)
async def test_a_poll_is_short_and_writes_nothing(connect, key):
    unit = METERS[key](house())
    device = await connect(key, unit)
    await device.async_read()
    unit.reads.clear()
    await device.async_read()
    assert len(unit.reads) == (4 if key == "em24_rs485" else 1)
    assert not unit.writes


async def test_gaps_and_missing_details_fail_no_poll(connect):
    unit = still(Sdm630(house()))
    unit.fills_gaps = False
    del unit.input[72]
    meter = await read(connect, "sdm630", unit)
    assert meter.power_w == 3450
    assert (meter.details["import_wh"], meter.details["frequency_hz"]) == (None, 50)


@pytest.mark.parametrize(
    ("key", "addresses", "marker"),
    [
        ("sdm630", (52, 14), words("f", math.nan)),
        ("sdm630", (52, 8), words("f", math.inf)),
        ("sdm120", (12,), words("f", math.nan)),
        ("em24", (40, 14), [0xFFFF, 0x7FFF]),
    ],
)
async def test_an_error_marker_is_no_reading(connect, key, addresses, marker):
    unit = still(METERS[key](house()))
    for address in addresses:
        put(unit.input, address, marker)
    meter = await read(connect, key, unit)
    assert (meter.power_w, meter.currents_a) == (None, None)


async def test_a_meter_that_is_offline_fails_the_poll(connect):
    unit = Sdm630(house())
    device = await connect("sdm630", unit)
    unit.house.meter.online = False
    with pytest.raises(ModbusError):
        await device.async_read()


async def test_a_short_reply_fails_the_poll(connect):
    unit = Sdm630(house())
    device = await connect("sdm630", unit)
    unit.short_replies = True
    with pytest.raises(ModbusError):
        await device.async_read()
