"""What an earlier server has left in a running charge does not undo the watchdog."""

from simulator.wallbox import Wallbox

from .quirks import keeps_16_a_of_an_earlier_server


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
    keeps_16_a_of_an_earlier_server(station, 3001, "TxProfile")
    await site.confirm(step)
    await home.set_number("number.garage_maximum_current", 10)
    await home.set_mode("garage", "instant")
    await site.run(60)
    assert box.drawn_a == 10
    await site.die()
    await site.run(120)
    assert box.drawn_a == 6
