"""What a charge gets after a broken link, and after a clock was set."""

from dataclasses import replace

from simulator.ocpp.habits import BRANDS, Habits
from simulator.ocpp.station import Station

from .test_watchdog_gaps import remove, set_clock


def set_our_clock(home, station, seconds):
    """The wallbox's clock goes on as it was."""
    home.set_clock(seconds)
    station.habits = replace(station.habits, clock_ahead_s=-seconds)


async def plug_in_while_offline(site, box):
    box.plug(False)
    await site.run(20)
    box.online = False
    await site.run(20)
    box.plug(True)
    await site.run(240)
    box.online = True


async def test_one_without_a_meter_charges_fully_after_a_start_during_an_outage(
    site, home, monkeypatch
):
    monkeypatch.setattr(Station, "_tell_values", lambda *_: None)
    box, _ = await site.wallbox(habits=BRANDS["evbox"])
    assert box.drawn_a == 16
    await plug_in_while_offline(site, box)
    await site.run(200)
    assert (box.drawn_a, home.issues) == (16, [])


async def test_one_without_triggers_charges_a_car_that_came_during_an_outage(
    site, home, monkeypatch
):
    monkeypatch.setattr(Station, "_trigger", lambda *_: False)
    box, _ = await site.wallbox()
    await plug_in_while_offline(site, box)
    await site.run(200)
    assert box.drawn_a == 16, home.reason("garage")


async def test_a_relative_limit_expires_although_our_clock_was_set_forward(site, home):
    box, station = await site.wallbox(habits=BRANDS["pulsar"])
    set_our_clock(home, station, 3600)
    await site.run(60)
    assert (box.drawn_a, home.issues) == (16, [])
    await site.die()
    await site.run(200)
    assert box.drawn_a == 6


async def test_a_relative_limit_holds_although_our_clock_was_set_back(site, home):
    box, station = await site.wallbox(habits=BRANDS["pulsar"])
    set_our_clock(home, station, -3600)
    await site.run(240)
    assert (box.drawn_a, home.issues) == (16, [])


async def test_a_site_that_begins_to_watch_during_a_broken_link_leaves_the_car_its_current(
    site, home
):
    box, station = await site.wallbox()
    station.hang_up()
    await site.run(2)
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await site.run(150)
    assert box.drawn_a == 16


async def test_removing_it_from_a_site_that_began_to_watch_during_a_broken_link_leaves_no_pause(
    site, home
):
    box, station = await site.wallbox("off")
    station.hang_up()
    await site.run(2)
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await site.run(60)
    remove(home)
    await site.run(30)
    box.plug(False)
    await site.run(20)
    box.plug(True)
    await site.run(60)
    assert (box.drawn_a, home.issues) == (16, [])


async def test_a_charge_that_its_driver_has_ended_during_a_broken_link_stays_ended(site, home):
    box, station = await site.wallbox(habits=BRANDS["autel"])
    station.hang_up()
    station.stop()
    # With the car still plugged in, it waits for the next card.
    station.connectors[0].is_finishing = False
    await site.run(100)
    assert box.drawn_a == 0


async def test_a_charge_does_not_dip_when_the_wallboxs_clock_is_put_right(site, home):
    box, station = await site.wallbox(habits=Habits(clock_ahead_s=7200))
    set_clock(station, 0)
    assert min(await site.run(200, lambda: box.drawn_a)) == 16
