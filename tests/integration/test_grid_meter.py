"""A bad grid reading."""

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from simulator.battery import Battery
from simulator.house import Meter
from simulator.wallbox import Wallbox

from .home import restless

GRID = "sensor.sim_grid_power"


@pytest.mark.parametrize(
    ("state", "unit", "issue"),
    [
        ("unavailable", "W", "meter_unavailable"),
        ("unknown", "W", "meter_unavailable"),
        ("lots", "W", "meter_not_a_number"),
        ("nan", "W", "meter_not_a_number"),
        ("-inf", "W", "meter_not_a_number"),
        ("-9000", "kWh", "meter_unknown_unit"),
        ("-9000", None, "meter_unknown_unit"),
        (None, None, "meter_stale"),
    ],
)
async def test_a_bad_reading_never_raises_and_ends_at_the_safe_current(home, state, unit, issue):
    box = Wallbox(id="a")
    house = await home.start(pv=7000, wallboxes=[box], options={"safe_current_a": 7})
    await home.run(60)
    assert box.drawn_a == 10

    house.meter.silent, house.pv = True, 11_000
    if state:
        home.hass.states.async_set(GRID, state, {"unit_of_measurement": unit})
    drawn_a = []
    await home.run(50 if state else 140, lambda: drawn_a.append(box.drawn_a))
    assert set(drawn_a) == {10}
    assert (home.reason("a"), home.issues) == ("meter_lost_holding", [])
    assert home.state("sensor.home_surplus") == "unavailable"

    await home.run(30)
    assert (box.drawn_a, home.reason("a"), home.issues) == (7, "meter_lost_safe", [issue])
    await home.set_mode("a", "off")
    await home.run(5)
    assert box.drawn_a == 0

    house.meter.silent = False
    await home.set_mode("a", "solar")
    await home.run(60)
    assert (box.drawn_a, home.issues) == (16, [])


async def test_a_quiet_sensor_is_not_stale_while_its_siblings_report(home):
    hass, box = home.hass, Wallbox(id="a")
    owner = MockConfigEntry(domain="meter")
    owner.add_to_hass(hass)
    device = dr.async_get(hass).async_get_or_create(
        config_entry_id=owner.entry_id, identifiers={("meter", "1")}
    )
    for name in ("power", "voltage"):
        er.async_get(hass).async_get_or_create(
            "sensor",
            "meter",
            name,
            device_id=device.id,
            original_device_class=name,
            suggested_object_id=name,
        )
    hass.states.async_set("sensor.power", 350, {"unit_of_measurement": "W"})
    house = await home.build(wallboxes=[box])
    await home.add_site(grid_entity="sensor.power")
    await home.run(300, lambda: hass.states.async_set("sensor.voltage", 229 + house.now_s % 3))
    assert (home.issues, home.number("sensor.home_grid_power")) == ([], 350)
    await home.run(160)
    assert home.issues == ["meter_stale"]


@pytest.mark.parametrize(
    ("meter", "follow_s"), [(Meter(lag_s=8), 3), (Meter(), 15), (Meter(interval_s=30), 8)]
)
async def test_power_does_not_swing_when_car_and_meter_are_slower_than_the_loop(
    home, meter, follow_s
):
    box = Wallbox(id="a", follow_s=follow_s)
    house = await home.start(pv=6900, wallboxes=[box], meter=meter)
    await home.run(200)
    house.pv, commands = 8970, len(box.log)
    await home.run(300)
    assert (box.drawn_a, len(box.log)) == (13, commands + 1)


async def test_a_meter_that_lags_over_a_minute_does_not_add_the_surplus_twice(home):
    box = Wallbox(id="a")
    house = await home.start(pv=9600, load=2000, wallboxes=[box], meter=Meter(lag_s=75))
    cars_w = []
    await home.run(600, lambda: cars_w.append(house.cars_w))
    assert max(cars_w) == cars_w[-1] == 7590


async def test_a_frozen_meter_raises_nothing_and_is_reported(home):
    box = Wallbox(id="a")
    house = await home.start(pv=9600, load=4000, wallboxes=[box])
    house.meter.frozen = True
    cars_w = []
    await home.run(300, lambda: cars_w.append(house.cars_w))
    assert (max(cars_w), box.drawn_a, home.issues) == (5520, 6, ["meter_frozen"])


async def test_status_stop_and_bounded_manual_charging_work_without_a_meter(home):
    box = Wallbox(id="a")
    house = await home.start(wallboxes=[box], options={"safe_current_a": 8})
    house.meter.online = False
    await home.run(70)
    await home.set_mode("a", "instant")
    await home.run(30)
    assert (box.drawn_a, home.state("sensor.a_status")) == (8, "charging")


async def test_a_constant_zero_held_by_a_battery_is_not_a_frozen_meter(home):
    box = Wallbox(id="a", phases=1)
    house = await home.start(pv=3100, wallboxes=[box], batteries=[Battery()])
    await home.run(60)
    assert house.meter.report.power_w == 0
    house.meter.silent = True
    await home.run(400)
    assert (box.drawn_a, home.issues) == (13, [])


@pytest.mark.parametrize("stuck_w", [0, 300])
async def test_a_meter_that_sticks_while_a_car_starts_is_frozen_at_any_value(home, stuck_w):
    box = Wallbox(id="a")
    house = await home.start(load=stuck_w, wallboxes=[box])
    await home.run(10)
    house.meter.frozen = True
    await home.set_mode("a", "instant")
    await home.run(200)
    assert (box.drawn_a, home.issues) == (6, ["meter_frozen"])


async def test_a_meter_that_sticks_while_the_sun_changes_is_frozen(home):
    house = await home.start(pv=lambda now_s: 3000 + 20 * now_s)
    await home.run(10)
    house.meter.frozen = True
    await home.run(220)
    assert home.issues == ["meter_frozen"]


async def test_a_meter_in_tenths_of_a_kilowatt_lets_a_car_come_to_rest(home):
    box = Wallbox(id="a", phases=1)
    await home.start(pv=lambda now_s: min(20 * now_s, 3140), load=300, wallboxes=[box])
    home.lie(GRID, resolution=100)
    await home.run(250)
    assert (set(await home.trace(200, lambda: box.drawn_a)), home.issues) == ({12}, [])


async def test_one_wild_sample_does_not_stop_the_car(home):
    box = Wallbox(id="a")
    await home.start(pv=7300, load=restless(300), wallboxes=[box], options={"main_fuse_a": 35})
    await home.run(90)
    home.lie(GRID, marker=65535)
    await home.run(2)
    home.lie(GRID, marker=None)
    await home.run(60)
    assert (box.drawn_a, box.contactor_operations) == (10, 1)
