import pytest

from custom_components.energy_arbiter.devices.modbus.profile import WrongModelError
from simulator.modbus.dumps import DumpUnit
from simulator.modbus.server import put, words
from simulator.modbus.sunspec import SunSpecUnit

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


def solaredge(*meters):
    unit = SunSpecUnit("SolarEdge ", "SE10K")
    inverter = unit.add(103, 50)
    unit.scaled(inverter, 15, {14: 2950})
    unit.scaled(inverter, 32, {31: 3000})
    for option, export_w in meters:
        unit.add_common("WattNode", "WNC-3Y-400-MB", option)
        meter = unit.add(203, 105, 0x8000)
        unit.scaled(meter, 6, {3: 5, 4: 2, 5: 1})
        unit.scaled(meter, 22, {18: export_w, 19: 1150, 20: -460, 21: 230})
    return unit


@pytest.mark.parametrize("key", ["solaredge", "sunspec"])
async def test_grid_meter_is_found_by_its_label_and_import_is_positive(connect, key):
    device = await connect(key, solaredge(("Production", 2950), ("Export+Import", 920)))
    meter = (await device.async_read()).meter
    assert (meter.power_w, meter.currents_a) == (-920, (-5, 2, -1))


async def test_production_meter_is_not_the_grid(connect):
    device = await connect("solaredge", solaredge(("Production", 2950)))
    assert (await device.async_read()).meter.power_w is None


async def test_battery_without_a_reading_leaves_solar_power_unknown(connect):
    unit = solaredge()
    put(unit.holding, 0xE100, [0] * 0x88)
    for address, value in {0xE142: 9700, 0xE144: 5000, 0xE174: 1200, 0xE184: 40}.items():
        put(unit.holding, address, words("f", value, low_first=True))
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
