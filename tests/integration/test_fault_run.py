"""Seeded faults and restarts, through Home Assistant."""

import pytest

from simulator.faults import GARAGE, GARAGE_A, MAIN_FUSE_A, Faults, Watch, fault_house
from simulator.forms import phase_sensors, status_form, wallbox_form


@pytest.mark.parametrize("seed", [1, 2])
async def test_the_invariants_hold_through_faults(home, seed, caplog):
    house = await home.build(fault_house(seed, start_s=10 * 3600))
    await home.add_site(main_fuse_a=MAIN_FUSE_A)
    await home.set_options(phases=phase_sensors("power"), feed_in_limit_w=3000)
    await home.add("circuit", {"name": "Garage", "limit_a": GARAGE_A})
    for box in house.wallboxes:
        form = wallbox_form(box)
        if box.id in GARAGE:
            form["placement"]["circuit"] = home.subentry("Garage").subentry_id
        await home.add("charge_point", form, status_form(box))

    faults, watch = Faults(house, seed, mean_gap_s=70), Watch(house)
    for _ in range(5400):
        for device_id, mode in faults.advance():
            if device_id:
                watch.note_mode(device_id, mode)
                await home.set_mode(device_id, mode)
            else:
                await home.restart()
        await home.run(1)
        watch.check()
    assert watch.violations == []
    assert watch.raises >= 10
    assert len(faults.counts) >= 11
    assert "A control cycle failed" not in caplog.text
