"""Phase readings that die, inverters that drop out, and houses without three phases."""

from math import hypot, sin

import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from simulator.appliance import Appliance
from simulator.forms import phase_sensors, wallbox_form
from simulator.house import Meter
from simulator.wallbox import Wallbox

from .home import restless

AMPERES = {"unit_of_measurement": "A"}


@pytest.mark.parametrize("dead", [(2,), (1, 2, 3)], ids=["one silent", "all repeat"])
async def test_phases_that_the_total_contradicts_are_set_aside_and_reported(home, dead):
    box, options = Wallbox(id="a"), {"main_fuse_a": 20, "phases": phase_sensors("power")}
    house = await home.start(
        load=300, wallboxes=[box], meter=Meter(per_phase=True), options=options
    )
    await home.run(10)
    for phase in dead:
        home.lie(f"sensor.sim_l{phase}_power", stuck=True, repeats=len(dead) > 1)
    await home.set_mode("a", "instant")
    await home.run(100)
    house.phase_load_w = (0, 2300, 0)
    await home.run(150)
    assert (house.phases_a[1] <= 20, box.drawn_a >= 6) == (True, True)
    assert home.issues == ["phases_unusable"]
    for phase in dead:
        home.lie(f"sensor.sim_l{phase}_power", stuck=False)
    await home.run(10)
    assert home.issues == []


async def test_a_total_that_the_phases_contradict_is_frozen(home):
    options = {"main_fuse_a": 20, "phases": phase_sensors("power")}
    house = await home.start(load=300, meter=Meter(per_phase=True), options=options)
    await home.run(10)
    home.lie("sensor.sim_grid_power", stuck=True, repeats=True)
    house.phase_load_w = (0, 2300, 0)
    await home.run(170)
    assert home.issues == ["meter_frozen"]


async def test_an_inverter_that_drops_out_does_not_hide_the_oven(home):
    house = await home.start(
        pv=4500,
        phase_load_w=(3450, 0, 0),
        wallboxes=[Wallbox(id="a")],
        options={"main_fuse_a": 25},
    )
    await home.set_mode("a", "instant")
    await home.run(90)
    home.lie("sensor.sim_pv_power", missing=True)
    assert 0 < max(await home.trace(200, lambda: house.phases_a[0])) <= 25


@pytest.mark.parametrize("wiring", ["unknown", "l1_l2_l3", "l2_l3_l1"])
@pytest.mark.parametrize("quantity", ["current", "power"])
async def test_in_a_one_phase_house_the_current_comes_back_after_an_overload(
    home, wiring, quantity
):
    box = Wallbox(id="a", phases=1, max_a=32)
    house = await home.start(
        phases=1,
        load=300,
        wallboxes=[box],
        meter=Meter(per_phase=True),
        options={
            "main_fuse_a": 40,
            "phases": {f"phase_{quantity}_entities": [f"sensor.sim_l1_{quantity}"]},
        },
        forms={"a": {"placement": {"wiring": wiring}}},
    )
    await home.set_mode("a", "instant")
    for house.load, seconds, amps in ((300, 60, 32), (5300, 12, 16), (300, 120, 32)):
        await home.run(seconds)
        assert box.drawn_a == amps


async def test_with_unknown_wiring_the_current_comes_back_in_a_three_phase_house(home):
    box = Wallbox(id="a", phases=1, max_a=32)
    house = await home.start(
        wallboxes=[box],
        meter=Meter(per_phase=True),
        options={"main_fuse_a": 25, "phases": phase_sensors("power")},
        forms={"a": {"placement": {"wiring": "unknown"}}},
    )
    await home.set_mode("a", "instant")
    for oven_w, seconds, amps in ((0, 60, 25), (2300, 40, 15), (0, 120, 25)):
        house.phase_load_w = (oven_w, 0, 0)
        await home.run(seconds)
        assert box.drawn_a == amps


async def test_a_240_volt_car_between_two_legs(home):
    box = Wallbox(id="a", phases=2, max_a=32)
    legs = {"phase_power_entities": ["sensor.sim_l1_power", "sensor.sim_l2_power"]}
    house = await home.start(
        phases=2,
        voltage_v=120,
        pv=4800,
        wallboxes=[box],
        meter=Meter(per_phase=True),
        options={"main_fuse_a": 40, "phases": legs, "meter": {"voltage_v": 120}},
    )
    await home.run(90)
    assert (box.drawn_a, house.grid_w) == (20, 0)
    await home.set_mode("a", "instant")
    house.pv, house.phase_load_w = 0, (0, 1800, 0)
    await home.run(120)
    assert (house.phases_a, home.issues) == ((25, 40), [])


async def test_a_circuit_with_one_sensor_in_watts_goes_by_the_mains_voltage(home):
    box = Wallbox(id="a", phases=1)
    await home.build(
        phases=1,
        voltage_v=120,
        phase_load_w=(1200, 0, 0),
        wallboxes=[box],
        meter=Meter(per_phase=True),
    )
    await home.add_site()
    await home.set_options(meter={"voltage_v": 120})
    sensor = {"phase_power_entities": ["sensor.sim_l1_power"]}
    await home.add("circuit", {"name": "Shed", "limit_a": 20, "phases": sensor})
    placement = {"placement": {"circuit": home.subentry("Shed").subentry_id}}
    await home.add("charge_point", wallbox_form(box) | placement, {})
    await home.set_mode("a", "instant")
    await home.run(90)
    assert (box.drawn_a, home.number("sensor.shed_highest_phase_load")) == (10, 20)


async def test_one_stuck_phase_does_not_hide_an_oven_beside_a_large_current(home):
    house = await home.start_fused(35, wallboxes=[Wallbox(id="a", max_a=32)])
    await home.set_mode("a", "instant")
    await home.run(90)
    home.lie("sensor.sim_l2_power", stuck=True, repeats=True)
    await home.run(30)
    house.phase_load_w = (0, 2300, 0)
    await home.run(60)
    assert max(house.phases_a) <= 35


async def test_a_phase_that_sticks_high_does_not_block_the_charge(home):
    box = Wallbox(id="a")
    house = await home.start_fused(wallboxes=[box], phase_load_w=(0, 3450, 0))
    await home.run(30)
    home.lie("sensor.sim_l2_power", stuck=True, repeats=True)
    house.phase_load_w = (0, 0, 0)
    await home.set_mode("a", "instant")
    await home.run(360)
    assert (box.drawn_a, len(home.issues)) == (16, 1)


async def test_an_inverter_that_says_zero_in_the_sun_does_not_hide_the_oven(home):
    settings = {"pv": 4500, "load": restless(300), "phase_load_w": (3450, 0, 0)}
    house = await home.start(wallboxes=[Wallbox(id="a")], options={"main_fuse_a": 20}, **settings)
    await home.set_mode("a", "instant")
    await home.run(60)
    home.lie("sensor.sim_pv_power", marker=0)
    assert max(await home.trace(200, lambda: max(house.phases_a))) <= 20


CURRENTS = [f"sensor.sim_l{phase}_current" for phase in (1, 2, 3)]


async def start_on_currents(home, box, fuse_a):
    options = {"main_fuse_a": fuse_a, "phases": phase_sensors("current")}
    house = await home.start_fused(wallboxes=[box], options=options)
    await home.set_mode("a", "instant")
    await home.run(90)
    return house


async def test_frozen_currents_do_not_hide_an_oven_beside_a_large_charge(home):
    house = await start_on_currents(home, Wallbox(id="a", max_a=32), 35)
    for entity_id in CURRENTS:
        home.lie(entity_id, stuck=True, repeats=True)
    await home.run(20)
    house.phase_load_w = (2300, 0, 0)
    await home.run(30)
    assert max(house.phases_a) <= 35


async def test_slow_currents_in_whole_amperes_stay_believed(home):
    box = Wallbox(id="a", phases=1)
    house = await start_on_currents(home, box, 25)
    for entity_id in CURRENTS:
        home.lie(entity_id, period_s=16, resolution=1)
    await home.run(23)
    house.phase_load_w = (0, 3000, 0)
    await home.run(240)
    assert (box.drawn_a, home.issues) == (16, [])


async def test_a_marker_on_one_phase_is_not_room(home):
    box = Wallbox(id="a", max_a=32)
    house = await home.start_fused(35, wallboxes=[box], phase_load_w=(3500, 0, 0))
    await home.set_mode("a", "instant")
    await home.run(60)
    home.lie("sensor.sim_l1_power", marker=-32768)
    assert max(await home.trace(90, lambda: max(house.phases_a))) <= 35


@pytest.mark.parametrize("device", ["A", "Rod"])
async def test_a_circuits_meter_is_not_blamed_for_what_an_unmetered_device_leaves(home, device):
    box, rod = Wallbox(id="a", car_phases=1), Appliance(id="rod", cut_out=True)
    forms = {key: {"power_entity": None} for key in ("a", "rod")}
    await home.start(load=restless(300), wallboxes=[box], appliances=[rod], forms=forms)
    sensors = [f"sensor.shed_{phase}" for phase in range(3)]

    def measure():
        for entity_id, amps in zip(sensors, box.currents_a, strict=True):
            wavering_a = amps and amps + home.house.now_s % 3 / 50
            home.hass.states.async_set(entity_id, wavering_a, {"unit_of_measurement": "A"})

    measure()
    phases = {"phase_current_entities": sensors}
    await home.add("circuit", {"name": "Shed", "limit_a": 20, "phases": phases})
    await home.reconfigure(device, circuit=home.subentry("Shed").subentry_id)
    await home.set_mode(device.lower(), "instant")
    await home.run(330, measure)
    assert (box.drawn_a == 16 or rod.relays[0], home.issues) == (True, [])


async def test_an_idle_circuit_whose_meter_does_not_repeat_its_zero_is_healthy(home):
    await home.start(load=restless(300))
    home.hass.states.async_set("sensor.shed", 0, {"unit_of_measurement": "A"})
    phases = {"phase_current_entities": ["sensor.shed"]}
    await home.add("circuit", {"name": "Shed", "limit_a": 20, "phases": phases})
    await home.run(300)
    assert home.issues == []


@pytest.mark.parametrize("fault", ["one silent", "all zero"])
async def test_a_circuits_meter_that_dies_in_a_steady_charge_is_set_aside(home, fault):
    box = Wallbox(id="a")
    house = await home.start(load=restless(300), wallboxes=[box])
    sensors, dead = [f"sensor.shed_{phase}" for phase in range(3)], set()

    def measure():
        for entity_id, load_w in zip(sensors, house.phase_load_w, strict=True):
            amps = box.drawn_a + load_w / 230 + house.now_s % 3 / 100
            if entity_id not in dead or fault == "all zero":
                home.hass.states.async_set(
                    entity_id, amps * (not dead or fault != "all zero"), AMPERES
                )

    measure()
    phases = {"phase_current_entities": sensors}
    await home.add("circuit", {"name": "Shed", "limit_a": 20, "phases": phases})
    await home.reconfigure("A", circuit=home.subentry("Shed").subentry_id)
    await home.set_mode("a", "instant")
    await home.run(60, measure)
    dead.add(sensors[1])
    await home.run(190, measure)
    house.phase_load_w = (0, 2300, 0)
    await home.run(200, measure)
    assert (box.drawn_a, home.issues) == (8, ["phases_unusable"])


async def test_a_dead_clamp_that_the_total_lacks_too_is_reported(home):
    house = await home.start_fused(wallboxes=[Wallbox(id="a")])
    await home.set_mode("a", "instant")
    await home.run(60)
    home.lie("sensor.sim_l1_power", marker=0)
    await home.run(
        400, lambda: home.lie("sensor.sim_grid_power", marker=round(sum(house.phases_w[1:]), 1))
    )
    assert "phases_unusable" in home.issues


@pytest.mark.parametrize(("reactive_a", "pv_w"), [(1.5, 450), (3.0, 0)])
async def test_reactive_current_is_no_fault_of_the_phase_readings(home, reactive_a, pv_w):
    house = await home.start_fused(pv=pv_w)
    sensors = [f"sensor.amperes_{phase}" for phase in range(3)]

    def measure():
        for entity_id, amps in zip(sensors, house.phases_a, strict=True):
            home.hass.states.async_set(entity_id, hypot(amps, reactive_a), AMPERES)

    measure()
    await home.set_options(phases=phase_sensors("power") | {"phase_current_entities": sensors})
    await home.run(300, measure)
    assert home.issues == []


@pytest.mark.parametrize("working", [(1,), (1, 1, 0)], ids=["one sensor", "one stuck at 0"])
async def test_a_wallboxs_currents_do_not_take_its_car_off_a_phase(home, working):
    box = Wallbox(id="a")
    house = await home.start_fused(25, wallboxes=[box])
    sensors = [f"sensor.terminal_{number}" for number in range(len(working))]

    def measure():
        for entity_id, works in zip(sensors, working, strict=True):
            home.hass.states.async_set(entity_id, box.drawn_a * works, AMPERES)

    measure()
    await home.reconfigure("A", phase_current_entities=sensors)
    await home.set_mode("a", "instant")
    await home.run(90, measure)
    house.phase_load_w = (0, 0, 3450)
    await home.run(120, measure)
    assert (box.drawn_a, home.issues) == (9, [])


@pytest.mark.parametrize("repeats", [True, False])
async def test_an_inverter_stuck_at_its_morning_value_does_not_hide_the_oven(home, repeats):
    house = await home.start(
        pv=400, load=restless(300), wallboxes=[Wallbox(id="a")], options={"main_fuse_a": 20}
    )
    await home.run(10)
    home.lie("sensor.sim_pv_power", stuck=True, repeats=repeats)
    house.pv = 4800
    await home.run(310)
    await home.set_mode("a", "instant")
    await home.run(60)
    house.phase_load_w = (3450, 0, 0)
    await home.run(15)
    assert (max(house.phases_a) <= 20, home.state("sensor.home_pv_power")) == (True, "unavailable")


@pytest.mark.parametrize("frozen", [(1, 2, 3), (1,)], ids=str)
async def test_currents_that_freeze_while_exporting_keep_the_fuse(home, frozen):
    box = Wallbox(id="a", phases=1, max_a=32)
    options = {"main_fuse_a": 25, "phases": phase_sensors("current")}
    house = await home.start_fused(pv=9300, wallboxes=[box], options=options)
    await home.set_mode("a", "off")
    await home.run(20)
    for phase in frozen:
        home.lie(f"sensor.sim_l{phase}_current", stuck=True, repeats=True)
    house.pv, house.load = 0, lambda now_s: 300 + now_s % 5 * 10
    await home.run(30)
    await home.set_mode("a", "instant")
    await home.run(150)
    house.phase_load_w = (4600, 0, 0)
    await home.run(30)
    assert max(house.phases_a) <= 25


async def test_a_circuits_rounded_power_is_not_a_dead_sensor(home):
    box = Wallbox(id="a")
    house = await home.start(load=restless(300), wallboxes=[box])
    sensors = [f"sensor.shed_{phase}" for phase in range(3)]

    def measure():
        for entity_id, other_w in zip(sensors, (100, 100, 0), strict=True):
            power_w = round(box.drawn_a * 230 + other_w * (house.now_s // 7 % 2), -2)
            home.hass.states.async_set(entity_id, power_w, {"unit_of_measurement": "W"})

    measure()
    await home.add(
        "circuit", {"name": "Shed", "limit_a": 20, "phases": {"phase_power_entities": sensors}}
    )
    await home.reconfigure("A", circuit=home.subentry("Shed").subentry_id)
    await home.set_mode("a", "instant")
    await home.run(420, measure)
    assert (box.drawn_a, home.issues) == (16, [])


async def test_a_cloud_over_one_inverter_does_not_set_a_clipped_one_aside(home):
    house = await home.start(load=restless(300))
    roof_w = [2000]

    def measure():
        house.pv = roof_w[0] + 800
        home.lie("sensor.sim_pv_power", marker=roof_w[0] + house.now_s % 5)
        home.hass.states.async_set("sensor.balcony", 800, {"unit_of_measurement": "W"})

    measure()
    await home.add("inverter", {"name": "Balcony", "power_entity": "sensor.balcony"})
    for roof_w[0], seconds in ((2000, 20), (6000, 320), (3000, 30), (6000, 30)):
        await home.run(seconds, measure)
    assert home.number("sensor.home_pv_power") == pytest.approx(6800, abs=10)


async def test_a_meter_in_whole_amperes_is_believed_while_a_car_takes_the_sun(home):
    options = {"main_fuse_a": 25, "phases": phase_sensors("current")}
    house = await home.start_fused(wallboxes=[Wallbox(id="a")], options=options)
    for phase in (1, 2, 3):
        home.lie(f"sensor.sim_l{phase}_current", resolution=1)
    await home.run(4)
    house.pv = 6500
    await home.restart()

    def flicker():
        house.phase_load_w = (house.now_s // 6 % 2 * 150, house.now_s // 8 % 2 * 150, 0)

    await home.run(480, flicker)
    assert (home.number("sensor.sim_l3_current"), home.issues) == (0, [])


@pytest.mark.parametrize(
    ("pv_w", "habit"),
    [(12_000, {"marker": 0}), *((w, {"stuck": True, "repeats": True}) for w in (5400, 9000))],
    ids=str,
)
async def test_one_bad_current_does_not_hide_an_oven_while_the_others_export(home, pv_w, habit):
    house = await start_on_currents(home, Wallbox(id="a", phases=1, max_a=32), 25)
    house.pv = lambda now_s: pv_w + 600 * sin(now_s / 8)
    for entity_id in CURRENTS:
        home.lie(entity_id, resolution=1)
    await home.run(90)
    home.lie(CURRENTS[0], **habit)
    await home.run(60)
    house.phase_load_w = (3400, 0, 0)
    await home.run(30)
    assert max(await home.trace(200, lambda: house.phases_a[0])) <= 25
    assert home.issues == ["phases_unusable"]


async def test_a_kettle_that_takes_a_phase_through_zero_is_no_fault(home):
    box = Wallbox(id="a", phases=1)
    house = await start_on_currents(home, box, 20)
    house.pv = 3750
    for entity_id in CURRENTS:
        home.lie(entity_id, resolution=1)
    await home.run(60)
    house.phase_load_w = (0, 2900, 0)
    await home.run(240)
    assert (box.drawn_a, home.issues) == (16, [])


async def test_a_total_that_is_slower_than_the_currents_is_no_fault(home):
    box, options = Wallbox(id="a"), {"main_fuse_a": 25, "phases": phase_sensors("current")}
    house = await home.start_fused(wallboxes=[box], options=options)
    home.lie("sensor.sim_grid_power", period_s=10)
    for entity_id in CURRENTS:
        home.lie(entity_id, resolution=1)
    await home.set_mode("a", "instant")

    def fridge():
        house.phase_load_w = (house.now_s // 15 % 2 * 200, 0, 0)

    await home.run(450, fridge)
    assert (box.drawn_a, home.issues) == (16, [])


async def test_the_lowest_current_in_watts_goes_by_the_supplys_phases(home):
    box, calls = Wallbox(id="a"), async_mock_service(home.hass, "box", "limit")
    limit = [{"action": "box.limit", "data": {"watts": "{{ power_w }}"}}]
    forms = {"a": {"actions": {"current_action": limit}}}
    await home.start(wallboxes=[box], options={"phases": {"supply_phases": "1"}}, forms=forms)
    await home.run(5)
    await home.finish(home.hass.config_entries.async_remove(home.entry.entry_id))
    assert calls[-1].data["watts"] == 1380
