"""The limit that was found is never exceeded, and is owed back."""

import asyncio
import random
from functools import partial

import pytest
from homeassistant.helpers import entity_registry as er

from custom_components.energy_arbiter.const import DOMAIN
from custom_components.energy_arbiter.core.engine import Engine
from custom_components.energy_arbiter.runtime import storage

from .roof import LIMIT, LIMITED, commands, curtail, roof, set_price, throttled
from .test_inverter_limit import HELPER, helpers

pytestmark = pytest.mark.long


def debts(home, files):
    return files[f"{DOMAIN}.{home.entry.entry_id}"]["data"]["batteries"]


def forget(home):
    """A real crash also loses what a reload keeps in memory."""
    for name in ("unshown", "echoes", "limit_debts"):
        home.hass.data[f"{DOMAIN}_{name}"].clear()


def remove_roof(home):
    home.hass.config_entries.async_remove_subentry(home.entry, home.subentry("Roof").subentry_id)


async def positive_price(home, *_):
    await set_price(home, 0.01)


async def switch_off(home, *_):
    await curtail(home, on=False)


async def watch_only(home, *_):
    await home.call("switch.turn_on", entity_id="switch.home_watch_only")


async def unload(home, *_):
    await home.finish(home.hass.config_entries.async_unload(home.entry.entry_id))


async def shutdown(home, *_):
    for job in list(home.hass._shutdown_jobs):
        await home.finish(home.hass.async_run_hass_job(job.job, *job.args))


async def device_removed(home, *_):
    remove_roof(home)


async def site_removed(home, *_):
    await home.finish(home.hass.config_entries.async_remove(home.entry.entry_id))


async def crash(home, files, *_):
    home.house.pv = 0
    await home.crash(files, lambda _: forget(home))


async def device_removed_while_down(home, files, *_):
    await home.crash(files, lambda _: remove_roof(home))


async def site_removed_while_down(home, *_):
    home.house.network.is_down = True
    await unload(home)
    home.house.network.is_down = False
    await site_removed(home)


async def guard(home, _, monkeypatch):
    monkeypatch.setattr(Engine, "cycle", lambda *_: 1 / 0)
    await home.run(10)


WAYS_OUT = [
    positive_price,
    switch_off,
    watch_only,
    unload,
    shutdown,
    device_removed,
    site_removed,
    crash,
    device_removed_while_down,
    site_removed_while_down,
    guard,
]


@pytest.mark.parametrize("kind", ["export", "power"])
@pytest.mark.parametrize("way_out", WAYS_OUT)
async def test_it_is_paid_on_every_way_out(home, hass_storage, monkeypatch, way_out, kind):
    inverter = await throttled(home, kind=kind, limit_w=3000, is_enabled=False)
    await way_out(home, hass_storage, monkeypatch)
    await home.run(5)
    assert (inverter.limit_w, inverter.is_enabled) == (3000, False)
    assert home.issues == (["control_failed"] if way_out is guard else [])


@pytest.mark.parametrize("way_out", WAYS_OUT)
async def test_what_someone_else_has_set_is_owed_instead(home, hass_storage, monkeypatch, way_out):
    inverter = await throttled(home, limit_w=9000, is_enabled=False)
    inverter.limit_w = 3000
    await home.run(30)
    assert inverter.limit_w == 0
    await way_out(home, hass_storage, monkeypatch)
    await home.run(5)
    assert (inverter.limit_w, inverter.is_enabled) == (3000, True)


async def test_a_reload_pays_and_throttles_anew(home):
    inverter = await throttled(home)
    await home.restart()
    await home.run(30)
    await switch_off(home)
    await home.run(3)
    assert [value for _, value in commands(home)] == [0, 7000, 0, 7000]
    assert inverter.limit_w == 7000


async def test_each_value_is_on_disk_before_it_is_written(home, hass_storage):
    inverter, unsaved = await roof(home, kind="power"), []
    set_limit = inverter.set_limit

    def check(limit_w):
        (debt,) = debts(home, hass_storage).values()
        unsaved.append(debt["found"]["value"] != 70 or limit_w / 100 not in debt["ours"]["value"])
        set_limit(limit_w)

    inverter.set_limit = check
    await curtail(home)
    for load_w in (1000, 3000, 500):
        home.house.load = load_w
        await home.run(40)
    inverter.set_limit = set_limit
    assert len(unsaved) >= 3
    assert not any(unsaved)


async def test_nothing_is_written_that_could_not_be_saved(home, monkeypatch):
    inverter = await throttled(home, kind="power")

    async def full(*_):
        raise OSError("disk full")

    monkeypatch.setattr(storage._File, "async_save", full)
    before_w, home.house.load = inverter.limit_w, 3000
    await home.run(60)
    assert inverter.limit_w == before_w
    assert "command_failed" in home.issues
    await switch_off(home)
    await home.run(3)
    assert inverter.limit_w == 7000


@pytest.mark.parametrize("way_out", [switch_off, crash])
async def test_our_own_value_is_owed_once_someone_sets_it_too(home, hass_storage, way_out):
    inverter = await throttled(home, is_enabled=False)
    await home.set_number(LIMIT, 0)
    await home.run(3)
    await way_out(home, hass_storage)
    await home.run(5)
    assert (inverter.limit_w, inverter.is_enabled, home.issues) == (0, True, [])


async def test_a_lower_limit_of_someone_else_caps_ours_from_then_on(home):
    inverter = await throttled(home, kind="power")
    inverter.limit_w = 3000
    await home.run(30)
    home.house.load = 5500
    assert max(await home.trace(120, lambda: inverter.limit_w)) == 3000
    await switch_off(home)
    await home.run(3)
    assert (inverter.limit_w, home.issues) == (3000, [])


async def test_the_old_value_that_someone_puts_in_force_stays_in_force(home):
    inverter = await throttled(home, limit_w=3000, is_enabled=False)
    await home.run(60)
    inverter.limit_w = 3000
    await home.run(30)
    await switch_off(home)
    await home.run(3)
    assert (inverter.limit_w, inverter.is_enabled) == (3000, True)


async def test_the_old_value_that_is_put_in_force_during_a_crash_stays_too(home, hass_storage):
    inverter = await throttled(home, limit_w=3000, is_enabled=False)
    await home.run(60)

    def operator(_):
        forget(home)
        inverter.limit_w = 3000
        home.publish()

    await home.crash(hass_storage, operator)
    await switch_off(home)
    await home.run(5)
    assert (inverter.limit_w, inverter.is_enabled) == (3000, True)


async def test_one_beyond_the_range_is_left_as_someone_has_set_it(home):
    inverter = await throttled(home)
    inverter.limit_w = 12_000
    await home.run(30)
    await switch_off(home)
    await home.run(40)
    assert (inverter.limit_w, home.issues) == (12_000, ["limit_unusable"])


async def test_a_switch_that_someone_turns_off_comes_back_off(home):
    inverter = await throttled(home, is_enabled=True)
    inverter.is_enabled = False
    await home.run(30)
    assert commands(home)[-1] == (LIMITED, True)
    await switch_off(home)
    await home.run(3)
    assert (inverter.limit_w, inverter.is_enabled) == (7000, False)


@pytest.mark.parametrize("kind", ["export", "power"])
async def test_a_limit_that_was_set_during_a_crash_is_not_lifted(home, hass_storage, kind):
    inverter = await throttled(home, kind=kind)

    def operator(_):
        inverter.limit_w = 3000
        home.publish()

    await home.crash(hass_storage, operator)
    assert max(await home.trace(30, lambda: inverter.limit_w)) <= 3000
    await switch_off(home)
    await home.run(3)
    assert inverter.limit_w == 3000


async def test_one_that_was_set_just_before_ours_and_shows_late_is_owed(home):
    inverter = await roof(home)
    home.lie(LIMIT, period_s=2, lag_s=20)
    await home.run(25)
    inverter.limit_w = 3000
    await home.run(4)
    await curtail(home)
    await home.run(90)
    await switch_off(home)
    await home.run(30)
    assert (inverter.limit_w, home.issues) == (3000, [])


async def test_a_limit_that_is_lifted_and_set_again_around_a_put_back_holds(home):
    inverter = await throttled(home, limit_w=3000)
    home.lie(LIMIT, period_s=10)
    await switch_off(home)
    for limit_w in (9000, 3000):
        inverter.limit_w = limit_w
        await home.run(15)
    home.lie(LIMIT, period_s=1)
    await curtail(home)
    await home.run(30)
    await switch_off(home)
    await home.run(3)
    assert [value for _, value in commands(home)][-2:] == [0, 3000]


async def test_ours_that_lands_on_a_lower_one_is_taken_down(home):
    inverter = await throttled(home, kind="power")
    home.lie(LIMIT, delay_s=10)
    home.house.load = 4000
    while not home.house.network.is_busy:
        await home.run(1)
    inverter.limit_w = 2000
    await home.run(60)
    assert inverter.limit_w == 2000
    home.lie(LIMIT, delay_s=0)


async def test_a_value_that_shows_for_a_moment_and_costs_no_write_is_not_owed(home):
    inverter = await throttled(home, kind="power")
    home.lie(LIMIT, marker=0)
    await home.run(10)
    home.lie(LIMIT, marker=None)
    await home.run(5)
    await switch_off(home)
    await home.run(3)
    assert inverter.limit_w == 7000


@pytest.mark.parametrize("reloads", [False, True])
@pytest.mark.parametrize(
    "habit",
    [
        {"period_s": 30},
        {"period_s": 2, "lag_s": 90},
        {"lag_s": 30},
        {"lag_s": 100},
        {"delay_s": 25},
    ],
)
async def test_quick_curtailments_do_not_take_our_value_for_the_found_one(home, habit, reloads):
    inverter = await roof(home)
    home.lie(LIMIT, **habit)
    await home.run(95)
    for on_s, off_s in ((8, 2), (8, 85), (40, 12), (10, 0)):
        await curtail(home)
        await home.run(on_s)
        await switch_off(home)
        if reloads:
            await home.finish(home.hass.config_entries.async_reload(home.entry.entry_id))
        await home.run(off_s)
    await home.run(200)
    assert (LIMIT, 0) in commands(home)
    assert (inverter.limit_w, home.issues) == (7000, [])


async def test_a_slightly_lower_limit_right_after_a_put_back_is_not_taken_for_rounding(home):
    inverter = await throttled(home)
    await switch_off(home)
    await home.run(3)
    inverter.limit_w = 6950
    await curtail(home)
    await home.run(30)
    await switch_off(home)
    await home.run(3)
    assert [value for _, value in commands(home)] == [0, 7000, 0, 6950]


async def test_our_value_that_reads_back_rounded_is_not_owed(home):
    inverter = await roof(home, kind="power")
    home.lie(LIMIT, resolution=1.25)
    await curtail(home)
    for load_w in (1100, 3300, 700):
        home.house.load = load_w
        await home.run(60)
        assert abs(home.house.grid_w) < 200
    await switch_off(home)
    await home.run(3)
    assert (inverter.limit_w, home.issues) == (7000, [])


async def test_a_put_back_that_fails_is_reported_and_tried_again(home):
    inverter = await throttled(home)
    inverter.online = False
    await switch_off(home)
    await home.run(30)
    assert (inverter.limit_w, home.issues) == (0, ["not_put_back"])
    inverter.online = True
    await home.run(60)
    assert (inverter.limit_w, home.issues) == (7000, [])


async def test_a_removed_one_that_was_away_is_paid_when_it_is_back(home):
    inverter = await throttled(home)
    inverter.online = False
    await home.run(2)
    remove_roof(home)
    await home.run(10)
    assert home.issues == ["left_held"]
    inverter.online = True
    await home.run(70)
    assert (inverter.limit_w, home.issues) == (7000, [])


async def test_the_debt_follows_a_rename(home):
    inverter = await throttled(home)
    er.async_get(home.hass).async_update_entity(LIMIT, new_entity_id="number.feed_in")
    await home.run(30)
    assert (home.subentry("Roof").data["export_limit_entity"], inverter.limit_w) == (
        "number.feed_in",
        0,
    )
    await switch_off(home)
    await home.run(3)
    assert (inverter.limit_w, home.issues) == (7000, [])


async def test_another_entity_takes_over_once_the_old_one_is_paid(home):
    inverter = await throttled(home)
    await helpers(home, value=9000)
    # The new entity is read while the old one is still being asked for its value.
    home.hass.data["number"].get_entity(LIMIT).async_update = partial(asyncio.sleep, 3)
    await home.reconfigure("Roof", export_limit_entity=HELPER)
    assert (inverter.limit_w, home.number(HELPER)) == (7000, 0)
    await switch_off(home)
    await home.run(3)
    assert (home.number(HELPER), home.issues) == (9000, [])


async def test_the_debt_goes_to_the_entity_that_replaces_one_that_is_gone(home):
    await throttled(home)
    er.async_get(home.hass).async_remove(LIMIT)
    await helpers(home, value=0)
    await switch_off(home)
    await home.reconfigure("Roof", export_limit_entity=HELPER)
    await home.run(30)
    assert (home.number(HELPER), home.issues) == (7000, [])


async def test_the_debt_of_one_that_is_only_away_is_not_paid_to_another(home):
    inverter = await throttled(home)
    inverter.online = False
    await helpers(home, value=0)
    await switch_off(home)
    await home.run(2)
    await home.reconfigure("Roof", export_limit_entity=HELPER)
    await home.run(30)
    assert (home.number(HELPER), home.issues) == (0, ["left_held"])
    inverter.online = True
    await home.run(70)
    assert (inverter.limit_w, home.number(HELPER), home.issues) == (7000, 0, [])


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.long) for n in range(2, 40))]
)
async def test_no_run_of_events_exceeds_or_loses_the_operators_limit(home, hass_storage, seed):
    dice = random.Random(seed)
    kind, is_enabled = dice.choice(["export", "power"]), dice.choice([None, True, False])
    inverter = await roof(home, kind=kind, is_enabled=is_enabled)
    owed = (7000, is_enabled)
    home.lie(LIMIT, period_s=dice.choice([1, 2, 10]), lag_s=dice.choice([0, 0, 12]))
    await home.run(15)
    for _ in range(25):
        event = dice.choice(["on", "on", "off", "load", "crash", "reload", "away", "operator"])
        if event in ("on", "off"):
            await curtail(home, on=event == "on")
        elif event == "load":
            home.house.load = dice.choice([500, 1500, 3000])
        elif event == "crash":
            await home.crash(hass_storage, lambda _: forget(home))
        elif event == "reload":
            await home.finish(home.hass.config_entries.async_reload(home.entry.entry_id))
        elif event == "away":
            inverter.online = False
            await home.run(dice.choice([3, 50]))
            inverter.online = True
        else:
            # Above all that the house takes, and held until it has had time to show.
            owed = (dice.choice([4000, 5000, 8000]), None if is_enabled is None else True)
            for _ in range(25):
                inverter.limit_w, inverter.is_enabled = owed
                await home.run(1)
        for limit_w, is_on in await home.trace(
            dice.choice([2, 10, 40]), lambda: (inverter.limit_w, inverter.is_enabled)
        ):
            assert owed[1] is False or (limit_w <= owed[0] and is_on is not False)
    await switch_off(home)
    await home.run(200)
    assert ((inverter.limit_w, inverter.is_enabled), home.issues) == (owed, [])
