"""The least that a week could have cost, with all of it known and any power at any moment."""

from custom_components.energy_arbiter.core.planner.solver import Model

from ..replay import MAX_W
from ..stays import Stay
from .house import (
    BATTERY_W,
    CAPACITY_WH,
    EMPTY_WH,
    ONE_WAY,
    START_WH,
    WEAR_PER_KWH,
    run_out_cost,
)
from .weeks import HELD_S, Week

_HOURS = HELD_S / 3600
_END_LEVELS = 20
_TIME_LIMIT_S = 900.0


def least_cost(week: Week) -> float:
    model, charged = Model(), dict[Stay, list[tuple[int, float]]]()
    level = model.variable(0.0, START_WH / 1000, START_WH / 1000)
    for at_s in range(week.start_s, week.end_s, HELD_S):
        (bought, sold), surplus_kw = week.prices(at_s), week.surplus_w(at_s) / 1000
        charge = model.variable(0.0, BATTERY_W / 1000)
        discharge = model.variable(WEAR_PER_KWH * _HOURS, BATTERY_W / 1000)
        before, level = level, model.variable(0.0, CAPACITY_WH / 1000, EMPTY_WH / 1000)
        flows = [(charge, _HOURS * ONE_WAY), (discharge, -_HOURS / ONE_WAY)]
        model.require([(before, 1.0), *flows, (level, -1.0)], 0.0, 0.0)
        terms = [(charge, 1.0), (discharge, -1.0)]
        for stay in week.stays:
            if stay.arrival_s <= at_s < stay.departure_s:
                terms.append((model.variable(0.0, MAX_W / 1000), 1.0))
                charged.setdefault(stay, []).append((terms[-1][0], _HOURS))
        most_in_kw = max((BATTERY_W + MAX_W * (len(terms) > 2)) / 1000 - surplus_kw, 0.0)
        most_out_kw = max(BATTERY_W / 1000 + surplus_kw, 0.0)
        taken = model.variable(bought * _HOURS, most_in_kw)
        given = model.variable(-sold * _HOURS, most_out_kw)
        if sold > bought and most_in_kw and most_out_kw:
            # It would pay to do both at once, but they can only take turns.
            model.require([(taken, 1 / most_in_kw), (given, 1 / most_out_kw)], 0.0, 1.0)
        model.require([*terms, (taken, -1.0), (given, 1.0)], surplus_kw, surplus_kw)
    for stay, terms in charged.items():
        model.require(terms, stay.energy_wh / 1000, stay.energy_wh / 1000)
    _add_run_out(model, week, level)
    values = model.solve(_TIME_LIMIT_S)
    return sum(value * cost for value, cost in zip(values, model.costs, strict=True))


def _add_run_out(model: Model, week: Week, level: int) -> None:
    """The last level is a mix of some for which the days that follow have been played."""
    step_wh = (CAPACITY_WH - EMPTY_WH) / (_END_LEVELS - 1)
    levels_wh = [EMPTY_WH + n * step_wh for n in range(_END_LEVELS)]
    parts = {model.variable(run_out_cost(week, wh), 1.0): wh / 1000 for wh in levels_wh}
    model.require(((part, 1.0) for part in parts), 1.0, 1.0)
    model.require([*parts.items(), (level, -1.0)], 0.0, 0.0)
