"""A battery that is switched by sequences: all that they set is owed back."""

import re
from datetime import timedelta
from pathlib import Path

import pytest
import yaml
from homeassistant.core import Context, callback
from homeassistant.util import dt as dt_util

from simulator.battery import Battery
from simulator.forms import battery_forms
from simulator.wallbox import Wallbox

from .home import restless
from .sequences import (
    GATED,
    LIMIT,
    MODE,
    REMOTE,
    choose,
    gated,
    limit,
    order,
    settings,
    start,
    written,
)


async def test_each_mode_follows_any_other_and_all_is_put_back(home):
    battery = await start(home, gated(), GATED)
    modes = {"hold": 0, "discharge": -5000, "charge": 5000}
    for mode in ("hold", "discharge", "charge", "hold", "charge", "discharge"):
        await order(home, mode)
        assert battery.power_w == modes[mode]
    await order(home, None, 200)
    assert settings(battery) == (False, "eco", 3300)
    assert battery.power_w == pytest.approx(-800, abs=10)
    assert home.issues == []


@pytest.mark.parametrize("way_out", ["crash", "unload", "remove", "watch", "measure only"])
async def test_what_a_step_has_woken_is_put_back_on_every_way_out(home, hass_storage, way_out):
    battery = await start(home, gated(), GATED)
    await order(home, "discharge")
    assert settings(battery) == (True, "discharge", 5000)
    entries = home.hass.config_entries
    if way_out == "crash":
        await home.crash(hass_storage, lambda key: hass_storage[key]["data"].pop("engine"))
    elif way_out == "watch":
        await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    elif way_out == "measure only":
        await home.change("Battery", {"control": "measured"})
    else:
        work = entries.async_unload if way_out == "unload" else entries.async_remove
        await home.finish(work(home.entry.entry_id))
    await home.run(100)
    assert settings(battery) == (False, "eco", 3300)
    assert home.issues == []


async def test_each_setting_is_on_disk_before_it_is_changed(home, hass_storage):
    battery = await start(home, gated(), GATED)
    key, seen = f"energy_arbiter.{home.entry.entry_id}", {}

    @callback
    def note(event):
        entity_id = event.data["service_data"].get("entity_id")
        if entity_id in (MODE, LIMIT, REMOTE):
            (debt,) = hass_storage[key]["data"]["batteries"].values()
            seen.setdefault(entity_id, debt.get(entity_id))

    home.hass.bus.async_listen("call_service", note)
    await order(home, "discharge")
    assert battery.power_w == -5000
    assert seen == {REMOTE: "off", LIMIT: "3.3", MODE: "eco"}


async def test_a_setting_that_is_right_already_is_neither_written_nor_put_back(home):
    battery = await start(home, Battery(is_remote=True, discharge_limit_w=5000), GATED)
    await order(home, "discharge")
    assert battery.power_w == -5000
    await order(home, None)
    assert [target for _, target, _ in home.house.commands] == [MODE, MODE]


async def test_a_sequence_that_fails_half_way_is_put_back_too(home):
    battery = await start(home, gated(), GATED)
    home.lie(MODE, refuses=True)
    await order(home, "discharge")
    assert settings(battery) == (True, "eco", 5000)
    assert home.issues == ["command_failed"]
    await order(home, None, 200)
    assert settings(battery) == (False, "eco", 3300)
    assert home.issues == []


async def test_an_entity_that_is_merely_gone_is_still_owed(home):
    battery = await start(home, gated(), GATED)
    await order(home, "discharge")
    home.lie(LIMIT, missing=True)
    await order(home, None, 100)
    assert home.issues == ["not_put_back"]
    home.lie(LIMIT, missing=False)
    await home.run(100)
    assert settings(battery) == (False, "eco", 3300)
    assert home.issues == []


async def test_entities_inside_other_steps_are_owed_too(home):
    hold = [{"variables": {"least": 0}}, {"if": "{{ level > 1 }}", "then": [limit("{{ least }}")]}]
    battery = await start(home, gated(), {"hold_action": hold})
    await order(home, "hold")
    assert battery.power_w == 0
    await order(home, None)
    assert battery.discharge_limit_w == 3300


@pytest.mark.parametrize(("normal", "mode"), [("auto", "auto"), ("{{ before }}", "eco")])
async def test_what_the_way_back_sets_is_left_to_it(home, normal, mode):
    actions = {"hold_action": [limit(0), choose("hold")], "normal_action": [choose(normal)]}
    battery = await start(home, Battery(mode="eco", discharge_limit_w=3300), actions)
    await order(home, "hold")
    await order(home, None)
    assert (battery.mode, battery.discharge_limit_w) == (mode, 3300)


@pytest.mark.parametrize(("normal", "left_w"), [("{{ before or 4 }}", 4000), ("{{ before }}", 0)])
async def test_our_own_value_is_not_taken_for_what_an_unknown_number_showed(home, normal, left_w):
    actions = {
        "hold_action": [choose("hold"), limit(0)],
        "discharge_action": [limit("{{ power }}"), choose("discharge")],
        "normal_action": [limit(normal)],
    }
    battery = await start(home, Battery(discharge_limit_w=3300), actions)
    home.hass.states.async_set(LIMIT, "unknown", home.hass.states.get(LIMIT).attributes)
    later = {"running_mode": "hold", "start_time": dt_util.utcnow() + timedelta(seconds=20)}
    await home.allocate("Battery", instructions=[{"running_mode": "discharge"}, later], duration=40)
    await home.run(80)
    assert (battery.mode, battery.discharge_limit_w) == ("auto", left_w)
    assert home.issues == []


async def test_the_manuals_example_works_and_is_put_back(home):
    page = (Path(__file__).parents[2] / "docs/batteries.md").read_text()
    blocks = re.findall(r"```yml\n(.*?)```", page.replace(".battery_", ".sim_battery_"), re.DOTALL)
    actions = dict(
        zip(("hold_action", "discharge_action"), map(yaml.safe_load, blocks), strict=True)
    )
    battery = await start(home, Battery(mode="eco", discharge_limit_w=3300), actions)
    for mode, power_w in {"hold": 0, "discharge": -5000}.items():
        await order(home, mode)
        assert battery.power_w == power_w
    await order(home, None)
    assert (battery.mode, battery.discharge_limit_w) == ("eco", 3300)


async def test_a_number_that_the_owner_sets_meanwhile_stays(home, hass_admin_user):
    battery = await start(home, gated(), GATED)
    await order(home, "hold")
    data, context = {"entity_id": LIMIT, "value": 0.2}, Context(user_id=hass_admin_user.id)
    await home.hass.services.async_call("number", "set_value", data, True, context)
    await order(home, None)
    assert battery.discharge_limit_w == 200


async def test_a_number_that_the_device_has_bent_is_still_put_back(home):
    battery = await start(home, gated(), GATED)
    await order(home, "hold")
    battery.discharge_limit_w = 100
    await home.run(10)
    await order(home, None)
    assert battery.discharge_limit_w == 3300


EXPIRING = GATED | {"expiry_s": 60, "expiring_modes": ["charge"]}


async def test_a_command_that_expires_is_renewed_by_its_last_step_until_it_is_ended(home):
    battery = await start(
        home, Battery(is_remote=False, expiry_s=60, discharge_limit_w=5000), EXPIRING
    )
    await order(home, "charge")
    assert set(await home.trace(300, lambda: battery.power_w)) == {5000}
    assert written(home, REMOTE) == [True]
    assert 14 <= len(written(home, MODE)) <= 18
    await order(home, None, 10)
    count = len(home.house.commands)
    await home.run(100)
    assert len(home.house.commands) == count
    assert home.issues == []


async def test_one_lost_renewal_does_not_end_the_command(home):
    battery = await start(
        home, Battery(is_remote=False, expiry_s=60, discharge_limit_w=5000), EXPIRING
    )
    await order(home, "charge", 15)
    home.lie(MODE, refuses=True)
    await home.run(25)
    home.lie(MODE, refuses=False)
    assert set(await home.trace(100, lambda: battery.power_w)) == {5000}


async def test_a_hold_that_keeps_the_sun_out_is_lifted_while_there_is_sun(home):
    battery = Battery(hold_takes_sun=False)
    await start(home, battery, {"hold_action": [choose("hold")]}, pv=3000, hold_takes_sun=False)
    await order(home, "hold", 100)
    assert written(home, MODE) == []
    assert home.reason("battery") == "hold_lifted_for_sun"
    home.house.pv = 0
    await home.run(20)
    assert battery.power_w == 0
    home.house.pv = 3000
    await home.run(15)
    assert battery.power_w == pytest.approx(2200, abs=10)
    await home.run(200)
    assert written(home, MODE) == ["hold", "auto"]
    assert home.issues == []


async def test_such_a_hold_for_a_car_ends_as_soon_as_the_sun_is_enough_for_both(home):
    battery, box = Battery(hold_takes_sun=False), Wallbox(id="garage", phases=1)
    await home.start(pv=0, load=restless(800), batteries=[battery], wallboxes=[box])
    await home.reconfigure("Battery", hold_takes_sun=False)
    await home.set_mode("garage", "instant")
    await home.run(60)
    assert (battery.power_w, box.drawn_a) == (0, 16)
    home.house.pv = 7000
    await home.run(15)
    assert battery.power_w == pytest.approx(7000 - 800 - 3680, abs=10)


@pytest.mark.parametrize("mode", ["charge", "discharge"])
@pytest.mark.parametrize("pv", [0, 2000])
async def test_a_forced_run_that_only_reads_back_is_found_out_by_the_power(home, mode, pv):
    await start(home, Battery(), {f"{m}_action": [choose(m)] for m in ("hold", mode)}, pv=pv)
    home.lie(MODE, pretends=True)
    await order(home, mode, 150)
    assert home.issues == ["not_following"]


@pytest.mark.parametrize(
    ("actions", "error"),
    [
        ({"hold_action": [{"event": "hold"}]}, "no_mode_control"),
        ({"hold_action": [choose("hold")], "expiry_s": 60}, "expiry"),
        ({"hold_action": [choose("hold")], "expiry_s": 60, "expiring_modes": ["charge"]}, "expiry"),
    ],
)
async def test_sequences_that_could_not_be_ended_or_renewed_are_refused(home, actions, error):
    await home.start(pv=0, batteries=[battery := Battery()], control="measured")
    context = {"source": "reconfigure", "subentry_id": home.subentry("Battery").subentry_id}
    step = await home.dialog(
        "battery", battery_forms(battery, "modes")[0], {"actions": actions}, **context
    )
    assert step["errors"] == {"base": error}
