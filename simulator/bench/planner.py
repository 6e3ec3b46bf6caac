"""Replays real charging sessions against real prices, knowing only what was published by then."""

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from statistics import median
from time import process_time
from typing import Any

from custom_components.energy_arbiter.core.config import BatteryConfig, BatteryMode
from custom_components.energy_arbiter.core.planner.builder import storage_for
from custom_components.energy_arbiter.core.planner.forecasts import spread
from custom_components.energy_arbiter.core.planner.prices import PriceSlot
from custom_components.energy_arbiter.core.planner.problem import CarNeed, Problem
from custom_components.energy_arbiter.core.planner.solver import solve

from .replay import MAX_W, Strategy, bounds_s, replay
from .stays import SLOT_S, Stay, groups, read_prices, read_stays

# A session that ends this little short counts as met.
_TOLERANCE_WH = 50.0


def _hindsight(stays: Sequence[Stay], prices: Sequence[PriceSlot]) -> tuple[float, bool]:
    """The least possible cost with every price and arrival known, and whether all can be met."""
    edges_s = bounds_s(stays)
    slots = [prices[int((at_s - prices[0].start_s) // SLOT_S)] for at_s in edges_s[:-1]]
    limits = {"circuit": [MAX_W] * len(slots)}
    cars = []
    for number, stay in enumerate(stays):
        # A limit of its own, of nothing until it arrives.
        limits[str(number)] = [MAX_W * (at_s >= stay.arrival_s) for at_s in edges_s[:-1]]
        uses = (("circuit", 1.0), (str(number), 1.0))
        cars.append(
            CarNeed(
                id=str(number),
                energy_wh=stay.energy_wh,
                deadline_s=stay.departure_s,
                max_w=MAX_W,
                uses=uses,
            )
        )
    nothing = [0.0] * len(slots)
    problem = Problem(
        bounds_s=edges_s,
        import_per_kwh=[slot.per_kwh for slot in slots],
        export_per_kwh=nothing,
        surplus_w=nothing,
        cars=cars,
        limits=limits,
    )
    schedule = solve(problem)
    return schedule.cost, max(schedule.shortfall_wh.values()) < 1


def _play(
    stays: Sequence[Stay], prices: Sequence[PriceSlot]
) -> dict[str, tuple[float, int]] | None:
    """The cost and the missed deadlines of each strategy, or None if not all could be met."""
    best, possible = _hindsight(stays, prices)
    if not possible:
        return None
    results = {"hindsight": (best, 0)}
    for strategy in Strategy:
        cost, missing_wh = replay(stays, prices, strategy)
        results[strategy] = (cost, sum(wh > _TOLERANCE_WH for wh in missing_wh))
    return results


def _summary(
    played: Sequence[tuple[Sequence[Stay], dict[str, tuple[float, int]] | None]],
) -> dict[str, Any]:
    results = [result for _, result in played if result]
    best = sum(result["hindsight"][0] for result in results)
    scores = {
        strategy.value: {
            "deadlines_missed": sum(result[strategy][1] for result in results),
            "cost_ratio": round(sum(result[strategy][0] for result in results) / best, 4)
            if best
            else None,
        }
        for strategy in Strategy
    }
    return {
        "sessions": sum(len(stays) for stays, result in played if result),
        "impossible_sessions": sum(len(stays) for stays, result in played if not result),
        **scores.pop(Strategy.PRODUCT),
        **scores,
    }


def _solve_time_s(prices: Sequence[PriceSlot]) -> float:
    slots = prices[-192:]
    start_s, uses = slots[0].start_s, (("circuit", 1.0),)
    config = BatteryConfig(
        id="battery", modes=frozenset(BatteryMode), grid_charging=True, sells=True
    )
    suns_w = [4000.0 * (36 <= n % 96 < 64) for n in range(len(slots))]
    problem = Problem(
        bounds_s=[start_s + n * SLOT_S for n in range(len(slots) + 1)],
        import_per_kwh=[slot.per_kwh for slot in slots],
        export_per_kwh=[0.08] * len(slots),
        surplus_w=[sun_w - 500 for sun_w in suns_w],
        sun=[spread(sun_w, 0.3 * sun_w, 0.3 * sun_w) for sun_w in suns_w],
        house=[spread(500, 250, 250)] * len(slots),
        cars=[
            CarNeed(
                id=str(n),
                energy_wh=40_000,
                deadline_s=start_s + hours * 3600,
                max_w=MAX_W,
                uses=uses,
            )
            for n, hours in enumerate((20, 31, 48))
        ],
        batteries=[storage_for(config, 4000, uses=uses)],
        limits={"circuit": [MAX_W] * len(slots)},
    )
    times_s = []
    for _ in range(5):
        began_s = process_time()
        solve(problem)
        times_s.append(process_time() - began_s)
    return round(median(times_s), 4)


def planner_benchmark(pool: Executor, data: Path) -> dict[str, Any] | None:
    prices = read_prices(data / "prices")
    stays = read_stays(data / "ev", prices) if prices else []
    if not stays:
        return None
    played = {}
    for name, found in groups(stays).items():
        jobs = [pool.submit(_play, group, _around(prices, group)) for group in found]
        played[name] = [(group, job.result()) for group, job in zip(found, jobs, strict=True)]
    return (
        _summary([item for items in played.values() for item in items])
        | {name: _summary(items) for name, items in played.items()}
        | {"solve_48_h_s": _solve_time_s(prices)}
    )


def _around(prices: Sequence[PriceSlot], stays: Sequence[Stay]) -> list[PriceSlot]:
    """From a week before, which the product would have kept, to beyond what gets published."""
    from_s, until_s = (
        stays[0].arrival_s - 7 * 86400,
        max(stay.departure_s for stay in stays) + 2 * 86400,
    )
    return [slot for slot in prices if from_s <= slot.start_s < until_s]
