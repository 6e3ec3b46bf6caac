"""Each preset, set up through the dialog, in front of a simulated battery."""

from itertools import permutations

import pytest

from custom_components.energy_arbiter.devices.presets.batteries import finder

from ..home import restless, walk
from .brands import Fronius, HomeWizard, SolarEdge, Tesla, Victron
from .cases import CASES

LOAD_W = 600


def near(watts):
    return pytest.approx(watts, abs=20)


async def pick(home, device, pv=0):
    """Go as far as the form that shows the battery."""
    await home.build(pv=pv, load=restless(LOAD_W))
    await device.install(home)
    await home.run(device.poll_s + 5)
    await home.add_site()
    (source_id,) = finder.find(home.hass)
    return await home.dialog("battery", {"next_step_id": "preset"}, {"source_id": source_id})


def suggested(step):
    markers = (key for key in step["data_schema"].schema if getattr(key, "description", None))
    return {str(key): key.description.get("suggested_value") for key in markers}


async def submit(home, step, **form):
    step = await walk(home.hass.config_entries.subentries, step, form)
    await home.settle()
    return step


async def add(home, device, step, modes):
    form = {"name": "Battery", "max_charge_w": device.rated_w, "max_discharge_w": device.rated_w}
    form |= {"allowed_modes": modes.split()} if modes else {}
    form |= {"use_meter": True} if "use_meter" in step["data_schema"].schema else {}
    assert (await submit(home, step, **form))["type"] == "create_entry"
    await home.run(3)


async def start(home, device, modes):
    await add(home, device, await pick(home, device), modes)
    return device


async def order(home, mode, seconds=8):
    await home.call("revoke_allocations", device_id=home.device_id("Battery"))
    if mode:
        await home.allocate("Battery", running_mode=mode, duration={"hours": 3})
    await home.run(seconds)


async def reach(home, device, mode):
    """A charge may have to wait for the write interval."""
    wanted_w = {None: -LOAD_W, "hold": 0, "charge": device.rated_w, "discharge": -device.rated_w}
    await order(home, mode)
    for _ in range(400):
        if device.battery.power_w == near(wanted_w[mode]):
            break
        await home.run(1)
    assert device.battery.power_w == near(wanted_w[mode]), mode


def tour(modes):
    """A walk with each change from one mode to another."""
    steps = []
    for one, other in permutations(modes, 2):
        if (one, other) not in zip(steps, steps[1:], strict=False):  # noqa: RUF007
            steps += [other] if steps[-1:] == [one] else [one, other]
    return steps or modes


@pytest.mark.parametrize("name", CASES)
async def test_it_reads_right_obeys_each_mode_and_is_put_back(home, name):
    case = CASES[name]
    device, modes = case.make(), case.modes.split()
    # More sun than the battery takes, so that no reading is 0.
    step = await pick(home, device, pv=LOAD_W + device.battery.max_w + 1000)
    before, fields = dict(device.settings), step["data_schema"].schema
    figures = step["description_placeholders"]
    assert float(figures["percent"]) == pytest.approx(device.battery.percent, abs=1)
    assert f"**charging with {device.battery.max_w} W" in figures["doing"]
    assert suggested(step).get("allowed_modes", []) == [m for m in modes if m != case.inferred]
    assert ("add_inverter" in fields, "use_meter" in fields) == (
        "pv" in case.parts,
        "grid" in case.parts,
    )
    await add(home, device, step, case.modes)
    assert home.number("sensor.battery_power") == near(device.battery.max_w)
    assert home.number("sensor.home_grid_power") == near(-1000)
    if "pv" in case.parts:
        assert home.number("sensor.home_house_power") == near(LOAD_W)

    home.house.pv = 0
    await home.run(device.poll_s + 8)
    for mode in [*tour(modes), None]:
        await reach(home, device, mode)
    await home.run(40)
    assert device.settings == before | dict(case.left)
    assert home.issues == []


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.modes])
async def test_the_hold_takes_the_surplus_as_the_preset_says_and_ends_on_unloading(home, name):
    case = CASES[name]
    device = await start(home, case.make(), "hold")
    before = dict(device.settings)
    assert home.subentry("Battery").data["hold_takes_sun"] is case.hold_takes_sun
    await reach(home, device, "hold")
    home.house.pv = LOAD_W + 500
    powers_w = await home.trace(25, lambda: device.battery.power_w)
    assert (powers_w[4] > 400) is case.hold_takes_sun
    if case.hold_takes_sun:
        assert powers_w[-1] == near(500)
    await home.finish(home.hass.config_entries.async_unload(home.entry.entry_id))
    assert device.settings == before | dict(case.left)


@pytest.mark.parametrize(
    ("name", "mode", "power_w", "lasts_s"),
    [
        ("victron", "hold", 0, 60),
        ("victron", "charge", 5000, 60),
        ("teslemetry paired", "charge", 5000, 90),
    ],
)
async def test_a_command_that_runs_out_is_renewed_until_we_go_silent(
    home, name, mode, power_w, lasts_s
):
    device = await start(home, CASES[name].make(), "hold charge")
    await reach(home, device, mode)
    powers_w = await home.trace(lasts_s + 10, lambda: device.battery.power_w)
    assert powers_w == [near(power_w)] * len(powers_w)
    fall_silent(home, device, lasts_s)
    assert device.battery.power_w == near(-LOAD_W)


def fall_silent(home, device, seconds):
    """Only the device lives on."""
    home.house.now_s += seconds
    for _ in range(5):
        device.battery.setpoint_w = device.wish_w(-LOAD_W)
        home.house.step()


@pytest.mark.parametrize("mode", ["hold", "charge", "discharge"])
async def test_a_solaredge_serves_the_house_once_its_command_has_run_out(home, mode):
    device = await start(home, SolarEdge(), "hold charge discharge")
    await reach(home, device, mode)
    fall_silent(home, device, 3600)
    assert device.battery.power_w == near(-LOAD_W)


@pytest.mark.parametrize(
    ("percent", "own", "reserve"), [(50.9, 20, 50), (90, 20, 80), (30, 60, 60), (90, 100, 100)]
)
async def test_a_teslas_hold_neither_charges_nor_lowers_the_owners_reserve(
    home, percent, own, reserve
):
    device = Tesla(poll_s=1)
    device.battery.percent = percent
    await start(home, device, "hold")
    device.settings["backup_reserve_percent"] = own
    await home.run(2)
    await order(home, "hold")
    assert device.writes == [("backup_reserve_percent", reserve)]


async def test_a_victron_is_held_while_its_pv_is_unknown(home):
    device = await start(home, Victron(), "hold")
    home.lie(home.subentry("PV").data["power_entity"], missing=True)
    await home.run(2)
    await order(home, "hold")
    assert device.writes == [("hub4_max_discharge_power", 1)]


async def test_a_fronius_that_refuses_a_charge_keeps_the_owners_limit(home):
    device = await start(home, Fronius(least=-100), "hold charge")
    device.settings["battery_charge_power_limit_enabled"] = True
    before = dict(device.settings)
    await order(home, "charge", 30)
    assert home.issues == ["command_failed"]
    await order(home, None, 30)
    assert device.settings == before


@pytest.mark.parametrize(
    ("make", "ratings"),
    [
        (CASES["fronius 2026.12"].make, [7.7, 10_000, 10_000]),
        (HomeWizard, [10, 800, 800]),
    ],
)
async def test_the_ratings_that_are_known_are_filled_in(home, make, ratings):
    data = (await submit(home, await pick(home, make())))["data"]
    assert [data[key] for key in ("capacity_kwh", "max_charge_w", "max_discharge_w")] == ratings


@pytest.mark.parametrize(
    ("make", "variant", "error"),
    [
        (Fronius, {"has_modbus": False}, "preset_fronius_modbus"),
        (Victron, {"has_ess": False}, "preset_victron_ess"),
    ],
)
async def test_without_its_controls_the_owner_is_advised_and_can_still_measure(
    home, make, variant, error
):
    step = await pick(home, make(**variant))
    assert suggested(step)["allowed_modes"] == []
    step = await submit(home, step, allowed_modes=["hold"])
    assert step["errors"] == {"base": error}
    assert (await submit(home, step, allowed_modes=[]))["data"]["control"] == "measured"
