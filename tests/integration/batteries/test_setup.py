"""What the dialogs find of each brand, and how its readings arrive."""

from functools import partial
from itertools import zip_longest

import pytest

from custom_components.energy_arbiter.devices.presets.batteries import finder

from ..test_translations import texts
from .brands.deye import Deye, Sofar
from .brands.foxess import FoxEss, FoxEssH3Pro
from .brands.fronius import Fronius
from .brands.huawei import Huawei
from .brands.marstek import Marstek
from .brands.sigenergy import EXPORT_LIMIT, Sigenergy
from .brands.solaredge_multi import SolarEdgeMulti
from .brands.solax import AlphaEss, SolaxGen4
from .brands.sungrow import SecondSungrow, Sungrow
from .brands.victron import Victron
from .cases import ALL, CASES
from .rig import LOAD_W, near, suggested

RATED = ("capacity_kwh", "max_charge_w", "max_discharge_w", "ac_limit_w")


def test_every_preset_has_a_case():
    platforms = {case.make().platform for case in CASES.values()}
    assert platforms == {preset.platforms[0] for preset in finder.PRESETS.values()}


def test_every_advice_has_its_text_in_each_dialog():
    needed = {
        f"{scope}.error.{preset.advice}"
        for scope in ("config", "config_subentries.inverter", "config_subentries.battery")
        for preset in finder.PRESETS.values()
    }
    assert needed - texts("en").keys() == set()


@pytest.mark.parametrize("name", CASES)
async def test_its_parts_are_found_and_read_with_the_right_signs(home, rig, name):
    case = CASES[name]
    device = case.make()
    # More sun than the battery takes, so that no reading is 0.
    step = await rig.pick(device, pv=LOAD_W + device.full_w + 1000)
    figures, fields = step["description_placeholders"], step["data_schema"].schema
    assert float(figures["percent"]) == pytest.approx(device.battery.percent, abs=1)
    power = f"{device.full_w} W" if device.full_w < 1000 else f"{device.full_w / 1000:.1f} kW"
    assert f"**charging with {power}" in figures["doing"]
    ticked = [mode for mode in case.modes.split() if mode not in case.inferred.split()]
    assert suggested(step).get("allowed_modes", []) == ticked
    has_pv, has_meter = "pv" in case.parts, "grid" in case.parts
    assert ("add_inverter" in fields, "use_meter" in fields) == (has_pv, has_meter)
    stated = finder.fill(home.hass, *rig.found).battery
    assert {key: stated.get(key) for key in RATED} == dict(zip_longest(RATED, case.ratings))

    step = await rig.submit(step, **{"use_meter": True} if has_meter else {})
    if has_meter:
        await rig.submit(step)
    await home.run(5)
    assert home.entry.data["grid_entity"].startswith("sensor.one_") == has_meter
    assert home.number("sensor.battery_power") == near(device.full_w)
    assert home.number("sensor.home_grid_power") == near(-1000)
    if has_pv:
        assert home.number("sensor.home_house_power") == near(LOAD_W)


async def test_other_brands_of_the_same_integrations_are_not_offered(rig):
    await rig.install(Sofar(name="a"), AlphaEss(name="b"), Deye(), SolaxGen4())
    assert list(rig.found.values()) == ["Inverter (Deye)", "SolaX"]


@pytest.mark.parametrize(
    ("one", "two"),
    [(Huawei, Huawei), (Sungrow, SecondSungrow), (FoxEss, FoxEssH3Pro), (Deye, Deye)],
)
async def test_two_of_a_brand_each_keep_to_their_own_entities(home, rig, one, two):
    await rig.install(one(), two(name="two"))
    owners = []
    for source_id in rig.found:
        found = finder.fill(home.hass, source_id)
        settings = str(
            [found.battery, found.inverter, found.limit, found.control_data(ALL.split())]
        )
        owners.append([name for name in ("one", "two") if f".{name}_" in settings])
    assert sorted(owners) == [["one"], ["two"]]


async def test_only_one_battery_of_an_inverter_is_given_its_controls(home, rig):
    await rig.install(SolarEdgeMulti(batteries=("B1", "B2")))
    await home.add_site()
    first, second = ({"source_id": source_id} for source_id in rig.found)
    preset, hold = {"next_step_id": "preset"}, {"allowed_modes": ["hold"]}
    await home.add("battery", preset, first, hold)
    step = await home.dialog("battery", preset, second, hold | {"name": "Other"})
    assert step["errors"] == {"base": "control_taken"}
    await rig.submit(step, name="Other", allowed_modes=[])
    assert home.subentry("Other").data["control"] == "measured"


@pytest.mark.parametrize(
    ("make", "error", "named"),
    [
        (partial(Fronius, has_modbus=False), "preset_fronius_modbus", "discharge_power_limit"),
        (partial(Huawei, is_elevated=False), "preset_huawei_permissions", "discharging_power"),
        (partial(Victron, has_ess=False), "preset_victron_ess", "hub4_force_charge"),
        (Sigenergy, "preset_entity_disabled", "switch.one_plant_remote_ems_enable"),
        (Marstek, "preset_entity_disabled", "switch.one_rs485_control_mode"),
    ],
)
async def test_as_installed_it_says_what_to_enable_and_can_be_measured(
    home, rig, make, error, named
):
    step = await rig.submit(await rig.pick(make(), enabled=False), allowed_modes=["hold"])
    assert step["errors"] == {"base": error}
    assert named in step["description_placeholders"]["entity"]
    assert (await rig.submit(step, allowed_modes=[]))["data"]["control"] == "measured"
    await home.run(5)
    assert home.number("sensor.battery_power") == near(-LOAD_W)


async def test_all_that_the_ticked_modes_need_is_named_at_once(rig):
    device = Sigenergy()
    step = await rig.submit(await rig.pick(device, enabled=False), allowed_modes=ALL.split())
    named = step["description_placeholders"]["entity"].split(", ")
    assert sorted(name.partition(".one_")[2] for name in named) == sorted(
        device.settings.keys() - {EXPORT_LIMIT}
    )
