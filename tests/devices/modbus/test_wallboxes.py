"""What every wallbox profile does."""

import pytest

from custom_components.energy_arbiter.devices.modbus.profile import WATCHDOG_S, WrongModelError
from simulator.modbus.server import Unit
from simulator.modbus.wallboxes.alfen import Alfen
from simulator.modbus.wallboxes.evse_din import EvseDin
from simulator.modbus.wallboxes.go_e import GoE
from simulator.modbus.wallboxes.heidelberg import Heidelberg
from simulator.modbus.wallboxes.keba import KebaP30, KebaP40
from simulator.modbus.wallboxes.victron_evcs import VictronEvcs
from simulator.wallbox import Wallbox

KEYS = {
    Heidelberg: "heidelberg",
    KebaP30: "keba",
    KebaP40: "keba",
    Alfen: "alfen",
    GoE: "go_e",
    EvseDin: "evse_din",
    VictronEvcs: "victron_evcs",
}
WITH_WATCHDOG = [Heidelberg, KebaP30, KebaP40, Alfen]
every_kind = pytest.mark.parametrize("kind", KEYS)


def make(kind, **box):
    return kind(Wallbox(id="box", **box))


def run(unit, seconds=30):
    for now_s in range(unit.now_s + 1, unit.now_s + seconds + 1):
        unit.advance(now_s)
        unit.box.advance(now_s)


async def attach(connect, unit):
    device = await connect(KEYS[type(unit)], unit)
    # KEBA's pacing runs on the real clock.
    device.write_gap_s = device.renew_s = 0
    return device


async def read(device):
    return (await device.async_read()).charge_point


async def charge(device, unit, current_a):
    await device.async_set_current(current_a)
    run(unit)
    return await read(device)


@every_kind
async def test_reads_without_writing(connect, kind):
    unit = make(kind, plugged=False)
    device = await attach(connect, unit)
    assert (await read(device)).status == "unplugged"
    unit.box.plug(True)
    assert (await read(device)).status == "connected"
    unit.fault = True
    assert (await read(device)).status is None
    assert not unit.writes


@every_kind
async def test_starts_changes_pauses_and_resumes(connect, kind):
    unit = make(kind, car_phases=2)
    device = await attach(connect, unit)
    await device.async_arm(6)
    assert not unit.box.enabled
    for current_a in (10, 13 + device.step_a, 0, 6):
        unit.box.log.clear()
        values = await charge(device, unit, current_a)
        assert unit.box.drawn_a == values.offered_a == pytest.approx(current_a)
        assert values.status == ("charging" if current_a else "connected")
        assert values.power_w == (None if kind is EvseDin else pytest.approx(current_a * 460))
        metered = kind not in (EvseDin, VictronEvcs)
        assert values.currents_a == (pytest.approx((current_a, current_a, 0)) if metered else None)
    # The car never sees the current from before the pause.
    assert [entry[1:] for entry in unit.box.log] == [("current", 6), ("enabled", True)]


@every_kind
async def test_too_little_current_pauses(connect, kind):
    unit = make(kind, enabled=True)
    await (await attach(connect, unit)).async_set_current(5.9)
    assert not unit.box.enabled


@pytest.mark.parametrize("kind", [Heidelberg, KebaP30, KebaP40, GoE, VictronEvcs])
async def test_keeps_to_the_hardware_limit(connect, kind):
    unit = make(kind, max_a=10)
    values = await charge(await attach(connect, unit), unit, 70)
    assert values.max_a == values.offered_a == 10


@pytest.mark.parametrize("kind", [KebaP30, KebaP40, Alfen, GoE])
async def test_switches_phases(connect, kind):
    unit = make(kind, can_switch=True)
    device = await attach(connect, unit)
    assert device.switches_phases
    assert (await read(device)).phases == 3
    for phases in (1, 3):
        await device.async_set_phases(phases)
        assert unit.box.phases == (await read(device)).phases == phases
    assert not unit.box.enabled


@pytest.mark.parametrize("key", sorted(set(KEYS.values())))
@pytest.mark.parametrize("word", [0, 0x4242])
async def test_rejects_another_device(connect, key, word):
    unit = Unit()
    unit.holding = unit.input = dict.fromkeys(range(6000), word)
    with pytest.raises(WrongModelError, match="Found"):
        await connect(key, unit)
    assert not unit.writes


@pytest.mark.parametrize("kind", WITH_WATCHDOG)
@pytest.mark.parametrize(("current_a", "fallback_a"), [(12, 0), (12, 8), (0, 8)])
async def test_holds_while_polled_and_falls_back_in_silence(connect, kind, current_a, fallback_a):
    unit = make(kind)
    if kind is Alfen:
        unit.safe_a = fallback_a
    device = await attach(connect, unit)
    await device.async_arm(fallback_a)
    await device.async_set_current(current_a)
    for _ in range(3):
        run(unit, WATCHDOG_S - 1)
        assert unit.box.offered_a == current_a
        await read(device)
        await device.async_keep_alive(current_a)
    run(unit, WATCHDOG_S)
    assert unit.box.offered_a == fallback_a

    await device.async_identify()
    await device.async_arm(fallback_a)
    assert (await charge(device, unit, 10)).offered_a == unit.box.drawn_a == 10


@pytest.mark.parametrize("kind", [kind for kind in KEYS if kind not in WITH_WATCHDOG])
async def test_without_a_watchdog_the_last_current_stays(connect, kind):
    unit = make(kind)
    device = await attach(connect, unit)
    await device.async_arm(0)
    await device.async_set_current(12)
    run(unit, 10 * WATCHDOG_S)
    assert unit.box.drawn_a == 12
