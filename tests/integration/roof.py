"""A sunny house whose inverter has a limit, while feeding in costs money."""

from types import MappingProxyType

from homeassistant.config_entries import ConfigSubentry

from simulator.forms import limit_form
from simulator.inverter import Inverter

from .home import restless

LIMIT, LIMITED = "number.sim_pv_limit", "switch.sim_pv_limited"
SWITCH = "switch.roof_no_export_at_negative_prices"
PV = {"name": "Roof", "power_entity": "sensor.sim_pv_power"}
NO_WAIT = {"timing": {"min_write_interval_s": 0, "daily_write_budget": 100_000}}
SUN_W, LOAD_W = 6000, 1000


async def set_price(home, price):
    await home.set_options(prices={"fixed_price": 0.3, "feed_in_price": price})


async def curtail(home, *, on=True):
    await home.call(f"switch.turn_{'on' if on else 'off'}", entity_id=SWITCH)


async def bare_site(home, inverter=None, **house):
    house = {"pv": SUN_W, "load": restless(LOAD_W)} | house
    await home.build(inverter=inverter or Inverter(), **house)
    await home.add_site()
    await set_price(home, -0.05)
    await home.run(15)
    return home.house.inverter


async def add_stored(home, **data):
    data = MappingProxyType({"power_entity": PV["power_entity"], **data})
    subentry = ConfigSubentry(data=data, subentry_type="inverter", title="Roof", unique_id=None)
    home.hass.config_entries.async_add_subentry(home.entry, subentry)
    await home.settle()


async def roof(home, **inverter):
    """With its switch still off, and no write limits."""
    inverter = await bare_site(home, Inverter(**inverter))
    # An export limit takes longer to settle than the default allows, and would be sent twice.
    reaction = {"reaction_s": 25} if inverter.kind == "export" else {}
    timing = {"timing": NO_WAIT["timing"] | reaction}
    await home.add("inverter", PV | limit_form(inverter) | timing)
    await home.run(5)
    return inverter


async def throttled(home, **inverter):
    inverter = await roof(home, **inverter)
    await curtail(home)
    await home.run(45)
    assert abs(home.house.grid_w) < 150
    return inverter


def commands(home):
    return [(entity_id, value) for _, entity_id, value in home.house.commands]
