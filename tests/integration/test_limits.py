"""Fuses, circuits, imbalance, the grid operator and the capacity tariff."""

from statistics import fmean

import pytest

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.forms import phase_sensors, status_form, wallbox_form
from simulator.house import Meter
from simulator.wallbox import Wallbox

from .home import restless


async def start(home, *boxes, fuse_a=25, sensors=("power",), mode="instant", options=None, **house):
    options = {"main_fuse_a": fuse_a, "phases": phase_sensors(*sensors)} | (options or {})
    house = await home.start(
        wallboxes=list(boxes), meter=Meter(per_phase=True), options=options, **house
    )
    for box in boxes:
        await home.set_mode(box.id, mode)
    return house


async def test_an_overload_is_answered_in_the_next_cycle_whatever_the_write_limit(home):
    box = Wallbox(id="a")
    house = await start(
        home, box, forms={"a": {"timing": {"min_write_interval_s": 900, "daily_write_budget": 10}}}
    )
    await home.run(40)
    house.phase_load_w = (0, 3450, 0)
    while max(house.meter.report.phases_w) <= 25 * 230:
        assert box.offered_a == 16
        await home.run(1)
    assert box.offered_a == 10
    await home.run(5)
    assert home.state("sensor.a_reason") == "Limited by the 25 A fuse of Home on L2"


async def test_an_overload_on_l3_does_not_stop_a_car_on_l1(home):
    on_l1, on_l3 = Wallbox(id="a", phases=1), Wallbox(id="b", phases=1, wiring=(2, 0, 1))
    house = await start(home, on_l1, on_l3)
    await home.run(40)
    house.phase_load_w = (0, 0, 7000)
    await home.run(20)
    assert (on_l1.drawn_a, on_l1.contactor_operations, on_l3.drawn_a) == (16, 1, 0)


@pytest.mark.parametrize("sensors", [("power",), ("current",), ("current", "power")])
async def test_export_is_not_counted_as_load(home, sensors):
    box = Wallbox(id="a")
    await start(home, box, fuse_a=16, sensors=sensors, mode="solar", pv=10_350)
    await home.run(60)
    assert box.drawn_a == 15


async def test_without_phase_readings_the_safe_case_is_assumed_and_said(home):
    box = Wallbox(id="a")
    house = await start(home, box, sensors=(), pv=9000, phase_load_w=(0, 0, 3450))
    await home.run(60)
    assert (box.drawn_a, home.reason("a")) == (10, "fuse_limit_assumed")
    assert home.hass.states.get("sensor.home_highest_phase_load").attributes["assumed"] is True
    house.pv = 0
    await home.run(90)
    assert max(house.phases_a) == pytest.approx(25)


async def test_nested_circuits_are_shared_by_priority_and_bind_emergencies(home):
    boxes = [Wallbox(id=name) for name in "abc"]
    await home.build(wallboxes=boxes)
    await home.add_site()
    await home.add("circuit", {"name": "Barn", "limit_a": 32, "other_load_a": 4})
    await home.add(
        "circuit", {"name": "Garage", "limit_a": 16, "parent": home.subentry("Barn").subentry_id}
    )
    for box, circuit in zip(boxes, ("Garage", "Garage", "Barn"), strict=True):
        placement = {"placement": {"circuit": home.subentry(circuit).subentry_id}}
        await home.add("charge_point", wallbox_form(box) | placement, status_form(box))
        await home.set_mode(box.id, "instant")

    def check():
        a, b, c = (max(box.offered_a, box.drawn_a) for box in boxes)
        assert a + b <= 16
        assert a + b + c <= 28

    await home.run(60, check)
    assert [box.drawn_a for box in boxes] == [8, 8, 12]
    await home.allocate("B", running_mode="charge", emergency=True)
    await home.run(60, check)
    assert [box.drawn_a for box in boxes] == [0, 16, 12]
    assert home.number("sensor.barn_highest_phase_load") == 32

    barn = home.subentry("Barn").subentry_id
    loop = await home.dialog(
        "circuit",
        {"parent": home.subentry("Garage").subentry_id},
        source="reconfigure",
        subentry_id=barn,
    )
    assert loop["errors"] == {"base": "circuit_loop"}


async def test_a_circuit_with_a_meter_of_its_own(home):
    box = Wallbox(id="a")
    await home.build(wallboxes=[box], meter=Meter(per_phase=True), phase_load_w=(2300, 0, 0))
    await home.add_site()
    await home.add("circuit", {"name": "Barn", "limit_a": 20, "phases": phase_sensors("current")})
    placement = {"placement": {"circuit": home.subentry("Barn").subentry_id}}
    await home.add("charge_point", wallbox_form(box) | placement, {})
    await home.set_mode("a", "instant")
    await home.run(40)
    assert (box.drawn_a, home.reason("a")) == (10, "fuse_limit")


async def test_a_battery_that_charges_from_the_grid_keeps_the_fuse_too(home):
    battery = Battery()
    house = await start(home, batteries=[battery], control="setpoint", phase_load_w=(4600, 0, 0))
    await home.allocate("Battery", running_mode="charge")
    await home.run(90)
    assert house.phases_a[0] == pytest.approx(25, abs=0.2)


async def test_imbalance_is_limited(home):
    box = Wallbox(id="a", phases=1, max_a=32)
    phases = phase_sensors("power") | {"imbalance_limit_a": 20}
    await start(home, box, fuse_a=63, options={"phases": phases}, phase_load_w=(690, 0, 230))
    await home.run(40)
    assert (box.drawn_a, home.reason("a")) == (17, "imbalance_limit")


async def test_the_grid_operators_limit_is_shared_by_priority_with_own_sun_on_top(home):
    box, pump = Wallbox(id="a", phases=1), Appliance(id="pump")
    signal = "binary_sensor.dimming"
    home.hass.states.async_set(signal, "off")
    house = await start(
        home, box, fuse_a=63, appliances=[pump], options={"grid": {"grid_limit_entity": signal}}
    )
    await home.set_number("number.pump_priority", 9)
    await home.set_mode("pump", "instant")
    for state, house.pv, car_a in (
        ("off", 0, 16),
        ("on", 0, 9),
        ("unavailable", 0, 9),
        ("on", 1000, 13),
        ("off", 0, 16),
    ):
        home.hass.states.async_set(signal, state)
        await home.run(80)
        assert (pump.power_w, box.drawn_a) == (2000, car_a)


async def test_set_grid_limit_outranks_an_emergency_survives_a_restart_and_ends(home):
    box = Wallbox(id="a")
    await start(home, box)
    await home.allocate("A", running_mode="charge", emergency=True)
    await home.call("set_grid_limit", power_w=4200, duration=100)
    await home.restart()
    await home.run(60)
    assert (box.drawn_a, home.reason("a")) == (6, "grid_operator_limit")
    await home.run(60)
    assert box.drawn_a == 16
    await home.call("set_grid_limit", power_w=0)
    await home.run(5)
    assert box.drawn_a == 0
    await home.call("set_grid_limit")
    await home.run(30)
    assert box.drawn_a == 16


@pytest.mark.parametrize("follows_peak", [False, True])
async def test_each_quarter_hour_stays_under_the_capacity_limit_or_the_months_peak(
    home, follows_peak
):
    def load(now_s):
        return 8000 if now_s < 900 else 300 + 2500 * (now_s % 900 in range(200, 400))

    grid = {"capacity_limit_w": 4000, "capacity_follows_peak": follows_peak}
    house = await start(
        home, Wallbox(id="a", phases=1, max_a=32), fuse_a=63, load=load, options={"grid": grid}
    )
    grid_w = []
    await home.run(1300, lambda: grid_w.append(house.grid_w))
    await home.restart()
    await home.run(1400, lambda: grid_w.append(house.grid_w))
    limit_w = 8000 if follows_peak else 4000
    for start_s in (900, 1800):
        assert 0.8 * limit_w < fmean(grid_w[start_s : start_s + 900]) <= limit_w
    assert home.number("sensor.home_peak_this_month") == pytest.approx(8000, abs=50)


async def test_a_car_that_draws_a_little_too_much_does_not_hunt_around_the_limit(home):
    box = Wallbox(id="a", max_a=32, car_offset_a=0.3)
    options = {"main_fuse_a": 20, "phases": phase_sensors("power")}
    await home.start(wallboxes=[box], meter=Meter(per_phase=True), options=options)
    await home.set_mode("a", "instant")
    await home.run(900)
    assert [value for _, what, value in box.log if what == "current"] == [20, 19]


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


async def test_a_battery_that_charges_by_itself_counts_on_its_circuit(home):
    box, battery = Wallbox(id="a"), Battery()
    await home.start(pv=17_000, wallboxes=[box], batteries=[battery])
    await home.add("circuit", {"name": "Shed", "limit_a": 16})
    for name in ("A", "Battery"):
        await home.reconfigure(name, circuit=home.subentry("Shed").subentry_id)
    await home.run(120)
    assert (box.drawn_a, battery.power_w) == (8, 5000)


async def test_a_paused_wallbox_that_starts_unseen_is_stopped_by_an_overload(home):
    box = Wallbox(id="a")
    house = await start(home, box, fuse_a=20, mode="solar", forms={"a": {"power_entity": None}})
    for name in ("sensor.sim_a_status", "number.sim_a_current"):
        home.lie(name, missing=True)
    await home.run(20)
    box.start_by_itself()
    house.phase_load_w = (2300, 0, 0)
    await home.run(40)
    assert box.drawn_a == 0


@pytest.mark.parametrize("power_entity", ["sensor.sim_a_power", None])
@pytest.mark.parametrize(("car_phases", "amps"), [(1, 20), (3, 32)])
async def test_a_car_keeps_the_imbalance_limit_until_it_shows_three_phases(
    home, power_entity, car_phases, amps
):
    box = Wallbox(id="a", max_a=32, car_phases=car_phases)
    options = {"phases": phase_sensors("power") | {"imbalance_limit_a": 20}}
    await start(home, box, fuse_a=50, options=options, forms={"a": {"power_entity": power_entity}})
    drawn_a = await home.trace(150, lambda: box.drawn_a)
    assert amps - 4 <= drawn_a[-1] <= max(drawn_a) <= amps


async def test_a_battery_on_its_own_timer_counts_for_the_capacity_tariff(home):
    house = await home.start(
        load=300,
        wallboxes=[Wallbox(id="a")],
        batteries=[Battery(mode="charge", max_w=3000)],
        control="measured",
        options={"grid": {"capacity_limit_w": 8000}},
    )
    await home.set_mode("a", "instant")
    assert 6000 < fmean(await home.trace(890, lambda: house.grid_w)) <= 8000


async def test_a_one_phase_car_without_a_meter_keeps_the_imbalance_limit(home):
    box = Wallbox(id="a", max_a=32, car_phases=1)
    options = {"main_fuse_a": 50, "phases": {"imbalance_limit_a": 20}}
    await home.start(wallboxes=[box], options=options, forms={"a": {"power_entity": None}})
    await home.set_mode("a", "instant")
    assert 6 <= max(await home.trace(240, lambda: box.drawn_a)) <= 20


async def test_a_dead_phase_contactor_keeps_the_operators_limit(home):
    box = Wallbox(id="a", can_switch=True)
    await home.start(wallboxes=[box])
    home.lie("select.sim_a_phases", pretends=True)
    await home.call("set_grid_limit", power_w=3700)
    await home.set_mode("a", "instant")
    assert sum(await home.trace(600, lambda: box.power_w > 3700)) <= 15


@pytest.mark.parametrize("power_entity", ["sensor.sim_a_power", None])
async def test_a_car_comes_to_rest_where_the_imbalance_limit_falls_on_a_step(home, power_entity):
    box = Wallbox(id="a", max_a=32, car_phases=1)
    options = {"phases": phase_sensors("power") | {"imbalance_limit_a": 20}}
    house = await start(
        home, box, fuse_a=50, options=options, forms={"a": {"power_entity": power_entity}}
    )
    home.lie("sensor.sim_a_power", period_s=60)

    def waver():
        house.phase_load_w = (house.now_s * 5 % 7, 3, 3)

    await home.run(240, waver)
    writes = len(box.log)
    await home.run(150, waver)
    assert (len(box.log), box.drawn_a) == (writes, 19)


async def test_a_marker_does_not_lift_the_grid_operators_limit(home):
    box, watts = Wallbox(id="a"), {"unit_of_measurement": "W"}
    home.hass.states.async_set("sensor.limit", 4200, watts)
    await start(home, box)
    data = home.entry.data | {"grid_limit_entity": "sensor.limit"}
    home.hass.config_entries.async_update_entry(home.entry, data=data)
    await home.run(40)
    home.hass.states.async_set("sensor.limit", 32768, watts)
    await home.run(90)
    assert box.drawn_a == 6


@pytest.mark.parametrize("lie", ["place unknown", "status unplugged"])
async def test_a_fuse_reaches_a_tracked_car_whatever_it_says(home, lie):
    box = Wallbox(id="a")
    home.hass.states.async_set("device_tracker.car", "home")
    house = await start(home, box)
    await home.reconfigure("A", presence_entity="device_tracker.car")
    await home.run(40)
    if lie == "place unknown":
        home.hass.states.async_set("device_tracker.car", "unavailable")
    else:
        home.lie("sensor.sim_a_status", marker="unplugged")
    house.phase_load_w = (4000, 0, 0)
    await home.run(90, lambda: setattr(box, "car_offset_a", house.now_s % 3 / 100))
    assert max(house.phases_a) <= 25


async def test_a_limits_last_state_outlasts_a_change_of_settings(home):
    box = Wallbox(id="a")
    await start(home, box)
    for state, safe_a in ((0, 6.0), ("unavailable", 7.0)):
        home.hass.states.async_set("sensor.limit", state, {"unit_of_measurement": "W"})
        data = home.entry.data | {"grid_limit_entity": "sensor.limit", "safe_current_a": safe_a}
        home.hass.config_entries.async_update_entry(home.entry, data=data)
        await home.run(80)
        assert box.drawn_a == 0


async def test_a_battery_at_full_power_does_not_hide_a_cloud_from_the_operators_limit(home):
    box = Wallbox(id="a")
    house = await home.start(
        pv=7800,
        load=restless(3700),
        wallboxes=[box],
        batteries=[Battery(max_w=4000)],
        control="measured",
        meter=Meter(interval_s=10),
    )
    home.lie("sensor.sim_pv_power", period_s=20)
    await home.call("set_grid_limit", power_w=4200)
    # These steps show how late the meter is.
    for mode in ("instant", "off", "instant", "off", "instant"):
        await home.set_mode("a", mode)
        await home.run(60)
    began_s = house.now_s
    house.pv = lambda now_s: max(7800 - 170 * (now_s - began_s), 1900)
    await home.run(60)
    assert box.drawn_a == 6


@pytest.mark.parametrize("control", ["measured", "modes"])
async def test_the_owners_charge_still_counts_when_the_battery_is_lost(home, control):
    box, battery = Wallbox(id="a"), Battery(mode="charge", max_w=4000)
    await home.start(load=restless(300), wallboxes=[box], batteries=[battery], control=control)
    await home.call("set_grid_limit", power_w=4200)
    await home.run(30)
    battery.online = False
    await home.set_mode("a", "instant")
    await home.run(180)
    assert box.energy_wh == 0
    battery.mode = "auto"
    battery.online = True
    await home.run(120)
    assert box.drawn_a == 6
