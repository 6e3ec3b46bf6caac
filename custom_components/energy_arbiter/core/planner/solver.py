"""Plans all cars and run times together with HiGHS, then tanks, then batteries. This blocks."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import inf

import highspy

from .heat import with_tanks
from .problem import CarNeed, Problem, Quota, Run, Schedule, SolverError, Uses
from .worth import with_batteries

TIME_LIMIT_S = 10.0
# In multiples of the dearest price: a missed kWh, and one charged in the last minutes.
_SHORTFALL, _LAST_MINUTES = 1000.0, 3.0
# Settles ties between slots, for each hour, and is too small to outweigh a real difference.
_NUDGE = 1e-5
# A run may reach this far into a slot that was not planned for it.
_SLACK_S = 60.0

type _Terms = list[tuple[int, float]]


class Model:
    """A sparse programme in kW, hours and the currency."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._whole: list[int] = []
        self._rows: list[tuple[_Terms, float, float]] = []

    def variable(
        self, cost: float, upper: float, lower: float = 0.0, *, whole: bool = False
    ) -> int:
        if whole:
            self._whole.append(len(self.costs))
        self.costs.append(cost)
        self._lower.append(lower)
        self._upper.append(upper)
        return len(self.costs) - 1

    def require(self, terms: Iterable[tuple[int, float]], lower: float, upper: float) -> None:
        self._rows.append((list(terms), lower, upper))

    def solve(self, time_limit_s: float) -> list[float]:
        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = len(self.costs), len(self._rows)
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = self.costs, self._lower, self._upper
        lp.row_lower_ = [lower for _, lower, _ in self._rows]
        lp.row_upper_ = [upper for _, _, upper in self._rows]
        starts, terms = [0], []
        for row, _, _ in self._rows:
            terms += row
            starts.append(len(terms))
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_ = starts
        lp.a_matrix_.index_ = [index for index, _ in terms]
        lp.a_matrix_.value_ = [value for _, value in terms]
        if self._whole:
            kinds, whole = highspy.HighsVarType, set(self._whole)
            lp.integrality_ = [
                kinds.kInteger if n in whole else kinds.kContinuous for n in range(lp.num_col_)
            ]
        solver = highspy.Highs()  # type: ignore[no-untyped-call]
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 1)
        solver.setOptionValue("time_limit", time_limit_s)
        solver.setOptionValue("mip_rel_gap", 0.0)
        solver.passModel(lp)
        solver.run()
        status = solver.getModelStatus()
        feasible = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        if status != highspy.HighsModelStatus.kOptimal and not (self._whole and feasible):
            raise SolverError(solver.modelStatusToString(status))
        return list(solver.getSolution().col_value)


class _Builder:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, Model()
        self.slots = list(pairwise(problem.bounds_s))
        self.hours = [(end_s - start_s) / 3600 for start_s, end_s in self.slots]
        self._dearest = max(*map(abs, problem.import_per_kwh), 0.01)
        # For each device and slot, the variables that make up its power.
        devices: list[CarNeed | Run | Quota] = [*problem.cars, *problem.runs, *problem.quotas]
        self.power: dict[str, list[_Terms]] = {
            item.id: [[] for _ in self.slots] for item in devices
        }
        self._limited: dict[tuple[str, int], _Terms] = defaultdict(list)
        self._least_imports: dict[int, _Terms] = defaultdict(list)
        self.shortfalls: dict[str, int] = {}

    def _nudge(self, slot: int, *, late: bool) -> float:
        ahead_h = (self.slots[slot][0] - self.problem.bounds_s[0]) / 3600
        return self._dearest * _NUDGE * (-ahead_h if late else ahead_h)

    def _draws(self, device_id: str, uses: Uses, slot: int, variable: int, kw: float) -> None:
        self.power[device_id][slot].append((variable, kw))
        for key, per_watt in uses:
            if key in self.problem.limits:
                self._limited[key, slot].append((variable, kw * 1000 * per_watt))

    def add_car(self, car: CarNeed) -> None:
        # Of two kWh that cannot both be met, the one that is due later is given up.
        urgency = 1 + 1 / (1 + (car.deadline_s - self.problem.bounds_s[0]) / 3600)
        shortfall = self.shortfalls[car.id] = self.model.variable(
            _SHORTFALL * self._dearest * urgency, inf
        )
        energy, unforced_wh = [(shortfall, 1.0)], car.energy_wh
        for slot, (_, end_s) in enumerate(self.slots):
            if end_s > car.deadline_s:
                break
            cost = self._nudge(slot, late=self.problem.prefers_late)
            if end_s > car.deadline_s - self.problem.margin_s:
                cost += _LAST_MINUTES * self._dearest
            limits = self.problem.limits
            fits = all(limits[key][slot] >= need - 1e-6 for key, need in car.least if key in limits)
            hours = self.hours[slot]
            firm_w = min(car.firm_w[slot], unforced_wh / hours) if car.firm_w and fits else 0.0
            unforced_wh = max(unforced_wh - firm_w * hours, 0.0)
            variable = self.model.variable(cost * hours, car.max_w / 1000 * fits, firm_w / 1000)
            self._draws(car.id, car.uses, slot, variable, 1.0)
            energy.append((variable, hours))
        self.model.require(energy, car.energy_wh / 1000, car.energy_wh / 1000)

    def add_run(self, run: Run) -> None:
        # Left out if no start fits the limits; the real-time loop then does what it can.
        skipped = self.model.variable(
            _SHORTFALL * self._dearest * run.power_w * run.duration_s / 3.6e6, 1.0
        )
        starts = [(skipped, 1.0)]
        for first, (start_s, _) in enumerate(self.slots):
            end_s = start_s + run.duration_s
            if start_s < run.earliest_s or (first and end_s > run.deadline_s):
                continue
            variable = self.model.variable(self._nudge(first, late=True), 1.0, whole=True)
            starts.append((variable, 1.0))
            for slot, (from_s, until_s) in enumerate(self.slots[first:], first):
                if from_s >= end_s:
                    break
                share = (min(until_s, end_s) - from_s) / (until_s - from_s)
                self._draws(run.id, run.uses, slot, variable, share * run.power_w / 1000)
        self.model.require(starts, 1.0, 1.0)

    def _stretches(self, quota: Quota) -> Iterator[range]:
        """The slots of each shortest run that it could make."""
        count = sum(end_s <= quota.deadline_s for _, end_s in self.slots)
        for first, (start_s, _) in enumerate(self.slots[:count]):
            least_s = 0.0 if quota.is_running and not first else quota.least_s - _SLACK_S
            last = max(bisect_left(self.problem.bounds_s, start_s + least_s), first + 1)
            if last <= count:
                yield range(first, last)

    def add_quota(self, quota: Quota) -> None:
        kw, problem, limits = quota.power_w / 1000, self.problem, self.problem.limits
        hours = [(self.model.variable(_SHORTFALL * self._dearest * kw, inf), 1.0)]
        for slots in self._stretches(quota):
            needs = [
                (limits[key], share * quota.power_w) for key, share in quota.uses if key in limits
            ]
            fits = quota.modulates or all(room[n] >= need for room, need in needs for n in slots)
            cost = sum(self._nudge(slot, late=True) * self.hours[slot] for slot in slots)
            duty = self.model.variable(cost, float(fits))
            hours.append((duty, sum(self.hours[slot] for slot in slots)))
            for slot in slots:
                self._draws(quota.id, quota.uses, slot, duty, kw)
                # While it runs, it imports what the sun that is left to it does not cover.
                lacking_kw = kw - max(problem.surplus_w[slot] - quota.outranked_w, 0.0) / 1000
                if lacking_kw > 0 and problem.surplus_w[slot] > 0:
                    self._least_imports[slot].append((duty, -lacking_kw))
        for terms in self.power[quota.id]:
            if len(terms) > 1:
                self.model.require(terms, 0.0, kw)
        self.model.require(hours, quota.duration_s / 3600, quota.duration_s / 3600)

    def add_grid(self) -> list[tuple[int, int]]:
        problem, flows = self.problem, []
        for (key, slot), terms in self._limited.items():
            self.model.require(terms, -inf, max(problem.limits[key][slot], 0.0))
        for slot, hours in enumerate(self.hours):
            price, surplus_kw = problem.import_per_kwh[slot], problem.surplus_w[slot] / 1000
            taken = self.model.variable(price * hours, inf)
            # Export that paid more than import would be bought and sold in the same moment.
            given = self.model.variable(
                -min(problem.export_per_kwh[slot], price) * hours, max(surplus_kw, 0.0)
            )
            devices = (term for slots in self.power.values() for term in slots[slot])
            self.model.require([*devices, (taken, -1.0), (given, 1.0)], surplus_kw, surplus_kw)
            if terms := self._least_imports[slot]:
                self.model.require([*terms, (taken, 1.0)], 0.0, inf)
            flows.append((taken, given))
        return flows


def solve(problem: Problem, time_limit_s: float = TIME_LIMIT_S) -> Schedule:
    builder = _Builder(problem)
    for car in problem.cars:
        builder.add_car(car)
    for run in problem.runs:
        builder.add_run(run)
    for quota in problem.quotas:
        builder.add_quota(quota)
    flows = builder.add_grid()
    values, costs = builder.model.solve(time_limit_s), builder.model.costs
    schedule = Schedule(
        problem=problem,
        power_w={
            key: [
                round(1000 * sum(values[index] * kw for index, kw in terms), 1) for terms in slots
            ]
            for key, slots in builder.power.items()
        },
        import_w=[1000 * max(values[taken] - values[given], 0.0) for taken, given in flows],
        shortfall_wh={key: 1000 * values[index] for key, index in builder.shortfalls.items()},
        cost=sum(values[index] * costs[index] for flow in flows for index in flow),
    )
    return with_batteries(with_tanks(schedule))
