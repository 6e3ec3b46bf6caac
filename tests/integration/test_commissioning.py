"""The commissioning test, on devices that are sound, wired wrongly, reversed or deaf."""

import random

import pytest
from homeassistant.components import persistent_notification
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from pytest_homeassistant_custom_component.components.diagnostics import (
    get_diagnostics_for_config_entry,
)

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.house import Meter
from simulator.wallbox import Wallbox

from .commissioning import apply, press, reverse, run_test, wait
from .home import restless


async def test_a_sound_wallbox_passes_and_is_left_as_its_mode_wants(home, hass_client):
    box = Wallbox(id="garage")
    await home.start_fused(35, wallboxes=[box])
    began_s, reasons = home.house.now_s, set()
    result, report, findings = await run_test(
        home, "garage", lambda: reasons.add(home.reason("garage"))
    )
    assert (result, findings) == ("passed", []), report
    assert "Charging at 6 A: worked. The power changed by 4.1 kW within 12 s." in report
    assert "Charging at 10 A: worked" in report
    assert "Pausing: worked" in report
    assert "has the right sign" in report
    assert "Its power was on L1, L2, L3." in report
    assert home.house.now_s - began_s < 150
    assert "testing" in reasons
    await home.run(30)
    assert (box.drawn_a, home.reason("garage"), home.issues) == (0, "waiting_for_sun", [])
    assert home.state("button.garage_apply_test_findings") == "unavailable"

    (notice,) = persistent_notification._async_get_or_create_notifications(home.hass).values()
    assert notice["title"] == "Garage has passed its test"
    await home.restart()
    await home.run(2)
    assert home.state("sensor.garage_test_result") == "passed"
    found = await get_diagnostics_for_config_entry(home.hass, hass_client, home.entry)
    (record,) = found["commissioning"].values()
    assert "\n".join(record["report"]) == report
    assert record["measurements"][0]["after"]["own_w"] == 4140


async def test_a_running_charge_goes_on_afterwards(home):
    box = Wallbox(id="garage")
    await home.start_fused(35, wallboxes=[box])
    await home.set_mode("garage", "instant")
    await home.run(30)
    assert (await run_test(home, "garage"))[0] == "passed"
    await home.run(40)
    assert box.drawn_a == 16


@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("is_dead", [False, True])
async def test_a_phase_switch_is_tried_both_ways_and_never_under_load(home, phases, is_dead):
    box = Wallbox(id="garage", can_switch=True, phases=phases)
    await home.start_fused(35, wallboxes=[box])
    home.lie("select.sim_garage_phases", pretends=is_dead)
    result, report, _ = await run_test(home, "garage")
    other = "three phases" if phases == 1 else "one phase"
    assert f"Switching to {other}: {'did not work' if is_dead else 'worked'}" in report, report
    assert result == ("problems" if is_dead else "passed"), report
    assert (box.phases, box.switches_under_load) == (phases, 0)


@pytest.mark.parametrize("quantity", ["power", "current"])
async def test_a_wallbox_on_another_phase_than_stated_is_found_and_mended(home, quantity):
    box = Wallbox(id="garage", phases=1, wiring=(2, 0, 1))
    sensors = {f"phase_{quantity}_entities": [f"sensor.sim_l{n}_{quantity}" for n in (1, 2, 3)]}
    forms = {"garage": {"placement": {"wiring": "l1_l2_l3"}}}
    await home.start_fused(
        wallboxes=[box], forms=forms, options={"main_fuse_a": 35, "phases": sensors}
    )
    result, report, findings = await run_test(home, "garage")
    assert (result, findings) == ("problems", ["Set its wiring to begin with L3."])
    assert "Its power was on L3." in report
    await apply(home, "garage")
    assert home.state("button.garage_apply_test_findings") == "unavailable"
    assert (await run_test(home, "garage"))[0] == "passed"


async def test_more_phases_than_stated_are_found_without_phase_readings(home):
    await home.start(
        load=restless(300), wallboxes=[Wallbox(id="garage")], forms={"garage": {"phases": "1"}}
    )
    result, report, findings = await run_test(home, "garage")
    assert (result, findings) == ("problems", ["Set its number of phases to 3."]), report


async def test_a_slow_wallbox_gets_a_longer_reaction_time(home):
    await home.start(load=restless(300), wallboxes=[Wallbox(id="garage")])
    for entity_id in ("sensor.sim_garage_power", "sensor.sim_garage_status"):
        home.lie(entity_id, lag_s=50)
    result, report, findings = await run_test(home, "garage")
    assert (result, findings) == ("passed", ["Set the reaction time to 95 s."]), report


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"ignores_commands": True}, "The car took nothing"),
        ({"asleep": True}, "The car took nothing"),
        ({"refuses_commands": True}, "refused the command"),
    ],
)
async def test_a_deaf_wallbox_fails(home, fault, words):
    await home.start_fused(35, wallboxes=[Wallbox(id="garage", **fault)])
    result, report, findings = await run_test(home, "garage")
    assert (result, findings) == ("problems", [])
    assert words in report
    assert "worked" not in report


async def test_a_wallbox_that_ignores_its_current_fails_that_step_only(home):
    await home.start_fused(35, wallboxes=[Wallbox(id="garage")])
    home.lie("number.sim_garage_current", pretends=True)
    result, report, _ = await run_test(home, "garage")
    assert result == "problems"
    assert "Charging at 10 A: did not work" in report
    assert "Pausing: worked" in report


async def test_a_wallbox_that_does_not_stop_fails(home):
    await home.start_fused(35, wallboxes=[box := Wallbox(id="garage")])
    await home.set_mode("garage", "instant")
    await home.run(30)
    box.ignores_commands = True
    result, report, _ = await run_test(home, "garage")
    assert result == "problems"
    assert "Pausing: did not work" in report
    assert "worked" not in report


@pytest.mark.parametrize("name", ["garage", "rod", "battery"])
@pytest.mark.parametrize("meter", ["sensor", "grid"])
async def test_a_reversed_meter_is_found_and_mended(home, name, meter):
    devices = {
        "garage": {"wallboxes": [Wallbox(id="garage")]},
        "rod": {"appliances": [Appliance(id="rod")]},
        "battery": {"batteries": [Battery()]},
    }
    await home.start(load=restless(600), **devices[name])
    if name != "battery":
        await home.set_mode(name, "off")
    reverse(home, f"sensor.sim_{name if meter == 'sensor' else meter}_power")
    result, report, findings = await run_test(home, name)
    what = "its power sensor" if meter == "sensor" else "the grid meter"
    assert (result, findings) == ("problems", [f"Reverse the sign of {what}."]), report
    assert "did" not in report.replace("did not show", "")
    await apply(home, name)
    result, report, findings = await run_test(home, name)
    assert (result, findings) == ("passed", []), report


@pytest.mark.parametrize(
    ("entity_id", "habit", "words"),
    [
        ("sensor.sim_rod_power", {"stuck": True}, "its own power sensor did not"),
        (
            "sensor.sim_rod_power",
            {"factor": 1 / 3},
            "showed 670 W where the grid meter showed 2.0 kW",
        ),
        ("switch.sim_rod_1", {"pretends": True}, "The step of 2.0 kW: did not work"),
    ],
)
async def test_a_load_with_a_bad_sensor_or_relay(home, entity_id, habit, words):
    await home.start(load=restless(600), appliances=[Appliance(id="rod")])
    home.lie(entity_id, **habit)
    result, report, findings = await run_test(home, "rod")
    assert (result, findings) == ("problems", []), report
    assert words in report


async def test_a_dead_stage_of_a_load_is_named(home):
    rod = Appliance(id="rod", stages_w=(1000, 1000, 1000), phase=1)
    await home.start_fused(35, appliances=[rod])
    home.lie("switch.sim_rod_2", pretends=True)
    result, report, _ = await run_test(home, "rod")
    assert result == "problems"
    assert [line.split(". ")[0] for line in report.splitlines()[:4]] == [
        "The step of 1.0 kW: worked",
        "The step of 2.0 kW: did not work",
        "The step of 3.0 kW: worked",
        "Switching off: worked",
    ]
    assert "Its power was on L2." in report
    assert not any(rod.relays)


async def test_a_load_without_a_sensor_keeps_its_minimum_times(home):
    rod, forms = Appliance(id="rod"), {"rod": {"power_entity": None, "min_on_min": 3}}
    await home.start(load=restless(600), appliances=[rod], forms=forms)
    result, report, _ = await run_test(home, "rod")
    assert result == "passed", report
    assert "judged by the grid meter" in report
    (on_s, _), (off_s, _) = rod.changes
    assert off_s - on_s >= 180


@pytest.mark.parametrize("control", ["modes", "setpoint"])
async def test_a_sound_battery_passes_and_is_put_back(home, control):
    battery = Battery(mode="eco")
    await home.start_fused(35, load=restless(800), batteries=[battery], control=control)
    result, report, findings = await run_test(home, "battery")
    assert (result, findings) == ("passed", []), report
    assert report.count("worked") == {"modes": 4, "setpoint": 3}[control]
    await home.run(30)
    assert battery.mode == {"modes": "eco", "setpoint": "external"}[control]
    assert battery.power_w == pytest.approx(-800, abs=50)
    assert home.issues == []


@pytest.mark.parametrize("pv", [0, 2500])
async def test_a_deaf_battery_fails_each_mode(home, pv):
    await home.start_fused(35, pv=pv, load=restless(800), batteries=[Battery()])
    home.lie("select.sim_battery_mode", pretends=True)
    result, report, findings = await run_test(home, "battery")
    assert (result, findings) == ("problems", [])
    assert report.count("did not work") == (2 if pv else 3), report
    assert "worked" not in report


@pytest.mark.parametrize("sensor_too", [False, True])
async def test_a_reversed_setpoint_is_found_and_mended(home, sensor_too):
    await home.start_fused(35, batteries=[Battery(is_reversed=True)], control="setpoint")
    reverse(home, *["sensor.sim_battery_power"] * sensor_too)
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await home.run(20)
    await home.call("switch.turn_off", entity_id="switch.home_watch_only")
    await press(home, "battery")
    result, report, findings = await wait(home, "battery")
    assert result == "problems"
    assert findings[-1] == "Reverse the sign of its setpoint.", report
    assert len(findings) == 1 + sensor_too
    await apply(home, "battery")
    await home.run(60)
    assert (await run_test(home, "battery"))[0] == "passed"


@pytest.mark.parametrize("takes_sun", [True, False])
async def test_in_sun_it_is_found_out_whether_a_hold_takes_it(home, takes_sun):
    await home.start_fused(35, pv=2500, batteries=[Battery(hold_takes_sun=takes_sun)])
    result, report, findings = await run_test(home, "battery")
    assert result == "incomplete", report
    assert findings == ([] if takes_sun else ["Do not hold it while there is sun to take."])


async def test_steps_that_would_pass_a_limit_are_not_tried(home):
    battery = Battery()
    await home.start_fused(6, load=restless(900), batteries=[battery])
    await home.set_options(feed_in_limit_w=2000)
    seen_w = []
    result, report, _ = await run_test(home, "battery", lambda: seen_w.append(home.house.grid_w))
    assert result == "incomplete", report
    assert "Charging with 5.0 kW: was not tried." in report
    assert "Discharging with 5.0 kW: was not tried. The feed-in limit" in report
    assert -2000 < min(seen_w) <= max(seen_w) < 1000


async def test_a_car_gets_only_what_the_fuse_leaves(home):
    await home.start_fused(16, phase_load_w=(1700, 0, 0), wallboxes=[Wallbox(id="garage")])
    seen_a = []
    result, report, _ = await run_test(home, "garage", lambda: seen_a.extend(home.house.phases_a))
    assert result == "incomplete", report
    assert "Charging at 6 A: worked" in report
    assert "Charging at 10 A: was not tried." in report
    assert max(seen_a) <= 16


async def test_a_battery_that_hides_the_steps_from_the_grid_meter_is_allowed_for(home):
    await home.start_fused(35, batteries=[Battery()], appliances=[Appliance(id="rod", phase=2)])
    result, report, findings = await run_test(home, "rod")
    assert (result, findings) == ("passed", []), report
    assert "Its power was on L3." in report


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["garage", "rod", "battery"])
async def test_a_restless_house_leads_to_no_false_finding(home, name, seed):
    rng = random.Random(seed)
    kettles_w = [rng.choice([0, 0, 2000]) for _ in range(200)]
    await home.start_fused(
        50,
        load=lambda now_s: 600 + kettles_w[now_s // 23 % 200] + rng.uniform(-40, 40),
        wallboxes=[Wallbox(id="garage")],
        appliances=[Appliance(id="rod")],
        batteries=[Battery()] if name == "battery" or seed % 2 else [],
        meter=Meter(per_phase=True, interval_s=5),
    )
    result, report, findings = await run_test(home, name)
    assert result in ("passed", "incomplete"), report
    assert [item for item in findings if "reaction time" not in item] == []


WAYS_OUT = {
    "press": lambda home: press(home, "garage"),
    "off": lambda home: home.set_mode("garage", "off"),
    "allocation": lambda home: home.allocate("Garage", running_mode="off", duration=600),
    "reload": lambda home: home.restart(),
    "settings": lambda home: home.reconfigure("Garage", rated_current_a=13),
}


@pytest.mark.parametrize("way_out", WAYS_OUT)
async def test_a_test_can_be_stopped(home, way_out):
    await home.start_fused(35, wallboxes=[box := Wallbox(id="garage")])
    await home.set_mode("garage", "off")
    await home.run(10)
    await press(home, "garage")
    await home.run(42)
    assert box.drawn_a
    await WAYS_OUT[way_out](home)
    await home.run(10)
    assert (box.drawn_a, home.state("sensor.garage_test_result")) == (0, "stopped")


@pytest.mark.parametrize("trouble", ["crash", "meter", "watch"])
async def test_a_battery_is_put_back_whatever_ends_its_test(home, hass_storage, trouble):
    await home.start_fused(35, load=restless(800), batteries=[battery := Battery(mode="eco")])
    await home.run(10)
    await press(home, "battery")
    while battery.mode != "charge":
        await home.run(1)
    if trouble == "crash":
        await home.crash(hass_storage)
    elif trouble == "meter":
        home.house.meter.online = False
    else:
        await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await home.run(20)
    assert battery.mode == "eco"
    assert home.state("sensor.battery_test_result") != "running"


async def test_what_keeps_a_test_from_beginning_is_said(home):
    await home.start_fused(
        35,
        wallboxes=[Wallbox(id="garage", plugged=False)],
        appliances=[Appliance(id="rod"), Appliance(id="washer")],
        batteries=[Battery()],
        forms={"washer": {"run_once": {"run_min": 60}}},
    )
    await home.run(10)

    async def refusal(name):
        with pytest.raises(ServiceValidationError) as caught:
            await press(home, name)
        assert name.title() in str(caught.value) or caught.value.translation_key == "trial_running"
        return caught.value.translation_key.removeprefix("trial_")

    assert await refusal("garage") == "no_car"
    assert await refusal("washer") == "run_once"
    await home.call("switch.turn_on", entity_id="switch.sim_rod_1")
    await home.run(5)
    assert await refusal("rod") == "in_other_hands"
    await press(home, "battery")
    assert await refusal("rod") == "running"
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await home.run(5)
    assert await refusal("battery") == "watch_only"


async def test_only_an_administrator_applies_findings(home, hass_admin_user):
    await home.start(load=restless(600), appliances=[Appliance(id="rod")])
    reverse(home, "sensor.sim_rod_power")
    await run_test(home, "rod")
    user = await home.hass.auth.async_create_user("Guest", group_ids=["system-users"])
    data = {"entity_id": "button.rod_apply_test_findings"}
    with pytest.raises(Unauthorized):
        await home.hass.services.async_call("button", "press", data, True, Context(user_id=user.id))
    assert not home.subentry("Rod").data.get("power_inverted")
