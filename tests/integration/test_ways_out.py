"""What we change is handed back on every way out, and follows its device through changes."""

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry, async_capture_events

from simulator.appliance import Appliance
from simulator.battery import MODES, Battery
from simulator.entities import Select
from simulator.wallbox import Wallbox


@pytest.fixture
async def busy(home):
    """A car and a rod run, and the battery is held."""
    house = await home.start(
        load=300,
        wallboxes=[Wallbox(id="a")],
        batteries=[Battery(mode="eco")],
        appliances=[Appliance(id="rod", stages_w=(1000, 1000))],
    )
    for name in ("a", "rod"):
        await home.set_mode(name, "instant")
    await home.run(60)
    assert states(house) == (16, "hold", [True, True])
    return house


def states(house):
    return house.wallboxes[0].offered_a, house.batteries[0].mode, house.appliances[0].relays


async def test_a_load_on_actions_is_switched_off_after_a_reload(home):
    rod = Appliance(id="rod")
    action = "{{ 'switch.turn_on' if step else 'switch.turn_off' }}"
    steps = [{"action": action, "target": {"entity_id": "switch.sim_rod_1"}}]
    form = {"switch_entities": None, "more": {"step_action": steps}}
    await home.start(pv=3000, appliances=[rod], forms={"rod": form})
    await home.run(60)
    await home.restart()
    await home.run(10)
    await home.set_mode("rod", "off")
    await home.run(10)
    assert ([step for _, step in rod.changes], home.issues) == ([1, 0], [])


@pytest.mark.parametrize("delay_s", [3, 30])
async def test_watch_only_during_a_slow_command_puts_the_battery_back(home, delay_s):
    battery = Battery()
    await home.start(batteries=[battery])
    await home.run(5)
    home.lie("select.sim_battery_mode", delay_s=delay_s)
    await home.allocate("Battery", running_mode="charge")
    await home.run(2)
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await home.run(200)
    assert (battery.mode, home.issues) == ("auto", [])


async def test_devices_that_are_deleted_while_the_site_is_down_are_handed_back(
    home, busy, hass_storage
):
    def delete(_):
        for name in ("A", "Battery", "Rod"):
            entries = home.hass.config_entries
            entries.async_remove_subentry(home.entry, home.subentry(name).subentry_id)

    await home.crash(hass_storage, delete)
    await home.run(5)
    assert (states(busy), home.issues) == ((6, "eco", [False, False]), [])


async def test_a_removed_device_that_does_not_answer_is_reported(home, busy):
    home.lie("switch.sim_rod_1", refuses=True)
    home.hass.config_entries.async_remove_subentry(home.entry, home.subentry("Rod").subentry_id)
    await home.run(5)
    assert (busy.appliances[0].relays, home.issues) == ([True, False], ["not_released"])


async def test_a_relay_that_is_taken_out_of_a_load_is_opened(home, busy):
    await home.reconfigure("Rod", switch_entities=["switch.sim_rod_1"], steps_w=[1000.0])
    assert busy.appliances[0].relays == [True, False]


async def test_deleting_the_site_ends_its_bids(home):
    events = async_capture_events(home.hass, "energy_arbiter_price")
    await home.start(pv=3000)
    await home.call("submit_bid", name="dryer", curve=[{"price": 2, "power_w": 400}])
    await home.run(30)
    await home.hass.config_entries.async_remove(home.entry.entry_id)
    await home.settle()
    assert [(e.data["power_w"], e.data["ended"]) for e in events[-2:]] == [(400, False), (0, True)]


@pytest.mark.parametrize(
    "old",
    [
        "sensor.sim_grid_power",
        "switch.sim_a_charging",
        "select.sim_battery_mode",
        "switch.sim_rod_1",
    ],
)
async def test_a_renamed_entity_is_followed_without_a_break(home, busy, old):
    er.async_get(home.hass).async_update_entity(old, new_entity_id=f"{old}_new")
    await home.run(200)
    assert (states(busy), home.issues) == ((16, "hold", [True, True]), [])
    assert (busy.wallboxes[0].contactor_operations, len(busy.appliances[0].changes)) == (1, 1)
    for name in ("a", "rod"):
        await home.set_mode(name, "off")
    await home.run(20)
    assert states(busy) == (0, "eco", [False, False])


async def test_what_is_owed_follows_a_battery_to_another_entity(home, busy):
    """The old one is gone for good, as when its integration was set up anew."""
    er.async_get(home.hass).async_remove("select.sim_battery_mode")
    battery = busy.batteries[0]
    new = Select("select.new", lambda: battery.mode, battery.set_mode, options=list(MODES))
    new.attach(busy)
    await home.hass.data["select"].async_add_entities([new])
    await home.reconfigure("Battery", mode_entity="select.new")
    await home.set_mode("a", "off")
    await home.run(20)
    assert (busy.batteries[0].mode, home.issues) == ("eco", [])


async def test_an_entity_that_is_gone_is_named(home, busy):
    er.async_get(home.hass).async_remove("sensor.sim_rod_power")
    await home.run(140)
    [issue] = home.issue_figures
    assert (home.issues, issue["entity"]) == (["entity_missing"], "sensor.sim_rod_power")


async def test_a_removed_battery_that_refuses_is_put_back_later(home, busy):
    home.lie("select.sim_battery_mode", refuses=True)
    home.hass.config_entries.async_remove_subentry(home.entry, home.subentry("Battery").subentry_id)
    await home.run(20)
    home.lie("select.sim_battery_mode", refuses=False)
    await home.run(130)
    assert (busy.batteries[0].mode, home.issues) == ("eco", [])


async def test_a_battery_that_becomes_measured_while_it_is_away_is_still_owed(home, busy):
    home.lie("select.sim_battery_mode", missing=True)
    await home.run(1)
    await home.reconfigure("Battery", control="measured")
    home.lie("select.sim_battery_mode", missing=False)
    await home.run(130)
    assert busy.batteries[0].mode == "eco"


async def test_off_just_before_an_unload_reaches_the_car(home, busy):
    await home.set_mode("a", "off")
    await home.finish(home.hass.config_entries.async_unload(home.entry.entry_id))
    assert busy.wallboxes[0].offered_a == 0


async def test_deleting_the_site_waits_for_a_command_that_cannot_be_recalled(home):
    battery = Battery()
    await home.start(batteries=[battery])
    await home.run(10)
    home.lie("select.sim_battery_mode", delay_s=10)
    await home.allocate("Battery", running_mode="charge")
    await home.run(2)
    await home.finish(home.hass.config_entries.async_remove(home.entry.entry_id))
    await home.run(30)
    assert battery.mode == "auto"


async def test_an_entity_that_two_settings_name_is_renamed_without_a_break(home, busy):
    data = home.entry.data | {"curtailed_entity": "switch.sim_rod_1"}
    home.hass.config_entries.async_update_entry(home.entry, data=data)
    await home.run(30)
    changes = list(busy.appliances[0].changes)
    er.async_get(home.hass).async_update_entity("switch.sim_rod_1", new_entity_id="switch.boiler")
    await home.run(150)
    assert (list(busy.appliances[0].changes), home.issues) == (changes, [])


async def test_a_paused_wallbox_stays_paused_when_its_current_entity_is_replaced(home):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box, Wallbox(id="b")])
    await home.set_mode("a", "off")
    await home.run(10)
    await home.reconfigure("A", current_entity="number.sim_b_current")
    assert ("enabled", True) not in [entry[1:] for entry in box.log]


async def test_a_battery_that_refused_its_hold_is_not_reported_as_left_changed(home):
    battery = Battery()
    await home.start(load=300, wallboxes=[Wallbox(id="a")], batteries=[battery])
    home.lie("select.sim_battery_mode", refuses=True)
    await home.set_mode("a", "instant")
    await home.run(60)
    assert (battery.mode, home.issues) == ("auto", ["command_failed"])
    await home.finish(home.hass.config_entries.async_remove(home.entry.entry_id))
    assert (battery.mode, home.issues) == ("auto", [])


@pytest.mark.parametrize("state", ["not_loaded", "setup_error", "setup_retry"])
async def test_an_entity_is_missing_unless_its_integration_is_still_trying(home, state):
    await home.start()
    owner = MockConfigEntry(domain="box", state=ConfigEntryState(state))
    owner.add_to_hass(home.hass)
    entity = er.async_get(home.hass).async_get_or_create("sensor", "box", "pv", config_entry=owner)
    entity.write_unavailable_state(home.hass)
    await home.reconfigure("Roof", power_entity=entity.entity_id)
    await home.run(120)
    assert home.issues == ([] if state == "setup_retry" else ["entity_missing"])


async def test_a_rename_is_followed_in_the_template_that_picks_an_action(home, busy):
    calls = async_capture_events(home.hass, "call_service")
    template = "switch.turn_{{ 'on' if has_value('sensor.sim_pv_power') else 'off' }}"
    action = [{"action": template, "target": {"entity_id": "switch.sim_a_charging"}}]
    await home.reconfigure("A", stop_action=action)
    er.async_get(home.hass).async_update_entity("sensor.sim_pv_power", new_entity_id="sensor.sun")
    await home.run(5)
    await home.set_mode("a", "off")
    await home.run(2)
    assert "turn_on" in [call.data["service"] for call in calls]


async def test_the_operators_last_word_follows_its_entity_through_a_rename(home, busy):
    old = "switch.sim_rod_1"
    await home.set_mode("rod", "off")
    await home.run(5)
    data = home.entry.data | {"grid_limit_entity": old}
    home.hass.config_entries.async_update_entry(home.entry, data=data)
    await home.run(5)
    home.lie(old, missing=True)
    await home.run(5)
    er.async_get(home.hass).async_update_entity(old, new_entity_id="switch.dimming")
    assert set(await home.trace(30, lambda: busy.wallboxes[0].drawn_a)) == {16}


async def test_a_mode_that_the_owner_chose_during_a_crash_is_put_back(home, busy, hass_storage):
    battery = busy.batteries[0]

    def choose(_):
        battery.mode = "auto"
        home.publish()

    await home.crash(hass_storage, choose)
    await home.run(60)
    assert battery.mode == "hold"
    await home.set_mode("a", "off")
    await home.run(30)
    assert battery.mode == "auto"
