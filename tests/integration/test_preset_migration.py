"""Charge points that the first release's presets had filled in."""

import pytest
from homeassistant.helpers import entity_registry as er

from custom_components.energy_arbiter.const import ENTRY_MINOR_VERSION
from custom_components.energy_arbiter.devices import presets

from .chargers import Charger
from .home import restless

OWN_ACTION = [{"action": "script.limit", "data": {"amps": "{{ current_a }}"}}]
# No charge is started that needed a card before.
OCPP_WAITS = {
    "locked_states": ["Preparing", "Finishing"],
    "connected_states": ["SuspendedEV", "SuspendedEVSE"],
}


@pytest.mark.parametrize(
    "domain", ["easee", "zaptec", "wallbox", "ocpp", "tesla_fleet", "teslemetry", "keba"]
)
async def test_it_ends_up_as_a_new_one(home, domain):
    charger = Charger(home, domain)
    new = charger.fill() | (OCPP_WAITS if domain == "ocpp" else {})
    del new["name"]
    mended = presets.mended(home.hass, charger.first_released())
    assert {key: mended.get(key) for key in new} == new
    assert presets.mended(home.hass, mended) == mended


@pytest.mark.parametrize(
    ("domain", "own", "added", "left_out"),
    [
        ("ocpp", {"current_action": OWN_ACTION}, "locked_states", None),
        ("ocpp", {"unplugged_states": ["Available"]}, "session_entity", "start_action"),
        ("easee", {"current_action": OWN_ACTION}, "online_entity", "offered_entity"),
        ("easee", {"unavailable_states": ["error"]}, "offered_entity", None),
        ("wallbox", {"min_write_interval_s": 45, "reaction_s": 99}, "locked_states", None),
        ("teslemetry", {"power_entity": "sensor.own"}, None, "phase_current_entities"),
        ("teslemetry", {"phase_current_entities": ["sensor.own"]}, None, None),
    ],
)
async def test_what_the_owner_has_edited_is_kept_and_the_rest_is_mended(
    home, domain, own, added, left_out
):
    stored = Charger(home, domain).first_released() | own
    mended = presets.mended(home.hass, stored)
    assert own.items() <= mended.items()
    assert added is None or added in mended.keys() - stored.keys()
    assert left_out not in mended


async def test_a_mend_whose_entity_is_gone_is_left_out(home):
    charger, registry = Charger(home, "ocpp"), er.async_get(home.hass)
    stored = charger.first_released()
    registry.async_remove(charger.ids["vorgang"])
    assert presets.mended(home.hass, stored) == stored | {"refresh_s": 30}
    registry.async_remove(charger.ids["status"])
    assert presets.mended(home.hass, stored) == stored


async def test_a_running_charge_goes_on_through_the_update(home):
    charger = Charger(home, "ocpp")
    await charger.set_up_as_first_released(minor_version=ENTRY_MINOR_VERSION)
    assert home.subentry("Garage").data == charger.first_released()
    charger.house.pv, charger.house.load = 7000, restless(0)
    await charger.until(lambda: charger.box.drawn_a == 10)
    await charger.run(61)
    await charger.reopen(2)
    assert set(await home.trace(20, lambda: charger.box.drawn_a)) == {10}
    assert "session_entity" in home.subentry("Garage").data
    assert (home.entry.minor_version, home.issues) == (ENTRY_MINOR_VERSION, [])
