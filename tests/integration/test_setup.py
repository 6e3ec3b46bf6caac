"""The set-up dialogs, and the kinds of entity that a wallbox can be driven through."""

import pytest
from homeassistant.setup import async_setup_component

from simulator.forms import wallbox_form
from simulator.wallbox import Wallbox

from .home import walk

GRID = {"grid_entity": "sensor.sim_grid_power"}
CONFIRM = {"next_step_id": "confirm"}


def show(home, entity_id, value, unit):
    home.hass.states.async_set(entity_id, value, {"unit_of_measurement": unit})


async def test_the_owner_confirms_or_reverses_the_sign_and_goes_on_to_a_wallbox(home):
    await home.build()
    show(home, "sensor.feed", 2.5, "kW")
    step = await home.site_dialog({"grid_entity": "sensor.feed"})
    assert (step["step_id"], step["description_placeholders"]["power"]) == ("importing", "2.5 kW")
    flows = home.hass.config_entries.flow
    step = await walk(flows, step, {"next_step_id": "reverse"})
    assert step["step_id"] == "exporting"
    step = await walk(flows, step, CONFIRM, {})
    assert step["next_flow"][0] == "config_subentries_flow"
    await home.run(1)
    assert home.number("sensor.home_grid_power") == -2500
    assert home.state("sensor.home_pv_power") == "unavailable"


async def test_import_and_export_sensors_are_converted_at_every_read(home):
    await home.build()
    show(home, "sensor.taken", 0, "W")
    show(home, "sensor.given", 1.5, "kW")
    await home.add_site(grid_entity="sensor.taken", more={"export_entity": "sensor.given"})
    assert home.number("sensor.home_grid_power") == -1500
    show(home, "sensor.taken", 700_000, "mW")
    show(home, "sensor.given", 0, "W")
    await home.run(2)
    assert home.number("sensor.home_grid_power") == 700


@pytest.mark.parametrize(
    ("form", "error"),
    [
        ({"grid_entity": "sensor.energy"}, "unknown_unit"),
        ({"grid_entity": "sensor.word"}, "not_a_number"),
        ({"grid_entity": "sensor.missing"}, "unavailable"),
        (GRID | {"more": {"export_entity": "sensor.sim_grid_power"}}, "same_entity"),
        (GRID | {"more": {"safe_current_a": 3}}, "safe_current"),
        (GRID | {"name": "x" * 61}, "name_length"),
        (GRID | {"name": "  "}, "name_length"),
    ],
)
async def test_a_bad_site_is_refused_with_its_cause(home, form, error):
    await home.build()
    show(home, "sensor.energy", 5, "kWh")
    show(home, "sensor.word", "on", "W")
    assert (await home.site_dialog(form))["errors"] == {"base": error}


async def test_a_meter_serves_one_site_and_can_be_changed_in_place(home):
    await home.start(load=400)
    assert (await home.site_dialog(GRID))["errors"] == {"base": "entity_taken"}
    assert (await home.set_options(corridor={"corridor_low_w": 5}))["errors"] == {
        "base": "corridor"
    }
    await home.set_options(safe_current_a=9)
    site = home.entry.runtime_data
    show(home, "sensor.other", 900, "W")
    first = await home.hass.config_entries.flow.async_init(
        "energy_arbiter", context={"source": "reconfigure", "entry_id": home.entry.entry_id}
    )
    await walk(home.hass.config_entries.flow, first, {"grid_entity": "sensor.other"}, CONFIRM)
    await home.run(2)
    assert home.number("sensor.home_grid_power") == 900
    assert (home.entry.runtime_data, home.entry.data["safe_current_a"]) == (site, 9)


@pytest.mark.parametrize(
    ("form", "statuses", "error"),
    [
        ({"current_entity": None}, None, "no_current_control"),
        ({"enable_entity": None}, None, "cannot_stop"),
        ({"enable_entity": None, "actions": {"stop_button": "button.x"}}, None, "cannot_start"),
        ({"power_entity": "sensor.home_surplus"}, None, "own_entity"),
        ({"power_entity": "sensor.sim_pv_power"}, None, "entity_taken"),
        ({"actions": {"stop_action": [{"nonsense": 1}]}}, None, "invalid_action"),
        ({"rated_current_a": 7, "timing": {"step_a": 4}}, None, "no_current_in_range"),
        ({}, {"connected_states": ["Charging"]}, "status_twice"),
        ({"power_entity": None}, {"charging_states": []}, "no_charging_status"),
    ],
)
async def test_a_bad_charge_point_is_refused_with_its_cause(home, form, statuses, error):
    box = Wallbox(id="a")
    await home.build(wallboxes=[box])
    await home.add_site()
    await home.add("inverter", {"power_entity": "sensor.sim_pv_power"})
    inputs = [wallbox_form(box) | form, *([statuses] if statuses else [])]
    assert (await home.dialog("charge_point", *inputs))["errors"] == {"base": error}


def turn(verb):
    return [{"action": f"switch.turn_{verb}", "target": {"entity_id": "switch.sim_a_charging"}}]


def set_current(template):
    target = {"entity_id": "number.sim_a_current"}
    return [{"action": "number.set_value", "target": target, "data": {"value": template}}]


def forward(entity_id, actions, **trigger):
    return {
        "triggers": [{"trigger": "state", "entity_id": entity_id, **trigger}],
        "actions": actions,
    }


HELPERS = {
    "input_number": {"ma": {"min": 6000, "max": 16000, "step": 1000, "unit_of_measurement": "mA"}},
    "input_select": {
        "amps": {"options": [f"{amps} A" for amps in range(6, 17, 2)]},
        "force": {"options": ["halt", "go"]},
    },
    "input_button": {"go": {}, "halt": {}},
    "automation": [
        forward("input_number.ma", set_current("{{ trigger.to_state.state | float / 1000 }}")),
        forward("input_select.amps", set_current("{{ trigger.to_state.state[:-2] }}")),
        forward("input_select.force", turn("on"), to="go"),
        forward("input_select.force", turn("off"), to="halt"),
        forward("input_button.go", turn("on")),
        forward("input_button.halt", turn("off")),
    ],
}
BY_ACTIONS = {
    "current_action": set_current("{{ current_a }}"),
    "start_action": turn("on"),
    "stop_action": turn("off"),
}
BY_BUTTONS = {"start_button": "input_button.go", "stop_button": "input_button.halt"}


@pytest.mark.parametrize(
    ("form", "statuses"),
    [
        ({"current_entity": "input_number.ma"}, {}),
        ({"current_entity": "input_select.amps"}, {}),
        ({"enable_entity": "input_select.force"}, {"on_option": "go", "off_option": "halt"}),
        ({"enable_entity": None, "actions": BY_BUTTONS}, {}),
        ({"enable_entity": None, "current_entity": None, "actions": BY_ACTIONS}, {}),
        ({"power_entity": None}, {}),
    ],
    ids=[
        "milliamperes",
        "current select",
        "enable select",
        "buttons",
        "actions",
        "no power sensor",
    ],
)
async def test_each_kind_of_control_starts_follows_and_stops(home, form, statuses):
    box = Wallbox(id="a")
    house = await home.build(pv=7000, wallboxes=[box])
    for domain in HELPERS:
        assert await async_setup_component(home.hass, domain, HELPERS)
    await home.add_site()
    await home.add("charge_point", wallbox_form(box) | form, statuses)
    for house.pv, drawn_a in ((7000, 10), (9700, 14), (0, 0), (5600, 8)):
        await home.run(90)
        assert box.drawn_a == drawn_a
    assert home.issues == []


async def test_an_unknown_status_text_is_reported_and_starts_nothing(home):
    box = Wallbox(id="a")
    await home.build(pv=7000, wallboxes=[box])
    await home.add_site()
    await home.add("charge_point", wallbox_form(box), {"connected_states": []})
    await home.run(60)
    assert (box.drawn_a, home.issues) == (0, ["unknown_status"])


async def test_a_meter_at_zero_cannot_show_its_sign(home):
    await home.build()
    flows = home.hass.config_entries.flow
    step = await home.site_dialog(GRID)
    assert step["step_id"] == "balanced"
    show(home, "sensor.sim_grid_power", "unavailable", "W")
    step = await walk(flows, step, {"next_step_id": "sign"})
    assert step["errors"] == {"base": "unavailable"}
