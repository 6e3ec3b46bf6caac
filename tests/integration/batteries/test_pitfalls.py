"""Presets with slow writes, entities that fail, and owners who change things."""

import asyncio
from collections import Counter

import pytest
from homeassistant.core import Context
from homeassistant.helpers import entity_registry as er

from simulator.forms import phase_sensors
from simulator.house import Meter

from ..home import restless
from . import stand_in
from .brands.fronius import Fronius
from .brands.marstek import Marstek
from .brands.tesla import Tesla
from .cases import CASES
from .rig import LOAD_W, near, suggested

pytestmark = pytest.mark.long

PRESET = {"next_step_id": "preset"}


def never_block(home):
    """The harness would wait for a slow write, which ends only when the test moves the clock."""

    async def settle():
        for _ in range(40):
            await asyncio.sleep(0)

    home.settle = settle


def slow_writes(monkeypatch, seconds):
    """A write takes effect, and returns, after this long."""

    def slowed(write):
        async def slow(*args, **kwargs):
            await asyncio.sleep(seconds)
            await write(*args, **kwargs)

        return slow

    for kind, name in ((stand_in.Number, "set_native_value"), (stand_in.Select, "select_option")):
        monkeypatch.setattr(kind, f"async_{name}", slowed(getattr(kind, f"async_{name}")))


@pytest.mark.parametrize("name", ["sigenergy", "foxess", "solaredge multi"])
async def test_ending_a_charge_does_not_first_raise_it(home, rig, monkeypatch, name):
    device = await rig.start(CASES[name])
    await rig.reach("charge")
    await home.run(15)
    never_block(home)
    slow_writes(monkeypatch, 2)
    device.writes.clear()
    await rig.order("hold")
    seen = await rig.powers_w(25)
    assert max(seen) <= 2400 + 20, (seen, device.writes)


async def test_a_dimming_signal_does_not_double_a_charge_whose_stop_is_refused(home, rig):
    device = await rig.start(CASES["sigenergy"])
    home.hass.states.async_set("binary_sensor.dim", "off")
    await home.set_options(grid={"grid_limit_entity": "binary_sensor.dim", "dimmed_w": 2000})
    await home.run(70)
    await rig.reach("charge")
    await home.run(30)
    write = device.write

    def refuse_the_mode(key, value):
        if key.endswith("control_mode"):
            raise TimeoutError
        write(key, value)

    device.write = refuse_the_mode
    home.hass.states.async_set("binary_sensor.dim", "on")
    seen = await rig.powers_w(180)
    device.write = write
    assert max(seen) <= 2400 + 20, (sum(w > 2420 for w in seen), device.writes[:12])


@pytest.mark.parametrize(
    ("name", "key"),
    [("sungrow", "uid_battery_forced_charge_discharge_power"), ("solaredge", "charge_limit")],
)
async def test_one_entity_that_cannot_be_put_back_does_not_wear_the_others(home, rig, name, key):
    device = await rig.add(name)
    await rig.reach("charge")
    entity = next(item for item in device.entities if item.key == key)
    entity.awake = lambda: False
    await home.run(12)
    await rig.order(None)
    await home.run(120)
    assert device.battery.power_w == near(-LOAD_W), "precondition"
    device.writes.clear()
    await home.run(1800)
    counts = Counter(device.writes)
    entity.awake = lambda: True
    assert sum(counts.values()) <= 8, counts


async def test_a_tesla_above_80_percent_raises_no_issue_and_is_not_written_again(home, rig):
    device = Tesla()
    device.battery.percent = 95
    await rig.add("tesla fleet", device)
    await rig.order("hold")
    await home.run(1500)
    assert (home.issues, len(device.writes)) == ([], 1), (home.issues, device.writes)


async def test_a_marstek_is_known_to_be_on_one_phase(home, rig):
    class OnL1(Marstek):
        def follow(self):
            super().follow()
            watts = self.battery.power_w
            self.house.phase_load_w = (4000 + watts * 2 / 3, -watts / 3, -watts / 3)

    rig.device = device = OnL1(full_w=2500)
    await home.build(load=restless(300), meter=Meter(per_phase=True))
    await device.install(home, enabled=True)
    await home.run(15)
    await home.add_site()
    await home.set_options(main_fuse_a=25, phases=phase_sensors("power"))
    (source_id,) = rig.found
    form = {"allowed_modes": ["hold", "charge"]}
    await home.add("battery", PRESET, {"source_id": source_id}, form)
    await home.run(70)
    await rig.order("charge")
    seen = await home.trace(600, lambda: home.house.phases_a[0])
    assert max(seen) <= 25, (sum(amps > 25 for amps in seen), len(device.writes))


async def test_ticking_another_mode_keeps_what_the_owner_has_set(home, rig):
    step = await rig.pick(CASES["sungrow"].make())
    await rig.submit(step, allowed_modes=["hold"], is_reversed=True)
    timing = {"reaction_s": 90, "min_write_interval_s": 600, "daily_write_budget": 20}
    await home.change("Battery", {"timing": timing}, {"hold_takes_sun": False})
    keys = [*timing, "power_inverted", "hold_takes_sun"]
    before = {key: home.subentry("Battery").data[key] for key in keys}
    (source_id,) = rig.found
    await home.change(
        "Battery", PRESET, {"source_id": source_id}, {"allowed_modes": ["hold", "charge"]}
    )
    assert {key: home.subentry("Battery").data[key] for key in keys} == before


async def test_zendures_inferred_hold_is_off_at_first(rig):
    step = await rig.pick(CASES["zendure"].make())
    assert "hold" not in suggested(step)["allowed_modes"]


async def test_a_fronius_whose_modbus_is_on_is_not_told_to_turn_it_on(rig):
    step = await rig.submit(await rig.pick(Fronius()), allowed_modes=["hold", "charge"])
    assert step["errors"] == {"base": "preset_mode_missing"}


async def test_two_of_a_brand_can_be_told_apart_in_the_list(rig):
    make = CASES["huawei"].make
    await rig.install(make(), make(name="two"))
    assert len(set(rig.found.values())) == 2, rig.found


async def test_an_edited_preset_ends_its_charge_as_the_manual_says(home, rig):
    """The hold is the manual's example. Only *Back to normal* can end the charge before it."""
    await rig.start(CASES["huawei"])
    data = home.subentry("Battery").data
    actions = {k: v for k, v in data.items() if k.endswith("_action") or k.startswith("expir")}
    await home.change(
        "Battery", {}, {"actions": actions | {"hold_action": data["hold_action"][1:]}}
    )
    await home.run(5)
    await rig.reach("charge")
    await rig.order("hold")
    assert (await rig.powers_w(300))[-1] == near(0), home.issues


async def test_a_value_that_the_owner_sets_meanwhile_stays_the_second_time_too(
    home, rig, hass_admin_user
):
    device = await rig.start(CASES["foxess"])

    async def by_hand(option):
        data = {"entity_id": "select.one_work_mode", "option": option}
        await home.hass.services.async_call(
            "select",
            "select_option",
            data,
            blocking=True,
            context=Context(user_id=hass_admin_user.id),
        )
        await home.run(2)

    await rig.reach("hold")
    await rig.reach(None)
    await by_hand("Feed-in First")
    await home.run(100)
    await rig.reach("hold")
    await by_hand("Self Use")
    await rig.order(None)
    await home.run(60)
    assert device.settings["work_mode"] == "Self Use"


async def test_power_is_not_written_as_amperes(home, rig):
    """Deye has no forced runs, so its owner adds one by hand. Its limits are in A."""
    await rig.add("deye")
    data = home.subentry("Battery").data
    entity_id = data["hold_action"][0]["target"]["entity_id"]
    step = {
        "action": "number.set_value",
        "target": {"entity_id": entity_id},
        "data": {"value": "{{ power }}"},
    }
    subentry = home.subentry("Battery")
    result = await home.dialog(
        "battery",
        {},
        {"actions": {"hold_action": data["hold_action"], "discharge_action": [step]}},
        source="reconfigure",
        subentry_id=subentry.subentry_id,
    )
    assert result["errors"] == {"base": "unknown_unit"}


async def test_a_victron_gets_its_owners_limit_back(home, rig):
    device = await rig.start(CASES["victron"])
    device.timeout_s = 1e9
    device.write("hub4_max_discharge_power", 1500)
    await home.run(10)
    await rig.reach("hold")
    await rig.reach(None)
    assert device.settings["hub4_max_discharge_power"] == 1500


OWNERS_CHARGE = {
    "sungrow": {
        "uid_ems_mode": "Forced mode",
        "uid_battery_forced_charge_discharge": "Forced charge",
        "uid_battery_forced_charge_discharge_power": 3000,
    },
    "zendure": {"operation": "manual", "manual_power": -3000},
}


@pytest.mark.parametrize("name", OWNERS_CHARGE)
async def test_the_owners_charge_resumes_after_a_limit(home, rig, name):
    device = await rig.add(name)
    home.hass.states.async_set("binary_sensor.dim", "off")
    await home.set_options(grid={"grid_limit_entity": "binary_sensor.dim", "dimmed_w": 1000})
    device.settings |= OWNERS_CHARGE[name]
    await home.run(120)
    charge_w = device.battery.power_w
    assert charge_w >= 2500, "precondition"
    home.hass.states.async_set("binary_sensor.dim", "on")
    await home.run(90)
    assert device.battery.power_w <= 1000, "the limit is kept"
    home.hass.states.async_set("binary_sensor.dim", "off")
    await home.run(400)
    assert device.battery.power_w == near(charge_w), (device.settings, home.issues)


async def test_picking_a_reversed_battery_again_shows_its_own_sign(home, rig, monkeypatch):
    """Its sensor counts the other way than the preset thinks."""
    real = stand_in.Sensor.native_value

    def flipped(self):
        value = real.__get__(self)
        return -float(value) if self.key == "sg_battery_power" and value is not None else value

    monkeypatch.setattr(stand_in.Sensor, "native_value", property(flipped))
    step = await rig.pick(CASES["sungrow"].make())
    first = step["description_placeholders"]["doing"]
    assert "discharging" not in first
    assert rig.device.battery.power_w < 0
    await rig.submit(step, allowed_modes=["hold"], is_reversed=True)
    await home.run(10)
    assert home.number("sensor.battery_power") == near(-LOAD_W)
    (source_id,) = rig.found
    item = home.subentry("Battery")
    step = await home.dialog(
        "battery",
        PRESET,
        {"source_id": source_id},
        source="reconfigure",
        subentry_id=item.subentry_id,
    )
    again = step["description_placeholders"]["doing"]
    # The owner sees the same wrong words as the first time, and does what the dialog says.
    is_wrong = "discharging" not in again
    await rig.submit(step, allowed_modes=["hold", "charge"], is_reversed=is_wrong)
    await home.run(10)
    assert home.number("sensor.battery_power") == near(-LOAD_W), (first, again)


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("sungrow", "uid_battery_forced_charge_discharge_power"),
        ("solaredge", "storage_ac_charge_policy"),
    ],
)
async def test_a_limit_stops_a_presets_charge_although_one_entity_is_away(home, rig, name, key):
    device = await rig.add(name)
    home.hass.states.async_set("binary_sensor.dim", "off")
    await home.set_options(grid={"grid_limit_entity": "binary_sensor.dim", "dimmed_w": 1000})
    await home.run(70)
    await rig.reach("charge")
    entity = next(item for item in device.entities if item.key == key)
    entity.awake = lambda: False
    await home.run(15)
    device.writes.clear()
    home.hass.states.async_set("binary_sensor.dim", "on")
    seen = await rig.powers_w(300)
    entity.awake = lambda: True
    assert sum(w > 1000 for w in seen) < 30, (
        sum(w > 1000 for w in seen),
        device.writes,
        home.issues,
    )


@pytest.mark.parametrize("name", ["victron"])
async def test_a_presets_hold_is_renewed_after_a_rename(home, rig, name):
    await rig.add(name)
    await rig.reach("hold")
    level = home.subentry("Battery").data["level_entity"]
    er.async_get(home.hass).async_update_entity(level, new_entity_id="sensor.level_renamed")
    seen = await rig.powers_w(500)
    assert min(seen) > -100, (sum(w < -100 for w in seen), home.issues)
