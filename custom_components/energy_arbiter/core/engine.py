"""The pipeline's one entry point: readings in, a decision out."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from math import inf
from typing import Any

from .arbiter.arbiter import Arbiter, Rules
from .arbiter.board import Limit
from .arbiter.clearing import UNLIMITED_SITE, CircuitNode, Supply
from .arbiter.moves import Kind
from .arbiter.offer import Grant, Offer
from .arbiter.switching import Wait
from .config import BatteryConfig, ChargePointConfig, DeviceConfig, LoadConfig, SiteConfig
from .decision import Command, Decision, Outcome
from .flex.messages import Cause, Message
from .limits.capacity import QuarterHours
from .limits.consumers import consumers_of
from .limits.limits import Limits
from .loads.batteries import Batteries
from .loads.battery import Battery
from .loads.bidders import Bidders
from .loads.charge_point import ChargePoint
from .loads.controller import Controller, Draw
from .loads.load import Load
from .loads.vehicles import Vehicles
from .loads.writes import share_write_counts
from .metering.curtailment import Trials
from .metering.surplus import SurplusMeter
from .planner.planning import Planning
from .planner.problem import Problem as PlanningProblem
from .readings import BatteryReading, Problem, Readings, Sample
from .reasons import Reason, Why
from .sessions import Rates, Sessions

_CONTROLLERS: Mapping[type[DeviceConfig], type[Controller[Any, Any]]] = {
    ChargePointConfig: ChargePoint,
    BatteryConfig: Battery,
    LoadConfig: Load,
}
# A longer gap between cycles is a pause or a clock change, and does not count towards delays.
_LONGEST_CYCLE_GAP_S = 30.0


class Engine:
    def __init__(self, config: SiteConfig) -> None:
        self.controllers: dict[str, Controller[Any, Any]] = {}
        self.bidders = Bidders()
        self.limits = Limits()
        self.vehicles = Vehicles()
        self.planning = Planning()
        self.sessions = Sessions()
        self._trials = Trials()
        self._arbiter = Arbiter()
        self._meter = SurplusMeter()
        self._measured: set[str] = set()
        self._cycled_at_s: float | None = None
        self._raised_at_s = -inf
        self._meter_lost = False
        self.configure(config)

    def configure(self, config: SiteConfig) -> None:
        """Apply new settings. What is running and what was learned stays."""
        self.config = config
        # The owner's settings by id. A controller's may be narrowed by its vehicle.
        self.settings: dict[str, Any] = {item.id: item for item in config.devices}
        self.settings |= {item.id: item for item in config.vehicles}
        self.vehicles.configure(config.vehicles)
        known, self.controllers = self.controllers, {}
        for device in sorted(config.devices, key=lambda device: device.id):
            if isinstance(device, ChargePointConfig) and (vehicle := self.vehicles.at(device.id)):
                device = vehicle.narrow(device)
            if controller := known.get(device.id):
                controller.configure(device, config)
            self.controllers[device.id] = controller or _CONTROLLERS[type(device)](device, config)
        self.limits.configure(config)
        everyone = self.controllers.values()
        share_write_counts((item.config.write_group, item.writes) for item in everyone)
        self._batteries = Batteries(item for item in everyone if isinstance(item, Battery))
        self._cars = {item.config.id: item for item in everyone if isinstance(item, ChargePoint)}

    def cycle(self, now_s: float, readings: Readings) -> Decision:
        elapsed_s = self._elapsed_s(now_s)
        pv_w = self._pv_w(readings)
        self._batteries.note_pv(readings.pv_w, pv_w)
        draws = self._observe(now_s, readings)
        grid = _grid_sample(readings)
        if readings.curtailed:
            # The inverter evens out our steps, so the meter will never show them.
            self._meter.lag.forget_step()
        surplus_w = self._measure(now_s, grid, draws)
        house_w = self._house_w(pv_w, surplus_w)
        self._plan(now_s, readings, surplus_w, draws)
        self.planning.outlook.house.add(
            now_s, self._load_w(house_w, surplus_w), elapsed_s, self.config.zone
        )
        offers = [offer for item in self.controllers.values() if (offer := item.offer(now_s))]
        offers += self.bidders.offers()

        limits, circuits = self._limits(now_s, readings, surplus_w, draws, offers)

        meter, price = self._meter, None
        blind_s = now_s - meter.problem_since_s
        self._meter_lost = surplus_w is None and blind_s >= self.config.meter_timeout_s
        if surplus_w is None:
            grants = self._hold(offers, limits, self.config.meter_timeout_s - blind_s)
        else:
            supply = self._supply(now_s, readings, surplus_w, pv_w, draws, offers, limits)
            supply = supply._replace(circuits=circuits)
            rules = self._rules(grid)
            grants, clearing = self._arbiter.arbitrate(offers, supply, limits, rules, elapsed_s)
            price = clearing.price
            # In a trial, the batteries leave the house to the throttled PV.
            self._share_demand(now_s, max(surplus_w, self._trials.offered_w), draws)

        commands, outcomes = self._act(now_s, grants)
        raw = readings.grid_w
        return Decision(
            at_s=now_s,
            commands=commands,
            devices=outcomes,
            shares=self.bidders.answer(now_s, grants, price) if self.bidders else (),
            grid_w=raw.value if isinstance(raw, Sample) and not meter.problem else None,
            inverters_w={key: sample.value for key, sample in readings.pv_w.items()},
            pv_w=pv_w,
            house_w=house_w,
            surplus_w=surplus_w,
            price=price,
            phase_loads_a=self.limits.fuses.loads_a,
            assumed_circuits=self.limits.fuses.assumed,
            grid_limit_w=self.limits.operator_w,
            month_peak_w=self.limits.quarter_hours.month_peak_w
            if self.config.capacity_limit_w
            else None,
            meter_problem=meter.problem,
            meter_lost=self._meter_lost,
        )

    def _observe(self, now_s: float, readings: Readings) -> dict[str, Draw]:
        draws = self.bidders.observe(now_s) if self.bidders else {}
        for key, controller in self.controllers.items():
            if draw := controller.observe(now_s, readings.devices.get(key)):
                draws[key] = draw
            trouble = Cause.DEVICE_FAILED if controller.writes.failures else None
            controller.manager.advance(now_s, self.refusal or trouble)
        return draws

    @property
    def refusal(self) -> Cause | None:
        """Why no allocation can be carried out now."""
        if self.config.watch_only:
            return Cause.WATCH_ONLY
        return Cause.METER_LOST if self._meter_lost else None

    def _plan(
        self, now_s: float, readings: Readings, surplus_w: float | None, draws: Mapping[str, Draw]
    ) -> None:
        if self.vehicles.all and self.vehicles.update(now_s, self._cars, readings.vehicles):
            self.configure(self.config)
        self.guide(now_s)
        outlook, solar_share = self.planning.outlook, None
        if surplus_w is not None:
            taken_w = sum(max(draw.most_w, 0.0) for draw in draws.values())
            solar_share = (
                min(max(surplus_w, 0.0) / taken_w, 1.0) if taken_w else float(surplus_w > 0)
            )
        rates = Rates(solar_share, outlook.import_prices.at(now_s), outlook.export_prices.at(now_s))
        self.sessions.count(now_s, self._cars, self.vehicles.matches, rates)

    def guide(self, now_s: float) -> None:
        self.planning.guide(now_s, self.config, self.controllers, self.vehicles)

    def next_problem(self, now_s: float) -> PlanningProblem | None:
        """Something for the optimiser, which the caller runs outside the cycle."""
        return self.planning.next_problem(now_s, self.config, self.controllers, self.limits)

    def _load_w(self, house_w: float | None, surplus_w: float | None) -> float | None:
        """With no inverter, what is imported is the house."""
        return house_w if self.config.inverters or surplus_w is None else max(-surplus_w, 0.0)

    def _limits(
        self,
        now_s: float,
        readings: Readings,
        surplus_w: float | None,
        draws: Mapping[str, Draw],
        offers: Sequence[Offer],
    ) -> tuple[dict[str, Limit], Sequence[CircuitNode]]:
        battery_w = self._batteries.self_regulation(now_s).power_w
        if not self.limits.observe(
            now_s, readings, surplus_w, battery_w, steady=self._meter.is_steady(now_s)
        ):
            return {}, UNLIMITED_SITE
        consumers = list(consumers_of(self.controllers, draws, offers))
        return self.limits.build(now_s, readings, consumers, offers, self._meter.lag)

    def _supply(
        self,
        now_s: float,
        readings: Readings,
        surplus_w: float,
        pv_w: float | None,
        draws: Mapping[str, Draw],
        offers: list[Offer],
        limits: dict[str, Limit],
    ) -> Supply:
        held_w = sum(draw.booked_w - draw.unused_w for draw in draws.values())
        shared_w = self._meter.cap_by_pv(now_s, surplus_w, pv_w, held_w)
        shared_w += sum(draw.unused_w for draw in draws.values())
        grid_w = readings.grid_w.value if isinstance(readings.grid_w, Sample) else 0.0
        self._trials.update(now_s, offers, grid_w, curtailed=readings.curtailed)
        shared_w = max(shared_w, self._trials.offered_w + (self.config.feed_in_limit_w or 0.0))
        if self._batteries.all:
            cars = [offer for offer in offers if offer.id in self._cars]
            others = [offer for offer in offers if offer.id not in self._cars]
            shared_w += self._batteries.support_w(shared_w, cars, others, limits)
        # An owner who fixes the corridor wants the export in it now, not soon.
        # While curtailed, the surplus only mirrors our own steps.
        blunt = self.config.corridor or readings.curtailed
        trend_w_per_s = 0.0 if blunt else self._meter.trend.w_per_s(now_s)
        claims = self._batteries.claims(-grid_w)
        return Supply(shared_w, self.config.feed_in_limit_w, claims, trend_w_per_s)

    def _share_demand(self, now_s: float, surplus_w: float, draws: Mapping[str, Draw]) -> None:
        if not self._batteries.all:
            return
        batteries = {battery.config.id for battery in self._batteries.all}
        cars_w = sum(draws[key].most_w for key in self._cars.keys() & draws.keys())
        loads_w = sum(draws[key].least_w for key in draws.keys() - self._cars.keys() - batteries)
        self._batteries.share_demand(now_s, surplus_w - loads_w, cars_w)

    def _act(
        self, now_s: float, grants: Mapping[str, Grant]
    ) -> tuple[list[Command], dict[str, Outcome]]:
        commands, outcomes = [], {}
        for key, controller in self.controllers.items():
            controller.meter_works = self._meter.problem is None
            unseen, writes = controller.manager.update is None, controller.writes
            in_doubt = unseen or bool(writes.failures or writes.repeats)
            writes.is_urgent = in_doubt and self.limits.fuses.is_overloaded(
                controller.config.circuit
            )
            controller.may_overload = unseen and writes.is_urgent
            command = controller.act(now_s, grants.get(key))
            if command and (command.hands_back or not self.config.watch_only):
                commands.append(command)
            outcomes[key] = controller.outcome(now_s, grants.get(key))
        commands.sort(key=lambda command: not command.lowers)
        if commands and not commands[-1].lowers:
            self._raised_at_s = now_s
        return commands, outcomes

    def _house_w(self, pv_w: float | None, surplus_w: float | None) -> float | None:
        if pv_w is None or surplus_w is None or not all(b.reading for b in self._batteries.all):
            return None
        return max(pv_w - surplus_w, 0.0)

    def take_messages(self) -> list[Message]:
        """What the resource managers have sent since the last call."""
        messages: list[Message] = []
        for controller in self.controllers.values():
            messages += controller.manager.outbox
            controller.manager.outbox.clear()
        return messages

    def note_result(self, device_id: str, *, succeeded: bool) -> None:
        """Hear from a driver whether its command went through."""
        if controller := self.controllers.get(device_id):
            controller.note_result(succeeded=succeeded)

    def _elapsed_s(self, now_s: float) -> float:
        elapsed_s = 0.0 if self._cycled_at_s is None else now_s - self._cycled_at_s
        self._cycled_at_s = now_s
        if elapsed_s < 0:
            self._meter = SurplusMeter()
            self._raised_at_s = -inf
        return elapsed_s if 0 <= elapsed_s <= _LONGEST_CYCLE_GAP_S else 0.0

    def _pv_w(self, readings: Readings) -> float | None:
        """The sum is known only if every part is."""
        inverters = self.config.inverters
        if not inverters or any(inverter.id not in readings.pv_w for inverter in inverters):
            return None
        return sum(readings.pv_w[inverter.id].value for inverter in inverters)

    def _measure(
        self, now_s: float, grid: Sample | Problem, draws: Mapping[str, Draw]
    ) -> float | None:
        if draws.keys() != self._measured:
            self._measured = set(draws)
            self.limits.fuses.restart(self._meter.lag.shown_by_s(now_s))
            self._meter.restart()
        least_w = most_w = 0.0
        for draw in draws.values():
            least_w += draw.least_w
            most_w += draw.most_w
        batteries, stale_after_s = self._batteries.self_regulation(now_s), self.config.stale_after_s
        return self._meter.update(now_s, grid, (least_w, most_w), batteries, stale_after_s)

    def _rules(self, grid: Sample | Problem) -> Rules:
        newer_than_last_raise = isinstance(grid, Sample) and grid.at_s > self._raised_at_s
        # What a car took beyond the surplus would come from a battery, not from the grid.
        return Rules(self.config.corridor, not self._batteries.all, newer_than_last_raise)

    def _hold(
        self, offers: list[Offer], limits: Mapping[str, Limit], remaining_s: float
    ) -> dict[str, Grant]:
        """Without a grid reading nothing rises, and after the time-out all falls to safety."""
        reason = Reason(Why.METER_LOST_HOLDING, {"remaining_s": remaining_s})
        if self._meter_lost:
            reason = Reason(Why.METER_LOST_SAFE)
            self._batteries.lose_meter()
        wanted_w = {
            offer.id: controller.blind_power_w(offer, timed_out=self._meter_lost)
            if (controller := self.controllers.get(offer.id))
            else offer.power_w * (not self._meter_lost)
            for offer in offers
        }
        return self._arbiter.hold(offers, wanted_w, limits, reason)

    def snapshot(self) -> dict[str, Any]:
        """The counters and timers that have to survive a restart, as JSON."""
        return {
            "devices": {key: item.snapshot() for key, item in self.controllers.items()},
            "quarter_hours": asdict(self.limits.quarter_hours),
            "vehicles": self.vehicles.snapshot(),
            "goals": self.planning.goals.snapshot(),
            "house_history": self.planning.outlook.house.snapshot(),
            "sessions": self.sessions.snapshot(),
            "bids": self.bidders.snapshot(),
            "meter_lags_s": list(self._meter.lag.observed_s),
            "waits": [
                [key, kind, wait.seconds, wait.lost_wh]
                for (key, kind), wait in self._arbiter.switching.waits.items()
            ],
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        for key, controller in self.controllers.items():
            if key in state["devices"]:
                controller.restore(state["devices"][key])
        self.limits.quarter_hours = QuarterHours(**state["quarter_hours"])
        self.vehicles.restore(state["vehicles"])
        self.planning.goals.restore(state["goals"])
        self.planning.outlook.house.restore(state["house_history"])
        self.sessions.restore(state["sessions"])
        self.bidders.restore(state["bids"])
        self._meter.lag.observed_s.extend(state["meter_lags_s"])
        self._arbiter.switching.waits = {
            (key, Kind(kind)): Wait(seconds, lost_wh)
            for key, kind, seconds, lost_wh in state["waits"]
        }


def _grid_sample(readings: Readings) -> Sample | Problem:
    """A quiet sensor's value still holds while its meter shows other signs of life."""
    grid = readings.grid_w
    if isinstance(grid, Problem):
        return grid
    at_s = max(grid.at_s, readings.grid_alive_at_s or grid.at_s)
    if not grid.value:
        # A battery or an export limit holds the meter at exactly 0 while the sun changes.
        found = readings.devices.values()
        holders = [r.power_w for r in found if isinstance(r, BatteryReading) and r.power_w.value]
        holders += readings.pv_w.values() if readings.curtailed else ()
        at_s = max([at_s, *(sample.at_s for sample in holders)])
    return grid if at_s == grid.at_s else Sample(grid.value, at_s)
