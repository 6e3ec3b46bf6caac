"""A transaction that the wallbox goes on with is still ours, whatever status came between."""

import pytest

from simulator.ocpp.habits import Habits
from simulator.wallbox import Wallbox


async def restart_and_resume(site, station):
    """It keeps its transaction through the boot, and is preparing until it has seen the car."""
    station._tell_boot()
    status = {"connectorId": 1, "status": "Preparing", "errorCode": "NoError"}
    station._send("StatusNotification", status)
    station.connectors[0].told_status = "Preparing"
    await site.talk()
    await site.run(120)


async def test_a_charge_that_resumes_after_a_boot_is_still_measured(site, home):
    box, station = await site.wallbox(box=Wallbox(id="a", car_max_a=10))
    await restart_and_resume(site, station)
    assert box.drawn_a == 10
    assert home.state("sensor.garage_power") not in ("unavailable", "unknown")
    assert home.number("sensor.garage_power") == pytest.approx(6900, abs=100)


async def test_a_charge_of_a_known_tag_goes_on_after_a_boot(site, home):
    known = {"vehicles": {"known_tags_only": True, "known_tags": ["CARD"]}}
    box, station = await site.wallbox(form=known, habits=Habits(needs_start=True))
    station.show_tag("CARD")
    await site.run(60)
    assert box.drawn_a == 16
    await restart_and_resume(site, station)
    assert box.drawn_a == 16
