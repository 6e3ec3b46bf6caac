"""Plays days on each site, for the product and for the baseline."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import cache, lru_cache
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
    meter_lag_s: int = 1
    poll_s: int = 1


VARIANTS = {
    "meter_10_s": Conditions(meter_interval_s=10),
    "meter_60_s": Conditions(meter_interval_s=60),
    "car_15_s": Conditions(car_follow_s=15),
    "home_battery": Conditions(battery=True),
}
SENSORS = {
    "ideal": Conditions(),
    "polled": Conditions(meter_interval_s=5, meter_lag_s=2, poll_s=30),
    "cloud": Conditions(meter_interval_s=10, meter_lag_s=2, poll_s=60),
}


def measured_days(data: Path, pv_folder: str = "pv") -> list[DaySource]:
    pv, load = (
        sorted(path for path in (data / name).glob("*.csv") if path.name != "index.csv")
        for name in (pv_folder, "load")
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
        meter=Meter(interval_s=conditions.meter_interval_s, lag_s=conditions.meter_lag_s),
        poll_s=conditions.poll_s,
        now_s=START_S,
    )


def play(controller: Rig | Baseline) -> Score:
    scorer = Scorer(controller.house)
    for _ in range(END_S - START_S):
        controller.step()
        scorer.count_second()
    return scorer.score(controller.writes)


class _Played(NamedTuple):
    scores: dict[str, Score]
    complaints: set[str]


def _play_day(source: DaySource, site: str, ours: Conditions, baselines: Conditions) -> _Played:
    day = load_day(source)
    rig, baseline = Rig(build_house(day, site, ours)), Baseline(build_house(day, site, baselines))
    return _Played({"product": play(rig), "baseline": play(baseline)}, rig.complaints)


class Control:
    """Plays each day once, however many sections ask for it."""

    def __init__(self, pool: Executor) -> None:
        self._start = cache(lambda *job: pool.submit(_play_day, *job))

    def compare(
        self, days: Sequence[DaySource], ours: Conditions, baselines: Conditions | None = None
    ) -> dict[str, Any]:
        """Mean scores a day by site, and the product's ratios to the baseline over all sites."""
        started = [
            {site: self._start(day, site, ours, baselines or ours) for site in SITES}
            for day in days
        ]
        played = {site: [day[site].result() for day in started] for site in SITES}
        sites = {site: _means([day.scores for day in played[site]]) for site in SITES}
        ratios = {site: _ratios([scores]) for site, scores in sites.items()}
        return {
            "days": len(days),
            "sites": sites,
            "ratios": ratios | {"pooled": _ratios(list(sites.values()))},
            "repair_issues": sum(len(day.complaints) for site in SITES for day in played[site]),
        }

    def compare_sensors(self, data: Path) -> dict[str, Any]:
        """The baseline talks to the hardware itself, so it keeps the ideal sensors."""
        days = measured_days(data)
        groups = {"pv": days, "pv_held_out": days[1::2], "pv_1s": measured_days(data, "pv_1s")}
        return {
            profile: {
                name: self.compare(group, conditions, SENSORS["ideal"])
                for name, group in groups.items()
                if group
            }
            for profile, conditions in SENSORS.items()
            if any(groups.values())
        }


def _means(days: list[dict[str, Score]]) -> dict[str, Score]:
    return {
        name: {key: round(fmean(day[name][key] for day in days), 4) for key in score}
        for name, score in days[0].items()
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
