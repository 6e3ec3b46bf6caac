"""Neither a refusal that passes nor a restart costs a charge its watchdog."""

from dataclasses import replace

from simulator.ocpp.connector import Connector
from simulator.ocpp.habits import BRANDS
from simulator.ocpp.station import Station


async def test_the_watchdog_comes_back_after_a_few_seconds_of_refusals(site, home):
    box, station = await site.wallbox()
    habits = station.habits
    station.connectors[0]._habits = replace(habits, refuses_tx_profiles=True)
    await home.set_number("number.garage_maximum_current", 14)
    await site.run(10)
    station.connectors[0]._habits = habits
    await site.run(600)
    assert box.drawn_a == 14
    await site.die()
    await site.run(120)
    assert box.drawn_a == 6


async def test_a_limit_expires_on_a_slow_clock_that_only_statuses_show(site, home, monkeypatch):
    """It has no meter, and Home Assistant restarts during the charge."""

    def with_its_time(self, connector: Connector):
        connector.told_status = connector.status
        status = {"status": connector.status, "errorCode": "NoError", "timestamp": self._stamp()}
        self._send("StatusNotification", {"connectorId": connector.number} | status)

    monkeypatch.setattr(Station, "_tell_values", lambda *_: None)
    monkeypatch.setattr(Station, "_tell_status", with_its_time)
    box, _ = await site.wallbox(habits=replace(BRANDS["evbox"], clock_ahead_s=-3600))
    await site.die()
    await site.load()
    await site.run(100)
    assert (box.drawn_a, home.issues) == (16, [])
    await site.die()
    await site.run(200)
    assert box.drawn_a == 6
