"""The Fix buttons of repair issues."""

import pytest
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component

from simulator.forms import vehicle_form
from simulator.wallbox import Wallbox

from .home import fields_of, restless, walk


@pytest.fixture
async def press_fix(home):
    assert await async_setup_component(home.hass, "repairs", {})
    flows = home.hass.data["repairs"]["flow_manager"]

    async def press(code, *inputs):
        issues = ir.async_get(home.hass).issues.values()
        (issue,) = (item for item in issues if item.translation_key == code)
        step = await flows.async_init("energy_arbiter", context={"issue_id": issue.issue_id})
        step = await walk(flows, step, *inputs)
        await home.run(5)
        return step

    return press


async def test_an_unknown_status_is_named_and_then_sorted(home, press_fix):
    box = Wallbox(id="a")
    await home.start(pv=7000, wallboxes=[box])
    await home.change("A", {}, {"connected_states": []})
    await home.run(10)
    assert home.reason("a") == "unknown_status"
    assert '"connected"' in home.state("sensor.a_reason")
    await press_fix("unknown_status", {"meaning": "connected_states"})
    await home.run(60)
    assert (box.drawn_a, home.issues) == (10, [])


async def test_a_lost_entity_leads_to_its_devices_dialog(home, press_fix):
    await home.start(pv=500, load=restless(300))
    await home.reconfigure("Roof", power_entity="sensor.gone")
    await home.run(130)
    kind, flow_id = (await press_fix("entity_missing", {}))["next_flow"]
    assert (kind, home.issues) == ("config_subentries_flow", ["entity_missing"])
    flows = home.hass.config_entries.subentries
    await walk(flows, await flows.async_configure(flow_id), {"power_entity": "sensor.sim_pv_power"})
    await home.run(15)
    assert home.issues == []


@pytest.mark.parametrize(
    ("habit", "code", "dialog"),
    [("missing", "meter_unavailable", "config_flow"), ("period_s", "meter_stale", "options_flow")],
)
async def test_a_lost_meter_leads_to_where_it_can_be_mended(home, press_fix, habit, code, dialog):
    await home.start(load=restless(300))
    home.lie("sensor.sim_grid_power", **{habit: 10_000})
    await home.run(160)
    assert (await press_fix(code, {}))["next_flow"][0] == dialog


async def test_a_grid_limit_in_kilowatts_is_kept_shown_and_asked_about(home, press_fix):
    box = Wallbox(id="a")
    await home.start(load=restless(300), wallboxes=[box])
    await home.call("set_grid_limit", power_w=4.2)
    await home.set_mode("a", "instant")
    await home.run(30)
    assert (box.energy_wh, "allows 4 W" in home.state("sensor.a_reason")) == (0, True)
    await press_fix("odd_limit", {})
    await home.run(30)
    assert (box.drawn_a, home.issues) == (6, [])


@pytest.mark.parametrize(
    ("target", "way", "status"),
    [
        ({"percent": 100}, "lower", "planned"),
        ({"energy_kwh": 30}, "lower", "planned"),
        ({"percent": 100}, "clear", "none"),
    ],
)
async def test_a_plan_out_of_reach_is_lowered_or_cleared(home, press_fix, target, way, status):
    box = Wallbox(id="a")
    await home.start(load=restless(300), wallboxes=[box])
    await home.add("vehicle", vehicle_form("Estate", box))
    await home.call("set_plan", entity_id="select.estate_plan", time="14:00", **target)
    await home.run(30)
    await press_fix("plan_unreachable", {"way": way})
    await home.run(60)
    assert (home.state("sensor.estate_plan_status"), home.issues) == (status, [])


async def test_a_fix_that_has_not_helped_leaves_its_issue(home, press_fix):
    await home.start(load=restless(300), wallboxes=[Wallbox(id="a")])
    await home.set_mode("a", "off")
    await home.call("set_plan", entity_id="select.a_plan", energy_kwh=90, time="14:00")
    await home.run(5)
    ways = fields_of(await press_fix("plan_unreachable"))["way"].config["options"]
    assert ways == ["solar", "clear"]
    await press_fix("plan_unreachable", {"way": "solar"})
    assert (home.state("select.a_mode"), home.issues) == ("solar", ["plan_unreachable"])


async def test_a_fix_for_a_repeating_plan_says_that_it_holds_for_all_days(home, press_fix):
    box, plan = Wallbox(id="a"), {"entity_id": "select.estate_plan"}
    await home.start(load=restless(300), wallboxes=[box])
    await home.add("vehicle", vehicle_form("Estate", box))
    days = ["mon", "tue", "wed", "thu", "fri"]
    await home.call("set_plan", percent=80, time="12:30", weekdays=days, **plan)
    await home.run(30)
    ways = fields_of(await press_fix("plan_unreachable"))["way"].config["options"]
    assert ways == ["lower_repeating", "clear_repeating"]
    await press_fix("plan_unreachable", {"way": "lower_repeating"})
    lowered = await home.call("get_plan", response=True, **plan)
    assert (lowered["status"], lowered["weekdays"]) == ("planned", days)
