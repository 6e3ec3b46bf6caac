"""Charger presets: from the registries through the dialog to the calls that go out."""

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from custom_components.energy_arbiter.devices import presets

from .chargers import POSITIONS, Charger

SWITCHED = ("strom", [("laden", "on")], [("laden", "off")])
# What takes the current, what follows it on a start, and what stops.
CALLS = {
    "goecharger_api2": ("strom", [("laden", "2")], [("laden", "1")]),
    "easee": ("set_charger_dynamic_limit", [], [("set_charger_dynamic_limit", 0)]),
    "zaptec": ("strom", [], [("strom", 0)]),
    "ocpp": ("set_charge_rate", [], [("set_charge_rate", 0)]),
    "keba": ("set_current", [("enable", None)], [("disable", None)]),
}


async def charging(home, domain, **options):
    charger = Charger(home, domain, **options)
    await charger.set_up()
    charger.house.pv = 7000
    await charger.until(lambda: charger.box.drawn_a > 9)
    return charger


def refusal(charger, **options):
    with pytest.raises(presets.PresetError) as caught:
        charger.fill(**options)
    return caught.value.key, caught.value.figures


@pytest.mark.parametrize("domain", presets.DOMAINS)
async def test_each_preset_starts_follows_and_stops(home, domain):
    setter, start, stop = CALLS.get(domain, SWITCHED)
    charger = Charger(home, domain)
    await charger.set_up()
    box, house = charger.box, charger.house
    await charger.run(2)
    house.pv = 7000
    calls = await charger.until(lambda: box.enabled)
    assert calls == [(setter, pytest.approx(10, abs=0.3)), *start]
    started_s, first_a = house.now_s, box.setpoint_a
    house.pv = 9700
    calls = await charger.until(lambda: box.setpoint_a != first_a)
    assert calls == [(setter, pytest.approx(14, abs=0.3))]
    assert house.now_s - started_s >= charger.wait_s - 1
    house.pv = 0
    calls = await charger.until(lambda: not box.enabled)
    assert [call for call in calls if call != (setter, 6)] == stop
    assert await charger.run(60) == []
    assert home.issues == []


@pytest.mark.parametrize("domain", POSITIONS)
async def test_phases_are_switched_only_when_asked_for(home, domain):
    charger = Charger(home, domain)
    assert not charger.fill().keys() & {"phase_entity", "phase_action", "one_phase_option"}
    await charger.set_up(switch_phases=True)
    charger.house.pv = 2400
    await charger.until(lambda: charger.box.drawn_a > 9, 2000)
    assert (charger.box.phases, charger.box.switches_under_load) == (1, 0)


async def test_a_charger_that_cannot_switch_phases_says_so(home):
    no_switch = ("preset_no_phase_switch", {})
    assert refusal(Charger(home, "wallbox"), switch_phases=True) == no_switch
    peblar = Charger(home, "peblar")
    er.async_get(home.hass).async_remove(peblar.ids["phasen"])
    assert refusal(peblar, switch_phases=True) == no_switch
    nrgkick = Charger(home, "nrgkick")
    home.hass.states.async_set(nrgkick.ids["phasen"], 1, {"max": 1})
    assert refusal(nrgkick, switch_phases=True) == no_switch


async def test_a_missing_or_disabled_entity_is_named_unless_it_is_optional(home):
    charger, registry = Charger(home, "goecharger_api2"), er.async_get(home.hass)
    off = {"disabled_by": er.RegistryEntryDisabler.INTEGRATION}
    assert charger.fill()["phase_current_entities"] == [charger.ids[f"l{n}"] for n in (1, 2, 3)]
    registry.async_update_entity(charger.ids["l2"], **off)
    assert "phase_current_entities" not in charger.fill()
    registry.async_remove(charger.ids["strom"])
    assert refusal(charger) == ("preset_entity_missing", {"entity": "amp (number)"})
    registry.async_update_entity(charger.ids["status"], **off)
    assert refusal(charger) == ("preset_entity_disabled", {"entity": charger.ids["status"]})


async def test_only_chargers_are_found(home):
    zaptec, peblar = Charger(home, "zaptec"), Charger(home, "peblar")
    old, new = Charger(home, "keba", "1"), Charger(home, "keba", "2")
    dr.async_get(home.hass).async_update_device(
        peblar.device_id, disabled_by=dr.DeviceEntryDisabler.USER
    )
    found = {label: source_id for source_id, label in presets.find(home.hass).items()}
    assert list(found) == ["Garage (Zaptec)", "KEBA 1", "KEBA 2"]
    assert found["Garage (Zaptec)"] == zaptec.device_id
    for label, charger in (("KEBA 1", old), ("KEBA 2", new)):
        data = presets.fill(home.hass, found[label], switch_phases=False)
        assert data["power_entity"] == charger.ids["leistung"]
    with pytest.raises(presets.PresetError, match="preset_entity_missing"):
        presets.fill(home.hass, "gone", switch_phases=False)


async def test_a_zaptec_leaves_a_shared_installation_alone(home):
    second = Charger(home, "zaptec", "2", beside=Charger(home, "zaptec"))
    assert second.fill()["current_entity"] == second.ids["hoechststrom"]
    assert refusal(second, switch_phases=True)[0] == "preset_no_phase_switch"


async def test_a_second_wallbox_slows_the_polling(home):
    first = Charger(home, "wallbox")
    alone_s = first.fill()["reaction_s"]
    Charger(home, "wallbox", "2")
    assert first.fill()["reaction_s"] == alone_s + 90


async def test_a_wallbox_that_loses_its_switch_with_the_car_is_no_fault(home):
    charger = await charging(home, "wallbox")
    charger.box.plug(False)
    charger.shown |= {"laden": "unavailable", "status": "Ready"}
    assert await charger.run(400) == []
    assert home.issues == []


@pytest.mark.parametrize(("connector", "number"), [("", 1), ("conn2.", 2)])
async def test_an_ocpp_limit_is_bound_to_each_transaction(home, connector, number):
    charger = await charging(home, "ocpp", connector=connector, serial="garage")
    sent = charger.sent[-1]
    profile = sent.pop("custom_profile")
    assert sent == {"devid": "garage", "conn_id": number}
    assert (profile["chargingProfilePurpose"], profile["transactionId"]) == ("TxProfile", 77)
    charger.house.pv = 0
    charger.box.plug(False)
    assert await charger.run(70) == []
    charger.box.plug(True)
    assert set(await charger.run(5)) == {("set_charge_rate", 0)}
    assert charger.sent[-1]["custom_profile"]["transactionId"] == 78


async def test_an_easee_gets_a_limit_without_expiry_and_none_while_offline(home):
    charger = await charging(home, "easee")
    assert charger.sent[-1] == {"device_id": charger.device_id, "current": 10, "time_to_live": 0}
    charger.shown["status"] = "offline"
    charger.house.pv = 11000
    assert await charger.run(150) == []
    assert "unknown_status" not in home.issues


@pytest.mark.parametrize(
    "shown",
    [
        {"standort": "not_home"},
        {"standort": "Arbeit"},
        {"standort": "unavailable", "status": "unavailable"},
        {"status": "complete"},
    ],
    ids=str,
)
async def test_a_tesla_that_is_away_or_full_gets_no_commands(home, shown):
    charger = await charging(home, "teslemetry")
    if shown == {"status": "complete"}:
        charger.box.car_max_a = 0
    charger.shown |= shown
    charger.house.pv = 0
    assert await charger.run(200) == []
    await home.set_mode("garage", "off")
    assert charger.calls + await charger.run(20) == []
    charger.shown = {"standort": "home"}
    assert await charger.until(lambda: not charger.box.enabled) == [("laden", "off")]


@pytest.mark.parametrize("has_left_the_plug", [False, True])
async def test_a_tesla_without_a_place_is_stopped_only_if_it_stayed_on_the_plug(
    home, has_left_the_plug
):
    charger = await charging(home, "teslemetry")
    charger.shown |= {"standort": "unavailable"}
    if has_left_the_plug:
        charger.shown |= {"status": "disconnected"}
        await charger.run(70)
        del charger.shown["status"]
    await charger.run(70)
    await home.set_mode("garage", "off")
    await charger.run(20)
    assert charger.box.enabled is has_left_the_plug
