"""Works out what stored energy is worth, by dynamic programming over the fill level. This blocks.

Each future is a dull, a usual or a bright spell, with a thrifty, a usual or a hungry house. In
each, the cost of all that is still to come is found for every level, from the last slot backwards.
The worth of a kWh is the slope of their mean.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..flex.control_space import Behaviour, FillLevelFunction
from ..flex.profiles import Uncertain
from .problem import Schedule, Storage, Worth

_STEPS = 96
# A purchase or a sale may take these parts of a slot.
_PARTS = (0.25, 0.6, 1.0)
# A schedule is dropped after an hour, so the worth of later slots is never asked for.
_KEPT_SLOTS = 8
# Of the dearest price, for each kWh. It settles ties for leaving the battery alone.
_NUDGE = 1e-4
# The usual future comes first.
_FUTURES = tuple(product(("mean", "low_68", "high_68"), repeat=2))
# How much of an hour's error lasts for the whole spell, for the sun and for the house.
_LASTING_SHARES = (0.8, 0.3)

type _Array = NDArray[np.float64]


class _Slots(NamedTuple):
    """One battery's view of the future: by slot, or by slot and future."""

    hours: _Array
    import_per_kwh: _Array
    export_per_kwh: _Array
    surplus_kw: _Array
    # The part of a lack that is the cars'.
    cars_kw: _Array
    # The most that the limits let it take, and that its inverter lets it give.
    in_kw: _Array
    out_kw: _Array
    feed_in_kw: float


class _Model:
    """In kW, kWh and hours. Arrays are by future, choice and level."""

    def __init__(self, battery: Storage, slots: _Slots) -> None:
        self._battery, self._slots = battery, slots
        lowest_wh, highest_wh = battery.discharging.bounds[0], battery.charging.bounds[-1]
        self.levels_kwh = np.linspace(lowest_wh, highest_wh, _STEPS + 1) / 1000
        self.step_kwh = (highest_wh - lowest_wh) / 1000 / _STEPS
        self._in_kw, self._stored_share = self._rates(battery.charging)
        self._out_kw, self._drawn_share = self._rates(battery.discharging)
        self._leak_kw = self._by_level(lambda wh: battery.leakage.at(wh) * 3.6)
        reserve_kwh = inf if battery.sells_above_wh is None else battery.sells_above_wh / 1000
        # As the house sees them.
        self._room_kwh = (self.levels_kwh[-1] - self.levels_kwh) / self._stored_share
        self._content_kwh = (self.levels_kwh - self.levels_kwh[0]) / self._drawn_share
        self._for_sale_kwh, self._for_cars_kwh = (
            np.clip((self.levels_kwh - kwh) / self._drawn_share, 0.0, self._content_kwh)
            for kwh in (reserve_kwh, battery.feeds_cars_above_wh / 1000)
        )
        self._nudge = _NUDGE * max(float(np.abs(slots.import_per_kwh).max()), 0.01)

    def _by_level(self, value: Callable[[float], float]) -> _Array:
        return np.array([value(kwh * 1000) for kwh in self.levels_kwh])

    def _rates(self, function: FillLevelFunction[Behaviour]) -> tuple[_Array, _Array]:
        """Its power, and how much the level moves for each kWh of that."""
        power_w = self._by_level(lambda wh: abs(function.at(wh).power_w))
        filling_w = self._by_level(lambda wh: abs(function.at(wh).filling_rate) * 3600)
        return power_w / 1000, filling_w / power_w

    def last_costs(self) -> _Array:
        """In a future that lacks sun, what is left at the end spares import. In any other, it
        spares filling the battery again, with sun that can then be exported."""
        slots = self._slots
        bought, sold = (
            np.average(prices, weights=slots.hours)
            for prices in (slots.import_per_kwh, slots.export_per_kwh)
        )
        refilled = max(min(sold, slots.import_per_kwh.min()), 0.0) * self._room_kwh
        used = -max(bought - self._battery.wear_per_kwh, 0.0) * self._content_kwh
        lacks_sun = slots.hours @ (slots.surplus_kw + slots.cars_kw) < 0
        return np.where(lacks_sun[:, None], used, refilled)

    def choices(self, slot: int) -> tuple[_Array, _Array]:
        """The energy that each choice takes, and that it gives. The first leaves it alone."""
        battery, slots, hours = self._battery, self._slots, self._slots.hours[slot]
        surplus_kw = slots.surplus_kw[slot][:, None]
        out_kw = np.minimum(self._out_kw, slots.out_kw[slot][:, None])
        sun = np.minimum(np.clip(surplus_kw, 0.0, self._in_kw) * hours, self._room_kwh)
        # While cars lack power, it gives only what they may have, and is otherwise held.
        has_cars = slots.cars_kw[slot][:, None] > 0
        usable_kwh = np.where(has_cars, self._for_cars_kwh, self._content_kwh)
        cover = np.minimum(np.clip(-surplus_kw, 0.0, out_kw) * hours, usable_kwh)
        nothing = np.zeros_like(sun)
        choices = [(sun, cover)]
        if battery.holds:
            choices.append((sun, nothing))
        if battery.buys:
            in_kw = self._fitting(self._in_kw, slots.in_kw[slot])
            for part in _PARTS:
                most = np.minimum(in_kw * hours * part + sun * (1 - part), self._room_kwh)
                choices.append((np.maximum(most, sun), nothing))
        if battery.sells_above_wh is not None:
            room_kw = np.minimum(slots.feed_in_kw - surplus_kw, battery.most_sale_w / 1000)
            sold_kw = self._fitting(out_kw, room_kw)
            for_sale_kwh = np.minimum(self._for_sale_kwh, usable_kwh)
            for part in _PARTS:
                sold = np.minimum(sold_kw * hours * part, for_sale_kwh)
                # A sale that ends early leaves the rest of the slot to the house and the sun.
                rest = 1 - sold / np.maximum(sold_kw * hours, 1e-9)
                given = np.minimum(sold + cover * rest, usable_kwh)
                choices.append((nothing if battery.modulates else sun * rest, given))
            if battery.modulates:
                choices.append((nothing, cover))
            elif battery.sells_to_empty:
                choices[-1] = (np.where(self._content_kwh > sold + 1e-9, sun * rest, 0.0), given)
        taken, given = zip(*choices, strict=True)
        return np.stack(taken, axis=1), np.stack(given, axis=1)

    def _fitting(self, full_kw: _Array, room_kw: _Array) -> _Array:
        if self._battery.modulates:
            return np.clip(room_kw, 0.0, full_kw)
        return np.where(full_kw <= room_kw, full_kw, 0.0)

    def outcomes(self, slot: int) -> tuple[_Array, _Array, _Array]:
        """For each choice: its cost, the step of the level that it ends on, and its power."""
        slots, hours = self._slots, self._slots.hours[slot]
        taken, given = self.choices(slot)
        net = taken - given
        grid = np.maximum(
            net - slots.surplus_kw[slot][:, None, None] * hours, -slots.feed_in_kw * hours
        )
        price = np.where(grid > 0, slots.import_per_kwh[slot], slots.export_per_kwh[slot])
        cost = grid * price + given * self._battery.wear_per_kwh
        cost += self._nudge * np.abs(net - net[:, :1])
        moved = taken * self._stored_share - given * self._drawn_share - self._leak_kw * hours
        ends = np.clip(np.arange(_STEPS + 1) + moved / self.step_kwh, 0, _STEPS)
        return cost, ends, net / hours


def _looked_up(costs: _Array, steps: _Array) -> _Array:
    """Each future's costs, between the steps of the level."""
    offsets = (np.arange(len(costs)) * (_STEPS + 1))[:, None, None]
    below = np.minimum(steps.astype(np.intp), _STEPS - 1)
    low, high = costs.take(below + offsets), costs.take(below + offsets + 1)
    return np.asarray(low + (high - low) * (steps - below))


def _plan(battery: Storage, slots: _Slots) -> tuple[Worth, list[float], list[float]]:
    model, count = _Model(battery, slots), len(slots.hours)
    to_come = model.last_costs()
    slopes, usual = [], []
    for slot in reversed(range(count)):
        if slot < _KEPT_SLOTS:
            slopes.append((-np.diff(to_come.mean(axis=0)) / model.step_kwh).tolist())
        cost, ends, power_kw = model.outcomes(slot)
        total = cost + _looked_up(to_come, ends)
        best = total[0].argmin(axis=0), np.arange(_STEPS + 1)
        usual.append((ends[0][best] - best[1], power_kw[0][best]))
        to_come = total.min(axis=1)
    step, powers_w = (battery.level_wh / 1000 - model.levels_kwh[0]) / model.step_kwh, []
    steps = [step]
    for moved, power_kw in reversed(usual):
        nearest = min(max(round(step), 0), _STEPS)
        step = min(max(step + moved[nearest], 0), _STEPS)
        steps.append(step)
        powers_w.append(round(1000 * float(power_kw[nearest]), 1))
    worth = Worth(
        lowest_wh=1000 * float(model.levels_kwh[0]),
        step_wh=1000 * model.step_kwh,
        per_kwh=slopes[::-1],
    )
    return worth, powers_w, [worth.lowest_wh + float(step) * worth.step_wh for step in steps]


def _futures_kw(forecast: Sequence[Uncertain], side: int) -> _Array:
    ends_w = np.array([[getattr(item, f[side]) for f in _FUTURES] for item in forecast])
    return np.asarray((ends_w[:, :1] + _LASTING_SHARES[side] * (ends_w - ends_w[:, :1])) / 1000)


def _slots_for(battery: Storage, schedule: Schedule) -> _Slots:
    problem, nothing = schedule.problem, np.zeros(len(schedule.import_w))
    cars_kw, loads_kw = (
        sum((np.array(schedule.power_w[item.id]) for item in items), nothing)[:, None] / 1000
        for items in (problem.cars, problem.loads)
    )
    sun_kw = _futures_kw(problem.sun, 0)
    surplus_kw = sun_kw - _futures_kw(problem.house, 1) - loads_kw
    surplus_kw -= cars_kw
    export_per_kwh = np.array(problem.export_per_kwh)
    return _Slots(
        hours=np.diff(problem.bounds_s) / 3600,
        import_per_kwh=np.array(problem.import_per_kwh),
        export_per_kwh=np.maximum(export_per_kwh, 0.0) if problem.curtails else export_per_kwh,
        surplus_kw=surplus_kw * battery.share,
        cars_kw=np.clip(-surplus_kw, 0.0, cars_kw),
        in_kw=np.array(schedule.room_w(battery.uses)) * battery.share / 1000,
        out_kw=np.maximum(battery.ac_limit_w / 1000 - sun_kw, 0.0),
        feed_in_kw=problem.feed_in_limit_w * battery.share / 1000,
    )


def with_batteries(schedule: Schedule) -> Schedule:
    """Plan each battery with what the cars and the loads leave."""
    worth, power_w, bought_w = {}, dict(schedule.power_w), dict(schedule.bought_w)
    level_wh = {}
    for battery in schedule.problem.batteries:
        key, slots = battery.id, _slots_for(battery, schedule)
        worth[key], power_w[key], level_wh[key] = _plan(battery, slots)
        sun_w = 1000 * np.maximum(slots.surplus_kw[:, 0], 0.0)
        bought_w[key] = np.maximum(np.array(power_w[key]) - sun_w, 0.0).round().tolist()
    return replace(schedule, worth=worth, power_w=power_w, bought_w=bought_w, level_wh=level_wh)
