"""Each dialog names the cause when it refuses, and stays open."""

import pytest

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.forms import appliance_form, battery_forms, wallbox_form
from simulator.wallbox import Wallbox

from .chargers import Charger

BOX, ROD = Wallbox(id="a", phases=1), Appliance(id="rod", stages_w=(1000, 1000))
BATTERY = battery_forms(Battery(), "modes")[:2]
SETPOINT = battery_forms(Battery(), "setpoint")[0]
SELECTED = {"name": "Pump", "steps_w": "900", "more": {"step_entity": "select.amps"}}
TWO_PHASES = {"phase_power_entities": ["sensor.sim_pv_power", "sensor.sim_grid_power"]}
SWITCH = {"phase_switching": {"phase_entity": "select.amps"}}
CURRENTS = {"min_current_a": 16, "max_current_a": 10}
DEVICES = [
    ("switch_needs_three", "charge_point", [wallbox_form(BOX) | SWITCH]),
    ("uneven_options", "charge_point", [wallbox_form(BOX) | {"current_entity": "select.amps"}]),
    ("phase_count", "circuit", [{"name": "Shed", "phases": TWO_PHASES}]),
    ("no_room", "circuit", [{"name": "Shed", "limit_a": 16, "other_load_a": 16}]),
    ("run_once", "load", [appliance_form(ROD) | {"run_once": {"run_min": 5}}]),
    ("option_count", "load", [SELECTED, {"step_options": ["6"]}]),
    ("current_range", "vehicle", [{"name": "Van", "capacity_kwh": 50, "more": CURRENTS}]),
    ("no_mode_control", "battery", [BATTERY[0], {}]),
    ("no_hold", "battery", [*BATTERY, {"hold_option": None}]),
    ("same_option", "battery", [*BATTERY, {"hold_option": "hold", "charge_option": "hold"}]),
    ("unknown_option", "battery", [*BATTERY, {"hold_option": "wait"}]),
    ("no_setpoint_control", "battery", [SETPOINT, {}]),
    ("setpoint_range", "battery", [SETPOINT, {"setpoint_entity": "number.small"}]),
]


@pytest.fixture
async def site(home):
    await home.build(
        wallboxes=[Wallbox(id="a")],
        batteries=[Battery()],
        appliances=[Appliance(id="rod", stages_w=(1000, 1000))],
    )
    await home.add_site()
    states = home.hass.states
    states.async_set("select.amps", "6", {"options": ["Auto", "6", "10", "16"]})
    states.async_set("number.small", 0, {"min": 0, "max": 100, "unit_of_measurement": "W"})
    states.async_set("sensor.energy", 5, {"unit_of_measurement": "kWh"})
    states.async_set("sensor.list", 1, {"watts": [1]})
    states.async_set("sensor.no_time", 1, {"watts": {"2026-13-45T10:00": 1}})
    states.async_set("sensor.no_power", 1, {"detailedForecast": [{"period_start": "soon"}]})
    return home


@pytest.mark.parametrize(("error", "kind", "forms"), DEVICES, ids=[row[0] for row in DEVICES])
async def test_a_device_that_could_not_work(site, error, kind, forms):
    assert (await site.dialog(kind, *forms))["errors"] == {"base": error}
    assert not site.entry.subentries


@pytest.mark.parametrize(
    ("error", "form"),
    [
        ("two_tariffs", {"prices": {"price_entities": ["sensor.energy"], "fixed_price": 0.3}}),
        ("unknown_unit", {"grid": {"grid_limit_entity": "sensor.energy"}}),
        *(
            ("unknown_shape", {"prices": {"forecast_entities": [f"sensor.{name}"]}})
            for name in ("energy", "list", "no_time", "no_power")
        ),
    ],
)
async def test_settings_that_could_not_work(site, error, form):
    before = dict(site.entry.data)
    (cause,) = (await site.set_options(**form))["errors"].values()
    assert cause.endswith(error)
    assert site.entry.data == before


async def test_a_preset_that_lacks_what_was_asked_for(site):
    choice = {"charger": Charger(site, "wallbox").source_id, "phase_switch": True}
    step = await site.dialog("charge_point", {"next_step_id": "preset"}, choice)
    assert step["errors"] == {"base": "preset_no_phase_switch"}
