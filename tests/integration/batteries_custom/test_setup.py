"""What the dialogs find of each brand, and how its readings arrive."""

import pytest

from custom_components.energy_arbiter.devices.presets.batteries import finder

from .deye import Deye, Sofar
from .foxess import FoxEss, FoxEssH3Pro
from .huawei import Huawei, HuaweiWithoutPermissions
from .marstek import Marstek
from .rig import LOAD_W, PRESET, Rig
from .sigenergy import Sigenergy
from .solaredge import SolarEdge, SolarEdgeWithTwoBatteries
from .solax import AlphaEss, SolaxGen4
from .sonnen import Sonnen
from .sungrow import SecondSungrow, Sungrow
from .zendure import Zendure

ALL = ["hold", "charge", "discharge"]
RATED = ("capacity_kwh", "max_charge_w", "max_discharge_w", "ac_limit_w")
# Whether it has PV and a meter, the modes that are ticked at first, and the ratings it states.
BRANDS = {
    Huawei: (True, True, ALL, (15, 3000, 2500, 11_000)),
    SolaxGen4: (True, True, ALL, (11.6, None, None, None)),
    SolarEdge: (False, True, ALL, (9.7, 3000, 2500, None)),
    Sungrow: (True, True, ALL, (9.6, 3000, 2500, 10_000)),
    Deye: (True, True, ["hold"], (None, None, None, None)),
    Sigenergy: (True, True, ALL, (8.1, 3000, 2500, 11_000)),
    FoxEssH3Pro: (True, True, ALL, (None, None, None, None)),
    Zendure: (False, False, ALL, (5.8, None, None, None)),
    Marstek: (False, False, [], (5.1, 2500, 2500, None)),
    Sonnen: (True, True, ALL, (10.2, None, None, None)),
}


@pytest.mark.parametrize("brand", BRANDS)
async def test_its_parts_are_found_and_read_with_the_right_signs(home, brand):
    rig, (has_pv, has_meter, modes, ratings) = Rig(home), BRANDS[brand]
    # The battery takes 5000 W, and 1200 W are exported.
    await rig.install(brand, pv=LOAD_W + 6200)
    found = finder.fill(home.hass, rig.picked["source_id"])
    assert (found.inverter is not None, found.grid is not None) == (has_pv, has_meter)
    assert found.suggested_modes == modes
    assert tuple(found.battery.get(key) for key in RATED) == ratings

    await home.add_site()
    await home.add("battery", PRESET, rig.picked, {"use_meter": True} if has_meter else {})
    await rig.run(5)
    assert home.entry.data["grid_entity"].startswith("sensor.n0_") == has_meter
    assert home.number("sensor.battery_power") == 5000
    assert home.number("sensor.home_grid_power") == pytest.approx(-1200, abs=10)
    if has_pv:
        assert home.number("sensor.home_house_power") == pytest.approx(LOAD_W, abs=10)


async def test_other_brands_of_the_same_integrations_are_not_offered(home):
    rig = Rig(home)
    await rig.install(Sofar, AlphaEss, Deye, SolaxGen4)
    assert list(rig.found.values()) == ["Inverter (Deye)", "SolaX"]


@pytest.mark.parametrize(
    "pair", [(Huawei, Huawei), (Sungrow, SecondSungrow), (FoxEss, FoxEssH3Pro), (Deye, Deye)]
)
async def test_two_of_a_brand_each_keep_to_their_own_entities(home, pair):
    rig = Rig(home)
    await rig.install(*pair)
    owners = []
    for source_id in rig.found:
        found = finder.fill(home.hass, source_id)
        settings = str([found.battery, found.inverter, found.control_data(ALL)])
        owners.append([name for name in ("n0", "n1") if f".{name}_" in settings])
    assert sorted(owners) == [["n0"], ["n1"]]


async def test_only_the_first_battery_of_a_solaredge_inverter_is_given_its_controls(home):
    rig = Rig(home)
    await rig.install(SolarEdgeWithTwoBatteries)
    modes = {name: finder.fill(home.hass, key).suggested_modes for key, name in rig.found.items()}
    assert modes == {"Solaredge I1 B1": ALL, "Solaredge I1 B2": []}


@pytest.mark.parametrize(
    ("brand", "error", "named"),
    [
        (HuaweiWithoutPermissions, "preset_huawei_permissions", "storage_maximum_discharging"),
        (Sigenergy, "preset_entity_disabled", "switch.n0_plant_remote_ems_enable"),
        (Marstek, "preset_entity_disabled", "switch.n0_rs485_control_mode"),
    ],
)
async def test_as_installed_it_says_what_to_enable_and_can_be_measured(home, brand, error, named):
    rig = Rig(home)
    await rig.install(brand, enabled=False)
    await home.add_site()
    step = await home.dialog("battery", PRESET, rig.picked, {"allowed_modes": ["hold"]})
    assert step["errors"] == {"base": error}
    assert named in step["description_placeholders"]["entity"]
    await home.add("battery", PRESET, rig.picked, {"allowed_modes": []})
    await rig.run(5)
    assert home.number("sensor.battery_power") == pytest.approx(-LOAD_W, abs=10)
