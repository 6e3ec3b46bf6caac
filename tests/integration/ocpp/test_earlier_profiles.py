"""What an earlier server has left in a running charge does not undo the watchdog."""

from simulator.wallbox import Wallbox


async def test_a_transaction_profile_of_an_earlier_server_does_not_outrank_the_safe_current(
    site, home
):
    box = Wallbox(id="a")
    box.plug(True)
    await site.start(box)
    waiting = await site.dialog(site.port_form())
    station = site.connect(box)
    step = await site.found(waiting)
    await site.run(5)
    period = {"startPeriod": 0, "limit": 16}
    assert station.connectors[0].take(
        {
            "chargingProfileId": 3001,
            "stackLevel": 1,
            "chargingProfilePurpose": "TxProfile",
            "chargingProfileKind": "Relative",
            "chargingSchedule": {"chargingRateUnit": "A", "chargingSchedulePeriod": [period]},
        }
    )
    await site.confirm(step)
    await home.set_number("number.garage_maximum_current", 10)
    await home.set_mode("garage", "instant")
    await site.run(60)
    assert box.drawn_a == 10
    await site.die()
    await site.run(120)
    assert box.drawn_a == 6
