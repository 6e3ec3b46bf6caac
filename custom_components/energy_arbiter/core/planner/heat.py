"""Works out up to which price filling a tank pays, by dynamic programming. This blocks.

As for a battery, the cost of all that is still to come is found for every level, in several
futures. A tank also runs by itself when it gets low, takes sun as it comes, and minds starts.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .problem import HeatWorth, Schedule, Tank

_STEPS = 60
# How far below the level at which it starts by itself a bath may take it.
_BELOW_SHARE = 0.5
# A tank holds less than a day's heat, so it looks no further ahead than this many slots.
_SLOTS, _KEPT_SLOTS, _SLOT_H = 112, 8, 0.25
# The sun's part of the forecast and whether the day is hungry. The usual future comes first.
_FUTURES = tuple(product(("mean", "low_68", "high_68"), (0, 1)))
# A bath is over before heating can help. In each future, an hour's use falls into this quarter.
_DRAWN_IN = (1, 0, 3, 2, 2, 1)
# A start that we cause costs as much as running for this long, at the usual price.
_START_H = 0.1
# Being short of comfort for an hour costs this many times the heat that is lacking.
_DISCOMFORT = 8.0
# How much more it leaks when it is full than at its comfort limit.
_LEAK_RISE = 0.4

type _Array = NDArray[np.float64]


class _Slots(NamedTuple):
    """By slot, or by slot and future."""

    hours: _Array
    import_per_kwh: _Array
    export_per_kwh: _Array
    sun_kw: _Array
    use_per_h: _Array
    fits: NDArray[np.bool_]


class _Outcome(NamedTuple):
    """By future, whether it was running, and level."""

    kwh: _Array
    share: _Array
    runs: NDArray[np.bool_]


class _Model:
    """In kW, kWh, hours and shares of the tank."""

    def __init__(self, tank: Tank, slots: _Slots) -> None:
        self._tank, self._slots, band = tank, slots, tank.band
        self.shares = np.linspace(min(band.starts_at, 0.0) - _BELOW_SHARE, 1.0, _STEPS + 1)
        self.step = float(self.shares[1] - self.shares[0])
        self.full_kw = tank.steps_w[-1] / 1000
        height = np.clip(self.shares, 0.0, 1.0) - 0.5
        self._per_kwh = tank.share_per_kwh / (1 + band.efficiency_fall * height)
        self._leak_per_h = tank.leak_per_h * (1 + _LEAK_RISE * height)
        self._usual_price = max(float(np.abs(slots.import_per_kwh).mean()), 0.01)
        was_running = np.array([[False], [True]])
        self._by_itself = (self.shares <= band.starts_at) | (
            was_running & (self.shares < band.stops_at)
        )
        self.may_start = was_running | (self.shares < band.restarts_below) | self._by_itself
        start_cost = _START_H * self.full_kw * self._usual_price
        self.start_costs = np.where(was_running | self._by_itself, 0.0, start_cost)
        self._offsets = (np.arange(len(_FUTURES)) * 2 * (_STEPS + 1))[:, None, None]

    def last_costs(self) -> _Array:
        """What is left at the end spares filling it at the best time."""
        price = max(
            min(self._price(n, self.full_kw).mean() for n in range(len(self._slots.hours))), 0
        )
        costs = -np.cumsum(self.step / self._per_kwh) * price
        return np.broadcast_to(costs, (len(_FUTURES), 2, _STEPS + 1)).copy()

    def _price(self, slot: int, power_kw: float) -> _Array:
        slots = self._slots
        bought, sold = slots.import_per_kwh[slot], slots.export_per_kwh[slot]
        on_sun = np.clip(slots.sun_kw[slot] / power_kw, 0.0, 1.0)
        return np.asarray(bought + on_sun * (min(sold, bought) - bought))[:, None, None]

    def outcome(
        self, slot: int, hours: float, kw: _Array | float, up_to: _Array | float
    ) -> _Outcome:
        loss = (self._leak_per_h + self._slots.use_per_h[slot][:, None, None]) * hours
        needed_kwh = np.maximum(up_to - self.shares + loss, 0.0) / self._per_kwh
        kwh = np.minimum(kw * hours, needed_kwh) * np.ones((2, 1))
        return _Outcome(
            kwh, self.shares + kwh * self._per_kwh - loss, (kwh > 0) & (kwh < needed_kwh)
        )

    def left_alone(self, slot: int) -> tuple[_Outcome, _Array]:
        """With the cost of its energy."""
        slots, steps_kw = self._slots, np.array((0.0, *self._tank.steps_w)) / 1000
        fitting = np.searchsorted(steps_kw, slots.sun_kw[slot], side="right") - 1
        sun_kw = steps_kw[np.maximum(fitting, 0)][:, None, None] * self.may_start
        kw = np.where(self._by_itself, self.full_kw, sun_kw)
        up_to = np.where(sun_kw >= kw, 1.0, self._tank.band.stops_at)
        outcome = self.outcome(slot, slots.hours[slot], kw, up_to)
        sold = min(slots.export_per_kwh[slot], slots.import_per_kwh[slot])
        return outcome, outcome.kwh * np.where(
            self._by_itself, self._price(slot, self.full_kw), sold
        )

    def filled(self, slot: int) -> tuple[_Outcome, _Array]:
        outcome = self.outcome(slot, self._slots.hours[slot], self.full_kw, 1.0)
        cost = outcome.kwh * self._price(slot, self.full_kw) + self.start_costs
        return outcome, np.where(self.may_start & self._slots.fits[slot], cost, np.inf)

    def after(self, outcome: _Outcome, to_come: _Array, hours: float) -> _Array:
        """What an outcome costs in comfort, and from then on."""
        place = (outcome.share - self.shares[0]) / self.step
        below = np.clip(place.astype(np.intp), 0, _STEPS - 1)
        index = self._offsets + outcome.runs * (_STEPS + 1) + below
        low, high = to_come.take(index), to_come.take(index + 1)
        cost = low + (high - low) * (place - below)
        if (comfort := self._tank.band.comfort) is not None:
            # What it lacks only because it starts a slot too late is none of the plan's business.
            lacking = np.maximum(comfort - self.step - outcome.share, 0.0)
            cost += _DISCOMFORT * hours * self._usual_price * lacking / self._tank.share_per_kwh
        return np.asarray(cost)

    def limit_prices(self, slot: int, to_come: _Array) -> tuple[list[float], list[float]]:
        """For a whole quarter hour, however little of this one is left."""
        rests, runs = (self.outcome(slot, _SLOT_H, kw, 1.0) for kw in (0.0, self.full_kw))
        spared = self.after(rests, to_come, _SLOT_H) - self.after(runs, to_come, _SLOT_H)
        prices = (spared - self.start_costs).mean(axis=0) / np.maximum(runs.kwh.mean(axis=0), 1e-6)
        return prices[0].tolist(), prices[1].tolist()


def _plan(tank: Tank, slots: _Slots) -> tuple[HeatWorth, list[float], list[float]]:
    """Its worth, and in the usual future its power and the part of that which the plan buys."""
    model = _Model(tank, slots)
    to_come, prices, usual = model.last_costs(), [], []
    for slot in reversed(range(len(slots.hours))):
        if slot < _KEPT_SLOTS:
            prices.append(model.limit_prices(slot, to_come))
        (alone, alone_cost), (filled, filled_cost) = model.left_alone(slot), model.filled(slot)
        alone_cost = alone_cost + model.after(alone, to_come, slots.hours[slot])
        filled_cost = filled_cost + model.after(filled, to_come, slots.hours[slot])
        usual.append((alone, filled, filled_cost[0] < alone_cost[0] - 1e-9))
        to_come = np.minimum(alone_cost, filled_cost)
    share, runs, powers_w, bought_w = tank.share, tank.is_running, [], []
    for slot, (alone, filled, fills) in enumerate(reversed(usual)):
        nearest = min(max(round((share - model.shares[0]) / model.step), 0), _STEPS)
        is_planned = bool(fills[int(runs), nearest])
        kwh, end, goes_on = (
            part[0, int(runs), nearest] for part in (filled if is_planned else alone)
        )
        share, runs = share + end - model.shares[nearest], bool(goes_on)
        powers_w.append(round(1000 * float(kwh / slots.hours[slot]), 1))
        sun_w = 1000 * max(float(slots.sun_kw[slot][0]), 0.0)
        bought_w.append(round(max(powers_w[-1] - sun_w, 0.0)) * float(is_planned))
    worth = HeatWorth(
        lowest_share=float(model.shares[0]), step_share=model.step, per_kwh=prices[::-1]
    )
    return worth, powers_w, bought_w


def _slots_for(tank: Tank, schedule: Schedule) -> _Slots:
    problem, count = schedule.problem, min(len(schedule.import_w), _SLOTS)
    others = [powers_w[:count] for key, powers_w in schedule.power_w.items() if key != tank.id]
    taken_w = np.sum([[load.mean for load in problem.house[:count]], *others], axis=0)
    sun_w = np.array([[getattr(sun, side) for side, _ in _FUTURES] for sun in problem.sun[:count]])
    use_per_h = np.array([[use[n] for _, n in _FUTURES] for use in tank.use_per_h[:count]])
    quarters = np.array(problem.bounds_s[:count]) % 3600 // 900
    sold = np.array(problem.export_per_kwh[:count])
    return _Slots(
        hours=np.diff(problem.bounds_s)[:count] / 3600,
        import_per_kwh=np.array(problem.import_per_kwh[:count]),
        export_per_kwh=np.maximum(sold, 0.0) if problem.curtails else sold,
        sun_kw=(sun_w - taken_w[:, None] - tank.outranked_w) / 1000,
        use_per_h=4 * use_per_h * (quarters[:, None] == np.array(_DRAWN_IN)),
        fits=np.array(schedule.room_w(tank.uses)[:count]) >= tank.steps_w[0],
    )


def with_tanks(schedule: Schedule) -> Schedule:
    """Plan each tank with what the cars, the run times and the tanks before it leave."""
    for tank in schedule.problem.tanks:
        worth, powers_w, bought_w = _plan(tank, _slots_for(tank, schedule))
        rest = [0.0] * (len(schedule.import_w) - len(powers_w))
        has_quota = tank.id in schedule.power_w
        schedule = replace(
            schedule,
            heat_worth={**schedule.heat_worth, tank.id: worth},
            power_w={tank.id: powers_w + rest, **schedule.power_w},
            bought_w={**schedule.bought_w, **({} if has_quota else {tank.id: bought_w + rest})},
        )
    return schedule
