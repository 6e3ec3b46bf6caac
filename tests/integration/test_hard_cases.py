"""Devices that lose one of their entities, or their settings, at a bad moment."""

from simulator.battery import Battery
from simulator.forms import phase_sensors
from simulator.house import Meter
from simulator.wallbox import Wallbox


async def test_a_driven_battery_that_left_remote_control_is_taken_again(home):
    box, battery = Wallbox(id="car"), Battery()
    await home.start(load=400, wallboxes=[box], batteries=[battery], control="setpoint")
    await home.set_mode("car", "instant")
    await home.run(60)
    battery.mode = "auto"  # The inverter restarted, or its remote control timed out.
    await home.run(600)
    assert battery.power_w >= -500


async def test_a_battery_stays_held_while_only_its_level_is_missing(home):
    box, battery = Wallbox(id="car"), Battery()
    await home.start(load=400, wallboxes=[box], batteries=[battery])
    await home.set_mode("car", "instant")
    await home.run(60)
    publish = home.publish

    def without_level():
        publish()
        home.hass.states.async_set("sensor.sim_battery_level", "unavailable")

    home.publish = without_level
    await home.run(200)
    assert battery.power_w >= -500, (battery.power_w, home.issues)


async def test_a_wallbox_without_a_status_is_still_lowered_for_the_fuse(home):
    box = Wallbox(id="car")
    options = {"main_fuse_a": 25, "phases": phase_sensors("power")}
    house = await home.start(
        wallboxes=[box],
        meter=Meter(per_phase=True),
        options=options,
        forms={"car": {"power_entity": None}},
    )
    await home.set_mode("car", "instant")
    await home.run(60)
    publish = home.publish

    def without_status():
        publish()
        home.hass.states.async_set("sensor.sim_car_status", "unavailable")

    home.publish = without_status
    house.phase_load_w = (4000, 0, 0)
    await home.run(200)
    assert max(house.phases_a) <= 25.5, home.issues


async def test_a_restart_in_the_pause_of_a_phase_switch_keeps_the_pause(home):
    box = Wallbox(id="car", can_switch=True, phases=1)
    house = await home.start(pv=3000, load=300, wallboxes=[box])
    await home.run(100)
    house.pv = 11_000
    while box.phases == 1:
        await home.run(1)
    await home.restart()
    await home.run(30)
    assert not box.enabled
