"""Chargers whose integrations round, poll rarely, keep old values and swallow errors."""

from itertools import pairwise

import pytest
from homeassistant.config_entries import ConfigEntryState

from .chargers import Charger
from .home import restless

# A charge point that the first release stored is mended when it is opened.
new_and_stored = pytest.mark.parametrize("set_up", ["set_up", "set_up_as_first_released"])


async def charging(charger, set_up="set_up", pv=7000):
    await getattr(charger, set_up)()
    charger.house.pv, charger.house.load = pv, restless(0)
    await charger.until(lambda: charger.box.drawn_a >= 6)
    await charger.run(6)
    return charger


async def unplugged_station(home, set_up="set_up", **habits):
    charger = Charger(home, "ocpp")
    charger.box.plug(False)
    vars(charger.station).update(habits)
    await getattr(charger, set_up)()
    charger.house.load = restless(0)
    await charger.run(3)
    return charger


async def remove(charger, seconds=3):
    home = charger.home
    subentry_id = home.subentry(charger.name).subentry_id
    home.hass.config_entries.async_remove_subentry(home.entry, subentry_id)
    await charger.run(seconds)


async def test_a_tesla_on_one_phase_is_followed_finer_than_its_whole_kilowatts(home):
    charger = Charger(home, "teslemetry")
    charger.box.car_phases, charger.box.car_max_a = 1, 7
    await charging(charger)
    await charger.run(400)
    assert home.number("sensor.garage_power") == charger.box.power_w == 1610
    assert (charger.box.contactor_operations, home.issues) == (1, [])


async def test_a_rarely_polled_tesla_shows_its_one_phase_with_the_first_report(home):
    charger = Charger(home, "tesla_fleet")
    charger.box.car_phases = 1
    await charging(charger)
    await charger.run(610 - charger.now_s)
    assert home.number("sensor.garage_power") == charger.box.power_w == 2300


@pytest.mark.parametrize(("count", "set_up"), [(1, "set_up"), (2, "set_up_as_first_released")])
async def test_writes_leave_a_wallbox_room_to_be_polled(home, count, set_up):
    charger = Charger(home, "wallbox")
    if count == 2:
        Charger(home, "wallbox", "2")
    await charging(charger, set_up)
    charger.house.pv = lambda now_s: 4500 + 12 * now_s
    writes = await charger.run(480)
    assert len(writes) >= 2
    longest_s = max(b - a for a, b in pairwise([*charger.polls_s, charger.now_s]))
    assert longest_s <= 2 * 90 * count


async def test_a_locked_wallbox_says_so_and_charges_once_it_is_unlocked(home):
    charger = Charger(home, "wallbox")
    charger.shown |= {"status": "Locked, car connected", "laden": "unavailable"}
    await charger.set_up()
    charger.house.pv, charger.house.load = 7000, restless(0)
    assert await charger.run(130) == []
    assert (charger.reason, home.issues) == ("wallbox_locked", [])
    charger.shown = {}
    await charger.until(lambda: charger.box.drawn_a == 10, 200)


@new_and_stored
async def test_an_ocpp_limit_goes_out_when_the_transaction_appears(home, set_up):
    charger = await unplugged_station(home, set_up, id_after_s=3)
    charger.box.plug(True)
    await charger.run(40)
    assert (charger.box.energy_wh, home.issues) == (0, [])
    assert charger.sent[-1]["custom_profile"]["transactionId"] == 78


async def test_an_ocpp_limit_that_overtakes_the_transactions_id_is_sent_again(home):
    charger = await unplugged_station(home, needs_id=True, knows_id_after_s=2)
    charger.box.plug(True)
    await charger.run(8)
    assert (charger.station.transaction, charger.box.enabled) == (78, False)


async def test_an_ocpp_charge_whose_transaction_is_not_known_is_limited_too(home):
    charger = await unplugged_station(home, id_after_s=999)
    charger.box.plug(True)
    await charger.run(40)
    assert (charger.box.enabled, charger.box.energy_wh) == (False, 0)


async def test_an_ocpp_limit_is_sent_again_for_a_transaction_that_follows_at_once(home):
    charger = await charging(Charger(home, "ocpp"))
    charger.station.transaction += 1
    charger.box.start_by_itself()
    await charger.run(3)
    assert charger.box.offered_a == 10


async def test_a_waiting_ocpp_charger_is_started_when_there_is_sun(home):
    charger = await unplugged_station(home, starts_freely=False)
    charger.box.plug(True)
    assert await charger.run(70) == []
    assert charger.reason == "waiting_for_sun"
    charger.house.pv = 7000
    await charger.until(lambda: charger.station.is_running, 200)
    drawn_a = [(await charger.run(1), charger.box.drawn_a)[1] for _ in range(40)]
    assert (max(drawn_a), home.issues) == (10, [])


async def test_a_stored_ocpp_charger_still_waits_for_its_card_and_says_so(home):
    charger = await unplugged_station(home, "set_up_as_first_released", starts_freely=False)
    charger.box.plug(True)
    await charger.set_mode("instant")
    assert await charger.run(100) == []
    assert (charger.reason, home.issues) == ("wallbox_locked", [])
    charger.station.start()
    await charger.run(25)
    assert (charger.reason, charger.box.drawn_a) == ("instant", 16)


async def test_removing_a_waiting_ocpp_charger_starts_no_charge(home):
    charger = await unplugged_station(home, starts_freely=False)
    charger.box.plug(True)
    await charger.run(5)
    await remove(charger)
    assert (charger.station.status, home.issues) == ("Preparing", [])


async def test_removing_a_paused_ocpp_charger_ends_the_pause_of_an_unknown_transaction(home):
    charger = await unplugged_station(home, id_after_s=999)
    charger.box.plug(True)
    await charger.run(10)
    await remove(charger)
    assert (charger.box.offered_a, home.issues) == (6, [])


async def test_an_ocpp_charger_that_takes_only_watts_gets_watts(home):
    charger = Charger(home, "ocpp")
    charger.station.units = "Power"
    await charging(charger)
    assert charger.box.drawn_a == 10
    await charger.set_mode("off")
    await charger.run(2)
    assert not charger.box.enabled


@new_and_stored
async def test_an_ocpp_limit_does_not_depend_on_the_question_about_units(home, set_up):
    charger = Charger(home, "ocpp")
    charger.station.answers = False
    await getattr(charger, set_up)()
    asked = charger.station.questions
    charger.house.pv, charger.house.load = 7000, restless(0)
    await charger.run(200)
    assert (charger.box.drawn_a, charger.station.questions, home.issues) == (10, asked, [])


@new_and_stored
async def test_an_easee_without_a_status_is_unavailable(home, set_up):
    charger = await charging(Charger(home, "easee"), set_up)
    charger.shown["status"] = "unknown 0"
    await charger.run(3)
    assert (charger.reason, home.issues) == ("device_unavailable", [])


@pytest.mark.parametrize(
    ("domain", "after_s"), [("easee", 3), ("zaptec", 3), ("keba", 185), ("ocpp", 33)]
)
async def test_a_lost_charger_is_unavailable_and_its_stop_is_not_taken_as_done(
    home, domain, after_s
):
    charger = await charging(Charger(home, domain))
    charger.is_lost = True
    await charger.run(after_s)
    assert charger.reason == "device_unavailable"
    await charger.set_mode("off")
    await charger.run(3)
    assert home.issues == ["command_failed"]
    charger.is_lost = False
    await charger.until(lambda: not charger.box.enabled and not home.issues, 15)


@pytest.mark.parametrize("domain", ["easee", "ocpp"])
async def test_a_lost_charger_is_not_said_to_be_handed_back(home, domain):
    charger = Charger(home, domain)
    await charger.set_up()
    charger.is_lost = True
    await charger.run(3)
    await remove(charger)
    assert home.issues == ["not_released"]


@pytest.mark.parametrize("domain", ["easee", "goecharger_api2"])
async def test_a_raise_that_is_dropped_without_an_error_is_sent_again(home, domain):
    charger = await charging(Charger(home, domain))
    charger.house.pv, charger.drops_commands = 9700, True
    await charger.until(lambda: charger.calls, 100)
    charger.drops_commands = False
    await charger.until(lambda: charger.box.drawn_a == 14, 100)


async def test_a_sleeping_tesla_has_the_time_to_wake_when_it_is_handed_back(home):
    charger = Charger(home, "teslemetry")
    await charger.set_up()
    await charger.run(3)
    charger.delay_next("set_value", 30)
    await remove(charger, 5)
    assert home.entry.state is ConfigEntryState.LOADED
    await charger.run(30)
    assert (charger.box.offered_a, home.issues) == (6, [])
