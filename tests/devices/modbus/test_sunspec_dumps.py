"""Real devices' registers against the values recorded with them."""

import pytest

from simulator.modbus.dumps import DumpUnit

INVERTERS = (
    "fimer_pvs",
    "fronius_gen24_inverter",
    "kaco_blueplanet_86tl3",
    "sma_sb36_2023",
    "sma_sb36_2025",
    "sma_sb36_2025_night",
    "solaredge_se17k_3phase",
)
DETAILS = {
    "energy_wh": "WH",
    "frequency_hz": "Hz",
    "voltage_l1_v": "PhVphA",
    "current_l2_a": "AphB",
    "dc_power_w": "DCW",
}


@pytest.fixture(params=[False, True], ids=["exception", "zeros"])
def dump(request, data_dir):
    return lambda name: DumpUnit(data_dir / "modbus" / f"{name}.json", zeros=request.param)


def recorded(unit, *model_ids):
    return next((m["points"] for m in unit.dump["decoded"] if m["model"] in model_ids), {})


@pytest.mark.parametrize("name", INVERTERS)
async def test_inverter(connect, dump, name):
    unit = dump(name)
    device = await connect("sunspec", unit)
    unit.reads.clear()
    snapshot = await device.async_read()
    inverter, points, common = snapshot.inverter, recorded(unit, 101, 103), recorded(unit, 1)

    assert inverter.power_w == pytest.approx(points["W"])
    for ours, theirs in DETAILS.items():
        assert inverter.details[ours] == pytest.approx(points.get(theirs)), ours
    assert device.model == f"{common['Mn'].strip()} {common['Md']}"
    assert inverter.details["serial"] == common["SN"]
    inputs = recorded(unit, 160).get("module", [])
    assert [item["label"] for item in inverter.details["dc_inputs"]] == [m["IDStr"] for m in inputs]
    assert [item["power_w"] for item in inverter.details["dc_inputs"]] == pytest.approx(
        [m["DCW"] for m in inputs]
    )
    if "fronius" not in name:
        assert (inverter.pv_w, snapshot.battery, device.modes) == (inverter.power_w, None, set())
    assert snapshot.meter is None
    assert len(unit.reads) <= 4
    assert not unit.writes


async def test_fronius_hybrid(connect, dump):
    device = await connect("sunspec", dump("fronius_gen24_inverter"))
    snapshot = await device.async_read()
    battery = snapshot.battery
    assert snapshot.inverter.pv_w == pytest.approx(2908.2 + 215.4)
    assert (battery.power_w, battery.percent) == (-60, 96)
    assert (battery.capacity_wh, battery.max_charge_w, battery.ac_limit_w) == (10240, 10240, 10000)
    assert device.modes == {"hold", "charge", "discharge"}


async def test_fronius_meter(connect, dump):
    snapshot = await (await connect("sunspec", dump("fronius_smart_meter_ts65a3"))).async_read()
    meter = snapshot.meter
    assert (meter.power_w, meter.currents_a) == (30, (6.574, -3.608, -3.254))
    assert (meter.details["imported_wh"], meter.details["exported_wh"]) == (11710269, 16024071)
    assert (snapshot.inverter, snapshot.battery) == (None, None)


async def test_float_model_stands_in_for_an_empty_integer_one(connect, dump):
    unit = dump("kaco_blueplanet_86tl3")
    unit.holding[40070 + 14] = 0x8000
    inverter = (await (await connect("sunspec", unit)).async_read()).inverter
    points = recorded(unit, 113)
    assert inverter.power_w == pytest.approx(points["W"])
    for ours, theirs in DETAILS.items():
        assert inverter.details[ours] == pytest.approx(points[theirs]), ours


async def test_scale_factor_that_changes_within_a_long_model(connect, dump):
    unit = dump("fimer_pvs")
    device = await connect("sunspec", unit)

    def refresh():
        if unit.reads[-1][1] > 41104 + 100:
            unit.holding[41104 + 4] = 2

    unit.refresh = refresh
    inputs = (await device.async_read()).inverter.details["dc_inputs"]
    assert (inputs[0]["power_w"], inputs[11]["power_w"]) == (12260, None)
