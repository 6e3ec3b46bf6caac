"""Transactions and statuses across broken links, and wallboxes that report them their own way."""

import pytest

from simulator.ocpp.connector import Connector
from simulator.ocpp.habits import BRANDS, Habits
from simulator.ocpp.station import Station
from simulator.wallbox import Wallbox

from .quirks import names_no_phase
from .site import calls

KNOWN_ONLY = {"vehicles": {"known_tags_only": True, "known_tags": ["MINE"]}}


def prepares_until_it_offers(monkeypatch):
    """Its status stays `Preparing` in a transaction that has had no current yet."""
    status = Connector.status.fget

    def own(self):
        is_early = status(self) == "SuspendedEVSE" and not self.box.energy_wh
        return "Preparing" if is_early else status(self)

    show_tag = Station.show_tag

    def once(self, tag, number=1):
        if self.connectors[number - 1].started_at_s is None:
            show_tag(self, tag, number)

    monkeypatch.setattr(Connector, "status", property(own))
    monkeypatch.setattr(Station, "show_tag", once)


async def test_a_transaction_that_is_still_preparing_survives_a_broken_link(
    site, home, monkeypatch
):
    prepares_until_it_offers(monkeypatch)
    box, station = await site.wallbox("solar", habits=Habits(needs_start=True), form=KNOWN_ONLY)
    station.show_tag("MINE")
    await site.run(30)
    assert home.reason("garage") == "waiting_for_sun"
    station.hang_up()
    await site.run(30)
    await home.set_mode("garage", "instant")
    await site.run(90)
    assert (box.drawn_a, home.reason("garage") == "wallbox_locked") == (16, False)


async def test_a_pause_can_be_ended_after_a_broken_link_while_it_was_preparing(
    site, home, monkeypatch
):
    prepares_until_it_offers(monkeypatch)
    box, station = await site.wallbox("solar")
    station.hang_up()
    await site.run(30)
    await home.set_mode("garage", "instant")
    await site.run(300)
    assert box.drawn_a == 16


async def test_a_car_that_comes_during_an_outage_is_started_after_one_that_was_ended(site, home):
    box, station = await site.wallbox(habits=BRANDS["autel"])
    await site.die()
    station.stop()
    await site.run(10)
    box.plug(False)
    await site.run(60)
    box.plug(True)
    await site.run(10)
    await site.load()
    await site.run(120)
    assert (box.drawn_a, home.reason("garage") == "wallbox_locked") == (16, False)


async def test_a_charge_that_its_driver_has_ended_stays_ended_through_a_restart(site, home):
    box, station = await site.wallbox(habits=BRANDS["autel"])
    station.stop()
    # With the car still plugged in, it waits for the next card.
    station.connectors[0].is_finishing = False
    await site.run(60)
    assert (box.drawn_a, home.reason("garage")) == (0, "wallbox_locked")
    await site.die()
    await site.load()
    await site.run(60)
    assert (box.drawn_a, len(calls(station, "RemoteStartTransaction"))) == (0, 1)


async def test_one_without_triggers_is_controlled_again_after_a_broken_link(
    site, home, monkeypatch
):
    """Triggers are an optional part of the standard, and a status is sent only as it changes."""
    monkeypatch.setattr(Station, "_trigger", lambda *_: False)
    box, station = await site.wallbox()
    assert box.drawn_a == 16
    station.hang_up()
    await site.run(300)
    assert (box.drawn_a, home.reason("garage") == "device_unavailable") == (16, False)


async def test_a_fault_of_the_whole_wallbox_is_reported(site, home):
    _, station = await site.wallbox()
    fault = {"connectorId": 0, "status": "Faulted", "errorCode": "GroundFailure"}
    station._send("StatusNotification", fault)
    await site.run(30)
    assert "wallbox_fault" in home.issues


async def test_one_that_rounds_down_to_its_own_steps_raises_no_issue(site, home, monkeypatch):
    regulate = Wallbox.regulate

    def rounded(self, current_a, phases):
        regulate(self, max(a for a in (0, 6, 8, 10, 13, 16) if a <= current_a), phases)

    monkeypatch.setattr(Wallbox, "regulate", rounded)
    box, _ = await site.wallbox(habits=Habits(vendor="NEcharge"))
    await home.set_number("number.garage_maximum_current", 12)
    await site.run(300)
    assert (box.drawn_a, home.issues) == (10, [])


async def test_a_current_without_a_phase_is_measured(site, home, monkeypatch):
    names_no_phase(monkeypatch)
    box = Wallbox(id="a", phases=1, car_max_a=10)
    await site.wallbox(box=box, habits=BRANDS["en_plus"], form={"placement": {"phases": "1"}})
    await site.run(120)
    assert box.drawn_a == 10
    assert home.state("sensor.garage_power") != "unavailable"
    assert home.number("sensor.garage_power") == pytest.approx(2300, abs=50)


async def test_values_in_a_message_of_their_own_leave_the_power_known(site, home, monkeypatch):
    """As with clock-aligned values, which have a list of their own."""
    tell = Station._tell_values

    def twice(self, connector):
        tell(self, connector)
        entry = {"timestamp": self._stamp(), "sampledValue": connector.samples(["Voltage"])}
        self._send("MeterValues", {"connectorId": connector.number, "meterValue": [entry]})

    monkeypatch.setattr(Station, "_tell_values", twice)
    await site.wallbox()
    assert "unavailable" not in await site.run(60, lambda: home.state("sensor.garage_power"))
