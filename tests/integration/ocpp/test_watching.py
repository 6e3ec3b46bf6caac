"""A site that only watches leaves charges as they are."""

from simulator.ocpp.habits import Habits


async def watch(site, home):
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await site.run(20)


async def test_one_that_takes_only_defaults_keeps_its_current_through_a_broken_link(site, home):
    box, station = await site.wallbox(habits=Habits(refuses_tx_profiles=True))
    await watch(site, home)
    assert box.drawn_a == 16
    station.hang_up()
    await site.run(60)
    assert box.drawn_a == 16
