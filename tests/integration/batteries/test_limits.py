"""The brands' limits: how the dialogs offer them, and that each throttles and comes back."""

from functools import partial

import pytest

from custom_components.energy_arbiter.devices.presets.batteries import finder
from simulator.inverter import Inverter

from ..roof import PV, SWITCH, curtail, set_price
from .brands.goodwe import GoodWe
from .brands.sigenergy import EXPORT_LIMIT, Sigenergy, SigenergyWithoutLimits
from .cases import CASES
from .rig import suggested

PRESET = {"next_step_id": "preset"}
RATED = {"use_limit": True, "rated_w": 10_000}
# Each with what has to be entered for it.
WITH_PV = {
    **{
        name: (CASES[name].make, {})
        for name in (
            *("deye", "foxess", "goodwe", "goodwe from HACS", "sigenergy", "solax gen4"),
            *("solax gen6", "sungrow", "tesla fleet", "victron"),
        )
    },
    "goodwe in percent": (partial(GoodWe, unit="%"), RATED),
    "fronius": (CASES["fronius 2026.10"].make, RATED),
}
WITHOUT_PV = ["solaredge", "solaredge multi", "victron with AC PV"]


async def install(rig, device, *, kind="export", **how):
    """With a full battery, which takes none of the sun."""
    device.battery.percent = 100
    await rig.install(device, pv=5000, inverter=Inverter(kind=kind), **how)
    await rig.home.add_site()
    await set_price(rig.home, -0.05)
    (source_id,) = rig.found
    return {"source_id": source_id}


async def throttles_and_comes_back(home, device):
    found = dict(device.settings)
    await home.run(30)
    assert not device.writes
    await curtail(home)
    await home.run(120)
    assert (abs(home.house.grid_w) < 150, home.reason("roof")) == (True, "curtailed")
    await curtail(home, on=False)
    await home.run(40)
    assert (device.settings, home.house.pv_w, home.issues) == (found, 5000, [])


def test_every_preset_with_a_limit_is_tried():
    makes = [make for make, _ in WITH_PV.values()] + [CASES[name].make for name in WITHOUT_PV]
    limited = {preset.platforms[0] for preset in finder.PRESETS.values() if preset.limits}
    assert {make().platform for make in makes} == limited


def test_each_export_limit_spares_flash():
    limits = [limit for preset in finder.PRESETS.values() for limit in preset.limits]
    stored = [limit for limit in limits if "power_limit_entity" not in limit]
    assert len(limits) - len(stored) == 1
    assert all(limit["min_write_interval_s"] >= 60 for limit in stored)
    assert all(limit["daily_write_budget"] <= 100 for limit in stored)


@pytest.mark.parametrize("name", WITH_PV)
async def test_an_inverter_by_preset_gets_its_limit(home, rig, name):
    make, form = WITH_PV[name]
    source = await install(rig, device := make(), kind="power" if name == "fronius" else "export")
    await home.add("inverter", PRESET, source, {"name": "Roof"} | form)
    await throttles_and_comes_back(home, device)
    assert name == "fronius" or len(device.writes) <= 4


@pytest.mark.parametrize("name", WITHOUT_PV)
async def test_an_earlier_inverter_on_its_own_sensor_takes_a_presets_limit(home, rig, name):
    source = await install(rig, device := CASES[name].make())
    await home.add("inverter", PV)
    await home.change("Roof", {"limit": {"limit_source": source["source_id"]}})
    assert "limit_source" not in home.subentry("Roof").data
    await throttles_and_comes_back(home, device)


@pytest.mark.parametrize("name", ["huawei", "teslemetry paired", "foxess with two inputs"])
async def test_no_limit_is_offered_that_could_not_be_given_back(home, rig, name):
    source = await install(rig, CASES[name].make())
    step = await home.dialog("inverter", PRESET, source)
    assert (step["step_id"], "use_limit" in step["data_schema"].schema) == ("found", False)


@pytest.mark.parametrize("dialog", ["battery", "site"])
async def test_a_hybrids_pv_comes_with_its_limit(home, rig, dialog):
    await rig.install(GoodWe(unit="%"), pv=9000)
    (source_id,) = rig.found
    source = {"source_id": source_id}
    if dialog == "site":
        step = await home.site_dialog(PRESET, source, {}, {"next_step_id": "confirm_all"}, RATED)
        home.entry = step["result"]
        await home.settle()
    else:
        await home.add_site()
        await home.add("battery", PRESET, source, RATED)
    inverter, battery = home.subentry("PV").data, home.subentry("Battery").data
    assert inverter["export_limit_entity"] == "number.one_grid_export_limit"
    assert inverter["rated_w"] == 10_000
    assert "use_limit" not in inverter
    assert RATED.keys().isdisjoint(battery)
    assert home.state("switch.pv_no_export_at_negative_prices") == "off"


async def test_a_limit_in_percent_asks_for_the_rated_power(home, rig):
    source = await install(rig, GoodWe(unit="%"))
    step = await home.dialog("inverter", PRESET, source, {"use_limit": True})
    assert step["errors"] == {"base": "rated_power"}


async def test_reconfiguring_keeps_the_owners_timing_and_can_untick_it(home, rig):
    source = await install(rig, GoodWe())
    await home.add("inverter", PRESET, source, {"name": "Roof"})
    await home.reconfigure("Roof", daily_write_budget=20)
    before = dict(home.subentry("Roof").data)
    await home.change("Roof", PRESET, source, {})
    assert home.subentry("Roof").data == before
    await home.change("Roof", PRESET, source, {"use_limit": False})
    assert home.subentry("Roof").data == {"power_entity": "sensor.one_ppv"}


@pytest.mark.parametrize(
    ("make", "enabled", "error", "advice"),
    [
        (Sigenergy, False, "preset_entity_disabled", "First enable"),
        (SigenergyWithoutLimits, True, "limit_unusable", "Set it once"),
    ],
)
async def test_what_is_in_the_way_is_named_and_does_not_block_the_inverter(
    home, rig, make, enabled, error, advice
):
    source = await install(rig, make(), enabled=enabled)
    step = await home.dialog("inverter", PRESET, source)
    note = step["description_placeholders"]["limit_note"]
    assert (EXPORT_LIMIT in note, advice in note, suggested(step)["use_limit"]) == (
        True,
        True,
        False,
    )
    step = await rig.submit(step, use_limit=True)
    assert step["errors"] == {"base": error}
    await rig.submit(step, name="Roof", use_limit=False)
    assert home.subentry("Roof").data.keys() == {"power_entity"}


async def test_an_earlier_inverter_by_preset_gets_its_limit(home, rig):
    source = await install(rig, device := GoodWe())
    await home.add("inverter", PRESET, source, {"name": "Roof", "use_limit": False})
    assert home.hass.states.get(SWITCH) is None
    await home.change("Roof", PRESET, source, {"use_limit": True})
    await throttles_and_comes_back(home, device)


async def test_a_setting_that_is_read_only_on_request_is_read_before_it_is_saved(home, rig):
    source = await install(rig, device := GoodWe(poll_s=10_000))
    limit = next(item for item in device.entities if item.key == "grid_export_limit")

    async def async_update():
        limit.shown = limit.read()

    limit.async_update = async_update
    await home.add("inverter", PV | {"limit": {"limit_source": source["source_id"]}})
    device.settings["grid_export_limit"] = 4500
    await throttles_and_comes_back(home, device)
    assert device.writes[-1] == ("grid_export_limit", 4500)
