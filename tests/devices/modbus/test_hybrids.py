import json
from itertools import product

import pytest
from modbus_connection import ModbusError
from pymodbus.constants import ExcCodes

from custom_components.energy_arbiter.core.config import BatteryMode
from custom_components.energy_arbiter.devices.modbus.profile import NotReadyError, WrongModelError
from simulator.battery import Battery
from simulator.house import House
from simulator.modbus.hybrids import Huawei, SungrowSh, VictronGx
from simulator.modbus.server import put, text_words

HOLD, CHARGE, DISCHARGE = BatteryMode.HOLD, BatteryMode.CHARGE, BatteryMode.DISCHARGE
UNITS = {"victron_gx": VictronGx, "huawei": Huawei, "sungrow_sh": SungrowSh}
MODES = {"victron_gx": [HOLD], "huawei": [HOLD, CHARGE, DISCHARGE], "sungrow_sh": [HOLD, DISCHARGE]}
FORCED = [(key, mode) for key in MODES for mode in MODES[key] if mode is not HOLD]
BATTERY_W = {HOLD: 0, CHARGE: 2000, DISCHARGE: -2000}


def build(key, **house):
    battery = Battery()
    return UNITS[key](House(batteries=[battery], **{"load": 900} | house), battery)


def run(unit, seconds=10):
    for _ in range(seconds):
        unit.advance(unit.house.now_s)
        unit.house.step()
    return unit.battery_w


async def take(connect, key, **house):
    unit = build(key, **house)
    device = await connect(key, unit)
    return unit, device, json.loads(json.dumps(await device.async_save(), sort_keys=True))


@pytest.mark.parametrize("key", UNITS)
@pytest.mark.parametrize(
    ("pv_w", "load_w", "battery_w", "grid_w"), [(8400, 1000, 5000, -2400), (1200, 7100, -5000, 900)]
)
async def test_each_power_is_counted_once(connect, key, pv_w, load_w, battery_w, grid_w):
    unit = build(key, pv=pv_w, load=load_w)
    run(unit)
    device = await connect(key, unit)
    found = await device.async_read()
    assert (found.meter.power_w, found.battery.power_w) == (grid_w, battery_w)
    assert (found.inverter.pv_w, found.inverter.power_w) == (pv_w, load_w - grid_w)
    assert found.battery.percent == pytest.approx(50, abs=0.3)
    if key != "victron_gx":
        assert found.meter.currents_a == pytest.approx([grid_w / 690] * 3, abs=0.01)
        assert (found.battery.capacity_wh, found.battery.ac_limit_w) == (10_000, 10_000)
    unit.reads.clear()
    await device.async_read()
    assert len(unit.reads) == {"victron_gx": 2, "huawei": 3, "sungrow_sh": 5}[key]
    assert not unit.writes
    assert device.modes == set(MODES[key])


@pytest.mark.parametrize("key", UNITS)
async def test_a_missing_role_is_none(connect, key):
    unit = UNITS[key](House(pv=1200))
    unit.has_meter = False
    found = await (await connect(key, unit)).async_read()
    assert (found.meter, found.battery, found.inverter.pv_w) == (None, None, 1200)


@pytest.mark.parametrize(("key", "other"), [(a, b) for a, b in product(UNITS, UNITS) if a != b])
async def test_another_hybrid_is_refused(connect, key, other):
    with pytest.raises(WrongModelError, match="Found"):
        await connect(key, build(other))


async def test_another_huawei_product_is_named(connect):
    unit = build("huawei")
    put(unit.holding, 30000, text_words("SmartLogger", 15))
    with pytest.raises(WrongModelError, match="SmartLogger"):
        await connect("huawei", unit)


@pytest.mark.parametrize(
    ("key", "markers"),
    [
        ("victron_gx", {842: 0x7FFF, 843: 0xFFFF}),
        ("huawei", {37765: 0x7FFF, 37766: 0xFFFF, 37760: 0xFFFF, 32064: 0x7FFF, 32065: 0xFFFF}),
        ("sungrow_sh", dict.fromkeys((5016, 5017, 5213, 13021, 13022), 0xFFFF) | {5214: 0x7FFF}),
    ],
)
async def test_an_error_marker_is_no_reading(connect, key, markers):
    unit, device, _ = await take(connect, key)
    unit.refresh = lambda: (unit.input or unit.holding).update(markers)
    found = await device.async_read()
    assert (found.battery.power_w, found.battery.percent) == (None, None)
    # A GX has no such marker for its PV.
    assert (found.inverter.power_w if key == "victron_gx" else found.inverter.pv_w) is None


@pytest.mark.parametrize(
    ("key", "first", "then"), [(key, *pair) for key in MODES for pair in product(*[MODES[key]] * 2)]
)
async def test_from_any_mode_to_any_and_back_after_a_crash(connect, key, first, then):
    unit, device, saved = await take(connect, key)
    for mode in (first, then):
        await device.async_apply(mode, abs(BATTERY_W[mode]), saved)
        assert run(unit) == BATTERY_W[mode]
    reborn = type(device)(device.unit)
    device.unit.set_message_spacing(0)
    assert not await reborn.async_is_back(saved)
    await reborn.async_put_back(saved)
    assert await reborn.async_is_back(saved)
    assert run(unit) == -900
    settings = {at: word for at, word in build(key).holding.items() if at != 13079}
    assert settings.items() <= unit.holding.items()


@pytest.mark.parametrize("key", UNITS)
async def test_a_hold_lets_the_sun_charge_and_spares_the_flash(connect, key):
    unit, device, saved = await take(connect, key, pv=2400)
    for _ in range(3):
        await device.async_apply(HOLD, 0, saved)
        assert run(unit) == 1500
    assert len(unit.writes) == 1


@pytest.mark.parametrize("key", UNITS)
async def test_a_put_back_that_cannot_be_read_is_written_only_once(connect, key):
    unit, device, saved = await take(connect, key)
    await device.async_apply(HOLD, 0, saved)
    unit.read = lambda *_: ExcCodes.DEVICE_FAILURE
    unit.writes.clear()
    for _ in range(3):
        await device.async_put_back(saved)
    assert (run(unit), len(unit.writes)) == (-900, len(saved))


@pytest.mark.parametrize("key", UNITS)
async def test_nothing_is_put_back_on_what_has_other_registers(connect, key):
    unit, device, saved = await take(connect, key)
    unit.read = lambda *_: ExcCodes.ILLEGAL_ADDRESS
    with pytest.raises(ModbusError):
        await device.async_put_back(saved)
    assert not unit.writes


@pytest.mark.parametrize(("key", "mode"), FORCED)
async def test_a_forced_run_lasts_only_while_renewed(connect, key, mode):
    unit, device, saved = await take(connect, key)
    for _ in range(10):
        unit.writes.clear()
        await device.async_apply(mode, 20_000, saved)
        assert abs(run(unit, int(device.renew_s))) == 5000
    assert len(unit.writes) == 1
    assert run(unit, 120) == -900


@pytest.mark.parametrize(("key", "mode"), FORCED)
@pytest.mark.parametrize("writes", range(3))
async def test_a_command_cut_short_forces_nothing_for_ever(connect, key, mode, writes):
    unit, device, saved = await take(connect, key)
    write = unit.write
    unit.write = lambda *args: ExcCodes.DEVICE_BUSY if len(unit.writes) > writes else write(*args)
    with pytest.raises(ModbusError):
        await device.async_apply(mode, 2000, saved)
    assert run(unit, 130) == -900


@pytest.mark.parametrize(("key", "mode"), [("victron_gx", DISCHARGE), ("sungrow_sh", CHARGE)])
async def test_a_mode_it_lacks_writes_nothing(connect, key, mode):
    unit, device, saved = await take(connect, key)
    with pytest.raises(NotReadyError):
        await device.async_apply(mode, 2000, saved)
    assert not unit.writes


async def test_victron_minimum_follows_the_battery_but_keeps_the_owners(connect):
    unit, device, saved = await take(connect, "victron_gx")
    for unit.battery.percent, minimum in [(50, 500), (60, 600), (59, 600), (56, 560), (7, 100)]:
        await device.async_apply(HOLD, 0, saved)
        assert unit.holding[2901] == minimum


async def test_victron_under_external_control_cannot_hold(connect):
    unit = build("victron_gx")
    unit.holding[2902] = 3
    assert not (await connect("victron_gx", unit)).modes


async def test_sungrow_under_other_control_is_left_alone(connect):
    unit, device, _ = await take(connect, "sungrow_sh")
    unit.holding[13049] = 2
    with pytest.raises(NotReadyError, match="self-consumption"):
        await device.async_save()


@pytest.mark.parametrize(("pv_w", "battery_w"), [(0, -900), (900, 0), (2400, 1500)])
async def test_sungrow_with_old_firmware(connect, pv_w, battery_w):
    unit = build("sungrow_sh", pv=pv_w)
    unit.old_firmware = True
    run(unit)
    found = await (await connect("sungrow_sh", unit)).async_read()
    assert (found.battery.power_w, found.meter.currents_a) == (battery_w, None)


@pytest.mark.parametrize("direction_in", [(13021,), (13020,), ()])
@pytest.mark.parametrize(("pv_w", "battery_w"), [(0, -900), (2400, 1500)])
async def test_sungrow_whose_state_stays_0(connect, direction_in, pv_w, battery_w):
    unit = build("sungrow_sh", pv=pv_w)
    unit.old_firmware, unit.direction_in = True, direction_in
    run(unit)
    assert (await (await connect("sungrow_sh", unit)).async_read()).battery.power_w == battery_w


async def test_sungrow_battery_power_that_nothing_bears_out_is_unknown(connect):
    unit = build("sungrow_sh", pv=2400)
    unit.old_firmware, unit.direction_in = True, ()
    run(unit)
    unit.refresh()
    unit.refresh = lambda: unit.input.update({13033: 2400})
    assert (await (await connect("sungrow_sh", unit)).async_read()).battery.power_w is None


@pytest.mark.parametrize(
    ("key", "first", "count"), [("sungrow_sh", 33047, 1), ("huawei", 47246, 5)]
)
async def test_a_battery_whose_settings_are_refused_is_only_measured(connect, key, first, count):
    unit = build(key)
    for address in range(first, first + count):
        del unit.holding[address]
    device = await connect(key, unit)
    assert (device.modes, (await device.async_read()).battery.percent) == (set(), 50)


@pytest.mark.parametrize("standby_w", [1, 3])
async def test_victron_pv_that_draws_in_the_dark_is_0(connect, standby_w):
    unit = build("victron_gx", pv=0)
    unit.standby_w = standby_w
    assert (await (await connect("victron_gx", unit)).async_read()).inverter.pv_w == 0
