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


async def test_no_tag_is_refused(site, home):
    known_only = {"vehicles": {"known_tags_only": True}}
    _, station = await site.wallbox(form=known_only, habits=Habits(needs_start=True))
    await watch(site, home)
    answers = []
    station._send("Authorize", {"idTag": "GUEST"}, answers.append)
    await site.run(2)
    assert answers[0]["idTagInfo"]["status"] == "Accepted"
