"""Wallboxes that refuse, measure or order their messages in another way than the standard one."""

import aiohttp
import pytest

from simulator.ocpp.connector import Connector
from simulator.ocpp.habits import BRANDS, Habits
from simulator.ocpp.station import Station
from simulator.wallbox import Wallbox

from .site import calls


def refuses_with_an_error(monkeypatch):
    """It answers a profile that it does not support with an error frame, not with `Rejected`."""
    set_profile, send = Station._set_profile, aiohttp.ClientWebSocketResponse.send_str
    refused = []

    def note(self, connector, payload):
        if not (is_taken := set_profile(self, connector, payload)):
            refused.append(payload)
        return is_taken

    async def as_error(self, data, *args, **options):
        if refused and data.startswith("[3,"):
            refused.clear()
            data = f'[4,{data.split(",")[1]},"NotSupported","",{{}}]'
        await send(self, data, *args, **options)

    monkeypatch.setattr(Station, "_set_profile", note)
    monkeypatch.setattr(aiohttp.ClientWebSocketResponse, "send_str", as_error)


async def test_one_that_answers_transaction_profiles_with_an_error_can_be_paused(
    site, home, monkeypatch
):
    refuses_with_an_error(monkeypatch)
    box, _ = await site.wallbox(habits=Habits(refuses_tx_profiles=True))
    assert box.drawn_a >= 6
    await home.set_mode("garage", "off")
    await site.run(180)
    assert box.drawn_a == 0


async def test_one_that_answers_relative_profiles_with_an_error_gets_absolute_ones(
    site, home, monkeypatch
):
    refuses_with_an_error(monkeypatch)
    box, _ = await site.wallbox("off", habits=Habits(kind="Absolute"))
    await site.run(120)
    assert box.drawn_a == 0


async def test_a_one_phase_wallbox_that_refuses_a_number_of_phases_is_paused(
    site, home, monkeypatch
):
    take = Connector.take

    def without_phases(self, profile):
        period = profile["chargingSchedule"]["chargingSchedulePeriod"][0]
        return "numberPhases" not in period and take(self, profile)

    monkeypatch.setattr(Connector, "take", without_phases)
    box, _ = await site.wallbox("off", box=Wallbox(id="a", phases=1))
    await site.run(120)
    assert box.drawn_a == 0


async def test_a_charge_ended_by_its_driver_stays_ended_if_the_status_comes_before_the_stop(
    site, home
):
    box, station = await site.wallbox(habits=BRANDS["autel"])
    finishing = {"connectorId": 1, "status": "Finishing", "errorCode": "NoError"}
    station._send("StatusNotification", finishing)
    station.stop()
    await site.run(10)
    # With the car still plugged in, it waits for the next card.
    station.connectors[0].is_finishing = False
    await site.run(60)
    assert (box.drawn_a, len(calls(station, "RemoteStartTransaction"))) == (0, 1)


async def test_the_main_meter_of_a_wallbox_with_one_connector_measures_its_charge(
    site, home, monkeypatch
):
    def of_the_main_meter(self, connector):
        samples = connector.samples(self.keys["MeterValuesSampledData"].split(","))
        entry = {"timestamp": self._stamp(), "sampledValue": samples}
        self._send("MeterValues", {"connectorId": 0, "meterValue": [entry]})

    monkeypatch.setattr(Station, "_tell_values", of_the_main_meter)
    box, _ = await site.wallbox(box=Wallbox(id="a", car_max_a=10))
    await site.run(200)
    assert box.drawn_a == 10
    assert home.state("sensor.garage_power") not in ("unavailable", "unknown")
    assert home.number("sensor.garage_power") == pytest.approx(6900, abs=100)
