"""The dialogs that add a battery, its PV and its grid meter from a preset."""

import pytest
from homeassistant.helpers import entity_registry as er

from custom_components.energy_arbiter.devices.presets.batteries import finder
from custom_components.energy_arbiter.devices.presets.batteries.model import (
    POWER,
    BatteryPreset,
    Control,
    Way,
    put,
)
from custom_components.energy_arbiter.devices.presets.model import Ref
from simulator.battery import Battery

from .home import restless, walk


def sim(entity_id):
    domain, key = entity_id.split(".")
    return Ref(domain, key, f"{domain}.sim_{key}")


MODE, LIMIT = sim("select.battery_mode"), sim("number.battery_limit")
# The simulator's entities stand in for a brand's.
EXAMPLE = BatteryPreset(
    key="example",
    brand="Example",
    platforms=("sensor", "select", "number"),
    level=sim("sensor.battery_level"),
    battery={"power_entity": sim("sensor.battery_power")},
    inverter={"power_entity": sim("sensor.pv_power")},
    grid={"grid_entity": sim("sensor.grid_power")},
    controls=[
        Control(hold=Way([put(MODE, "no such option")])),
        Control(
            hold=Way([put(LIMIT, 0)]),
            charge=Way([put(MODE, "charge")], expires=True),
            discharge=Way([put(LIMIT, POWER), put(MODE, "discharge")], inferred=True),
            expiry_s=60,
        ),
    ],
)
PRESET = {"next_step_id": "preset"}


@pytest.fixture
async def picked(home, monkeypatch):
    """The input that picks the battery of a house that has no site yet."""
    monkeypatch.setitem(finder.PRESETS, EXAMPLE.key, EXAMPLE)
    battery = Battery(expiry_s=60, discharge_limit_w=3300)
    await home.build(pv=0, load=restless(800), batteries=[battery])
    await home.run(10)
    (source_id,) = finder.find(home.hass)
    return {"source_id": source_id}


def kinds(home):
    return sorted(subentry.subentry_type for subentry in home.entry.subentries.values())


def suggested(step, key):
    marker = next(item for item in step["data_schema"].schema if item == key)
    return marker.description["suggested_value"]


def disable(home, entity_id, by=er.RegistryEntryDisabler.INTEGRATION):
    er.async_get(home.hass).async_update_entity(entity_id, disabled_by=by)


async def test_a_hybrid_is_added_once_with_the_site(home, picked):
    step = await home.site_dialog(PRESET, picked, {}, {"next_step_id": "confirm_all"}, {})
    home.entry = step["result"]
    await home.run(10)
    assert kinds(home) == ["battery", "inverter"]
    assert home.subentry("Battery").data["inverter"] == home.subentry("PV").subentry_id
    assert home.number("sensor.home_house_power") == pytest.approx(800, abs=20)
    await home.allocate("Battery", running_mode="charge", duration=3600)
    await home.run(200)
    assert home.house.batteries[0].power_w == 5000
    assert home.issues == []


async def test_the_owner_sees_the_battery_in_words_and_an_inferred_mode_is_off(home, picked):
    await home.add_site()
    step = await home.dialog("battery", PRESET, picked)
    figures = step["description_placeholders"]
    assert figures["percent"] == "50"
    assert figures["doing"].startswith("It is **discharging with ")
    assert suggested(step, "allowed_modes") == ["hold", "charge"]
    await walk(home.hass.config_entries.subentries, step, {})
    await home.run(10)
    assert kinds(home) == ["battery", "inverter"]
    modes = (await home.control_space("Battery"))["reachable_modes"]
    assert sorted(modes) == ["charge", "hold", "normal"]


async def test_a_sign_that_the_owner_denies_is_reversed(home, picked):
    await home.add_site()
    await home.add("battery", PRESET, picked, {"is_reversed": True, "allowed_modes": []})
    await home.run(5)
    assert home.number("sensor.battery_power") == pytest.approx(800, abs=20)
    assert home.subentry("Battery").data["control"] == "measured"


async def test_an_inverter_brings_its_battery_and_can_take_over_the_meter(home, picked):
    home.hass.states.async_set("sensor.old_meter", 5, {"unit_of_measurement": "W"})
    await home.add_site(grid_entity="sensor.old_meter", main_fuse_a=35)
    step = await home.dialog(
        "inverter", PRESET, picked, {"add_battery": True, "use_meter": True}, {}, {}
    )
    assert step["reason"] == "hybrid_added"
    await home.run(10)
    assert kinds(home) == ["battery", "inverter"]
    assert home.entry.data["main_fuse_a"] == 35
    assert home.number("sensor.home_house_power") == pytest.approx(800, abs=20)


async def test_parts_that_are_added_already_are_not_offered_again(home, picked):
    await home.add_site()
    await home.add("inverter", PRESET, picked, {})
    step = await home.dialog("battery", PRESET, picked)
    assert {"add_inverter", "use_meter"}.isdisjoint(step["data_schema"].schema)
    await walk(home.hass.config_entries.subentries, step, {})
    await home.settle()
    assert (await home.dialog("battery", PRESET, picked))["errors"] == {"base": "entity_taken"}


async def test_a_disabled_sensor_is_named(home, picked):
    await home.add_site()
    disable(home, "sensor.sim_battery_power")
    step = await home.dialog("battery", PRESET, picked)
    assert step["errors"] == {"base": "preset_entity_disabled"}
    assert step["description_placeholders"]["entity"] == "sensor.sim_battery_power"


async def test_a_disabled_control_is_named_and_the_dialog_goes_on_once_it_is_enabled(home, picked):
    await home.add_site()
    disable(home, "number.sim_battery_limit")
    step = await home.dialog("battery", PRESET, picked, {})
    assert step["errors"] == {"base": "preset_entity_disabled"}
    assert step["description_placeholders"]["entity"] == "number.sim_battery_limit"
    disable(home, "number.sim_battery_limit", None)
    step = await walk(home.hass.config_entries.subentries, step, {})
    await home.settle()
    assert "hold_action" in step["data"]


async def test_a_preset_can_be_picked_again_or_edited_by_hand(home, picked):
    await home.add_site()
    form = {"capacity_kwh": 7, "allowed_modes": ["hold", "discharge"]}
    await home.add("battery", PRESET, picked, form)
    before = dict(home.subentry("Battery").data)
    await home.change("Battery", PRESET, picked, {})
    assert dict(home.subentry("Battery").data) == before
    await home.change("Battery", {}, {})
    assert before.items() <= home.subentry("Battery").data.items()
