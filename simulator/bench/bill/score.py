"""Plays every week for each house and tariff, and sets the bills against each other."""

from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..stays import read_prices
from . import emhass_client
from .hindsight import least_cost
from .house import LeftAlone, play
from .product import Product
from .tank import score_tank
from .weeks import TARIFFS, Week, make_week, read_days, second_mondays

type _Scores = dict[str, float]


def score_week(week: Week) -> _Scores:
    product = Product(week)
    bill, alone = play(week, product), play(week, LeftAlone())
    return {
        "left_alone_eur": alone.cost,
        "saved_eur": alone.cost - bill.cost,
        "possible_eur": alone.cost - least_cost(week),
        "mode_changes_a_day": bill.mode_changes / week.days,
        "deadlines_missed": bill.deadlines_missed,
        "faults": len(product.faults),
        "longest_plan_s": product.longest_plan_s,
    }


def _score_emhass(python: Path, week: Week) -> _Scores:
    with emhass_client.running(python, week) as emhass:
        bill = play(week, emhass)
    return {
        "saved_eur": play(week, LeftAlone()).cost - bill.cost,
        "mode_changes_a_day": bill.mode_changes / week.days,
    }


def _summary(weeks: dict[str, _Scores], possible_eur: float | None = None) -> dict[str, Any]:
    columns = {key: [week[key] for week in weeks.values()] for key in next(iter(weeks.values()))}
    totals = {key: sum(values) for key, values in columns.items()}
    totals["mode_changes_a_day"] /= len(weeks)
    totals["worst_week_eur"] = min(columns["saved_eur"])
    if "longest_plan_s" in columns:
        totals["longest_plan_s"] = max(columns["longest_plan_s"])
    if possible_eur := totals.get("possible_eur", possible_eur):
        totals["share"] = totals["saved_eur"] / possible_eur
    return _rounded(totals) | {"weeks": {name: _rounded(week) for name, week in weeks.items()}}


def _rounded(scores: _Scores) -> dict[str, Any]:
    return {key: round(value, 3) for key, value in scores.items()}


def bill_benchmark(pool: Executor, data: Path, emhass_python: Path | None) -> dict[str, Any]:
    prices, days = read_prices(data / "prices"), read_days(data)
    mondays = second_mondays(prices) if prices and all(days) else []
    results: dict[str, Any] = {}
    for tariff in TARIFFS if mondays else ():
        with_car = [
            make_week(monday, 7 * number, days, prices, tariff=tariff, has_car=True)
            for number, monday in enumerate(mondays)
        ]
        weeks = [replace(week, stays=()) for week in with_car]
        names = [week.name for week in weeks]
        own, car = (
            _summary(dict(zip(names, pool.map(score_week, house), strict=True)))
            for house in (weeks, with_car)
        )
        tank = _summary(dict(zip(names, pool.map(score_tank, weeks), strict=True)))
        results[tariff] = own | {"with_car": car, "with_tank": tank}
        if emhass_python:
            scores = pool.map(_score_emhass, [emhass_python] * len(weeks), weeks)
            theirs = _summary(dict(zip(names, scores, strict=True)), own["possible_eur"])
            results[tariff]["emhass"] = theirs
    return results
