"""Discovery and readings, on chains that no dump has."""

import pytest
from modbus_connection.exceptions import ModbusError

from custom_components.energy_arbiter.devices.modbus.profile import WrongModelError
from simulator.battery import Battery
from simulator.house import House
from simulator.modbus.server import Unit, put, text_words, words
from simulator.modbus.sunspec import SunSpecDer, SunSpecHybrid, SunSpecMeter, SunSpecUnit


def with_inverter(unit, power_w):
    address = unit.add(103, 50)
    unit.scaled(address, 15, {14: power_w})
    return address


async def read(connect, unit):
    return await (await connect("sunspec", unit)).async_read()


@pytest.mark.parametrize("base", [40000, 0, 50000, 4096])
@pytest.mark.parametrize("fills_gaps", [False, True])
async def test_untidy_chain(connect, base, fills_gaps):
    unit = SunSpecUnit("Acme\0junk", "One", base)
    unit.fills_gaps = fills_gaps
    unit.add(64001, 7)
    address = with_inverter(unit, 1500)
    for missing in range(address + 20, unit.end + 2):
        del unit.holding[missing]
    device = await connect("sunspec", unit)
    inverter = (await device.async_read()).inverter
    assert (device.model, inverter.power_w) == ("Acme One", 1500)
    assert inverter.details["energy_wh"] is None


async def test_short_model_does_not_read_its_neighbour(connect):
    unit = SunSpecUnit("Acme", "Meter")
    unit.scaled(unit.add(204, 30, 0x8000), 22, {18: -700})
    unit.add(64001, 60, 1)
    meter = (await read(connect, unit)).meter
    assert (meter.power_w, meter.details["imported_wh"], meter.currents_a) == (-700, None, None)


@pytest.mark.parametrize("unit", [Unit(), SunSpecUnit("Acme", "Weather")])
async def test_nothing_of_use(connect, unit):
    with pytest.raises(WrongModelError):
        await connect("sunspec", unit)


async def test_variants_count_once_and_separate_inverters_add_up(connect):
    unit = SunSpecUnit("Acme", "One")
    with_inverter(unit, 1000)
    put(unit.holding, unit.add(113, 60) + 22, words("f", 1000))
    unit.add_common("Acme", "Two")
    with_inverter(unit, 200)
    assert (await read(connect, unit)).inverter.power_w == 1200


async def test_one_phase_float_meter(connect):
    unit = SunSpecUnit("Acme", "Meter")
    address = unit.add(211, 124)
    for offset, value in {4: 2, 28: -460, 68: 1234}.items():
        put(unit.holding, address + offset, words("f", value))
    meter = (await read(connect, unit)).meter
    assert (meter.power_w, meter.currents_a) == (-460, (-2, 0, 0))
    assert meter.details["imported_wh"] == 1234


async def test_meter_follows_its_scale_factor_in_one_request(connect):
    house = House(load=90)
    unit = SunSpecMeter(house)
    device = await connect("sunspec", unit)
    assert (await device.async_read()).meter.power_w == 90
    house.pv = 6990
    for _ in range(4):
        house.step()
    unit.reads.clear()
    meter = (await device.async_read()).meter
    assert (meter.power_w, meter.currents_a, len(unit.reads)) == (-6900, (-10, -10, -10), 1)
    house.meter.online = False
    meter = (await device.async_read()).meter
    assert (meter.power_w, meter.currents_a) == (None, None)


@pytest.mark.parametrize("fault", ["moved", "short"])
async def test_bad_reply_fails_the_poll(connect, fault):
    unit = SunSpecMeter(House())
    device = await connect("sunspec", unit)
    if fault == "moved":
        unit.holding[unit.meter] = 213
    unit.short_replies = fault == "short"
    with pytest.raises(ModbusError):
        await device.async_read()


@pytest.mark.parametrize(("pv_w", "battery_w"), [(4000, 3000), (200, -800)])
async def test_hybrid_tells_its_powers_apart(connect, pv_w, battery_w):
    battery = Battery(follow_s=0)
    snapshot = await read(
        connect, SunSpecHybrid(House(pv=pv_w, load=1000, batteries=[battery]), battery)
    )
    found = (snapshot.inverter.power_w, snapshot.inverter.pv_w, snapshot.battery.power_w)
    assert found == pytest.approx((1000, pv_w, battery_w))


async def test_inputs_that_could_be_the_battery_are_not_solar(connect):
    unit = SunSpecHybrid(House(pv=500), Battery())
    for index in range(4):
        put(unit.holding, unit.inputs + 11 + 20 * index, text_words(f"String {index}", 8))
    snapshot = await read(connect, unit)
    assert (snapshot.inverter.pv_w, snapshot.battery.power_w) == (None, None)


async def test_model_802_is_read_only(connect):
    unit = SunSpecUnit("KOSTAL", "PLENTICORE")
    with_inverter(unit, 1500)
    address = unit.add(802, 62)
    unit.scaled(address, 56, {11: 55})
    unit.scaled(address, 63, {47: 900})
    device = await connect("sunspec", unit)
    snapshot = await device.async_read()
    assert (snapshot.battery.power_w, snapshot.battery.percent) == (-900, 55)
    assert (snapshot.inverter.pv_w, device.modes) == (600, set())


@pytest.mark.parametrize("strings", [2, 6])
@pytest.mark.parametrize("battery_w", [1500, -800])
async def test_hybrid_with_the_models_from_701_up(connect, strings, battery_w):
    ports = [(SunSpecDer.PV, 3000 / strings)] * strings + [(SunSpecDer.STORAGE, -battery_w)]
    device = await connect("sunspec", SunSpecDer(3000 - battery_w, ports))
    snapshot = await device.async_read()
    inverter, battery = snapshot.inverter, snapshot.battery
    assert (inverter.power_w, inverter.pv_w, battery.power_w) == (3000 - battery_w, 3000, battery_w)
    assert (battery.percent, battery.capacity_wh, battery.ac_limit_w) == (62.5, 13_600, 8000)
    assert (battery.max_charge_w, battery.max_discharge_w) == (4000, 4500)
    assert (inverter.details["state"], device.modes) == ("tracking", set())


async def test_a_storage_system_with_no_solar_port_has_no_solar_power(connect):
    snapshot = await read(connect, SunSpecDer(2000, [(SunSpecDer.STORAGE, 500)]))
    assert (snapshot.inverter.pv_w, snapshot.battery.power_w) == (None, -500)


async def test_model_701_alone_is_a_solar_inverter(connect):
    unit = SunSpecUnit("Acme", "Micro")
    unit.add_der(1700)
    # An early draft gave this number to the DC ports.
    unit.add(713, 43, 1)
    snapshot = await read(connect, unit)
    assert (snapshot.inverter.pv_w, snapshot.battery) == (1700, None)
