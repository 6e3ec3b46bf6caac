"""A simulated battery on action sequences, and the steps that those are made of."""

from simulator.battery import Battery
from simulator.forms import battery_forms

from .home import restless

MODE, LIMIT = "select.sim_battery_mode", "number.sim_battery_limit"
REMOTE = "switch.sim_battery_remote"


def choose(option):
    return {
        "action": "select.select_option",
        "target": {"entity_id": MODE},
        "data": {"option": option},
    }


def limit(value):
    return {"action": "number.set_value", "target": {"entity_id": LIMIT}, "data": {"value": value}}


TAKE_OVER = {"action": "switch.turn_on", "target": {"entity_id": REMOTE}}
GATED = {
    "hold_action": [limit(0)],
    "charge_action": [TAKE_OVER, choose("charge")],
    "discharge_action": [TAKE_OVER, limit("{{ power }}"), choose("discharge")],
}


async def start(home, battery, actions, *, pv=0, **form):
    await home.build(pv=pv, load=restless(800), batteries=[battery])
    await home.add_site()
    await home.add("inverter", {"name": "Roof", "power_entity": "sensor.sim_pv_power"})
    await home.add("battery", battery_forms(battery, "modes")[0], {"actions": actions} | form)
    await home.run(10)
    return battery


def gated():
    return Battery(is_remote=False, mode="eco", discharge_limit_w=3300)


def settings(battery):
    return battery.is_remote, battery.mode, battery.discharge_limit_w


async def order(home, mode, seconds=30):
    await home.call("revoke_allocations", device_id=home.device_id("Battery"))
    if mode:
        await home.allocate("Battery", running_mode=mode, duration=3600)
    await home.run(seconds)


def written(home, entity_id):
    return [value for _, target, value in home.house.commands if target == entity_id]
