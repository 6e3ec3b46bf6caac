"""What the tests of heat pumps share."""

from simulator.heat_pump import HeatPump

from .home import restless

TANK, ROOM = "water_heater.sim_pump_thermostat", "climate.sim_pump_thermostat"
# For tests that are not about its times.
QUICK = {"min_on_min": 1, "min_off_min": 1, "timing": {"on_delay_s": 10, "off_delay_s": 10}}


def eager(make=HeatPump, **settings):
    return make(**{"start_delay_s": 5, "least_run_s": 20, "least_rest_s": 10} | settings)


async def start(home, pump, form=QUICK, boost=None, **house):
    forms = {"pump": form} | ({"boost": boost} if boost else {})
    return await home.start(heat_pumps=[pump], forms=forms, **{"load": restless(300)} | house)


async def boosted(home, pump, form=QUICK, boost=None, **house):
    house = await start(home, pump, form, boost, **{"pv": 4000} | house)
    await home.run(40)
    assert writes(home), home.reason("pump")
    return house


async def dusk(home, seconds=130):
    home.house.pv = 0
    await home.run(seconds)


def writes(home):
    return [value for _, entity_id, value in home.house.commands if "thermostat" in entity_id]


def owes(home):
    """What has read back is only watched for a while longer."""
    debts = home.entry.runtime_data.store.on_disk["batteries"].values()
    return any(not loan.get("is_back") for debt in debts for loan in debt.values())


async def turn_off(home, _):
    await home.set_mode("pump", "off")


async def watch(home, _):
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")


async def unload(home, _):
    await home.finish(home.hass.config_entries.async_unload(home.entry.entry_id))


async def crash(home, storage):
    await home.crash(storage)


async def remove_load(home, _):
    home.hass.config_entries.async_remove_subentry(home.entry, home.subentry("Pump").subentry_id)


async def remove_site(home, _):
    await home.finish(home.hass.config_entries.async_remove(home.entry.entry_id))


async def lose_meter(home, _):
    home.house.meter.online = False


async def fail_engine(home, _):
    home.entry.runtime_data.engine.cycle = None


WAYS_OUT = [turn_off, watch, unload, crash, remove_load, remove_site, lose_meter, fail_engine]
