"""The traps of each wallbox."""

import pytest
from pymodbus.constants import ExcCodes

from custom_components.energy_arbiter.devices.modbus.profile import NotReadyError, WrongModelError
from simulator.modbus.wallboxes.alfen import Alfen
from simulator.modbus.wallboxes.evse_din import EvseDin
from simulator.modbus.wallboxes.go_e import GoE
from simulator.modbus.wallboxes.heidelberg import Heidelberg
from simulator.modbus.wallboxes.keba import KebaP30, KebaP40
from simulator.modbus.wallboxes.victron_evcs import VictronEvcs

from .test_wallboxes import attach, charge, make, read, run


@pytest.mark.parametrize(
    ("kind", "set_up", "message"),
    [
        (Heidelberg, lambda unit: unit.holding.update({259: 0}), "locked"),
        (KebaP40, lambda unit: setattr(unit, "fast_charging", True), "Fast charging"),
        (Alfen, lambda unit: setattr(unit, "safe_a", 16), "16 A"),
        (Alfen, lambda unit: setattr(unit, "safe_a", float("nan")), "no safe current"),
        (Alfen, lambda unit: setattr(unit, "validity_s", 300), "300 s"),
        (VictronEvcs, lambda unit: unit.holding.update({5009: 1}), "manual"),
    ],
)
async def test_refuses_an_unsafe_setup(connect, kind, set_up, message):
    unit = make(kind)
    set_up(unit)
    device = await attach(connect, unit)
    with pytest.raises(NotReadyError, match=message):
        await device.async_arm(6)


async def test_old_heidelberg_is_kept_awake_and_put_back(connect):
    unit = make(Heidelberg)
    unit.layout = 0x0107
    factory = dict(unit.holding)
    device = await attach(connect, unit)
    await device.async_arm(6)
    assert unit.holding[258] == 4
    await device.async_disarm()
    assert unit.holding == factory


async def test_derating_heidelberg_still_charges(connect):
    unit = make(Heidelberg)
    unit.derating = True
    device = await attach(connect, unit)
    await device.async_arm(0)
    assert (await charge(device, unit, 10)).status == "charging"


async def test_p30_phase_code_1_is_unknown_until_it_shows_its_meaning(connect):
    unit = make(KebaP30, can_switch=True)
    unit.phase_codes = (0, 1)
    device = await attach(connect, unit)
    assert (await read(device)).phases is None
    assert (await charge(device, unit, 6)).phases == 3
    await charge(device, unit, 0)
    for phases in (1, 3):
        await device.async_set_phases(phases)
        assert (await read(device)).phases == phases


async def test_keba_switches_only_with_the_hardware_and_firmware(connect):
    old = make(KebaP40, can_switch=True)
    old.firmware = 10201
    for unit in (old, make(KebaP30)):
        assert not (await attach(connect, unit)).switches_phases


async def test_idle_keba_without_a_meter_reports_no_numbers(connect):
    unit = make(KebaP30, plugged=False)
    unit.product = 304101
    values = await read(await attach(connect, unit))
    assert (values.power_w, values.currents_a, values.offered_a) == (None, None, None)


async def test_disarmed_keba_keeps_charging(connect):
    unit = make(KebaP30, enabled=True)
    device = await attach(connect, unit)
    await device.async_arm(0)
    await device.async_disarm()
    run(unit, 700)
    assert unit.box.enabled


async def test_alfen_nan_is_unknown(connect):
    unit = make(Alfen)
    unit.has_meter = False
    values = await charge(await attach(connect, unit), unit, 10)
    assert (values.status, values.power_w, values.currents_a) == ("charging", None, None)


async def test_alfen_does_not_revive_an_expired_setpoint(connect):
    unit = make(Alfen)
    device = await attach(connect, unit)
    await device.async_set_current(16)
    run(unit, 60)
    assert (await read(device)).offered_a == 6
    await device.async_arm(6)
    assert unit.box.offered_a == 6


@pytest.mark.parametrize("counts_per_w", [0.1, 10])
async def test_go_e_power_in_another_unit_is_unknown(connect, counts_per_w):
    unit = make(GoE)
    unit.counts_per_w = counts_per_w
    values = await charge(await attach(connect, unit), unit, 6)
    assert (values.power_w, values.currents_a) == (None, (6, 6, 6))


async def test_go_e_with_swapped_words_or_old_firmware_is_rejected(connect):
    swapped, old = make(GoE), make(GoE)
    swapped.swaps_words = True
    del old.holding[337]
    for unit, message in ((swapped, "swapping"), (old, "needs firmware")):
        with pytest.raises(WrongModelError, match=message):
            await attach(connect, unit)


async def test_go_e_spares_its_eeprom(connect):
    unit = make(GoE)
    device = await attach(connect, unit)
    for current_a in (9, 7, 8):
        await device.async_set_current(current_a)
    assert [address for _, address, _ in unit.writes] == [299, 337, 299, 299]
    await device.async_set_current(8)
    assert len(unit.writes) == 4


@pytest.mark.parametrize(("firmware", "expected_a"), [(16, 10), (17, 10.5)])
async def test_evse_din_follows_a_scale_set_by_other_software(connect, firmware, expected_a):
    unit = make(EvseDin)
    unit.holding[1005] = firmware
    device = await attach(connect, unit)
    unit.holding[2005] |= 0x80
    assert (await charge(device, unit, 10.5)).offered_a == unit.box.drawn_a == expected_a


async def test_evse_din_is_not_charging_once_paused(connect):
    unit = make(EvseDin)
    device = await attach(connect, unit)
    await charge(device, unit, 10)
    await device.async_set_current(0)
    assert unit.box.drawn_a
    assert (await read(device)).status == "connected"


async def test_go_e_that_ignores_its_current_is_not_started_at_the_old_one(connect):
    unit = make(GoE)
    unit.holding[299], unit.ignores_current = 16, True
    device = await attach(connect, unit)
    device.read_back_s = 0
    with pytest.raises(NotReadyError, match="firmware"):
        await device.async_set_current(6)
    assert not unit.box.enabled
    await device.async_set_current(16)
    assert unit.box.offered_a == 16


async def test_victron_that_has_left_manual_mode_takes_only_a_stop(connect):
    unit = make(VictronEvcs, enabled=True)
    device = await attach(connect, unit)
    await device.async_arm(0)
    unit.holding[5009] = 1
    with pytest.raises(NotReadyError, match="manual"):
        await device.async_set_current(10)
    await device.async_release()
    assert not unit.writes
    await device.async_set_current(0)
    assert unit.holding[5010] == 0


@pytest.mark.parametrize(("current_a", "status"), [(0, "connected"), (10, "charging")])
async def test_victron_at_its_charging_limit_has_a_car(connect, current_a, status):
    unit = make(VictronEvcs)
    unit.at_limit = True
    assert (await charge(await attach(connect, unit), unit, current_a)).status == status


@pytest.mark.parametrize("refusal", [ExcCodes.ILLEGAL_VALUE, ExcCodes.DEVICE_FAILURE])
async def test_keba_charges_without_the_registers_of_later_firmware(connect, refusal):
    unit = make(KebaP40, can_switch=True)
    unit.lacks = dict.fromkeys((1200, 1550), refusal)
    device = await attach(connect, unit)
    await device.async_arm(6)
    assert ((await charge(device, unit, 10)).offered_a, device.switches_phases) == (10, False)


async def test_p30_that_someone_else_has_disabled_is_enabled_again(connect):
    unit = make(KebaP30)
    unit.disabled_state = 1
    device = await attach(connect, unit)
    await charge(device, unit, 10)
    unit.accept(5014, [0])
    run(unit)
    await read(device)
    assert (await charge(device, unit, 10)).offered_a == 10
