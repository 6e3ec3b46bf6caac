"""Habits that a test gives to the simulated wallbox."""

from simulator.ocpp.connector import Connector


def names_no_phase(monkeypatch):
    samples = Connector.samples

    def unnamed(self, measurands):
        return [{k: v for k, v in s.items() if k != "phase"} for s in samples(self, measurands)]

    monkeypatch.setattr(Connector, "samples", unnamed)


def puts_its_watts_on_one_phase(monkeypatch):
    apply = Connector.apply

    def on_one_phase(self, clock_s):
        for profile in self.profiles.values():
            profile["chargingSchedule"]["chargingSchedulePeriod"][0]["numberPhases"] = 1
        apply(self, clock_s)

    monkeypatch.setattr(Connector, "apply", on_one_phase)


def keeps_16_a_of_an_earlier_server(station, profile_id, purpose):
    period = {"startPeriod": 0, "limit": 16}
    assert station.connectors[0].take(
        {
            "chargingProfileId": profile_id,
            "stackLevel": 1,
            "chargingProfilePurpose": purpose,
            "chargingProfileKind": "Relative",
            "chargingSchedule": {"chargingRateUnit": "A", "chargingSchedulePeriod": [period]},
        }
    )
