"""With only known tags allowed, a charge whose tag is not known is held."""

from simulator.ocpp.station import Station

KNOWN_ONLY = {"vehicles": {"known_tags_only": True}}


async def test_a_charge_that_begins_without_a_transaction_is_held(site, home, monkeypatch):
    """With its own authorisation turned off, it only tells its status."""

    def free_vend(self, tag, number=1):
        self.connectors[number - 1].started_at_s = self._clock_s

    monkeypatch.setattr(Station, "show_tag", free_vend)
    box, _ = await site.wallbox(form=KNOWN_ONLY)
    await site.run(60)
    assert box.drawn_a == 0


async def test_a_refused_charge_stays_held_when_the_stored_file_is_lost(site, home, hass_storage):
    box, _ = await site.wallbox(form=KNOWN_ONLY)
    assert box.drawn_a == 0
    await site.die()
    del hass_storage["energy_arbiter.ocpp"]
    await site.load()
    await site.run(100)
    assert box.drawn_a == 0
