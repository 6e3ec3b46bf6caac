"""Sequences in the many shapes that owners give them."""

import asyncio

import pytest
from homeassistant.core import callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry

from simulator.battery import Battery
from simulator.forms import battery_forms, phase_sensors
from simulator.house import Meter

from .home import restless, run_due_timers
from .sequences import (
    GATED,
    LIMIT,
    MODE,
    REMOTE,
    TAKE_OVER,
    choose,
    gated,
    limit,
    order,
    settings,
    start,
)

pytestmark = pytest.mark.long


async def site(home, battery, *, fuse=None, **house):
    await home.build(load=restless(800), batteries=[battery], meter=Meter(per_phase=True), **house)
    await home.add_site()
    if fuse:
        await home.set_options(main_fuse_a=fuse, phases=phase_sensors("power"))
    await home.add("inverter", {"name": "Roof", "power_entity": "sensor.sim_pv_power"})


SHAPES = {
    "own way back": [
        {
            "actions": {
                "hold_action": [limit(0)],
                "charge_action": [choose("charge")],
                "discharge_action": [choose("discharge")],
                "normal_action": [choose("auto"), limit(5)],
            }
        }
    ],
    "mode entity": [
        {"mode_entity": MODE, "actions": {"hold_action": [limit(0)]}},
        {"charge_option": "charge"},
    ],
    "actions that cannot be saved": [
        {
            "actions": {
                "hold_action": [limit(0)],
                "charge_action": [{"action": "inverter.run", "data": {"mode": "charge"}}],
                "normal_action": [{"action": "inverter.run", "data": {"mode": "auto"}}],
            }
        }
    ],
    "no way back": [{"actions": {"hold_action": [limit(0)], "charge_action": [choose("charge")]}}],
}


@pytest.mark.parametrize("shape", SHAPES)
async def test_a_forced_charge_ends_when_the_fuse_is_overloaded(home, shape):
    await site(home, battery := Battery(discharge_limit_w=5000), fuse=20)
    run = callback(lambda call: battery.set_mode(call.data["mode"]))
    home.hass.services.async_register("inverter", "run", run)
    await home.add("battery", battery_forms(battery, "modes")[0], *SHAPES[shape])
    await home.run(10)
    await order(home, "charge", 90)
    assert battery.power_w == 5000
    home.house.phase_load_w = (3600, 0, 0)
    over = await home.trace(600, lambda: max(home.house.phases_a) > 20)
    assert sum(over) < 20
    assert home.issues == []


async def test_a_hold_does_not_hinder_the_discharge_after_it(home):
    await site(home, battery := Battery(discharge_limit_w=5000))
    await home.add("battery", battery_forms(battery, "modes")[0], *SHAPES["own way back"])
    await home.run(10)
    await order(home, "hold")
    await order(home, "discharge", 100)
    assert battery.power_w == -5000


async def test_a_lost_way_back_is_read_back_and_tried_again(home):
    actions = {"hold_action": [choose("hold")], "normal_action": [choose("auto")]}
    battery = await start(home, Battery(), actions)
    await order(home, "hold")
    battery.ignores_commands = True
    await order(home, None, 5)
    battery.ignores_commands = False
    await home.run(900)
    assert home.state(MODE) == "auto", (home.issues, home.reason("battery"), battery.power_w)


async def test_a_pause_in_the_setpoint_sequence_does_not_leave_it_under_control(home):
    setpoint = {
        "action": "number.set_value",
        "target": {"entity_id": "number.sim_battery_setpoint"},
        "data": {"value": "{{ power_w }}"},
    }
    actions = {
        "setpoint_action": [setpoint, {"delay": 5}, choose("external")],
        "normal_action": [choose("auto")],
    }
    await site(home, battery := Battery())
    await home.add("battery", battery_forms(battery, "setpoint")[0], {"actions": actions})
    await run_beside_delays(home, 60)
    assert battery.mode == "external"
    await home.hass.services.async_call(
        "switch", "turn_on", {"entity_id": "switch.home_watch_only"}, blocking=True
    )
    await run_beside_delays(home, 300)
    assert battery.mode == "auto", (list(home.house.commands)[-4:], battery.power_w, home.issues)


async def run_beside_delays(home, seconds):
    """The harness's own `run` would wait for a script's delay, on a clock that stands still."""
    for _ in range(seconds):
        home.freezer.tick(1)
        home.house.step()
        home.publish()
        run_due_timers(home.hass.loop)
        for _ in range(40):
            await asyncio.sleep(0)


@pytest.mark.parametrize("how", ["device action", "device", "area", "template", "capitals"])
async def test_a_number_is_owed_back_however_the_step_names_it(home, how):
    await site(home, battery := Battery(discharge_limit_w=3300))
    hass, owner = home.hass, MockConfigEntry(domain="sim")
    owner.add_to_hass(hass)
    device = dr.async_get(hass).async_get_or_create(
        config_entry_id=owner.entry_id, identifiers={("sim", "battery")}
    )
    entry = er.async_get(hass).async_update_entity(LIMIT, device_id=device.id, area_id="cellar")
    step = {
        "device action": {
            "device_id": device.id,
            "domain": "number",
            "entity_id": entry.id,
            "type": "set_value",
            "value": 0,
        },
        "device": limit(0) | {"target": {"device_id": device.id}},
        "area": limit(0) | {"target": {"area_id": "cellar"}},
        "template": limit(0) | {"target": {"entity_id": "{{ '" + LIMIT + "' }}"}},
        "capitals": limit(0) | {"target": {"entity_id": "number.Sim_Battery_Limit"}},
    }[how]
    actions = {"hold_action": [choose("eco"), step]}
    await home.add("battery", battery_forms(battery, "modes")[0], {"actions": actions})
    await home.run(10)
    await order(home, "hold")
    assert battery.discharge_limit_w == 0
    await order(home, None, 200)
    assert (battery.mode, battery.discharge_limit_w) == ("auto", 3300), home.issues


async def test_a_time_that_a_sequence_sets_is_owed_back(home):
    slot = {"slot_end": {"has_time": True, "has_date": False, "initial": "05:30:00"}}
    assert await async_setup_component(home.hass, "input_datetime", {"input_datetime": slot})
    step = {
        "action": "input_datetime.set_datetime",
        "target": {"entity_id": "input_datetime.slot_end"},
        "data": {"time": "23:59:00"},
    }
    await start(home, Battery(), {"hold_action": [step, choose("hold")]})
    await order(home, "hold")
    await order(home, None, 100)
    assert home.state("input_datetime.slot_end") == "05:30:00"


async def test_a_hold_that_keeps_the_sun_out_is_lifted_when_the_inverter_curtails(home):
    await site(home, battery := Battery(hold_takes_sun=False), export_limit_w=0)
    step = await home.set_options(grid={"curtailed_entity": "switch.sim_curtailed"})
    assert home.entry.data.get("curtailed_entity"), step
    form = {"actions": {"hold_action": [choose("hold")]}, "hold_takes_sun": False}
    await home.add("battery", battery_forms(battery, "modes")[0], form)
    await home.run(10)
    await order(home, "hold")
    assert battery.mode == "hold"
    home.house.pv = 4000
    await home.run(600)
    assert home.house.pv_w == 4000, (battery.mode, home.state("switch.sim_curtailed"))


async def test_what_a_command_falls_back_to_by_itself_is_not_taken_for_the_owners_choice(home):
    actions = {
        "hold_action": [choose("hold")],
        "expiry_s": 60,
        "expiring_modes": ["hold"],
    }
    battery = await start(home, Battery(mode="eco", expiry_s=60), actions)
    await order(home, "hold")
    home.lie(MODE, refuses=True)
    await home.run(70)
    home.lie(MODE, refuses=False)
    await home.run(200)
    held = battery.mode
    await order(home, None, 100)
    assert (held, battery.mode) == ("hold", "eco")


async def test_a_renamed_entity_is_still_put_back(home):
    battery = await start(home, gated(), GATED)
    await order(home, "hold")
    er.async_get(home.hass).async_update_entity(LIMIT, new_entity_id="number.limit")
    await home.run(30)
    await order(home, None, 100)
    assert (battery.discharge_limit_w, home.issues) == (3300, [])


@pytest.mark.parametrize("value", ["{{ power }}", "{{ power_kw }}"])
async def test_a_disabled_step_does_not_break_the_steps_after_it(home, value):
    steps = [choose("eco") | {"enabled": False}, limit(value), choose("discharge")]
    actions = {"hold_action": [limit(0)], "discharge_action": steps}
    battery = await start(home, Battery(discharge_limit_w=3300), actions)
    await order(home, "discharge", 60)
    assert (battery.power_w, home.issues) == (-5000, [])


async def test_what_is_woken_inside_a_longer_step_is_put_back(home):
    """An `if` around the steps, with the owner's own way back for the switch."""
    give_back = {"action": "switch.turn_off", "target": {"entity_id": REMOTE}}
    actions = {
        "hold_action": [{"if": "{{ level > 1 }}", "then": [TAKE_OVER, choose("hold")]}],
        "normal_action": [give_back],
    }
    battery = await start(home, gated(), actions)
    await order(home, "hold", 100)
    await order(home, None, 100)
    assert settings(battery) == (False, "eco", 3300), home.issues


async def test_a_disabled_step_does_not_keep_a_woken_entity_from_being_set(home):
    steps = [limit(1) | {"enabled": False}, TAKE_OVER, choose("charge")]
    battery = await start(home, gated(), GATED | {"charge_action": steps})
    await order(home, "charge", 40)
    assert battery.power_w == 5000, (home.issues, home.issue_figures, list(home.house.commands))


async def test_a_charge_that_shows_late_is_not_taken_for_sun(home):
    actions = {"hold_action": [choose("hold")], "charge_action": [choose("charge")]}
    battery = await start(home, Battery(hold_takes_sun=False), actions, hold_takes_sun=False)
    home.lie("sensor.sim_battery_power", lag_s=12)
    await order(home, "charge", 60)
    await order(home, "hold", 2)
    assert set(await home.trace(90, lambda: battery.mode)) == {"hold"}


async def test_a_fuse_stops_a_charge_after_a_rename(home):
    await site(home, battery := Battery(discharge_limit_w=5000), fuse=20)
    await home.add("battery", battery_forms(battery, "modes")[0], *SHAPES["own way back"])
    await home.run(10)
    await order(home, "charge", 90)
    er.async_get(home.hass).async_update_entity(LIMIT, new_entity_id="number.limit")
    await home.run(60)
    assert battery.power_w == 5000
    home.house.phase_load_w = (3600, 0, 0)
    over = await home.trace(600, lambda: max(home.house.phases_a) > 20)
    assert sum(over) < 20, (sum(over), battery.mode, home.issues)


async def test_an_expiring_hold_is_renewed_after_a_rename(home):
    actions = {"hold_action": [choose("hold")], "expiry_s": 60, "expiring_modes": ["hold"]}
    battery = await start(home, Battery(mode="eco", expiry_s=60), actions)
    await order(home, "hold")
    er.async_get(home.hass).async_update_entity(MODE, new_entity_id="select.mode")
    modes = await home.trace(300, lambda: battery.mode)
    await order(home, None, 100)
    assert (set(modes), battery.mode) == ({"hold"}, "eco"), modes.count("auto")
