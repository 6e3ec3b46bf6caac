"""Which real devices' registers offer a power limit."""

import pytest

from simulator.modbus.dumps import DumpUnit


@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize(
    ("name", "rated_w", "revert_s"),
    [
        ("fronius_gen24_inverter", 10_000, 0),
        ("kaco_blueplanet_86tl3", 8600, 300),
        ("fimer_pvs", 185_000, 60),
        # It shows 0 % as enabled while it produces.
        ("sma_sb36_2025", None, None),
        ("solaredge_se17k_3phase", None, None),
        ("fronius_smart_meter_ts65a3", None, None),
    ],
)
async def test_dump(connect, data_dir, name, rated_w, revert_s, zeros):
    unit = DumpUnit(data_dir / "modbus" / f"{name}.json", zeros=zeros)
    limit = await (await connect("sunspec", unit)).async_find_limit()
    shown = limit and await limit.async_read()
    stated = shown and (shown.unit_w * 100, shown.setting)
    assert stated == (rated_w and (rated_w, {"value": 100, "switch": 0, "revert_s": revert_s}))
    assert not unit.writes
