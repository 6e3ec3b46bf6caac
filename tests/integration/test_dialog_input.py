"""Numbers as owners type them, what is asked about, and what the pickers list."""

import pytest
from homeassistant.data_entry_flow import section
from hypothesis import given
from hypothesis import strategies as st

from custom_components.energy_arbiter.devices.presets.batteries import finder
from custom_components.energy_arbiter.flows.errors import FormError
from custom_components.energy_arbiter.flows.quantity import Quantity, plain, watts
from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.forms import appliance_form, battery_forms, wallbox_form
from simulator.wallbox import Wallbox

from .batteries.brands.goodwe import GoodWeFromHacs
from .batteries.rig import Rig
from .home import fields_of, suggested_in, walk


def choose(option):
    return {"next_step_id": option}


@pytest.mark.parametrize(
    ("form", "key", "value"),
    [
        ({"prices": {"fixed_price": "0,30"}}, "fixed_price", 0.3),
        ({"prices": {"fixed_price": "0.285 EUR/kWh"}}, "fixed_price", 0.285),
        ({"prices": {"fixed_price": "30,5 ct"}}, "fixed_price", 0.305),
        ({"feed_in_limit_w": "4,2 kW"}, "feed_in_limit_w", 4200),
        ({"feed_in_limit_w": "4.200"}, "feed_in_limit_w", 4200),
        ({"feed_in_limit_w": "12 500 W"}, "feed_in_limit_w", 12_500),
        ({"feed_in_limit_w": "1.250 kW"}, "feed_in_limit_w", 1250),
        ({"feed_in_limit_w": "0"}, "feed_in_limit_w", 0),
        ({"meter": {"stale_after_s": "2 min"}}, "stale_after_s", 120),
    ],
)
async def test_a_number_is_taken_as_it_is_meant(home, form, key, value):
    await home.start()
    await home.set_options(**form)
    assert home.entry.data[key] == value


@given(st.integers(-10_000_000, 10_000_000), st.sampled_from(".,"))
def test_what_a_field_shows_is_read_back_unchanged(thousandths, mark):
    price = Quantity(-10_000, 10_000, "EUR/kWh", is_whole=False)
    assert price.parse(plain(thousandths / 1000, mark), mark) == thousandths / 1000


@given(st.text("0123456789.,-+ kWe\u0663", max_size=12))
def test_any_text_is_a_number_in_range_or_a_refusal(text):
    try:
        value = watts(10, 100_000).parse(text, ".")
    except FormError:
        return
    assert 10 <= value <= 100_000


async def test_a_refusal_names_the_range_and_shows_only_its_field_but_loses_nothing(home):
    await home.start()
    typed = {"main_fuse_a": "35", "prices": {"fixed_price": "0,3"}, "meter": {"voltage_v": "5"}}
    step, options = await home.set_options(**typed), home.hass.config_entries.options
    figures = step["description_placeholders"]
    assert (step["errors"], figures["lowest"], figures["highest"]) == (
        {"base": "number_range"},
        "100",
        "260 V",
    )
    assert [*fields_of(step)] == ["voltage_v", "show_all"]
    (part,) = (item for item in step["data_schema"].schema.values() if isinstance(item, section))
    assert not part.options["collapsed"]
    await walk(options, step, {"meter": {"voltage_v": "240"}})
    wanted = {"main_fuse_a": 35, "fixed_price": 0.3, "voltage_v": 240}
    assert home.entry.data.items() >= wanted.items()


async def test_an_error_in_the_table_comes_back_with_the_table_and_then_with_all(home):
    await home.start()
    step = await home.set_options(main_fuse_a=35, prices={"time_of_use": "at night 0.2"})
    assert fields_of(step).keys() == {"time_of_use", "fee_table", "show_all"}
    step = await walk(home.hass.config_entries.options, step, {"show_all": True})
    assert (step["errors"], suggested_in(step)["main_fuse_a"]) == ({}, "35")


@pytest.mark.parametrize(("answer", "steps_w"), [("use_meant", [11_000]), ("keep", [11])])
async def test_a_heating_rod_of_a_few_watts_is_asked_about(home, answer, steps_w):
    rod = Appliance(id="rod")
    await home.build(appliances=[rod])
    await home.add_site()
    step = await home.dialog("load", appliance_form(rod) | {"steps_w": "11"})
    assert (
        step["description_placeholders"].items()
        >= {"device": "Rod", "value": "11 W", "meant": "11000 W"}.items()
    )
    await walk(home.hass.config_entries.subentries, step, choose(answer))
    await home.settle()
    assert home.subentry("Rod").data["steps_w"] == steps_w
    # What was confirmed once is not asked again.
    await home.change("Rod", {})


async def test_a_loads_powers_may_be_in_kilowatts(home):
    rod = Appliance(id="rod", stages_w=(1000, 1000, 1000))
    await home.start(appliances=[rod], forms={"rod": {"steps_w": "1 2 3,5 kW"}})
    assert home.subentry("Rod").data["steps_w"] == [1000, 2000, 3500]


async def test_a_wallbox_of_11_amperes_is_likely_one_of_11_kilowatts(home):
    box = Wallbox(id="a")
    await home.build(wallboxes=[box])
    await home.add_site()
    form = wallbox_form(box) | {"rated_current_a": "11"}
    await home.add("charge_point", form, choose("use_meant"), {})
    assert home.subentry("A").data["rated_current_a"] == 16


async def test_a_sun_below_zero_is_asked_about_and_the_grid_is_refused_as_pv(home):
    await home.build()
    await home.add_site()
    refused = await home.dialog("inverter", {"power_entity": "sensor.sim_grid_power"})
    assert refused["errors"] == {"base": "entity_taken"}
    home.hass.states.async_set("sensor.roof", -301, {"unit_of_measurement": "W"})
    await home.add("inverter", {"power_entity": "sensor.roof"}, choose("use_meant"))
    await home.run(2)
    assert home.number("sensor.home_pv_power") == 301


async def test_a_new_vehicle_has_no_capacity_and_becomes_the_usual_one(home):
    await home.start(wallboxes=[Wallbox(id="a")])
    assert "capacity_kwh" not in suggested_in(await home.dialog("vehicle"))
    asked = await home.dialog("vehicle", {"name": "Van", "capacity_kwh": "1"})
    assert asked["step_id"] == "odd_value"
    await home.add("vehicle", {"name": "Van", "capacity_kwh": "77,4"})
    await home.run(3)
    assert home.state("select.a_vehicle") == "Van"
    assert "usual_at" not in {*fields_of(await home.dialog("vehicle")), *home.subentry("Van").data}


async def test_pickers_list_only_what_fits(home):
    await home.start(wallboxes=[Wallbox(id="a")])
    for name, attributes in {
        "seen": {"device_class": "timestamp"},
        "humid": {"device_class": "humidity", "unit_of_measurement": "%"},
        "tariff": {"unit_of_measurement": "ct/kWh"},
    }.items():
        home.hass.states.async_set(f"sensor.{name}", 5, attributes)

    def listed(step, key):
        return sorted(fields_of(step)[key].config["include_entities"])

    point = await home.dialog("charge_point", choose("entities"))
    powers = ["sensor.sim_a_power", "sensor.sim_grid_power", "sensor.sim_pv_power"]
    assert listed(point, "power_entity") == powers
    assert listed(point, "status_entity") == ["sensor.sim_a_status"]
    assert listed(point, "current_entity") == ["number.sim_a_current"]
    assert listed(await home.dialog("vehicle"), "level_entity") == ["sensor.sim_a_car_level"]
    settings = await home.hass.config_entries.options.async_init(home.entry.entry_id)
    assert listed(settings, "price_entities") == ["sensor.tariff"]


async def test_peak_shaving_is_offered_only_with_a_feed_in_limit_but_always_taken(home):
    await home.start(wallboxes=[Wallbox(id="a")])

    def is_offered():
        return "peak_shaving" in home.hass.states.get("select.a_mode").attributes["options"]

    assert not is_offered()
    await home.call("select.select_option", entity_id="select.a_mode", option="peak_shaving")
    assert (home.state("select.a_mode"), is_offered()) == ("peak_shaving", True)
    await home.set_mode("a", "solar")
    await home.set_options(feed_in_limit_w=5000)
    assert is_offered()


async def test_a_question_about_a_price_has_the_languages_decimal_mark(home):
    home.hass.config.language = "de"
    await home.start()
    step = await home.set_options(prices={"fixed_price": "32,5"})
    assert (step["step_id"], step["description_placeholders"]["prices"]) == ("odd_price", "32,5")


async def test_a_batterys_wear_that_was_typed_in_cents_is_asked_about(home):
    battery = Battery(id="battery")
    await home.build(batteries=[battery])
    await home.add_site()
    (form,) = battery_forms(battery, "measured")
    step = await home.dialog("battery", form | {"more": {"wear_per_kwh": "5"}})
    assert step["type"] != "create_entry", step["data"]["wear_per_kwh"]


@pytest.mark.parametrize("typed", ["3680", "3 16"])
async def test_a_circuits_fuse_of_hundreds_of_amperes_is_asked_about(home, typed):
    await home.start()
    step = await home.dialog("circuit", {"name": "Garage", "limit_a": typed})
    assert step["type"] != "create_entry", step["data"]["limit_a"]


async def test_reversing_the_sign_of_a_presets_pv_ends_its_question(home):
    rig = Rig(home)
    await rig.install(GoodWeFromHacs(), pv=3000)
    await home.add_site()
    (source_id,) = rig.found
    sensor = finder.fill(home.hass, source_id).inverter["power_entity"]
    home.hass.states.async_set(sensor, -301, {"unit_of_measurement": "W"})
    step = await home.dialog(
        "inverter", choose("preset"), {"source_id": source_id}, choose("use_meant")
    )
    assert step["step_id"] == "found"


@pytest.mark.parametrize(
    ("form", "step_id"),
    [
        ({"main_fuse_a": "350"}, "odd_value"),
        ({"feed_in_limit_w": "70"}, "odd_value"),
        ({"corridor": {"corridor_low_w": "0,2", "corridor_high_w": "600"}}, "odd_unit"),
    ],
)
async def test_an_unlikely_setting_of_the_site_is_asked_about(home, form, step_id):
    await home.start()
    options = home.hass.config_entries.options
    step = await walk(options, await options.async_init(home.entry.entry_id), form)
    assert step["step_id"] == step_id
