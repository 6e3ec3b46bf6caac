"""What the planner asks of loads, and how a schedule guides them."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import inf
from typing import Any, NamedTuple

from ..config import Mode
from ..controllers.load.controller import Load
from ..reasons import Reason, Why
from ..terms.advice import Guidance
from ..terms.offer import Offer
from ..terms.priority import SOLAR_BAND
from .problem import Quota, Run, Schedule, Tank, Uses
from .tank_history import TankHistory

_FURTHEST_S = 8 * 86400.0
_SMALL_W = 100.0
# Less than this is not worth a start, and less than twice this not a stop.
_SHORT_S = 60.0
# Filling a tank has to pay by this share of the usual price to begin.
_START_MARGIN = 0.04


class Present(NamedTuple):
    """What a kWh costs a load right now."""

    import_per_kwh: float | None
    export_per_kwh: float | None
    # The surplus that nobody else wants: now, and over the last minutes.
    sun_w: float
    steady_sun_w: float


def rivals(load: Load[Any], offers: Iterable[Offer]) -> list[Offer]:
    """The devices that have the surplus before it or beside it."""
    priority = SOLAR_BAND + load.surplus_priority
    return [o for o in offers if o.id != load.config.id and o.base_priority >= priority]


def run_of(wall_s: float, load: Load[Any], uses: Uses) -> list[Run]:
    update, profile = load.manager.update, load.space.run
    if not (update and profile and update.state.end_before_s) or load.config.mode is Mode.OFF:
        return []
    # One that has begun has no choice left, but still takes its share of the limits.
    run = Run(
        id=load.config.id,
        power_w=profile.elements[0].value.high_68,
        duration_s=max(load.remaining_run_s, 1.0),
        earliest_s=wall_s,
        deadline_s=wall_s + load.remaining_run_s
        if load.has_begun
        else min(update.state.end_before_s, wall_s + _FURTHEST_S),
        uses=uses,
    )
    return [run]


def quota_of(wall_s: float, load: Load[Any], uses: Uses, outranked_w: float) -> list[Quota]:
    is_planned = load.config.mode in (Mode.SOLAR, Mode.PEAK_SHAVING) and load.manager.update
    if not (is_planned and load.missing_today_s and load.daily.ends_at_s > wall_s):
        return []
    quota = Quota(
        id=load.config.id,
        power_w=min(load.making_up_w, load.usual_w),
        duration_s=load.missing_today_s,
        deadline_s=load.daily.ends_at_s,
        least_s=min(load.config.min_on_s, load.missing_today_s),
        is_running=bool(load.step),
        modulates=load.config.is_variable,
        takes_surplus=load.config.mode is not Mode.PEAK_SHAVING,
        outranked_w=outranked_w,
        uses=uses,
    )
    return [quota]


def tank_of(
    load: Load[Any], history: TankHistory | None, uses: Uses, outranked_w: float
) -> list[Tank]:
    """Its use is left for when the slots are known."""
    buffer, band, level = load.buffer, load.band, load.level
    if not (buffer and band and history and load.manager.update) or level is None:
        return []
    tank = Tank(
        id=load.config.id,
        buffer=buffer,
        band=band,
        share=buffer.share(level),
        is_running=load.daily.is_running,
        steps_w=(*load.steps_w[:-1], load.usual_w),
        share_per_kwh=history.gain_per_kwh(buffer, load.usual_w) / abs(buffer.span),
        outranked_w=outranked_w,
        leak_per_h=history.leak_per_h(buffer) / abs(buffer.span),
        uses=uses,
    )
    return [tank] if load.config.mode is Mode.SOLAR else []


def guide_load(load: Load[Any], schedule: Schedule, slot: int, present: Present) -> Guidance | None:
    problem, key = schedule.problem, load.config.id
    if any(run.id == key for run in problem.runs):
        return _guide_run(load, schedule, slot)
    tank = next((item for item in problem.tanks if item.id == key), None)
    if tank and (guidance := _guide_tank(load, tank, schedule, slot, present)):
        return guidance
    quota = next((item for item in problem.quotas if item.id == key), None)
    return _guide_quota(load, quota, schedule, slot) if quota else None


def _guide_run(load: Load[Any], schedule: Schedule, slot: int) -> Guidance | None:
    """In its last slot there is no cheaper one to miss, so it goes on waiting for sun."""
    due = schedule.power_w[load.config.id][slot] > 0 and schedule.import_w[slot] > _SMALL_W
    next_end_s = schedule.problem.bounds_s[slot + 1] + load.remaining_run_s
    could_wait = next_end_s <= (load.pending_deadline_s or -inf)
    return Guidance(Reason(Why.FINISHING_RUN), inf) if due and could_wait else None


def _guide_quota(load: Load[Any], quota: Quota, schedule: Schedule, slot: int) -> Guidance | None:
    """It runs for as long as the later slots do not cover the rest. Sun is taken as it comes."""
    problem, missing_s = schedule.problem, load.missing_today_s
    if not missing_s or quota.deadline_s != load.daily.ends_at_s:
        return None
    if load.guidance and load.step and missing_s < 2 * _SHORT_S:
        return load.making_up()
    powers_w = schedule.power_w[quota.id]
    has_sun = quota.takes_surplus and problem.surplus_w[slot] - quota.outranked_w >= quota.power_w
    needs_grid = not has_sun or schedule.import_w[slot] > _SMALL_W
    later_s = _seconds(powers_w[slot + 1 :], problem.bounds_s[slot + 1 :], quota.power_w)
    goes_on = load.step and any(powers_w[slot + 1 : slot + 2])
    is_due = goes_on or missing_s - later_s > (0.0 if load.step else _SHORT_S)
    return load.making_up() if powers_w[slot] and needs_grid and is_due else None


def _seconds(powers_w: Sequence[float], bounds_s: Sequence[float], full_w: float) -> float:
    spans = zip(powers_w, pairwise(bounds_s), strict=True)
    return sum(power_w / full_w * (end_s - start_s) for power_w, (start_s, end_s) in spans)


def _guide_tank(
    load: Load[Any], tank: Tank, schedule: Schedule, slot: int, present: Present
) -> Guidance | None:
    """It is filled from the grid while that costs less than its heat will later."""
    if load.level is None or load.buffer != tank.buffer or load.config.mode is not Mode.SOLAR:
        return None
    band, power_w, is_running = tank.band, tank.steps_w[-1], load.daily.is_running
    share, is_ours = tank.buffer.share(load.level), bool(load.step)
    # One that runs by itself needs nothing from us until it is about to stop.
    is_about_to_stop = share + tank.share_per_kwh * power_w / 4000 >= band.stops_at
    if not is_ours and (not is_about_to_stop if is_running else share >= band.restarts_below):
        return None
    if present.sun_w >= power_w:
        return None
    if is_running and not is_ours:
        share = max(share, band.stops_at)
    worth = schedule.heat_worth[tank.id].at(slot, share, is_running=is_running or is_ours)
    limit_price = worth - schedule.usual_price * (0.0 if is_ours else _START_MARGIN)
    bought = present.import_per_kwh
    if not schedule.problem.has_prices or bought is None:
        is_needed = band.comfort is not None and limit_price > schedule.problem.import_per_kwh[slot]
        return Guidance(Reason(Why.FILLING_BEFORE_USE), inf) if is_needed else None
    # A load with steps takes that sun anyway, and would buy only the rest.
    sun_w = (
        present.steady_sun_w
        if present.steady_sun_w < tank.steps_w[0] or len(tank.steps_w) == 1
        else 0.0
    )
    on_sun = min(max(sun_w / power_w, 0.0), 1.0)
    price = bought + on_sun * (min(present.export_per_kwh or 0.0, bought) - bought)
    if price >= limit_price:
        return None
    if limit_price > max(schedule.problem.import_per_kwh) and price >= schedule.usual_price:
        return Guidance(Reason(Why.FILLING_BEFORE_USE), inf)
    return Guidance(
        Reason(Why.FILLING_WHILE_CHEAP, {"price": price, "limit_price": limit_price}), inf
    )
