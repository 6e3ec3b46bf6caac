"""Thermostats with the habits of real integrations, and owners who step in."""

import pytest
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator import thermostats
from simulator.heat_pump import HeatPump, room

from .heat import QUICK, ROOM, TANK, boosted, dusk, eager, start, writes
from .home import restless


class StaysInAuto(HeatPump):
    """An air conditioner: a target does not change its mode."""

    def set(self, changes):
        self.target_c = changes.get("target_c", self.target_c)
        self.mode = changes.get("mode", self.mode)


class OneTarget(HeatPump):
    """A tank whose modes choose how it heats. It shows the same target in all of them."""

    @property
    def aim_c(self):
        return self.target_c


class HoldsLikeEcobee(HeatPump):
    """A target starts a hold. Its preset then reads `temp`, which is not among its options."""

    def set(self, changes):
        super().set(changes)
        if "target_c" in changes:
            self.preset = "temp"


def as_room(kind):
    return lambda **settings: kind(**vars(room(**settings)))


async def generic_thermostat(home, **config):
    hass, rest_w = home.hass, restless(300)
    await home.start(
        load=lambda s: rest_w(s) + 1500 * hass.states.is_state("input_boolean.heater", "on")
    )
    hass.states.async_set("sensor.room", 20.2, {"unit_of_measurement": "°C"})
    await async_setup_component(hass, "homeassistant", {})
    await async_setup_component(hass, "input_boolean", {"input_boolean": {"heater": {}}})
    config = {
        "platform": "generic_thermostat",
        "name": "Room",
        "heater": "input_boolean.heater",
        "target_sensor": "sensor.room",
        "initial_hvac_mode": "heat",
        "target_temp": 20,
    } | config
    await async_setup_component(hass, "climate", {"climate": config})
    await home.settle()
    form = {"name": "Pump", "thermostat_entity": "climate.room"} | QUICK
    await home.add("load", form, {"boost_temperature": 23})
    home.house.pv = 4000
    await home.run(120)
    assert hass.states.get("climate.room").attributes["temperature"] == 23


async def test_one_that_its_owner_turns_off_is_not_turned_on_by_the_put_back(home, monkeypatch):
    """As `lg_thinq`: it shows its target while off, and `set_temperature` turns it on first."""
    shows = property(lambda self: self._shown["target_c"])
    monkeypatch.setattr(thermostats._Thermostat, "target_temperature", shows)
    pump = eager(room)
    await boosted(home, pump)
    await home.call("climate.set_hvac_mode", entity_id=ROOM, hvac_mode="off")
    await home.run(30)
    assert pump.mode == "off", writes(home)


@pytest.mark.parametrize("away_s", [120, 1000])
async def test_a_spell_in_the_away_preset_does_not_lose_the_owners_target(home, away_s):
    await generic_thermostat(home, away_temp=12)
    await home.call("climate.set_preset_mode", entity_id="climate.room", preset_mode="away")
    await dusk(home, away_s)
    await home.call("climate.set_preset_mode", entity_id="climate.room", preset_mode="none")
    await home.run(400)
    assert home.hass.states.get("climate.room").attributes["temperature"] == 20


async def test_moving_the_other_end_of_a_range_does_not_make_the_boost_permanent(home):
    """The action needs both ends, so the thermostat card sends the boosted one as it shows."""
    pump = eager(room, mode="heat_cool")
    await boosted(home, pump)
    ends = {"target_temp_low": 23, "target_temp_high": 27}
    await home.call("climate.set_temperature", entity_id=ROOM, **ends)
    await dusk(home, 300)
    assert (pump.target_c, pump.high_c) == (20, 27)


async def test_off_through_home_assistant_is_not_undone_behind_a_slow_cloud(home):
    pump = eager()
    await boosted(home, pump, boost={"boost_mode": "performance"})
    await home.run(270)
    home.lie(TANK, period_s=300)
    await home.run(5)
    await home.call("water_heater.set_operation_mode", entity_id=TANK, operation_mode="off")
    await dusk(home, 400)
    assert pump.mode == "off", writes(home)


async def test_the_boost_mode_that_its_owner_chooses_after_a_boost_stays(home):
    pump = eager()
    await boosted(home, pump, boost={"boost_mode": "performance"})
    await dusk(home, 500)
    assert pump.mode == "eco"
    await home.call("water_heater.set_operation_mode", entity_id=TANK, operation_mode="performance")
    await home.run(30)
    assert pump.mode == "performance", writes(home)


async def test_a_mode_that_its_owner_chooses_instead_of_auto_stays(home):
    pump = eager(as_room(StaysInAuto), mode="auto")
    await boosted(home, pump)
    await home.run(200)
    assert (pump.mode, pump.target_c) == ("auto", 23)
    await home.call("climate.set_hvac_mode", entity_id=ROOM, hvac_mode="cool")
    await dusk(home, 200)
    assert pump.mode == "cool", writes(home)


async def test_a_schedule_that_lowers_the_target_in_a_mode_boost_does_not_stop_boosts(home):
    pump = eager(OneTarget)
    await boosted(home, pump, boost={"boost_mode": "performance"})
    await home.run(100)
    await home.call("water_heater.set_temperature", entity_id=TANK, temperature=45)
    await dusk(home, 1100)
    await home.call("water_heater.set_temperature", entity_id=TANK, temperature=50)
    pump.temperature_c, home.house.pv = 47, 4000
    await home.set_mode("pump", "solar")
    await home.run(200)
    assert (pump.mode, home.reason("pump") != "nothing_to_boost") == ("performance", True)


async def test_a_target_set_before_the_boost_has_shown_stays_for_the_hour(home):
    pump = eager()
    house = await start(home, pump)
    home.lie(TANK, period_s=240)
    house.pv = 4000
    await home.run(40)
    assert pump.target_c == 60
    await home.call("water_heater.set_temperature", entity_id=TANK, temperature=45)
    await home.run(500)
    assert pump.target_c == 45, writes(home)


async def test_a_target_that_is_set_by_area_is_known_at_once(home):
    pump = eager()
    await boosted(home, pump)
    area = ar.async_get(home.hass).async_create("Cellar")
    er.async_get(home.hass).async_update_entity(TANK, area_id=area.id)
    home.lie(TANK, period_s=300)
    await home.call("water_heater.set_temperature", area_id=area.id, temperature=55)
    assert pump.target_c == 55
    await dusk(home, 400)
    assert pump.target_c == 55, writes(home)


async def test_a_room_that_was_just_heated_is_not_cooled_after_a_restart(home):
    pump = eager(room, mode="heat_cool", capacity_wh_per_k=60, leak_w_per_k=0.1)
    await boosted(home, pump, boost={"boost_temperature": 24})
    await home.run(400)
    assert (home.reason("pump"), pump.temperature_c > 23.5) == ("buffer_full", True)
    pump.temperature_c = 24.7  # The sun through its windows.
    await home.run(1100)
    assert writes(home)[2:] == []
    await home.restart()
    await home.run(200)
    assert (pump.high_c, writes(home)[2:]) == (26, [])


async def test_a_hold_whose_preset_is_not_an_option_is_ended(home):
    pump = eager(as_room(HoldsLikeEcobee))
    await boosted(home, pump)
    await dusk(home, 300)
    assert (pump.target_c, pump.preset) == (20, "none"), writes(home)


@pytest.mark.parametrize("preset", ["away_indefinitely", "vacation"])
async def test_ecobees_ways_of_being_away_are_left_alone(home, preset):
    pump = eager(room, preset=preset, target_c=12, temperature_c=14)
    await start(home, pump, pv=4000)
    await home.run(60)
    assert writes(home) == []


async def test_a_target_that_shows_rounded_is_put_back_as_it_was(home):
    await generic_thermostat(home, target_temp=20.5, precision=1.0, target_temp_step=0.5)
    await dusk(home, 200)
    assert home.hass.data["climate"].get_entity("climate.room").target_temperature == 20.5


async def test_an_allocation_for_one_that_is_off_is_not_reported_as_completed(home):
    await start(home, eager(mode="off"))
    await home.run(5)
    events = async_capture_events(home.hass, "energy_arbiter_allocation_status")
    await home.allocate("Pump", running_mode="on", duration=100)
    await home.run(200)
    assert writes(home) == []
    assert events[-1].data["status"] in ("rejected", "aborted"), [e.data["status"] for e in events]
