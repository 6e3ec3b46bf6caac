import pytest

from custom_components.energy_arbiter.devices.modbus.profile import WrongModelError
from simulator.modbus.dumps import DumpUnit
from simulator.modbus.server import put
from simulator.modbus.sunspec import SolarEdge, SunSpecUnit

# Each sparse dump, with its solar power if it has a battery.
SPARSE = {
    "565_u1": None,
    "755_u1": 0,
    "768_u125": None,
    "827_u1": 0,
    "827_u2": None,
    "895_u1": None,
    "895_u2": None,
    "913_u1": 9635,
    "929_u1": None,
    "944_u1": 128.46,
}


@pytest.mark.parametrize("key", ["solaredge", "sunspec"])
@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize("name", SPARSE)
async def test_sparse_dump(connect, data_dir, name, zeros, key):
    unit = DumpUnit(data_dir / "modbus" / f"solaredge_issue{name}.json", zeros=zeros)
    expected = unit.dump["expected_upstream"]
    device = await connect(key, unit)
    snapshot = await device.async_read()

    ac_w = expected["inverter"]["ac_power"]
    assert device.model == f"SolarEdge {expected['common']['model']}"
    assert snapshot.inverter.power_w == pytest.approx(ac_w)
    assert snapshot.inverter.pv_w == pytest.approx(ac_w if SPARSE[name] is None else SPARSE[name])
    assert snapshot.inverter.details["energy_wh"] == pytest.approx(
        expected["inverter"]["ac_energy"]
    )

    # Where the gaps are refused, a meter's power cannot be had together with its scale factor.
    meters_w = [-meter["ac_power"] if zeros else None for meter in expected["meters"]]
    if len(meters_w) > 1:
        # These dumps lack the labels that say which meter is at the grid.
        assert snapshot.meter.power_w is None
        assert [meter["power_w"] for meter in snapshot.meter.details["meters"]] == pytest.approx(
            meters_w
        )
    elif meters_w:
        assert (snapshot.meter.power_w, snapshot.meter.currents_a) == (
            pytest.approx(meters_w[0]),
            None,
        )
    else:
        assert snapshot.meter is None

    if packs := expected["batteries"]:
        levels = [pack["_state_of_energy_raw"] for pack in packs]
        assert snapshot.battery.power_w == pytest.approx(sum(pack["dc_power"] for pack in packs))
        assert snapshot.battery.percent == pytest.approx(sum(levels) / len(levels))
        assert snapshot.battery.capacity_wh == sum(pack["rated_energy"] for pack in packs)
    else:
        assert snapshot.battery is None
    assert not device.modes
    assert not unit.writes


@pytest.mark.parametrize("key", ["solaredge", "sunspec"])
async def test_grid_meter_is_found_by_its_label_and_import_is_positive(connect, key):
    device = await connect(key, SolarEdge(("Production", 2950), ("Export+Import", 920)))
    meter = (await device.async_read()).meter
    assert (meter.power_w, meter.currents_a) == (-920, (-5, 2, -1))


async def test_production_meter_is_not_the_grid(connect):
    device = await connect("solaredge", SolarEdge(("Production", 2950)))
    assert (await device.async_read()).meter.power_w is None


async def test_battery_without_a_reading_leaves_solar_power_unknown(connect):
    unit = SolarEdge()
    unit.add_pack(0xE100, "A", 1200)
    device = await connect("solaredge", unit)
    snapshot = await device.async_read()
    assert (snapshot.inverter.pv_w, snapshot.battery.max_charge_w) == (4200, 5000)

    for address in (0xE174, 0xE184):
        put(unit.holding, address, [0xFFFF, 0xFF7F])
    snapshot = await device.async_read()
    assert snapshot.inverter.pv_w is snapshot.battery.power_w is snapshot.battery.percent is None


async def test_other_make_is_refused(connect):
    with pytest.raises(WrongModelError, match="Fronius"):
        await connect("solaredge", SunSpecUnit("Fronius", "Symo"))


@pytest.mark.parametrize(("serials", "count"), [("AA", 1), ("AB", 2), ("AAB", 2), (["", ""], 2)])
async def test_a_battery_in_two_slots_counts_once(connect, serials, count):
    unit = SolarEdge()
    for address, serial in zip((0xE100, 0xE200, 0xE400), serials, strict=False):
        unit.add_pack(address, serial, 2500)
    battery = (await (await connect("solaredge", unit)).async_read()).battery
    assert (battery.power_w, battery.capacity_wh) == (2500 * count, 9700 * count)


async def test_a_battery_that_has_left_its_slot_does_not_turn_up_as_solar_power(connect):
    unit = SolarEdge()
    unit.add_pack(0xE100, "A", -2900)
    device = await connect("solaredge", unit)
    put(unit.holding, 0xE100, [0] * 0x88)
    await device.async_identify()
    assert (await device.async_read()).inverter.pv_w is None


async def test_model_701_behind_the_meters_is_no_second_inverter(connect):
    unit = SolarEdge(("Export+Import", 920))
    unit.add_der(2950)
    assert (await (await connect("solaredge", unit)).async_read()).inverter.power_w == 2950
