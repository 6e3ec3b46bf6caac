"""Commands that are slow, refused, ignored, half done or overtaken."""

from itertools import pairwise

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.forms import appliance_form, phase_sensors
from simulator.house import Meter
from simulator.wallbox import Wallbox

from .home import restless


async def test_a_pause_is_reasserted_when_plugging_in_resets_the_wallbox(home):
    box = Wallbox(id="a", plugged=False, resets_on_plug_in=True)
    await home.start(wallboxes=[box])
    await home.run(5)
    box.plug(True)
    await home.run(120)
    assert (box.energy_wh, [entry[1:] for entry in box.log]) == (0, [("enabled", False)])


async def test_cloud_chargers_keep_their_interval_and_share_an_accounts_budget(home):
    boxes = [Wallbox(id="a", phases=1), Wallbox(id="b", phases=1)]
    timing = {
        "timing": {"min_write_interval_s": 60, "daily_write_budget": 40, "write_group": "cloud"}
    }
    await home.start(
        pv=lambda s: 3500 + 3000 * (s % 140 < 70), wallboxes=boxes, forms={"a": timing, "b": timing}
    )
    await home.run(3000)
    times_s = [sorted({at_s for at_s, _, _ in box.log}) for box in boxes]
    assert all(later - at_s >= 60 for own in times_s for at_s, later in pairwise(own))
    assert 4 <= sum(map(len, times_s)) <= 18


async def test_a_charger_stuck_at_full_current_is_booked_as_load_and_reported(home):
    stuck, other = Wallbox(id="a"), Wallbox(id="b")
    options = {"main_fuse_a": 32, "phases": phase_sensors("power")}
    house = await home.start(wallboxes=[stuck, other], meter=Meter(per_phase=True), options=options)
    for name in "ab":
        await home.set_mode(name, "instant")
    await home.run(60)
    stuck.ignores_commands, house.load = True, 5520
    await home.run(25)
    assert max(house.phases_a) <= 32
    await home.run(300)
    assert (stuck.drawn_a, other.drawn_a, home.issues) == (16, 8, ["not_following"])


@pytest.mark.parametrize("fault", ["refuses_commands", "offline", "hangs"])
async def test_one_failing_charge_point_does_not_stop_the_other(home, fault):
    bad, good = Wallbox(id="a", phases=1), Wallbox(id="b", phases=1)
    hanging = {"actions": {"current_action": [{"wait_template": "{{ false }}"}]}}
    await home.start(
        pv=3000, wallboxes=[bad, good], forms={"a": hanging} if fault == "hangs" else {}
    )
    bad.refuses_commands, bad.online = fault == "refuses_commands", fault != "offline"
    await home.run(120)
    # Each new try of the other one takes its share for as long as a command may hang.
    drawn_a = await home.trace(400, lambda: good.drawn_a)
    assert (bad.energy_wh, min(drawn_a) >= 6, drawn_a.count(13) > 280) == (0, True, True)
    if fault == "offline":
        assert (home.reason("a"), home.state("sensor.a_power")) == (
            "device_unavailable",
            "unavailable",
        )
    else:
        assert len(bad.log) < 12


async def test_a_refused_command_is_reported_and_repeated_until_it_arrives(home):
    box = Wallbox(id="a", refuses_commands=True)
    await home.start(wallboxes=[box])
    await home.set_mode("a", "instant")
    await home.run(100)
    assert (home.reason("a"), home.issues) == ("command_failed", ["command_failed"])
    box.refuses_commands = False
    await home.run(100)
    assert (box.drawn_a, home.issues) == (16, [])


async def test_off_opens_the_relays_that_still_answer(home):
    rod = Appliance(id="rod", stages_w=(1000, 1000, 1000))
    await home.start(appliances=[rod])
    await home.set_mode("rod", "instant")
    await home.run(20)
    home.lie("switch.sim_rod_2", missing=True)
    await home.run(2)
    await home.set_mode("rod", "off")
    await home.run(20)
    assert (rod.relays, home.issues) == ([False, True, False], ["command_failed"])
    home.lie("switch.sim_rod_2", missing=False)
    await home.run(15)
    assert (rod.power_w, home.issues) == (0, [])


async def test_a_stop_that_takes_long_is_not_overtaken_by_the_increase_before_it(home):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    home.lie("switch.sim_a_charging", delay_s=20)
    await home.set_mode("a", "instant")
    await home.run(5)
    await home.set_mode("a", "off")
    await home.run(120)
    assert (box.enabled, box.energy_wh, home.issues) == (False, 0, [])


async def test_a_command_that_only_seems_to_have_worked_is_repeated_and_reported(home):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    await home.set_mode("a", "instant")
    await home.run(60)
    home.lie("switch.sim_a_charging", pretends=True)
    await home.set_mode("a", "off")
    await home.run(120)
    issues = await home.trace(120, lambda: home.issues)
    assert (box.drawn_a, issues) == (6, [["not_following"]] * 120)
    home.lie("switch.sim_a_charging", pretends=False)
    await home.run(70)
    assert (box.drawn_a, home.issues) == (0, [])


async def test_a_start_that_keeps_failing_is_given_up_with_the_sun(home):
    box = Wallbox(id="a", refuses_commands=True)
    house = await home.start(pv=7000, load=300, wallboxes=[box])
    await home.run(100)
    house.pv = 1000
    await home.run(400)
    box.refuses_commands = False
    await home.run(400)
    assert (box.energy_wh, home.issues) == (0, [])


@pytest.mark.parametrize("away_s", [0, 60], ids=["app", "reboot"])
async def test_a_wallbox_that_starts_by_itself_is_stopped(home, away_s):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    box.online = not away_s
    await home.run(away_s + 5)
    box.online = True
    box.start_by_itself()
    await home.run(60)
    assert (box.enabled, box.energy_wh) == (False, 0)


async def test_a_wallbox_that_resets_its_current_gets_it_again(home):
    box = Wallbox(id="a")
    await home.start(pv=5300, load=300, wallboxes=[box])
    await home.run(90)
    box.start_by_itself()
    await home.run(20)
    assert (box.drawn_a, box.contactor_operations) == (7, 1)


async def test_a_switched_battery_keeps_its_write_interval(home):
    battery = Battery()
    await home.start(load=300, wallboxes=[Wallbox(id="a")], batteries=[battery])
    await home.reconfigure("Battery", min_write_interval_s=600)
    for mode in ("instant", "off") * 4:
        await home.set_mode("a", mode)
        await home.run(40)
    assert battery.writes == 1


@pytest.mark.parametrize("habit", [{"pretends": True}, {"refuses": True}], ids=str)
async def test_a_wallbox_deaf_to_its_current_is_not_restarted_into_an_overload(home, habit):
    box = Wallbox(id="a")
    house = await home.start_fused(wallboxes=[box])
    await home.set_mode("a", "instant")
    await home.run(60)
    home.lie("number.sim_a_current", **habit)
    house.phase_load_w = (2300, 0, 0)
    await home.run(120)
    assert max(await home.trace(420, lambda: max(house.phases_a))) <= 20


async def test_a_wallbox_that_refuses_to_stop_is_at_least_lowered(home):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    await home.set_mode("a", "instant")
    await home.run(60)
    home.lie("switch.sim_a_charging", refuses=True)
    await home.set_mode("a", "off")
    await home.run(30)
    assert (box.drawn_a, home.issues) == (6, ["command_failed"])


async def test_a_relay_that_refuses_does_not_keep_the_others_closed(home):
    rod = Appliance(id="rod", stages_w=(1000, 1000))
    await home.start(appliances=[rod])
    await home.set_mode("rod", "instant")
    await home.run(20)
    home.lie("switch.sim_rod_2", refuses=True)
    await home.set_mode("rod", "off")
    await home.run(20)
    assert rod.relays == [False, True]


async def test_a_relay_that_never_opened_is_not_taken_for_the_owners_hand(home):
    rod = Appliance(id="rod")
    await home.start(appliances=[rod])
    await home.set_mode("rod", "instant")
    await home.run(60)
    home.lie("switch.sim_rod_1", pretends=True)
    await home.set_mode("rod", "off")
    await home.run(120)
    home.lie("switch.sim_rod_1", pretends=False)
    await home.run(15)
    assert (rod.power_w, home.reason("rod")) == (0, "mode_off")


async def test_an_increase_waits_for_a_slow_decrease_that_nothing_measures(home):
    slow, other = Wallbox(id="a", follow_s=35), Wallbox(id="b")
    await home.start(
        load=restless(300), wallboxes=[slow, other], forms={"a": {"power_entity": None}}
    )
    await home.add("circuit", {"name": "Shed", "limit_a": 16})
    for name in "AB":
        await home.reconfigure(name, circuit=home.subentry("Shed").subentry_id)
    await home.set_mode("a", "instant")
    await home.run(120)
    await home.set_mode("b", "instant")
    total_a = await home.trace(150, lambda: slow.drawn_a + other.drawn_a)
    assert (max(total_a), other.drawn_a) == (16, 8)


async def test_a_load_that_does_not_start_leaves_the_sun_to_the_car(home):
    rod, box = Appliance(id="rod", stages_w=(3000,)), Wallbox(id="a")
    forms = {"rod": {"power_entity": None}}
    house = await home.start(load=restless(300), wallboxes=[box], appliances=[rod], forms=forms)
    home.lie("switch.sim_rod_1", refuses=True)
    await home.set_number("number.rod_priority", 8)
    house.pv = 6000
    await home.run(300)
    assert (box.drawn_a, home.issues) == (8, ["command_failed"])


def choose(entity_id, option):
    target = {"entity_id": entity_id}
    return [{"action": "select.select_option", "target": target, "data": {"option": option}}]


async def replace_settings(home, name, *dropped, **data):
    subentry = home.subentry(name)
    kept = {key: value for key, value in subentry.data.items() if key not in dropped}
    home.hass.config_entries.async_update_subentry(home.entry, subentry, data=kept | data)
    await home.run(5)


async def start_on_actions(home, mode):
    battery, select = Battery(), "select.sim_battery_mode"
    await home.start(load=restless(300), batteries=[battery])
    options = [f"{item}_option" for item in ("hold", "charge", "discharge")]
    actions = {f"{mode}_action": choose(select, mode), "normal_action": choose(select, "auto")}
    await replace_settings(home, "Battery", "mode_entity", *options, **actions)
    await home.allocate("Battery", running_mode=mode, duration=40)
    await home.run(35)
    return battery, select


@pytest.mark.parametrize("mode", ["charge", "discharge"])
async def test_a_lost_end_of_an_order_is_repeated_for_a_battery_on_actions(home, mode):
    battery, _ = await start_on_actions(home, mode)
    battery.ignores_commands = True
    await home.run(15)
    battery.ignores_commands = False
    assert battery.mode == mode
    await home.run(180)
    assert (battery.mode, home.issues) == ("auto", [])


def turn(**target):
    return [{"action": "switch.turn_{{ 'on' if step else 'off' }}", "target": target}]


@pytest.mark.parametrize(("habit", "dropped"), [("pretends", ""), ("missing", "power_entity")])
async def test_a_lost_off_is_repeated_for_a_load_on_actions(home, habit, dropped):
    rod, relay = Appliance(id="rod"), "switch.sim_rod_1"
    await home.start(appliances=[rod])
    await replace_settings(
        home, "Rod", "switch_entities", dropped, step_action=turn(entity_id=relay)
    )
    await home.set_mode("rod", "instant")
    await home.run(30)
    home.lie(relay, **{habit: True})
    await home.run(1)
    await home.set_mode("rod", "off")
    await home.run(5)
    home.lie(relay, **{habit: False})
    assert rod.power_w == 2000
    await home.run(90)
    assert rod.power_w == 0


async def test_off_reaches_a_relay_whose_state_is_unknown(home):
    rod = Appliance(id="rod")
    await home.start(appliances=[rod])
    await home.set_mode("rod", "instant")
    await home.run(20)
    home.hass.states.async_set("switch.sim_rod_1", "unknown")
    await home.restart()
    await home.set_mode("rod", "off")
    await home.run(5)
    assert rod.power_w == 0


async def test_a_phase_switch_that_was_only_pretended_is_not_believed(home):
    box = Wallbox(id="a", can_switch=True)
    house = await home.start(pv=3500, load=restless(300), wallboxes=[box])
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    action = choose("select.sim_a_phases", "{{ phases }}")
    await replace_settings(home, "A", "phase_entity", phase_action=action)
    await home.run(200)
    await home.call("switch.turn_off", entity_id="switch.home_watch_only")
    assert max(await home.trace(400, lambda: house.grid_w)) < 300
    assert (box.phases, box.drawn_a) == (1, 14)


async def test_a_battery_that_reads_back_late_raises_no_issue(home):
    battery = Battery()
    await home.start(batteries=[battery])
    home.lie("select.sim_battery_mode", period_s=30)
    await home.allocate("Battery", running_mode="hold", duration=92)
    assert not any(await home.trace(180, lambda: home.issues))
    # The hold is overdue once, after the battery's reaction time. The put-back has longer.
    assert [mode for _, _, mode in home.house.commands] == ["hold", "hold", "auto"]
    assert battery.mode == "auto"


@pytest.mark.parametrize("mode", ["off", "solar"])
async def test_a_wallbox_without_a_status_is_stopped_after_a_restart_too(home, mode):
    box = Wallbox(id="a")
    house = await home.start(pv=9000, load=restless(300), wallboxes=[box])
    await home.set_mode("a", mode)
    await home.run(90)
    assert bool(box.drawn_a) == (mode == "solar")
    for sensor in ("status", "power"):
        home.lie(f"sensor.sim_a_{sensor}", missing=True)
    await home.run(5)
    await home.restart()
    house.pv = 0
    if mode == "off":
        box.start_by_itself()
    await home.run(600)
    assert box.drawn_a == 0, home.issues


@pytest.mark.parametrize("mode", ["charge", "hold"])
async def test_a_battery_on_actions_that_is_late_after_a_crash_is_put_back(
    home, hass_storage, mode
):
    battery, select = await start_on_actions(home, mode)
    home.lie(select, missing=True)
    await home.run(1)
    await home.crash(hass_storage)
    await home.run(30)
    assert battery.mode == mode
    home.lie(select, missing=False)
    await home.run(70)
    assert (battery.mode, home.issues) == ("auto", [])


@pytest.mark.parametrize("mode", ["charge", "discharge"])
async def test_a_put_back_that_only_seemed_to_work_is_repeated(home, mode):
    battery = Battery()
    await home.start(load=restless(300), batteries=[battery])
    await home.allocate("Battery", running_mode=mode, duration=40)
    await home.run(35)
    for pretends in (True, False):
        home.lie("select.sim_battery_mode", pretends=pretends)
        await home.run(70)
    assert (battery.mode, home.issues) == ("auto", [])


async def test_the_guard_repeats_a_lost_off_that_only_the_power_shows(home, monkeypatch):
    rod, relay = Appliance(id="rod"), "switch.sim_rod_1"
    await home.start(appliances=[rod])
    await replace_settings(home, "Rod", "switch_entities", step_action=turn(entity_id=relay))
    await home.set_mode("rod", "instant")
    await home.run(10)
    home.lie(relay, pretends=True)
    monkeypatch.setattr(home.entry.runtime_data.engine, "cycle", None)
    await home.run(20)
    home.lie(relay, pretends=False)
    assert rod.power_w == 2000
    await home.set_mode("rod", "off")
    await home.run(15)
    assert rod.power_w == 0


@pytest.mark.parametrize("by", ["device", "entity"])
async def test_a_load_that_is_moved_to_another_relay_leaves_the_old_one_off(home, by):
    old, new = Appliance(id="old"), Appliance(id="new")
    await home.build(appliances=[old, new])
    await home.add_site()
    await home.add("load", appliance_form(old) | {"power_entity": None})
    settings = {}
    for name in ("old", "new"):
        relay = f"switch.sim_{name}_1"
        device = dr.async_get(home.hass).async_get_or_create(
            config_entry_id=home.entry.entry_id, identifiers={("plug", name)}
        )
        er.async_get(home.hass).async_update_entity(relay, device_id=device.id)
        by_device = {"step_action": turn(device_id=device.id)}
        settings[name] = by_device if by == "device" else {"switch_entities": [relay]}
    await replace_settings(home, "Old", "switch_entities", **settings["old"])
    await home.set_mode("old", "instant")
    await home.run(20)
    assert old.power_w == 2000
    home.lie("switch.sim_old_1", delay_s=2)
    await replace_settings(home, "Old", **settings["new"])
    await home.run(30)
    assert (old.power_w, new.power_w) == (0, 2000)


async def test_a_change_in_the_house_is_no_lasting_proof_of_an_ignored_pause(home):
    box = Wallbox(id="garage", phases=1)
    house = await home.start(pv=0, load=restless(4000), wallboxes=[box])
    await home.set_mode("garage", "instant")
    await home.run(120)
    box.ignores_commands = True
    await home.set_mode("garage", "off")
    await home.run(3)
    house.load = restless(4000 - box.power_w)
    await home.run(30)
    box.ignores_commands = False
    assert box.power_w > 3000
    await home.run(150)
    assert box.power_w == 0
