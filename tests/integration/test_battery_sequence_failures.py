"""A battery's sequences when a step fails or is lost."""

import pytest
from homeassistant.core import callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component

from simulator.battery import Battery
from simulator.forms import battery_forms, phase_sensors
from simulator.house import Meter

from .home import restless
from .sequences import MODE, choose, order

pytestmark = pytest.mark.long


def number(entity_id, value):
    action = entity_id.split(".")[0] + ".set_value"
    return {"action": action, "target": {"entity_id": entity_id}, "data": {"value": value}}


def run(mode):
    return {"action": "inverter.run", "data": {"mode": mode}}


async def site(home, *batteries, fuse=None):
    await home.build(load=restless(800), batteries=list(batteries), meter=Meter(per_phase=True))
    await home.add_site()
    if fuse:
        await home.set_options(main_fuse_a=fuse, phases=phase_sensors("power"))
    await home.add("inverter", {"name": "Roof", "power_entity": "sensor.sim_pv_power"})
    calls = []

    @callback
    def on_run(call):
        calls.append(call.data["mode"])
        batteries[0].set_mode(call.data["mode"])

    home.hass.services.async_register("inverter", "run", on_run)
    return calls


async def add(home, battery, *forms, control="modes"):
    await home.add("battery", battery_forms(battery, control)[0], *forms)
    await home.run(10)


async def test_a_setpoint_battery_whose_way_back_was_lost_once_is_given_back(home):
    calls = await site(home, battery := Battery())
    actions = {"take_control_action": [run("external")], "normal_action": [run("auto")]}
    form = {"setpoint_entity": "number.sim_battery_setpoint", "actions": actions}
    await add(home, battery, form, control="setpoint")
    await home.run(60)
    assert battery.mode == "external"
    assert battery.setpoint_w < -500
    battery.ignores_commands = True
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await home.run(5)
    battery.ignores_commands = False
    await home.run(600)
    assert battery.mode == "auto", (calls, battery.setpoint_w, battery.power_w, home.issues)


async def test_a_hold_whose_way_back_was_lost_once_is_ended(home):
    """The mode entity and an action of the same integration, both lost in one short outage."""
    await site(home, battery := Battery())
    limit = {"w": 5000}

    @callback
    def set_limit(call):
        if not battery.ignores_commands:
            limit["w"] = call.data["w"]

    home.hass.services.async_register("inverter", "limit", set_limit)
    actions = {
        "hold_action": [{"action": "inverter.limit", "data": {"w": 0}}],
        "normal_action": [{"action": "inverter.limit", "data": {"w": 5000}}],
    }
    await add(home, battery, {"mode_entity": MODE, "actions": actions}, {"hold_option": "hold"})
    await order(home, "hold")
    assert (battery.mode, limit["w"]) == ("hold", 0)
    battery.ignores_commands = True
    await order(home, None, 5)
    battery.ignores_commands = False
    await home.run(600)
    assert (battery.mode, limit["w"]) == ("auto", 5000), home.issues


async def overload(home, battery, before=lambda: None):
    await order(home, "charge", 90)
    assert battery.power_w == 5000
    before()
    await home.run(5)
    home.house.phase_load_w = (3600, 0, 0)
    over = []
    await home.run(300, lambda: over.append(max(home.house.phases_a) > 20))
    assert sum(over) < 20, (sum(over), max(home.house.phases_a), battery.mode, home.issues)


async def test_a_fuse_stops_a_charge_although_its_power_number_is_unavailable(home):
    await site(home, battery := Battery(), fuse=20)
    attributes = {"unit_of_measurement": "W", "min": 0, "max": 5000}
    helper = {"charge_power": {"min": 0, "max": 5000, "initial": 0, "unit_of_measurement": "W"}}
    assert await async_setup_component(home.hass, "input_number", {"input_number": helper})
    power = "input_number.charge_power"
    actions = {
        "hold_action": [choose("hold")],
        "charge_action": [number(power, "{{ power_w }}"), choose("charge")],
        "normal_action": [choose("auto")],
    }
    await add(home, battery, {"actions": actions})
    try:
        await overload(home, battery, lambda: home.hass.states.async_set(power, "unavailable"))
    finally:
        home.hass.states.async_set(power, "0.0", attributes)


async def test_a_hold_after_a_charge_is_sent_although_back_to_normal_fails(home):
    """Its last step sends a message, and the internet is down."""
    await site(home, battery := Battery(), fuse=20)
    is_down = []

    @callback
    def tell(call):
        if is_down:
            raise HomeAssistantError("no connection")

    home.hass.services.async_register("notify", "phone", tell)
    message = {"action": "notify.phone", "data": {"message": "Battery is back to normal"}}
    actions = {
        "hold_action": [run("hold")],
        "charge_action": [run("charge")],
        "normal_action": [run("auto"), message],
    }
    await add(home, battery, {"actions": actions})
    await order(home, "charge", 60)
    is_down.append(True)
    await order(home, "hold", 300)
    seen = battery.mode, battery.power_w, home.issues
    is_down.clear()
    assert seen == ("hold", 0, [])


async def test_a_fuse_stops_a_charge_by_the_mode_entity_when_the_cloud_is_down(home):
    await site(home, battery := Battery(), fuse=20)
    is_down = []

    @callback
    def cloud(call):
        if is_down:
            raise HomeAssistantError("no connection")

    home.hass.services.async_register("cloud", "grid_charging", cloud)
    actions = {
        "charge_action": [{"action": "cloud.grid_charging", "data": {"allowed": True}}],
        "normal_action": [{"action": "cloud.grid_charging", "data": {"allowed": False}}],
    }
    options = {"hold_option": "hold", "charge_option": "charge"}
    await add(home, battery, {"mode_entity": MODE, "actions": actions}, options)
    try:
        await overload(home, battery, lambda: is_down.append(True))
    finally:
        is_down.clear()


@pytest.mark.parametrize("shape", ["if", "action"])
async def test_a_way_back_whose_later_step_changes_the_select_again_is_done(home, shape):
    await site(home, battery := Battery(mode="eco"))
    later = {"if": "{{ true }}", "then": [choose("eco")]} if shape == "if" else run("eco")
    actions = {"hold_action": [choose("hold")], "normal_action": [choose("auto"), later]}
    await add(home, battery, {"actions": actions})
    await order(home, "hold")
    battery.writes = 0
    await order(home, None, 900)
    seen = battery.mode, battery.writes, home.issues
    assert seen == ("eco", 2, [])


async def test_a_template_with_its_own_variable_called_power(home):
    await site(home, battery := Battery())
    helper = {"amps": {"min": 0, "max": 120, "initial": 0, "unit_of_measurement": "A"}}
    assert await async_setup_component(home.hass, "input_number", {"input_number": helper})
    amps = number("input_number.amps", "{% set power = power_w | float %}{{ (power / 50) | int }}")
    actions = {
        "hold_action": [choose("hold")],
        "charge_action": [choose("charge")],
        "normal_action": [choose("auto")],
    }
    await add(home, battery, {"actions": actions | {"charge_action": [amps, choose("charge")]}})
    await order(home, "charge", 20)
    assert (battery.power_w, home.state("input_number.amps"), home.issues) == (5000, "100.0", [])
