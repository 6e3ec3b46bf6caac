"""Charging through OCPP: limits, pauses, transactions and the watchdog."""

from dataclasses import replace

import pytest

from simulator.ocpp.habits import BRANDS, Habits
from simulator.wallbox import Wallbox

from ..commissioning import press
from .site import calls


@pytest.mark.parametrize("brand", BRANDS)
async def test_each_brand_charges_follows_the_sun_pauses_and_falls_back(site, home, brand):
    box, station = await site.wallbox(habits=BRANDS[brand])
    assert box.drawn_a == 16
    home.house.pv = 7400
    await home.set_mode("garage", "solar")
    await site.run(100)
    assert (box.drawn_a, home.issues) == (pytest.approx(10.2, abs=0.3), [])
    transaction_id = station.connectors[0].transaction_id
    await home.set_mode("garage", "off")
    await site.run(10)
    assert box.drawn_a == 0
    await home.set_mode("garage", "instant")
    await site.run(30)
    assert (box.drawn_a, station.connectors[0].transaction_id) == (16, transaction_id)
    assert (station.boots, station.connections, home.issues) == (0, 1, [])
    await site.unload()
    await site.run(95)
    assert box.drawn_a == (16 if brand == "go_e" else 6)


async def test_a_steady_charge_is_renewed_without_a_dip_or_a_write_to_flash(site, home):
    box, station = await site.wallbox()
    written = station.connectors[0].flash_writes
    assert set(await site.run(300, lambda: box.drawn_a)) == {16}
    assert station.connectors[0].flash_writes == written


async def test_a_paused_car_stays_paused_without_home_assistant_even_through_a_reboot(site, home):
    box, station = await site.wallbox()
    await home.set_mode("garage", "off")
    await site.run(10)
    await site.die()
    await site.run(100)
    station.reboot()
    assert set(await site.run(60, lambda: box.drawn_a)) == {0}


async def test_a_new_car_in_solar_mode_takes_nothing_at_night(site, home):
    box, _ = await site.wallbox("solar")
    assert (box.energy_wh, home.reason("garage")) == (0, "waiting_for_sun")


async def test_a_fuse_lowers_it_within_seconds(site, home):
    box, _ = await site.wallbox()
    home.house.phase_load_w = (3500, 0, 0)
    await site.run(8)
    assert (box.drawn_a, max(home.house.phases_a) < 25) == (9, True)


@pytest.mark.parametrize("brand", ["standard", "pulsar"])
@pytest.mark.parametrize("has_file", [True, False])
async def test_a_transaction_survives_a_restart(site, home, hass_storage, brand, has_file):
    box, station = await site.wallbox(habits=BRANDS[brand])
    transaction_id = station.connectors[0].transaction_id
    await site.die()
    if not has_file:
        del hass_storage["energy_arbiter.ocpp"]
    await site.load()
    assert set(await site.run(150, lambda: box.drawn_a)) == {16}
    issues = ["no_watchdog"] if brand == "pulsar" and not has_file else []
    assert (station.connectors[0].transaction_id, home.issues) == (transaction_id, issues)
    assert (await home.call("get_sessions", response=True))["count"] == 1


async def test_a_reload_keeps_the_connection(site, home):
    box, station = await site.wallbox()
    await site.finish(home.hass.config_entries.async_reload(home.entry.entry_id))
    assert set(await site.run(120, lambda: box.drawn_a)) == {16}
    assert station.connections == 1


@pytest.mark.parametrize("brand", ["alfen", "go_e"])
async def test_the_limit_is_given_again_after_a_reboot_and_a_broken_link(site, home, brand):
    box, station = await site.wallbox(habits=BRANDS[brand])
    await home.set_number("number.garage_maximum_current", 10)
    for trouble in (station.reboot, station.hang_up):
        trouble()
        await site.run(60)
        assert (box.drawn_a, home.issues) == (10, [])
    assert (await home.call("get_sessions", response=True))["count"] == 1


async def test_accepted_is_no_proof(site, home):
    box, _ = await site.wallbox(habits=Habits(ignores_expiry=True))
    box.ignores_commands = True
    await home.set_mode("garage", "off")
    await site.run(100)
    assert home.issues == ["not_following"]
    box.ignores_commands = False
    await site.run(70)
    assert (box.drawn_a, home.issues) == (0, [])


async def test_a_refusal_and_a_fault_are_reported(site, home):
    box, station = await site.wallbox()
    box.refuses_commands = True
    await home.set_number("number.garage_maximum_current", 10)
    await site.run(8)
    assert home.issues == ["command_failed"]
    box.refuses_commands = False
    await site.run(30)
    station.connectors[0].is_faulted = True
    await site.run(8)
    assert home.issue_figures == [{"name": "Garage", "text": "GroundFailure"}]


async def test_one_that_takes_only_defaults_is_controlled_and_said_to_have_no_watchdog(site, home):
    box, _ = await site.wallbox(habits=Habits(refuses_tx_profiles=True))
    assert (box.drawn_a, home.issues) == (16, ["no_watchdog"])
    await home.set_mode("garage", "off")
    await site.run(8)
    assert box.drawn_a == 0


async def test_phases_are_switched_at_rest_and_kept_by_the_watchdog(site, home):
    box, _ = await site.wallbox(box=Wallbox(id="a", can_switch=True))
    home.house.pv = 3000
    await home.set_mode("garage", "solar")
    await site.run(200)
    assert (box.phases, box.drawn_a) == (1, 12)
    await site.finish(home.hass.config_entries.async_reload(home.entry.entry_id))
    await site.run(40)
    await site.unload()
    await site.run(100)
    assert (box.phases, box.drawn_a, box.switches_under_load) == (1, 6, 0)


async def test_a_charge_that_its_driver_has_ended_is_not_started_again(site, home):
    box, station = await site.wallbox(habits=BRANDS["autel"])
    station.stop()
    await site.run(60)
    assert (box.drawn_a, home.reason("garage")) == (0, "wallbox_locked")
    assert len(calls(station, "RemoteStartTransaction")) == 1


async def test_a_site_that_watches_leaves_the_car_at_its_current(site, home):
    box, station = await site.wallbox()
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await site.run(5)
    sent = len(calls(station, "SetChargingProfile"))
    await home.set_mode("garage", "off")
    await site.run(120)
    assert (box.drawn_a, len(calls(station, "SetChargingProfile"))) == (16, sent)
    await home.call("switch.turn_off", entity_id="switch.home_watch_only")
    await site.run(10)
    assert box.drawn_a == 0


async def test_the_guard_takes_it_to_the_safe_current_and_keeps_off_working(site, home):
    box, _ = await site.wallbox()
    home.entry.runtime_data.engine.cycle = None
    await site.run(20)
    assert box.drawn_a == 6
    await home.set_mode("garage", "off")
    await site.run(10)
    assert box.drawn_a == 0


@pytest.mark.parametrize("whole_site", [False, True])
async def test_removing_it_leaves_no_limit_for_later_cars_and_closes_the_port(
    site, home, hass_storage, whole_site
):
    box, station = await site.wallbox("off")
    entries = home.hass.config_entries
    if whole_site:
        await site.finish(entries.async_remove(home.entry.entry_id))
    else:
        entries.async_remove_subentry(home.entry, home.subentry("Garage").subentry_id)
    await site.run(30)
    assert (box.drawn_a, site.is_listening, home.issues) == (6, False, [])
    purposes = [p["chargingProfilePurpose"] for p in station.connectors[0].profiles.values()]
    assert (purposes, "energy_arbiter.ocpp" in hass_storage) == (["TxProfile"], False)


@pytest.mark.parametrize(
    ("habits", "result", "words"),
    [
        (BRANDS["standard"], "passed", "goes to the safe current"),
        (BRANDS["pulsar"], "passed", "goes to the safe current"),
        (
            replace(BRANDS["standard"], ignores_expiry=True),
            "problems",
            "do not count on this wallbox",
        ),
    ],
)
async def test_the_commissioning_test_tries_the_watchdog(site, home, habits, result, words):
    box, _ = await site.wallbox("off", habits=habits)
    await press(home, "garage")
    issues = set()
    while home.state("sensor.garage_test_result") == "running":
        await site.run(5, lambda: issues.update(home.issues))
    state = home.hass.states.get("sensor.garage_test_result")
    report = " ".join(state.attributes["report"])
    assert (state.state, words in report, box.drawn_a, issues) == (result, True, 0, set()), report
