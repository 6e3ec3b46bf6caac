"""Cars follow the sun, through Home Assistant."""

import pytest
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry
from pytest_homeassistant_custom_component.components.diagnostics import (
    get_diagnostics_for_config_entry,
)

from simulator.days import read_load, read_pv
from simulator.wallbox import Wallbox


def two_cars():
    return [Wallbox(id="a", phases=1), Wallbox(id="b", phases=1)]


async def test_two_cars_share_the_surplus_and_the_entities_show_it(home):
    house = await home.start(pv=5900, load=380, wallboxes=two_cars())
    await home.run(150)
    assert [box.drawn_a for box in house.wallboxes] == [12, 12]
    shown = {
        "sensor.home_grid_power": "0",
        "sensor.home_pv_power": "5900",
        "sensor.home_house_power": "380",
        "sensor.home_surplus": "5520",
        "sensor.home_clearing_price": "5",
        "sensor.roof_power": "5900",
        "sensor.a_allocated_power": "2760",
        "sensor.a_power": "2760",
        "sensor.a_status": "charging",
        "sensor.a_reason": "Following the surplus at 2.8 kW",
    }
    assert {entity_id: home.state(entity_id) for entity_id in shown} == shown


@pytest.mark.long
async def test_two_cars_share_an_hour_of_a_measured_cloudy_day(home, data_dir):
    pv = read_pv(data_dir / "pv/pv_nrelbms_2023-06-14.csv")
    load = read_load(data_dir / "load/load_refit2_2014-06-16.csv")
    boxes = [Wallbox(id="a"), Wallbox(id="b", phases=1)]
    house = await home.start(pv=pv, load=load, wallboxes=boxes, now_s=11 * 3600)
    seen = []
    await home.run(3600, lambda: seen.append((house.pv_w - house.load_w, house.cars_w)))
    surplus = sum(max(surplus_w, 0) for surplus_w, _ in seen)
    assert sum(min(pair) for pair in seen if pair[0] > 0) > 0.85 * surplus
    assert sum(max(cars_w - max(surplus_w, 0), 0) for surplus_w, cars_w in seen) < 0.05 * surplus
    assert all(box.energy_wh > 1000 for box in boxes)


@pytest.mark.parametrize(
    ("mode", "pv_w", "drawn_a", "reason"),
    [
        ("off", 9000, 0, "mode_off"),
        ("solar", 1000, 0, "waiting_for_sun"),
        ("solar", 2300, 10, "following_surplus"),
        ("min_solar", 0, 6, "minimum_current"),
        ("min_solar", 2300, 10, "following_surplus"),
        ("peak_shaving", 5000, 0, "waiting_for_peak"),
        ("peak_shaving", 6500, 10, "shaving_peak"),
        ("instant", 0, 16, "instant"),
    ],
)
async def test_modes(home, mode, pv_w, drawn_a, reason):
    box = Wallbox(id="a", phases=1)
    await home.start(pv=pv_w, wallboxes=[box], options={"feed_in_limit_w": 4000})
    await home.set_mode("a", mode)
    await home.run(120)
    assert (box.drawn_a, home.reason("a"), home.state("select.a_mode")) == (drawn_a, reason, mode)


async def test_peak_shaving_without_a_feed_in_limit_says_so(home):
    house = await home.start(pv=9000, wallboxes=[Wallbox(id="a")])
    await home.set_mode("a", "peak_shaving")
    await home.run(60)
    assert (house.cars_w, home.reason("a")) == (0, "no_feed_in_limit")


async def test_settings_act_without_a_reload(home):
    house = await home.start(pv=3700, wallboxes=two_cars())
    site = home.entry.runtime_data
    await home.set_number("number.b_priority", 8)
    await home.run(120)
    assert [box.drawn_a for box in house.wallboxes] == [0, 16]
    assert home.reason("a") == "outranked"

    await home.set_number("number.b_maximum_current", 8)
    await home.change("A", {"name": "Yard", "timing": {"on_delay_s": 5}}, {})
    await home.set_options(corridor={"corridor_low_w": 200, "corridor_high_w": 600})
    await home.run(40)
    assert [box.drawn_a for box in house.wallboxes] == [6, 8]
    assert home.entry.runtime_data is site
    assert dr.async_get(home.hass).async_get(home.device_id("Yard")).name == "Yard"


async def test_a_restart_keeps_the_settings_and_the_running_charge(home):
    box = Wallbox(id="a")
    await home.start(pv=6900, wallboxes=[box])
    await home.set_mode("a", "min_solar")
    await home.set_number("number.a_priority", 2)
    await home.set_number("number.a_minimum_current", 8)
    await home.run(60)
    commands = len(box.log)
    await home.restart(down_s=30)
    await home.run(120)
    assert (box.drawn_a, box.contactor_operations, len(box.log)) == (10, 1, commands)
    assert home.state("select.a_mode") == "min_solar"
    assert (home.number("number.a_priority"), home.number("number.a_minimum_current")) == (2, 8)


async def test_watch_only_decides_and_shows_but_sends_nothing(home):
    box = Wallbox(id="a")
    house = await home.start(wallboxes=[box])
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    house.pv = 6900
    await home.run(200)
    assert (home.number("sensor.a_allocated_power"), home.reason("a")) == (
        6900,
        "following_surplus",
    )
    assert not box.log
    await home.call("switch.turn_off", entity_id="switch.home_watch_only")
    await home.run(60)
    assert box.drawn_a == 10


async def test_reasons_are_in_the_language_of_home_assistant(home):
    home.hass.config.language = "de"
    await home.start(pv=3720, wallboxes=[Wallbox(id="a")])
    await home.run(5)
    assert home.state("sensor.a_grund") == "Wartet auf Sonne: braucht 4,1 kW, übrig sind 3,7 kW"


async def test_set_mode_takes_a_device_and_refuses_what_it_cannot_do(home, hass_read_only_user):
    await home.start(wallboxes=two_cars())
    await home.call("set_mode", device_id=home.device_id("B"), mode="off")
    assert (home.state("select.a_mode"), home.state("select.b_mode")) == ("solar", "off")
    with pytest.raises(ServiceValidationError, match='A has no mode "turbo"'):
        await home.set_mode("a", "turbo")
    with pytest.raises(ServiceValidationError, match="no loaded Energy Arbiter device"):
        await home.call("set_mode", device_id=home.device_id("Roof"), mode="off")
    with pytest.raises(Unauthorized):
        await home.hass.services.async_call(
            "energy_arbiter",
            "set_mode",
            {"entity_id": "select.a_mode", "mode": "instant"},
            blocking=True,
            context=Context(user_id=hass_read_only_user.id),
        )


async def test_a_minimum_above_the_maximum_is_refused(home):
    await home.start(wallboxes=[Wallbox(id="a")])
    await home.set_number("number.a_maximum_current", 10)
    with pytest.raises(ServiceValidationError, match="minimum of 12 A and the maximum of 10 A"):
        await home.set_number("number.a_minimum_current", 12)
    assert home.number("number.a_minimum_current") == 6


async def test_removing_a_device_and_the_site_leaves_nothing(home, hass_storage):
    house = await home.start(pv=3680, wallboxes=two_cars())
    await home.set_mode("a", "off")
    hass, entry_id = home.hass, home.entry.entry_id
    hass.config_entries.async_remove_subentry(home.entry, home.subentry("A").subentry_id)
    await home.run(90)
    assert hass.states.get("select.a_mode") is None
    assert house.wallboxes[1].drawn_a > 0

    await hass.config_entries.async_remove(entry_id)
    assert not er.async_entries_for_config_entry(er.async_get(hass), entry_id)
    assert not [key for key in hass_storage if key.startswith("energy_arbiter")]


async def test_diagnostics_hold_the_decision_and_hide_action_sequences(home, hass_client):
    actions = {"actions": {"start_action": [{"event": "go", "event_data": {"token": "secret"}}]}}
    await home.start(wallboxes=[Wallbox(id="a")], forms={"a": actions})
    await home.run(2)
    found = await get_diagnostics_for_config_entry(home.hass, hass_client, home.entry)
    outcome = found["decision"]["devices"][home.subentry("A").subentry_id]
    figures = {"missing_w": 4140, "least_w": 4140, "spare_w": 0}
    assert outcome["reason"] == {"code": "waiting_for_sun", "figures": figures}
    assert "secret" not in str(found)


async def test_the_step_is_the_wallboxs_own_and_it_is_lowered_before_it_is_stopped(home):
    box = Wallbox(id="a")
    await home.start(
        pv=lambda s: max(11_000 - 10 * s, 0),
        wallboxes=[box],
        forms={"a": {"timing": {"step_a": 0.1}}},
    )
    await home.run(1100)
    currents_a = [value for _, what, value in box.log if what == "current"]
    assert all(amps % 1 == 0 for amps in currents_a)
    assert (currents_a[-1], box.log[-1][1:]) == (6, ("enabled", False))


async def test_two_cars_do_not_start_on_one_surplus(home):
    boxes = [Wallbox(id="a"), Wallbox(id="b")]
    await home.start(pv=6000, wallboxes=boxes)
    await home.run(900)
    assert sorted(box.contactor_operations for box in boxes) == [0, 1]


@pytest.mark.parametrize(
    "box", [Wallbox(id="a", plugged=False), Wallbox(id="a")], ids=["no car", "no sun"]
)
async def test_nothing_is_written_while_nothing_charges(home, box):
    await home.start(pv=lambda now_s: now_s % 7 * 300 + 8000 * (not box.plugged), wallboxes=[box])
    await home.run(600)
    assert not box.log


async def test_an_area_may_hold_other_integrations_devices(home):
    await home.start(wallboxes=[Wallbox(id="a")])
    area, devices = ar.async_get(home.hass).async_create("Yard"), dr.async_get(home.hass)
    other = MockConfigEntry(domain="test")
    other.add_to_hass(home.hass)
    # HomeKit's bridge has an identifier of three parts.
    bridge = devices.async_get_or_create(
        config_entry_id=other.entry_id, identifiers={("homekit", "1", "bridge")}
    )
    for device_id in (bridge.id, home.device_id("A")):
        devices.async_update_device(device_id, area_id=area.id)
    await home.call("set_mode", area_id=area.id, mode="off")
    assert home.state("select.a_mode") == "off"
