"""A bad grid reading, and a failing charge point."""

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from simulator.wallbox import Wallbox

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


@pytest.mark.parametrize("fault", ["refuses_commands", "offline", "hangs"])
async def test_one_failing_charge_point_does_not_stop_the_other(home, fault):
    bad, good = Wallbox(id="a", phases=1), Wallbox(id="b", phases=1)
    hanging = {"actions": {"current_action": [{"wait_template": "{{ false }}"}]}}
    await home.start(
        pv=3000, wallboxes=[bad, good], forms={"a": hanging} if fault == "hangs" else {}
    )
    bad.refuses_commands, bad.online = fault == "refuses_commands", fault != "offline"
    await home.run(300)
    assert (bad.drawn_a, good.drawn_a) == (0, 13)
    if fault == "offline":
        assert (home.reason("a"), home.state("sensor.a_power")) == (
            "device_unavailable",
            "unavailable",
        )
    else:
        assert len(bad.log) < 12


async def test_a_refused_command_is_reported_and_repeated_until_it_arrives(home):
    box = Wallbox(id="a", refuses_commands=True)
    await home.start(wallboxes=[box])
    await home.set_mode("a", "instant")
    await home.run(100)
    assert (home.reason("a"), home.issues) == ("command_failed", ["command_failed"])
    box.refuses_commands = False
    await home.run(100)
    assert (box.drawn_a, home.issues) == (16, [])
