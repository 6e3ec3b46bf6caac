"""What an owner sets on a thermostat during a boost, or just after one, stays."""

import pytest
from homeassistant.components.water_heater.const import WaterHeaterEntityFeature

from simulator import thermostats
from simulator.heat_pump import room

from .heat import ROOM, TANK, boosted, dusk, eager, writes
from .test_thermostat_pitfalls import generic_thermostat


@pytest.mark.parametrize("through", ["device", "home_assistant"])
async def test_a_tank_that_is_turned_off_and_on_again_is_not_switched_off(
    home, monkeypatch, through
):
    """Its power button is apart from its mode, so it comes back in the mode that it had."""
    pump, heater = eager(), thermostats.WaterHeater

    async def press(is_on):
        pump.mode = "performance" if is_on else "off"

    features = WaterHeaterEntityFeature(0b1011)
    monkeypatch.setattr(heater, "supported_features", property(lambda _: features))
    monkeypatch.setattr(heater, "async_turn_on", lambda _: press(True))
    monkeypatch.setattr(heater, "async_turn_off", lambda _: press(False))
    await boosted(home, pump, boost={"boost_mode": "performance"})
    await home.run(100)
    for is_on in (False, True):
        if through == "device":
            await press(is_on)
        else:
            await home.call(f"water_heater.turn_{'on' if is_on else 'off'}", entity_id=TANK)
        await home.run(400 if is_on else 120)
    assert pump.mode != "off", writes(home)


@pytest.mark.parametrize("target_c", [22.5, 23.5, pytest.param(24.0, id="control")])
async def test_one_press_on_the_thermostat_during_a_boost_stays(home, target_c):
    """The boost of 23 °C has shown exactly, for minutes."""
    pump = eager(room)
    await boosted(home, pump)
    await home.run(200)
    pump.target_c = target_c
    await home.run(30)
    await dusk(home, 200)
    assert pump.target_c == target_c, writes(home)


@pytest.mark.parametrize("boost_c", [22, pytest.param(23, id="control")])
async def test_an_evening_schedule_after_the_last_boost_is_followed(home, boost_c):
    pump = eager(room)
    await boosted(home, pump, boost={"boost_temperature": boost_c})
    await dusk(home, 500)
    assert pump.target_c == 20
    pump.target_c = 21.5
    await home.run(120)
    assert pump.target_c == 21.5, writes(home)


async def test_a_boost_under_another_preset_does_not_make_the_first_one_permanent(home):
    await generic_thermostat(home, sleep_temp=17)
    await home.call("climate.set_preset_mode", entity_id="climate.room", preset_mode="sleep")
    await home.run(3700)
    assert home.hass.states.get("climate.room").attributes["temperature"] == 17
    await dusk(home, 10)
    await home.call("climate.set_preset_mode", entity_id="climate.room", preset_mode="none")
    await home.run(400)
    assert home.hass.states.get("climate.room").attributes["temperature"] == 20


@pytest.mark.parametrize("entity_id", ["all", pytest.param(ROOM, id="control")])
async def test_all_thermostats_turned_off_behind_a_slow_cloud_stay_off(home, entity_id):
    pump = eager(room)
    await boosted(home, pump)
    await home.run(270)
    home.lie(ROOM, period_s=300)
    await home.run(5)
    await home.call("climate.set_hvac_mode", entity_id=entity_id, hvac_mode="off")
    assert pump.mode == "off"
    await dusk(home, 400)
    assert pump.mode == "off", writes(home)


@pytest.mark.parametrize("poll_s", [300, pytest.param(1, id="control")])
async def test_the_put_back_keeps_the_other_end_that_was_just_set(home, poll_s):
    pump = eager(room, mode="heat_cool")
    await boosted(home, pump)
    await home.run(270)
    home.lie(ROOM, period_s=poll_s)
    await home.run(5)
    ends = {"target_temp_low": 23, "target_temp_high": 28}
    await home.call("climate.set_temperature", entity_id=ROOM, **ends)
    await dusk(home, 400)
    assert (pump.target_c, pump.high_c) == (20, 28), writes(home)
