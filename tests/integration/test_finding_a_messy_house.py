"""What set-up suggests where the Energy dashboard and the sensors are less than tidy."""

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from custom_components.energy_arbiter.devices.presets.batteries import finder

from .batteries.brands.goodwe import GoodWeFromHacs
from .batteries.rig import Rig
from .chargers import Charger
from .home import suggested_in
from .survey import CONFIRM, GRID, SOLAR, begin, dashboard, device_with, go_on, labels
from .tariffs import register, unit


async def test_one_phase_of_a_dashboard_by_phases_is_not_suggested_as_the_grid_meter(home):
    await home.build()
    phases = {"a": -2000, "b": 1500, "c": 900}
    device_with(home, "em", **{f"phase_{n}_power": (watts, "W") for n, watts in phases.items()})
    await dashboard(
        home, *({"type": "grid", "stat_rate": f"sensor.em_phase_{n}_power"} for n in phases)
    )
    step = await begin(home)
    if step["step_id"] == "house":
        step = await go_on(home, step, {})
    # The house takes 400 W.
    assert step["step_id"] != "exporting", step["description_placeholders"]


async def test_a_found_pv_sensor_that_counts_below_zero_is_asked_about(home):
    await home.build()
    device_with(home, "plug", energy=(120, "kWh"), power=(-301, "W"))
    await dashboard(home, GRID, {"type": "solar", "stat_energy_from": "sensor.plug_energy"})
    step, seen = await begin(home), []
    while "step_id" in step and step["step_id"] != "odd_sign":
        seen.append(step["step_id"])
        step = await go_on(home, step, CONFIRM if step["type"] == "menu" else {})
    if "step_id" not in step:
        await home.run(3)
        assert home.number("sensor.home_pv_power") == 301, seen


async def test_the_only_power_of_an_inverter_is_not_suggested_as_the_grid_meter_too(home):
    await home.build()
    device_with(home, "roof", bought=(900, "kWh"), made=(500, "kWh"), pv_power=(3000, "W"))
    await dashboard(
        home,
        {"type": "grid", "stat_energy_from": "sensor.roof_bought"},
        {"type": "solar", "stat_energy_from": "sensor.roof_made"},
    )
    step = await begin(home)
    if step["step_id"] == "house":
        assert not (await go_on(home, step, {})).get("errors")


async def test_the_night_rate_of_two_is_not_suggested_for_the_whole_day(home):
    await home.build()
    for name, price in (("night", 0.18), ("day", 0.34)):
        home.hass.states.async_set(f"input_number.{name}", price, unit("EUR/kWh"))
    night = GRID | {"number_energy_price": None, "entity_energy_price": "input_number.night"}
    await dashboard(home, night, {"type": "grid", "entity_energy_price": "input_number.day"})
    await go_on(home, await begin(home), {}, CONFIRM, {})
    assert home.entry.data.get("price_entities") != ["input_number.night"]


@pytest.mark.parametrize(
    ("attributes", "key", "nothing"),
    [
        ({"watts": 42, "volts": 230}, "forecasts", []),
        (
            {"forecast": [{"datetime": "2026-06-15T11:00:00+00:00", "temperature": 21}]},
            "prices",
            "none",
        ),
    ],
    ids=["ups", "weather"],
)
async def test_a_sensor_of_another_kind_is_not_suggested_as_a_forecast_or_a_price(
    home, attributes, key, nothing
):
    await home.build()
    home.hass.states.async_set("sensor.other", "ok", attributes)
    await dashboard(home, GRID | {"number_energy_price": None}, SOLAR)
    step = await begin(home)
    suggested, after = suggested_in(step).get(key, nothing), await go_on(home, step, {})
    assert (suggested, after.get("errors")) == (nothing, None)


async def test_a_battery_with_a_preset_keeps_the_capacity_that_the_dashboard_knows(home):
    rig = Rig(home)
    await rig.install(GoodWeFromHacs(), pv=3000)
    known = finder.fill(home.hass, *rig.found).battery
    sensors = {"stat_rate": known["power_entity"], "stat_soc": known["level_entity"]}
    await dashboard(home, {"type": "battery", "capacity": 22.1, **sensors})
    await go_on(home, await begin(home), {}, CONFIRM, {})
    assert home.subentry("GoodWe").data["capacity_kwh"] == 22.1


async def test_a_found_hybrids_battery_refers_to_its_inverter(home):
    await Rig(home).install(GoodWeFromHacs(), pv=3000)
    await go_on(home, await begin(home), {}, CONFIRM, {})
    assert home.subentry("GoodWe").data.get("inverter") == home.subentry("PV of GoodWe").subentry_id


async def test_a_found_battery_whose_control_is_disabled_says_what_to_enable(home):
    await Rig(home).install(GoodWeFromHacs(), pv=3000)
    registry = er.async_get(home.hass)
    selects = home.hass.states.async_entity_ids("select")
    for entity_id in selects:
        registry.async_update_entity(entity_id, disabled_by=er.RegistryEntryDisabler.USER)
    step = await begin(home)
    shown = labels(step, "batteries")
    for answer in ({}, CONFIRM, {}):
        if not step.get("errors"):
            step = await go_on(home, step, answer)
            shown += step["description_placeholders"].values()
    assert any(item in text for item in selects for text in shown), shown


async def test_one_phase_is_not_filled_in_as_the_grid_meter_on_the_next_form_either(home):
    await home.build()
    device_with(home, "em", **{f"phase_{n}_power": (500, "W") for n in "abc"})
    await dashboard(
        home, *({"type": "grid", "stat_rate": f"sensor.em_phase_{n}_power"} for n in "abc")
    )
    step = await go_on(home, await begin(home), {}, {"next_step_id": "entities"})
    assert "grid_entity" not in suggested_in(step)


@pytest.mark.parametrize("name", ["data", "today", "forecast"])
async def test_a_sensor_with_an_empty_list_and_no_unit_is_not_taken_as_the_price(home, name):
    await home.build()
    home.hass.states.async_set("sensor.weather_warnings", 0, {name: []})
    await dashboard(home, GRID | {"number_energy_price": None}, SOLAR)
    await go_on(home, await begin(home), {}, CONFIRM, {})
    assert "price_entities" not in home.entry.data


async def test_the_dashboards_feed_in_price_is_not_taken_as_the_price_of_import(home):
    await home.build()
    rows = [{"start": f"2026-06-15T{hour}:00:00+00:00", "price": 0.04} for hour in range(10, 20)]
    home.hass.states.async_set("sensor.export_rate", 0.04, unit("EUR/kWh") | {"prices": rows})
    prices = {"number_energy_price": None, "entity_energy_price_export": "sensor.export_rate"}
    await dashboard(home, GRID | prices, SOLAR)
    await go_on(home, await begin(home), {}, CONFIRM, {})
    assert "price_entities" not in home.entry.data


async def test_each_price_area_of_one_nord_pool_entry_is_listed(home):
    await home.build()
    answer = {"SE1": [], "SE4": []}
    for area in answer:
        entity_id, _ = register(
            home, "nordpool", f"{area}-current_price", "get_prices_for_date", lambda _: answer
        )
        device = dr.async_get(home.hass).async_get_or_create(
            config_entry_id="nordpool_", identifiers={("nordpool", area)}
        )
        er.async_get(home.hass).async_update_entity(entity_id, device_id=device.id)
        home.hass.states.async_set(entity_id, 0.1, unit("EUR/kWh") | {"friendly_name": area})
    await dashboard(home, GRID | {"number_energy_price": None}, SOLAR)
    step = await begin(home)
    areas = [label[:3] for label in labels(step, "prices")[:-1]]
    assert (areas, suggested_in(step)["prices"]) == (["SE1", "SE4"], "none")


async def test_a_car_that_two_integrations_know_is_ticked_once(home):
    await Charger(home, "tesla_fleet", "vin").install()
    Charger(home, "teslemetry", "vin")
    await dashboard(home, GRID, SOLAR)
    step = await begin(home)
    assert (len(labels(step, "wallboxes")), len(suggested_in(step)["wallboxes"])) == (2, 1)
