"""What a wallbox does once nobody renews its limit, or once it is handed back."""

import time
from dataclasses import replace

from simulator.ocpp.habits import BRANDS, Habits
from simulator.ocpp.station import Station
from simulator.wallbox import Wallbox

from .quirks import keeps_16_a_of_an_earlier_server, names_no_phase, puts_its_watts_on_one_phase


def set_clock(station, ahead_s):
    """A running transaction stays as old as it is."""
    moved_s = ahead_s - station.habits.clock_ahead_s
    station.habits = replace(station.habits, clock_ahead_s=ahead_s)
    for connector in station.connectors:
        if connector.started_at_s is not None:
            connector.started_at_s += moved_s


def remove(home, name="Garage"):
    home.hass.config_entries.async_remove_subentry(home.entry, home.subentry(name).subentry_id)


async def test_a_relative_limit_of_an_adopted_charge_is_said_not_to_expire(
    site, home, hass_storage
):
    box, _ = await site.wallbox(habits=BRANDS["pulsar"])
    await site.die()
    del hass_storage["energy_arbiter.ocpp"]
    await site.load()
    await site.run(100)
    assert box.drawn_a == 16
    was_told = "no_watchdog" in home.issues
    await site.die()
    await site.run(200)
    assert (was_told, box.drawn_a) == (True, 16)


async def test_a_relative_limit_expires_although_the_clock_was_set_during_the_charge(site, home):
    box, station = await site.wallbox(habits=replace(BRANDS["pulsar"], clock_ahead_s=-3600))
    set_clock(station, 0)
    await site.run(100)
    assert (box.drawn_a, home.issues) == (16, [])
    await site.die()
    await site.run(200)
    assert box.drawn_a == 6


async def test_a_relative_limit_holds_although_the_clock_was_set_back_during_the_charge(site, home):
    box, station = await site.wallbox(habits=replace(BRANDS["pulsar"], clock_ahead_s=7200))
    set_clock(station, 0)
    await site.run(300)
    assert box.drawn_a == 16


async def test_a_paused_car_stays_paused_through_a_power_cut_that_resets_the_clock(site, home):
    box, station = await site.wallbox("off")
    await site.die()
    station.reboot()
    # It has no battery for its clock, and nobody to ask for the time.
    set_clock(station, 946_684_800 - time.time())
    assert max(await site.run(60, lambda: box.drawn_a)) == 0


async def test_a_paused_car_stays_paused_when_the_clock_is_set_back(site, home):
    box, station = await site.wallbox("off")
    station.habits = replace(station.habits, clock_ahead_s=-3600)
    assert max(await site.run(60, lambda: box.drawn_a)) == 0


async def test_a_default_of_an_earlier_server_does_not_outrank_the_safe_current(site, home):
    box = Wallbox(id="a", plugged=False)
    await site.start(box)
    waiting = await site.dialog(site.port_form())
    station = site.connect(box, habits=BRANDS["foxess"])
    keeps_16_a_of_an_earlier_server(station, 77, "TxDefaultProfile")
    await site.confirm(await site.found(waiting))
    await home.set_mode("garage", "instant")
    await home.set_number("number.garage_maximum_current", 8)
    box.plug(True)
    await site.run(60)
    assert (box.drawn_a, home.issues) == (8, [])
    await site.die()
    await site.run(100)
    assert box.drawn_a == 6


async def test_removing_one_that_takes_only_defaults_does_not_raise_its_charge(site, home):
    box, _ = await site.wallbox(habits=Habits(refuses_tx_profiles=True))
    await home.set_number("number.garage_maximum_current", 8)
    await site.run(20)
    remove(home)
    await site.run(40)
    assert box.drawn_a == 6


async def test_removing_it_from_a_site_that_watches_leaves_no_pause_for_later_cars(site, home):
    box, _ = await site.wallbox()
    box.plug(False)
    await site.run(20)
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await site.run(5)
    remove(home)
    await site.run(30)
    box.plug(True)
    await site.run(60)
    assert (box.drawn_a, home.issues) == (16, [])


async def test_a_one_phase_wallbox_in_watts_keeps_to_its_current(site, home, monkeypatch):
    """It names no phase in its values, and turns watts into amperes on the one that it has."""
    names_no_phase(monkeypatch)
    puts_its_watts_on_one_phase(monkeypatch)
    box = Wallbox(id="a", phases=1, max_a=32)
    await site.wallbox("off", box=box, habits=BRANDS["huawei"])
    await home.set_number("number.garage_maximum_current", 10)
    await home.set_mode("garage", "instant")
    assert max(await site.run(180, lambda: box.drawn_a)) <= 10


async def test_a_charge_on_one_phase_is_not_switched_under_load_when_it_is_added(site, home):
    box = Wallbox(id="a", can_switch=True, phases=1)
    await site.start(box)
    waiting = await site.dialog(site.port_form())
    site.connect(box)
    step = await site.found(waiting)
    await site.run(30)
    assert (box.phases, box.drawn_a) == (1, 16)
    await site.confirm(step)
    await site.run(60)
    assert box.switches_under_load == 0


async def test_removing_it_does_not_switch_phases_under_a_one_phase_car(site, home):
    box, _ = await site.wallbox(box=Wallbox(id="a", can_switch=True, car_phases=1))
    assert (box.phases, box.drawn_a > 6, box.switches_under_load) == (3, True, 0)
    remove(home)
    await site.run(30)
    assert box.switches_under_load == 0


async def test_removing_one_that_sends_no_currents_leaves_its_charge_on_one_phase(site, home):
    habits = Habits(sends=("Power.Active.Import", "Current.Offered"))
    box, _ = await site.wallbox(box=Wallbox(id="a", can_switch=True), habits=habits)
    home.house.pv = 3000
    await home.set_mode("garage", "solar")
    await site.run(200)
    assert (box.phases, box.drawn_a, box.switches_under_load) == (1, 12, 0)
    remove(home)
    await site.run(30)
    assert (box.phases, box.switches_under_load) == (1, 0)


async def test_a_car_that_follows_a_charging_one_during_a_failure_gets_the_safe_current(site, home):
    box, _ = await site.wallbox()
    await site.die()
    box.plug(False)
    await site.run(120)
    box.plug(True)
    assert max(await site.run(60, lambda: box.drawn_a)) == 6


async def test_a_three_phase_wallbox_with_no_stated_rotation_keeps_the_fuse(
    site, home, monkeypatch
):
    """It sends no values without a car, and so does not show its phases."""
    tell = Station._tell_values
    monkeypatch.setattr(Station, "_tell_values", lambda s, c: c.transaction_id and tell(s, c))
    habits = Habits(keys={"ConnectorPhaseRotation": "NotApplicable"})
    await site.wallbox("off", habits=habits)
    point = home.subentry("Garage")
    data = {**point.data, "wiring": "l1_l2_l3"}
    home.hass.config_entries.async_update_subentry(home.entry, point, data=data)
    home.house.phase_load_w = (0, 3500, 0)
    await site.run(10)
    await home.set_mode("garage", "instant")
    peaks_a = await site.run(180, lambda: max(home.house.phases_a))
    assert max(peaks_a) <= 25, f"{sum(a > 25 for a in peaks_a)} s over the fuse"
