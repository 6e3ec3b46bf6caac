"""What could fool a commissioning test, or make it pass a limit."""

from itertools import pairwise
from math import sin

import pytest
from homeassistant.core import Context

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.forms import battery_forms, phase_sensors, status_form, wallbox_form
from simulator.house import House, Meter
from simulator.wallbox import Wallbox

from .commissioning import press, reverse, run_test, wait
from .home import restless

pytestmark = pytest.mark.long

MODE = "select.sim_battery_mode"


async def until(home, condition, seconds=900):
    for _ in range(seconds):
        if condition():
            return
        await home.run(1)
    raise RuntimeError("the set-up of this test never got there")


class OnePhaseBatteryHouse(House):
    """Its battery is on L1 alone, as most AC-coupled ones are."""

    def _settle(self):
        meter, self.meter = self.meter, Meter()
        super()._settle()
        third_w = sum(battery.power_w for battery in self.batteries) / 3
        l1, l2, l3 = self.phases_w
        self.phases_w, self.meter = (l1 + 2 * third_w, l2 - third_w, l3 - third_w), meter
        meter.advance(self.now_s, self.phases_w)


async def test_a_one_phase_battery_does_not_make_a_load_three_phase(home):
    rod = Appliance(id="rod", stages_w=(3000,))
    house = OnePhaseBatteryHouse(
        load=restless(300), meter=Meter(per_phase=True), batteries=[Battery()], appliances=[rod]
    )
    await home.start(house, options={"main_fuse_a": 35, "phases": phase_sensors("power")})
    await home.reconfigure("Battery", phases="1", wiring="l1_l2_l3")
    result, report, findings = await run_test(home, "rod")
    assert findings == [], (result, report)


async def test_a_wallbox_stuck_at_16_a_on_one_phase_is_not_called_three_phase(home):
    box = Wallbox(id="garage", phases=1, setpoint_a=16)
    await home.build(load=restless(300), wallboxes=[box])
    home.lie("number.sim_garage_current", pretends=True)
    await home.add_site()
    await home.add("charge_point", wallbox_form(box), status_form(box))
    result, report, findings = await run_test(home, "garage")
    assert findings == [], (result, report)


@pytest.mark.parametrize("why", ["balcony", "unavailable"])
async def test_pv_that_is_not_seen_does_not_reverse_a_right_grid_meter(home, why):
    """A balcony set of 800 W that was not added, or an inverter whose sensor is down."""
    if why == "balcony":
        await home.start(load=restless(300 - 800), pv=1500, batteries=[Battery()])
    else:
        await home.start(load=restless(300), pv=2000, batteries=[Battery()])
        home.lie("sensor.sim_pv_power", missing=True)
    result, report, findings = await run_test(home, "battery")
    assert findings == [], (result, report)


@pytest.mark.parametrize("control", ["modes", "setpoint"])
async def test_a_reversed_grid_meter_by_day_is_not_blamed_on_the_battery(home, control):
    await home.start(load=restless(600), pv=1500, batteries=[Battery()], control=control)
    reverse(home, "sensor.sim_grid_power")
    result, report, findings = await run_test(home, "battery")
    assert result == "problems"
    assert findings == (["Reverse the sign of the grid meter."] if control == "modes" else [])
    assert control == "modes" or "test again after dark" in report


async def test_a_cloud_does_not_make_a_hold_block_the_sun(home):
    await home.start_fused(35, pv=2500, batteries=[battery := Battery(hold_takes_sun=True)])
    await home.run(15)
    await press(home, "battery")
    await until(home, lambda: battery.mode == "hold")
    await home.run(40)
    home.house.pv = 2100
    await home.run(5)
    assert battery.power_w > 1700
    result, report, findings = await wait(home, "battery")
    assert findings == [], (result, report)


async def test_a_deaf_hold_does_not_pass_because_the_sun_grows(home):
    await home.build(pv=1500, load=restless(300), batteries=[battery := Battery()])
    await home.add_site()
    await home.add("inverter", {"name": "Roof", "power_entity": "sensor.sim_pv_power"})
    # `eco` regulates just as `auto` does, so this hold does nothing.
    await home.add("battery", *battery_forms(battery, "modes")[:2], {"hold_option": "eco"})
    await home.run(15)
    await press(home, "battery")
    await until(home, lambda: battery.mode == "eco")
    await home.run(30)
    home.house.pv = 1900
    await until(home, lambda: battery.mode == "auto")
    await home.run(30)
    home.house.pv = 1500
    result, report, _ = await wait(home, "battery")
    assert result != "passed", report


@pytest.mark.parametrize("option", ["charge", "discharge"])
async def test_a_hold_that_forces_a_run_is_a_problem(home, option):
    await home.build(load=restless(800), batteries=[battery := Battery()])
    await home.add_site()
    await home.add("inverter", {"name": "Roof", "power_entity": "sensor.sim_pv_power"})
    await home.add("battery", *battery_forms(battery, "modes")[:2], {"hold_option": option})
    result, report, findings = await run_test(home, "battery")
    assert (result, findings) == ("problems", []), report


async def test_a_hold_that_goes_on_discharging_does_not_pass(home):
    battery = Battery(discharge_limit_w=5000)
    await home.build(load=restless(2000), batteries=[battery])
    await home.add_site()
    forms = {"mode_entity": "number.sim_battery_limit"}, {"hold_option": "1.5"}
    await home.add("battery", battery_forms(battery, "modes")[0], *forms)
    result, report, _ = await run_test(home, "battery")
    assert result == "problems", report


class ScaledBattery(Battery):
    factor = 1.0

    def advance(self, surplus_w, pv_w):
        asked_w, self.setpoint_w = self.setpoint_w, self.setpoint_w * self.factor
        super().advance(surplus_w, pv_w)
        self.setpoint_w = asked_w


@pytest.mark.parametrize("device", ["setpoint", "load", "wallbox"])
async def test_a_device_that_takes_far_more_than_it_is_told_does_not_pass(home, device):
    if device == "setpoint":
        battery = ScaledBattery()
        await home.start_fused(50, batteries=[battery], control="setpoint")
        await home.run(15)
        name = "battery"
        await press(home, name)
        battery.factor = 1000
        result, report, _ = await wait(home, name)
    elif device == "load":
        rod = Appliance(id="rod", stages_w=(3000,))
        await home.start_fused(50, appliances=[rod], forms={"rod": {"steps_w": "1000"}})
        result, report, _ = await run_test(home, "rod")
    else:
        await home.start_fused(50, wallboxes=[Wallbox(id="garage", car_offset_a=6)])
        result, report, _ = await run_test(home, "garage")
    assert result != "passed", report


@pytest.mark.parametrize("control", ["modes", "setpoint"])
async def test_a_batterys_least_time_between_writes_holds(home, control):
    await home.start_fused(35, load=restless(800), batteries=[Battery()], control=control)
    await home.reconfigure("Battery", min_write_interval_s=120)
    await home.run(130)
    home.house.commands.clear()
    await run_test(home, "battery")
    writes = [(at_s, value) for at_s, _, value in home.house.commands]
    # Ways back to rest may be prompt. Steps away from it may not.
    early = [
        (value, at_s - before_s)
        for (before_s, _), (at_s, value) in pairwise(writes)
        if value not in ("auto", 0) and 0 < at_s - before_s < 120
    ]
    assert early == [], writes


@pytest.mark.parametrize("name", ["garage", "rod"])
async def test_the_least_time_between_writes_of_a_wallbox_or_load_holds(home, name):
    await home.start_fused(
        35, wallboxes=[Wallbox(id="garage", can_switch=True)], appliances=[Appliance(id="rod")]
    )
    await home.reconfigure(name.title(), min_write_interval_s=60)
    await home.run(70)
    home.house.commands.clear()
    _, report, _ = await run_test(home, name)
    writes = [(at_s, value) for at_s, _, value in home.house.commands]
    early = [
        (value, at_s - before_s)
        for (before_s, _), (at_s, value) in pairwise(writes)
        if value and 0 < at_s - before_s < 60
    ]
    assert early == [], (writes, report)


@pytest.mark.parametrize("name", ["garage", "rod"])
@pytest.mark.parametrize("off_delay_s", [None, 300])
async def test_a_shutdown_does_not_leave_on_what_the_test_switched_on(home, name, off_delay_s):
    """In the default mode `solar`, with no sun. A shutdown takes the same path as an unload."""
    box, rod = Wallbox(id="garage"), Appliance(id="rod")
    await home.start_fused(35, wallboxes=[box], appliances=[rod])
    if off_delay_s:
        await home.reconfigure(name.title(), off_delay_s=off_delay_s)
    await home.run(15)
    await press(home, name)
    await until(home, lambda: box.power_w + rod.power_w)
    await home.run(2)
    await home.finish(home.hass.config_entries.async_unload(home.entry.entry_id))
    await home.run(600)
    assert box.power_w + rod.power_w == 0


async def test_turning_phase_switching_off_during_the_test_leaves_the_switch(home):
    await home.start_fused(35, wallboxes=[box := Wallbox(id="garage", can_switch=True)])
    await home.run(15)
    await press(home, "garage")
    await home.run(10)
    await home.call("switch.turn_off", entity_id="switch.garage_phase_switching")
    await wait(home, "garage")
    assert [item for item in box.log if item[1] == "phases"] == []


async def test_a_stopped_test_puts_the_phase_switch_back(home):
    await home.start_fused(35, wallboxes=[box := Wallbox(id="garage", can_switch=True)])
    await home.set_mode("garage", "off")
    await home.run(15)
    await press(home, "garage")
    await until(home, lambda: box.phases == 1)
    await press(home, "garage")
    await home.run(400)
    assert box.phases == 3


@pytest.mark.parametrize("name", ["garage", "battery"])
async def test_switching_the_device_by_hand_stops_the_test(home, hass_admin_user, name):
    box, battery = Wallbox(id="garage"), Battery()
    devices = {"wallboxes": [box]} if name == "garage" else {"batteries": [battery]}
    await home.start_fused(35, load=restless(800), **devices)
    await home.run(15)
    await press(home, name)
    await until(home, lambda: box.drawn_a or battery.power_w > 4000)
    call = {
        "garage": ("switch", "turn_off", {"entity_id": "switch.sim_garage_charging"}),
        "battery": ("select", "select_option", {"entity_id": MODE, "option": "auto"}),
    }[name]
    await home.hass.services.async_call(*call, True, Context(user_id=hass_admin_user.id))
    home.house.commands.clear()
    result, report, _ = await wait(home, name)
    assert result == "stopped", (list(home.house.commands), report)


async def test_a_load_whose_sensor_is_unavailable_does_not_pass_as_having_none(home):
    await home.start(load=restless(600), appliances=[Appliance(id="rod")])
    home.lie("sensor.sim_rod_power", missing=True)
    result, report, _ = await run_test(home, "rod")
    assert result != "passed", report


async def test_a_wiring_offer_lapses_when_the_phase_sensors_are_put_right(home):
    mixed = {"phase_power_entities": [f"sensor.sim_l{n}_power" for n in (2, 3, 1)]}
    await home.start_fused(
        appliances=[Appliance(id="rod")], options={"main_fuse_a": 35, "phases": mixed}
    )
    assert (await run_test(home, "rod"))[2] == ["Set its wiring to begin with L3."]
    await home.set_options(main_fuse_a=35, phases=phase_sensors("power"))
    await home.run(10)
    assert home.state("button.rod_apply_test_findings") == "unavailable"


async def test_the_feed_in_limit_holds_when_the_sun_comes_out_during_a_discharge(home):
    await home.start_fused(35, pv=300, batteries=[battery := Battery()])
    await home.set_options(feed_in_limit_w=6000)
    home.lie("sensor.sim_battery_power", period_s=60)
    await home.run(65)
    await press(home, "battery")
    await until(home, lambda: battery.power_w < -4000)
    home.house.pv = 4000
    over = await home.trace(100, lambda: home.house.grid_w < -6000)
    assert sum(over) <= 15, f"{sum(over)} s over the limit"


async def test_clouds_and_a_polled_inverter_reverse_nothing(home):
    await home.start_fused(35, pv=lambda s: 2500 + 1500 * sin(s / 40), batteries=[Battery()])
    home.lie("sensor.sim_pv_power", period_s=60)
    await home.run(70)
    result, report, findings = await run_test(home, "battery")
    assert [item for item in findings if "Reverse" in item] == [], (result, report)


DEVICES = {
    "garage": lambda: {"wallboxes": [Wallbox(id="garage")]},
    "rod": lambda: {"appliances": [Appliance(id="rod")]},
    "battery": lambda: {"batteries": [Battery()]},
}


@pytest.mark.parametrize("name", ["rod", "battery"])
async def test_a_sensor_that_is_110_s_late_reverses_nothing(home, name):
    await home.start_fused(35, load=restless(800), **DEVICES[name]())
    home.lie(f"sensor.sim_{name}_power", lag_s=110)
    await home.run(310)
    result, report, findings = await run_test(home, name)
    assert [item for item in findings if "Reverse" in item] == [], (result, report)


@pytest.mark.parametrize("name", DEVICES)
async def test_a_sound_device_that_is_polled_every_2_minutes_does_not_fail(home, name):
    await home.start_fused(35, load=restless(800), **DEVICES[name]())
    home.lie(f"sensor.sim_{name}_power", period_s=120)
    await home.run(310)
    _, report, _ = await run_test(home, name)
    assert "did not work" not in report


async def test_the_report_is_in_german(home):
    await home.start_fused(35, wallboxes=[Wallbox(id="garage")])
    home.hass.config.language = "de"
    await home.restart()
    result, report, _ = await run_test(home, "garage")
    assert result == "passed"
    assert "Laden mit 6 A: hat funktioniert" in report
