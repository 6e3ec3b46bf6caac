"""Controlling a battery through model 124."""

import json
from itertools import permutations

import pytest
from modbus_connection import ModbusError
from pymodbus.constants import ExcCodes

from custom_components.energy_arbiter.core.config import BatteryMode
from custom_components.energy_arbiter.devices.modbus.profile import NotReadyError
from simulator.battery import Battery
from simulator.house import House
from simulator.modbus.server import put, text_words
from simulator.modbus.sunspec import SunSpecHybrid

POWERS_W = {BatteryMode.HOLD: 0, BatteryMode.CHARGE: 2000, BatteryMode.DISCHARGE: -3000}


@pytest.fixture
def unit():
    battery = Battery()
    return SunSpecHybrid(House(load=500, batteries=[battery]), battery)


def run(unit, seconds):
    for _ in range(int(seconds)):
        unit.house.step()
        unit.advance(unit.house.now_s)
    return unit.battery.power_w


def settings(unit):
    return [unit.holding[unit.storage + offset] for offset in (5, 12, 13, 15, 17)]


@pytest.mark.parametrize("modes", list(permutations(POWERS_W, 2)))
async def test_from_any_mode_to_any_other_and_back_after_a_crash(connect, unit, modes):
    before = settings(unit)
    device = await connect("sunspec", unit)
    saved = json.loads(json.dumps(await device.async_save()))
    for mode in modes:
        await device.async_apply(mode, abs(POWERS_W[mode]), saved)
        assert run(unit, 5) == POWERS_W[mode]
    assert not await device.async_is_back(saved)

    fresh = type(device)(device.unit)
    await fresh.async_put_back(saved)
    assert await fresh.async_is_back(saved)
    assert (settings(unit), run(unit, 5)) == (before, -500)


async def test_hold_lasts_while_renewed_and_lapses_in_silence(connect, unit):
    device = await connect("sunspec", unit)
    saved = await device.async_save()
    for _ in range(8):
        await device.async_apply(BatteryMode.HOLD, 0, saved)
        assert run(unit, device.renew_s) == 0
    assert unit.writes[0][1:] == (unit.storage + 15, [60])
    assert run(unit, 50) == -500


@pytest.mark.parametrize(("power_w", "expected_w"), [(1234.5, 1230), (90_000, 5000)])
async def test_forced_power_is_rounded_and_capped(connect, unit, power_w, expected_w):
    device = await connect("sunspec", unit)
    await device.async_apply(BatteryMode.CHARGE, power_w, await device.async_save())
    assert run(unit, 5) == expected_w


async def test_owners_charge_limit_survives(connect, unit):
    unit.holding.update({unit.storage + 5: 1, unit.storage + 13: 4000})
    device = await connect("sunspec", unit)
    saved = await device.async_save()
    await device.async_apply(BatteryMode.HOLD, 0, saved)
    assert settings(unit) == [3, 0, 4000, 60, 0]
    await device.async_put_back(saved)
    assert settings(unit) == [1, 10000, 4000, 0, 0]


@pytest.mark.parametrize(
    ("maker", "revert", "modes"),
    [("Acme", 0, {"hold"}), ("SMA", 0, set()), ("Fronius", 0xFFFF, set())],
)
async def test_modes_that_are_not_known_to_be_safe_are_refused(connect, unit, maker, revert, modes):
    put(unit.holding, 40004, text_words(maker, 16))
    unit.holding[unit.storage + 15] = revert
    device = await connect("sunspec", unit)
    assert device.modes == modes
    with pytest.raises(NotReadyError):
        await device.async_apply(BatteryMode.CHARGE, 1000, {})
    assert not unit.writes


async def test_no_hold_when_the_timer_does_not_stick(connect, unit):
    unit.refresh = lambda: unit.holding.update({unit.storage + 15: 0})
    device = await connect("sunspec", unit)
    with pytest.raises(NotReadyError):
        await device.async_apply(BatteryMode.HOLD, 0, await device.async_save())
    assert run(unit, 5) == -500


async def test_nothing_is_put_back_where_the_model_no_longer_is(connect, unit):
    device = await connect("sunspec", unit)
    saved = await device.async_save()
    unit.holding[unit.storage] = 160
    with pytest.raises(ModbusError, match="moved"):
        await device.async_put_back(saved)
    assert not unit.writes


async def test_one_failed_read_after_a_write_is_retried(connect, unit):
    device = await connect("sunspec", unit)
    read, failures = unit.read, [ExcCodes.DEVICE_FAILURE]
    unit.read = lambda *request: failures.pop() if unit.writes and failures else read(*request)
    await device.async_apply(BatteryMode.HOLD, 0, await device.async_save())
    assert (failures, run(unit, 5)) == ([], 0)
