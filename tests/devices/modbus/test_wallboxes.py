import pytest

from custom_components.energy_arbiter.devices.modbus.profile import WATCHDOG_S
from simulator.modbus.wallboxes.heidelberg import Heidelberg
from simulator.wallbox import Wallbox


def run(unit, seconds):
    for now_s in range(unit.now_s + 1, unit.now_s + seconds + 1):
        unit.advance(now_s)
        unit.box.advance(now_s)


async def test_heidelberg_charges_and_falls_back(connect):
    unit = Heidelberg(Wallbox(id="box"))
    device = await connect("heidelberg", unit)
    await device.async_arm(6)
    await device.async_set_current(10.3)
    run(unit, 30)
    values = (await device.async_read()).charge_point
    assert (values.status, values.offered_a) == ("charging", 10.3)
    assert values.power_w == pytest.approx(10.3 * 690)
    run(unit, WATCHDOG_S)
    assert unit.box.offered_a == 6
