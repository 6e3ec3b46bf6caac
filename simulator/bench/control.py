"""Plays days on each site, for the product and for the baseline."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import lru_cache
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from ..battery import Battery
from ..days import Day, generate_day, read_load, read_pv
from ..house import House, Meter
from ..rig import Rig
from .baseline import Baseline
from .score import END_S, SITES, START_S, Score, Scorer, wallboxes

# A PV file with a load file, or the seed of a generated day.
type DaySource = tuple[Path, Path] | int


class Conditions(NamedTuple):
    meter_interval_s: int = 2
    car_follow_s: int = 3
    battery: bool = False


VARIANTS = {
    "meter_10_s": Conditions(meter_interval_s=10),
    "meter_60_s": Conditions(meter_interval_s=60),
    "car_15_s": Conditions(car_follow_s=15),
    "home_battery": Conditions(battery=True),
}


def measured_days(data: Path) -> list[DaySource]:
    pv, load = (
        sorted(path for path in (data / name).glob("*.csv") if path.name != "index.csv")
        for name in ("pv", "load")
    )
    return [(path, load[index % len(load)]) for index, path in enumerate(pv)] if load else []


@lru_cache(maxsize=1)
def load_day(source: DaySource) -> Day:
    if isinstance(source, int):
        return generate_day(source)
    return Day(source[0].stem, read_pv(source[0]), read_load(source[1]))


def build_house(day: Day, site: str, conditions: Conditions) -> House:
    boxes = wallboxes(site)
    for box in boxes:
        box.follow_s = conditions.car_follow_s
    return House(
        pv=day.pv_w,
        load=day.load_w,
        wallboxes=boxes,
        batteries=[Battery()] if conditions.battery else [],
        meter=Meter(interval_s=conditions.meter_interval_s),
        now_s=START_S,
    )


def play(controller: Rig | Baseline) -> Score:
    scorer = Scorer(controller.house)
    for _ in range(END_S - START_S):
        controller.step()
        scorer.count_second()
    return scorer.score(controller.writes)


def _play_day(source: DaySource, site: str, conditions: Conditions) -> dict[str, Score]:
    day = load_day(source)
    return {
        "product": play(Rig(build_house(day, site, conditions))),
        "baseline": play(Baseline(build_house(day, site, conditions))),
    }


def compare(pool: Executor, days: Sequence[DaySource], conditions: Conditions) -> dict[str, Any]:
    """Mean scores a day by site, and the product's ratios to the baseline over all sites."""
    futures = {
        (index, site): pool.submit(_play_day, day, site, conditions)
        for index, day in enumerate(days)
        for site in SITES
    }
    sites: dict[str, dict[str, Score]] = {}
    for site in SITES:
        results = [futures[index, site].result() for index in range(len(days))]
        sites[site] = {
            name: {key: round(fmean(result[name][key] for result in results), 4) for key in score}
            for name, score in results[0].items()
        }
    ratios = {site: _ratios([scores]) for site, scores in sites.items()}
    return {
        "days": len(days),
        "sites": sites,
        "ratios": ratios | {"pooled": _ratios(list(sites.values()))},
    }


def _ratios(sites: list[dict[str, Score]]) -> dict[str, float | None]:
    def ratio(*keys: str) -> float | None:
        product, baseline = (
            sum(scores[name][key] for scores in sites for key in keys)
            for name in ("product", "baseline")
        )
        return round(product / baseline, 3) if baseline else None

    others = {key: ratio(key) for key in ("grid_kwh", "contactor_operations", "writes")}
    return {"miss": ratio("grid_kwh", "missed_kwh")} | others
