"""What is on disk when Home Assistant dies, and what a damaged file costs."""

from copy import deepcopy
from unittest.mock import patch

import pytest
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util
from homeassistant.util.file import WriteError
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator.appliance import Appliance
from simulator.battery import Battery
from simulator.wallbox import Wallbox


@pytest.fixture
async def house(home):
    house = await home.start(load=300, wallboxes=[Wallbox(id="a")], batteries=[Battery()])
    await home.set_mode("a", "instant")
    await home.set_number("number.a_priority", 8)
    await home.run(60)
    return house


async def test_no_total_falls(home, house, hass_storage):
    await home.run(850)
    before_kwh = home.number("sensor.a_energy")
    await home.crash(hass_storage)
    assert min(await home.trace(5, lambda: home.number("sensor.a_energy"))) >= before_kwh > 2


async def test_nothing_that_has_finished_runs_again(home, hass_storage):
    box, washer = Wallbox(id="a"), Appliance(id="washer")
    forms = {"washer": {"run_once": {"run_min": 1}}}
    await home.start(wallboxes=[box], appliances=[washer], forms=forms)
    soon = dt_util.utc_from_timestamp(dt_util.now().timestamp() + 150)
    await home.call("datetime.set_value", entity_id="datetime.washer_finish_by", datetime=soon)
    await home.call("set_plan", entity_id="select.a_plan", energy_kwh=0.2, deadline=soon)
    await home.run(110)
    done = box.contactor_operations, len(washer.changes)
    await home.crash(hass_storage)
    await home.run(100)
    assert done == (box.contactor_operations, len(washer.changes)) == (2, 2)


async def test_a_session_that_was_logged_is_not_logged_again(home, house, hass_storage):
    site_file = hass_storage[f"energy_arbiter.{home.entry.entry_id}"]
    await home.restart()
    site_file = hass_storage[site_file["key"]]
    house.wallboxes[0].plug(False)
    await home.run(5)
    await home.crash(hass_storage, lambda key: hass_storage.update({key: site_file}))
    await home.run(5)
    assert (await home.call("get_sessions", response=True))["count"] == 1


async def test_a_lost_file_is_reported(home, house, hass_storage):
    await home.crash(hass_storage, hass_storage.pop)
    await home.run(5)
    assert home.issues == ["file_lost"]


async def test_a_lost_file_does_not_end_watch_only(home, hass_storage):
    box = Wallbox(id="a")
    house = await home.start(wallboxes=[box])
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")
    await home.set_options(safe_current_a=8)
    house.pv = 8000
    await home.crash(hass_storage, hass_storage.pop)
    await home.run(60)
    assert (list(box.log), home.state("switch.home_watch_only")) == ([], "on")


def paths(tree, prefix=()):
    items = tree.items() if isinstance(tree, dict) else enumerate(tree[:1])
    for key, value in items:
        yield (*prefix, key)
        if isinstance(value, dict | list):
            yield from paths(value, (*prefix, key))


@pytest.mark.parametrize("damage", ["missing", "garbled"])
async def test_any_one_part_costs_only_itself(home, house, hass_storage, damage):
    await home.restart()
    await home.run(30)
    key = f"energy_arbiter.{home.entry.entry_id}"
    sound = deepcopy(hass_storage[key])
    found = [path for path in paths(hass_storage[key]["data"]) if "data" not in path[:-1]]
    assert len(found) > 50
    for path in found:

        def edit(key, path=path):
            hass_storage[key] = deepcopy(sound) | {"minor_version": 3}
            parent = hass_storage[key]["data"]
            for step in path[:-1]:
                parent = parent[step]
            if damage == "missing":
                del parent[path[-1]]
            else:
                parent[path[-1]] = "?"

        await home.hass.config_entries.async_unload(home.entry.entry_id)
        edit(key)
        assert await home.hass.config_entries.async_setup(home.entry.entry_id)
        await home.run(3)
        assert home.reason("a") != "guarded"
        assert not {"part_failed", "control_failed"} & {*home.issues}, path
        assert home.entry.runtime_data.loop.failure == "", path
        if path[0] != "settings" or (len(path) > 2 and path[2] != "priority"):
            assert home.number("number.a_priority") == 8, path


@pytest.mark.parametrize(
    ("action", "data"),
    [
        ("set_mode", {"entity_id": "select.a_mode", "mode": "solar"}),
        ("set_grid_limit", {"power_w": 4200}),
        ("set_grid_limit", {"power_w": 4200, "duration": 900}),
        ("submit_bid", {"name": "dryer", "curve": [{"price": 2, "power_w": 400}]}),
        ("set_plan", {"entity_id": "select.a_plan", "energy_kwh": 5, "time": "07:00"}),
        ("clear_plan", {"entity_id": "select.a_plan"}),
        ("revoke_allocations", {"entity_id": "select.a_mode"}),
    ],
)
async def test_an_unchanged_call_writes_nothing(home, hass_storage, action, data):
    await home.start(wallboxes=[Wallbox(id="a", plugged=False)])
    await home.call(action, **data)
    await home.run(5)
    written = hass_storage[f"energy_arbiter.{home.entry.entry_id}"]
    for _ in range(10):
        await home.call(action, **data)
        await home.run(3)
    assert hass_storage[written["key"]] is written


def full_disk():
    return patch.object(Store, "_async_write_data", side_effect=WriteError("No space left"))


async def test_a_file_from_a_later_release_does_not_stop_control(home, house, hass_storage):
    house.wallboxes[0].plug(False)
    await home.crash(hass_storage, lambda key: hass_storage[key].update(version=2))
    await home.run(20)
    assert (home.state("select.a_mode"), house.batteries[0].mode) == ("instant", "auto")


async def test_a_battery_is_not_changed_while_its_setting_cannot_be_saved(home):
    house = await home.start(wallboxes=[Wallbox(id="a")], batteries=[Battery()])
    await home.run(5)
    with full_disk():
        await home.set_mode("a", "instant")
        await home.run(60)
        assert (house.batteries[0].writes, bool(home.issues)) == (0, True)
    await home.run(120)
    assert (house.batteries[0].mode, home.issues) == ("hold", [])


async def test_a_total_that_could_not_be_written_is_not_shown(home, house, hass_storage):
    with full_disk():
        await home.run(60)
        await home.set_mode("a", "off")
        await home.run(20)
    shown_kwh = home.number("sensor.a_energy")
    await home.crash(hass_storage)
    await home.run(2)
    assert home.number("sensor.a_energy") >= shown_kwh


async def test_one_bad_date_in_the_sessions_costs_only_its_row(home, house, hass_storage):
    house.wallboxes[0].plug(False)
    await home.run(10)

    def add_bad_row(key):
        rows = hass_storage[f"{key}.sessions"]["data"]
        rows.append(rows[0] | {"start": "2026-13-01T00:00:00+00:00"})

    await home.crash(hass_storage, add_bad_row)
    assert (await home.call("get_sessions", response=True))["count"] == 1


async def test_a_renewed_grid_limit_is_not_lost(home, house, hass_storage):
    for seconds in (100, 10):
        await home.call("set_grid_limit", power_w=4200, duration=180)
        await home.run(seconds)
    await home.crash(hass_storage)
    assert max(await home.trace(160, lambda: house.cars_w)) <= 4200


async def test_a_finished_plan_stays_finished_with_a_clock_that_is_behind(home, hass_storage):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    await home.call("set_plan", entity_id="select.a_plan", energy_kwh=0.3, time="12:04")
    await home.run(300)
    charged_wh = box.energy_wh
    await home.crash(hass_storage, lambda _: home.set_clock(-1200))
    await home.run(120)
    assert box.energy_wh == charged_wh >= 300


async def test_choosing_the_defaults_writes_nothing(home, hass_storage):
    await home.start(wallboxes=[Wallbox(id="a")])
    await home.run(10)
    on_disk = deepcopy(hass_storage)
    await home.set_mode("a", "solar")
    await home.call("clear_plan", entity_id="select.a_plan")
    await home.call("set_grid_limit")
    await home.run(5)
    assert hass_storage == on_disk


async def test_a_bid_that_was_given_longer_keeps_that(home, hass_storage):
    await home.start()
    bid = {"name": "dryer", "curve": [{"price": 2, "power_w": 400}, {"price": 3, "power_w": 0}]}
    for seconds in (60, 3600):
        await home.call("submit_bid", **bid, expires_in=seconds)
        await home.run(40)
    await home.crash(hass_storage)
    events = async_capture_events(home.hass, "energy_arbiter_price")
    await home.run(10)
    await home.call("withdraw_bid", name="dryer")
    await home.run(2)
    assert [event.data["ended"] for event in events].count(True) == 1


async def test_a_grid_limit_keeps_its_length_when_the_clock_is_wrong_at_the_start(
    home, hass_storage
):
    box = Wallbox(id="a")
    await home.start(wallboxes=[box])
    await home.set_mode("a", "instant")
    await home.call("set_grid_limit", power_w=0, duration=120)
    await home.run(30)
    await home.crash(hass_storage, lambda _: home.set_clock(-86400))
    await home.run(20)
    home.set_clock(86400)
    await home.run(10)
    assert box.drawn_a == 0
    await home.run(120)
    assert box.drawn_a == 16
