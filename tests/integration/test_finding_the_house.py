"""A new site from what Home Assistant knows: the Energy dashboard, and the presets that fit."""

import pytest
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers import entity_registry as er

from custom_components.energy_arbiter.devices import presets
from simulator.battery import Battery

from .batteries.brands.goodwe import GoodWeFromHacs
from .batteries.rig import Rig
from .chargers import Charger
from .home import fields_of, suggested_in
from .survey import CONFIRM, GRID, SOLAR, begin, dashboard, device_with, go_on, labels
from .tariffs import register


def added(home):
    return sorted((item.subentry_type, item.title) for item in home.entry.subentries.values())


async def house_with(home, domain, **settings):
    charger = Charger(home, domain)
    await charger.install(**settings)
    await charger.run(3)
    await dashboard(home, GRID, SOLAR)
    return charger


@pytest.mark.parametrize("domain", presets.DOMAINS)
async def test_three_screens_and_no_typing_lead_to_a_solar_charge(home, domain):
    charger = await house_with(home, domain, pv=7000)
    done = await go_on(home, await begin(home), {}, CONFIRM, {"fuse": "35"})
    assert (done["type"], "next_flow" in done) == (FlowResultType.CREATE_ENTRY, False)
    assert done["description_placeholders"]["panel_url"] == "/energy-arbiter"
    await charger.until(lambda: charger.box.drawn_a > 6)
    assert abs(charger.house.grid_w) < 2500
    assert (home.number("sensor.home_import_price"), home.issues) == (0.31, [])
    assert (home.entry.data["main_fuse_a"], home.number("sensor.roof_power")) == (35, 7000)


async def test_a_site_that_begins_by_watching_sends_nothing_and_misses_no_file(home):
    charger = await house_with(home, "peblar", pv=7000)
    last = {"watch_only": True, "supply": "1_32"}
    done = await go_on(home, await begin(home), {}, CONFIRM, last)
    assert done["description"] == "watching"
    assert await charger.run(90) == []
    await home.restart()
    assert await charger.run(30) == []
    assert (home.state("switch.home_watch_only"), home.issues) == ("on", [])
    assert home.subentry("Garage").data.items() >= {"phases": "1", "rated_current_a": 32}.items()
    await home.hass.data["switch"].get_entity("switch.home_watch_only").async_turn_off()
    await home.restart()
    await charger.until(lambda: charger.box.drawn_a > 0)


async def test_what_was_found_is_shown_live_and_can_be_left_out(home):
    await house_with(home, "peblar", pv=7000)
    step = await begin(home)
    assert labels(step, "meter")[0].endswith("feeding in 7.0 kW")
    assert labels(step, "inverters") == ["Roof: making 7.0 kW"]
    assert labels(step, "prices")[0] == "0.31 €/kWh, as in the Energy dashboard"
    nothing = {"inverters": [], "wallboxes": [], "prices": "none"}
    last = await go_on(home, step, nothing, CONFIRM)
    assert {"pv_entity", "fixed_price"} <= fields_of(last).keys()
    refused = await go_on(home, last, {"pv_entity": "sensor.sim_grid_power"})
    assert refused["errors"] == {"base": "entity_taken"}
    done = await go_on(home, refused, {"pv_entity": "sensor.sim_pv_power", "fixed_price": "29 ct"})
    assert (added(home), home.entry.data["fixed_price"]) == ([("inverter", "PV")], 0.29)
    assert done["next_flow"][0] == "config_subentries_flow"


async def test_a_hybrid_brings_its_meter_its_pv_and_a_battery_that_can_be_held(home):
    device = await Rig(home).install(GoodWeFromHacs(), pv=3000)
    await go_on(home, await begin(home), {}, CONFIRM, {"capacity_kwh": "9,6"})
    assert added(home) == [("battery", "GoodWe"), ("inverter", "PV of GoodWe")]
    assert home.subentry("GoodWe").data["capacity_kwh"] == 9.6
    home.house.pv = 0
    await home.run(30)
    assert (await home.allocate("GoodWe", running_mode="hold"))["status"] == "accepted"
    await home.run(60)
    assert device.settings["ems_mode"] == "battery_standby"
    assert home.number("sensor.home_grid_power") == pytest.approx(600, abs=20)


async def test_what_the_dashboard_and_a_preset_both_know_is_added_once(home):
    await Rig(home).install(GoodWeFromHacs(), pv=3000, batteries=[Battery(id="copy")])
    copy = {"stat_rate": "sensor.sim_copy_power", "stat_soc": "sensor.sim_copy_level"}
    await dashboard(home, GRID, SOLAR, {"type": "battery", **copy})
    step = await begin(home)
    assert [len(labels(step, key)) for key in ("inverters", "batteries")] == [2, 2]
    await go_on(home, step, {}, CONFIRM, {})
    assert added(home) == [("battery", "GoodWe"), ("inverter", "Roof")]


async def test_a_car_is_not_suggested_beside_the_wallbox_that_it_charges_at(home):
    await house_with(home, "peblar")
    Charger(home, "tesla_fleet", "vin")
    step = await begin(home)
    (ticked,) = suggested_in(step)["wallboxes"]
    assert len(labels(step, "wallboxes")) == 2
    assert "Peblar" in labels(step, "wallboxes")[int(ticked)]


async def test_a_wallbox_with_a_disabled_entity_says_what_to_enable(home):
    charger = await house_with(home, "peblar")
    er.async_get(home.hass).async_update_entity(
        charger.ids["strom"], disabled_by=er.RegistryEntryDisabler.USER
    )
    step = await begin(home)
    assert suggested_in(step)["wallboxes"] == []
    step = await go_on(home, step, {"wallboxes": ["0"]})
    assert step["errors"] == {"base": "preset_entity_disabled"}
    assert step["description_placeholders"]["entity"] == charger.ids["strom"]


@pytest.mark.parametrize(
    ("powers", "found"),
    [(["power", "power_l1", "power_phase_b"], "sensor.p1_power"), (["taken", "given"], None)],
)
async def test_a_dashboard_of_energies_leads_to_a_power_only_if_that_is_clear(home, powers, found):
    await home.build()
    device_with(home, "p1", energy=(400, "kWh"), **dict.fromkeys(powers, (400, "W")))
    await dashboard(home, {"type": "grid", "stat_energy_from": "sensor.p1_energy"})
    step = await begin(home)
    assert step["step_id"] == ("house" if found else "source")
    if found:
        await go_on(home, step, {}, CONFIRM, {})
        assert home.entry.data["grid_entity"] == found


async def test_each_roof_of_the_dashboards_forecast_is_taken(home):
    await home.build(pv=1000)
    watts = {"2026-06-15T10:00:00+00:00": 900, "2026-06-15T11:00:00+00:00": 1100}
    roofs = [
        register(
            home, "forecast_solar", name, "get_forecast", lambda _: {"watts": watts}, owner=name
        )[0]
        for name in ("east", "west", "old")
    ]
    entries = [er.async_get(home.hass).async_get(item).config_entry_id for item in roofs]
    for entity_id in roofs:
        home.hass.states.async_set(entity_id, 5)
    await dashboard(home, GRID, SOLAR | {"config_entry_solar_forecast": entries[:2]})
    await go_on(home, await begin(home), {}, CONFIRM, {})
    assert home.entry.data["forecast_entities"] == roofs[:2]


async def test_a_second_site_is_not_offered_what_the_first_has(home):
    await house_with(home, "peblar", pv=500)
    await go_on(home, await begin(home), {}, CONFIRM, {})
    assert fields_of(await begin(home)).keys() == {"prices"}


async def test_picking_its_preset_again_keeps_a_wallboxs_connection(home):
    charger = await house_with(home, "peblar")
    await go_on(home, await begin(home), {}, CONFIRM, {"supply": "1_32"})
    await home.change("Garage", {"next_step_id": "preset"}, {"charger": charger.source_id}, {}, {})
    stored = home.subentry("Garage").data
    assert (stored["phases"], stored["rated_current_a"]) == ("1", 32)
