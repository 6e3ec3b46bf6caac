"""A meter that is gone has no reading, whatever answers in its place."""

import pytest

from simulator.house import House
from simulator.modbus.hybrids import Huawei, SungrowSh, VictronGx
from simulator.modbus.meters import Em24, Sdm120, Sdm630, ShellyPro3Em
from simulator.modbus.sunspec import SunSpecMeter

UNITS = {
    "sdm630": Sdm630,
    "sdm120": Sdm120,
    "em24": Em24,
    "shelly_pro_3em": ShellyPro3Em,
    "sunspec": SunSpecMeter,
    "huawei": Huawei,
    "sungrow_sh": SungrowSh,
    "victron_gx": VictronGx,
}


async def grid(device):
    meter = (await device.async_read()).meter
    return (meter.power_w, meter.currents_a) if meter else (None, None)


@pytest.mark.parametrize("key", UNITS)
async def test_zeros_are_a_reading_only_with_a_voltage(connect, key):
    unit = UNITS[key](House(pv=900, load=900))
    device = await connect(key, unit)
    assert (await grid(device))[0] == 0
    unit.is_lost = True
    assert await grid(device) == (None, None)
    unit.is_lost = False
    assert (await grid(device))[0] == 0


async def test_a_sungrow_that_never_shows_a_voltage_may_read_0(connect):
    unit = SungrowSh(House(pv=900, load=900))
    unit.old_firmware = True
    assert await grid(await connect("sungrow_sh", unit)) == (0, None)


async def test_a_sungrow_whose_voltage_is_always_0_may_read_0_once_it_has_shown_a_power(connect):
    class BehindDongle(SungrowSh):
        voltage_v, phases_w = 0.0, (0, 0, 0)

    device = await connect("sungrow_sh", unit := BehindDongle(House()))
    assert await grid(device) == (None, None)
    for power_w in (5, 0):
        unit.phases_w = (power_w, 0, 0)
        assert await grid(device) == (power_w, None)


@pytest.mark.parametrize("meter_id", [1, 40, 247])
async def test_a_gx_that_drops_its_meter_still_shows_the_sun(connect, meter_id):
    unit = VictronGx(House(pv=1200, load=300))
    unit.meter_id = meter_id
    device = await connect("victron_gx", unit)
    assert await grid(device) == (-900, None)
    unit.meter_id = None
    snapshot = await device.async_read()
    assert (snapshot.meter, snapshot.inverter.pv_w) == (None, 1200)
    unit.meter_id = meter_id
    assert await grid(device) == (-900, None)


@pytest.mark.parametrize(("setting", "power_w"), [({2718: 0}, None), ({2718: 1}, 360), ({}, 360)])
async def test_a_gx_input_is_the_grid_unless_it_is_set_to_have_a_meter(connect, setting, power_w):
    unit = VictronGx(House())
    unit.meter_id = None
    del unit.holding[2718]
    unit.holding |= setting
    device = await connect("victron_gx", unit)
    assert await grid(device) == (power_w, None)
    unit.reads.clear()
    await device.async_read()
    assert len(unit.reads) == 1
