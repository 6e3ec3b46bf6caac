"""The pipeline's one entry point: readings in, a decision out."""

from collections.abc import Mapping
from math import inf
from typing import Any

from .arbiter.arbiter import Arbiter, Rules
from .arbiter.clearing import Supply
from .arbiter.moves import Kind
from .arbiter.offer import Grant, Offer
from .arbiter.switching import Wait
from .config import ChargePointConfig, DeviceConfig, SiteConfig
from .decision import Decision
from .loads.charge_point import ChargePoint
from .loads.controller import Controller, Draw
from .metering.surplus import SurplusMeter
from .readings import Problem, Readings, Sample
from .reasons import Reason, Why

_CONTROLLERS: Mapping[type[DeviceConfig], type[Controller[Any, Any]]] = {
    ChargePointConfig: ChargePoint,
}
# A longer gap between cycles is a pause or a clock change, and does not count towards delays.
_LONGEST_CYCLE_GAP_S = 30.0


class Engine:
    def __init__(self, config: SiteConfig) -> None:
        self.controllers: dict[str, Controller[Any, Any]] = {}
        self._arbiter = Arbiter()
        self._meter = SurplusMeter()
        self._measured: set[str] = set()
        self._cycled_at_s: float | None = None
        self._raised_at_s = -inf
        self.configure(config)

    def configure(self, config: SiteConfig) -> None:
        """Apply new settings. What is running and what was learned stays."""
        self.config = config
        known, self.controllers = self.controllers, {}
        for device in sorted(config.devices, key=lambda device: device.id):
            if controller := known.get(device.id):
                controller.configure(device, config)
            self.controllers[device.id] = controller or _CONTROLLERS[type(device)](device, config)

    def cycle(self, now_s: float, readings: Readings) -> Decision:
        elapsed_s = self._elapsed_s(now_s)
        draws = {
            key: draw
            for key, controller in self.controllers.items()
            if (draw := controller.observe(now_s, readings.devices.get(key)))
        }
        pv_w = self._pv_w(readings)
        grid = _grid_sample(readings)
        surplus_w = self._measure(now_s, grid, draws)
        offers = [offer for item in self.controllers.values() if (offer := item.offer(now_s))]

        meter, price = self._meter, None
        timed_out = (
            surplus_w is None and now_s - meter.problem_since_s >= self.config.meter_timeout_s
        )
        if surplus_w is None:
            grants = self._hold(now_s, offers, timed_out=timed_out)
        else:
            booked_w = sum(draw.booked_w - draw.unused_w for draw in draws.values())
            shared_w = meter.cap_by_pv(now_s, surplus_w, pv_w, booked_w)
            shared_w += sum(draw.unused_w for draw in draws.values())
            supply = Supply(shared_w, self.config.feed_in_limit_w)
            grants, clearing = self._arbiter.arbitrate(
                offers, supply, {}, self._rules(grid), elapsed_s
            )
            price = clearing.price

        commands, outcomes = [], {}
        for key, controller in self.controllers.items():
            controller.meter_works = surplus_w is not None
            if command := controller.act(now_s, grants.get(key)):
                commands.append(command)
            outcomes[key] = controller.outcome(now_s, grants.get(key))
        if self.config.watch_only:
            commands.clear()
        commands.sort(key=lambda command: not command.lowers)
        if commands and not commands[-1].lowers:
            self._raised_at_s = now_s

        return Decision(
            at_s=now_s,
            commands=commands,
            devices=outcomes,
            grid_w=grid.value if isinstance(grid, Sample) and not meter.problem else None,
            inverters_w={key: sample.value for key, sample in readings.pv_w.items()},
            pv_w=pv_w,
            house_w=None if pv_w is None or surplus_w is None else max(pv_w - surplus_w, 0.0),
            surplus_w=surplus_w,
            price=price,
            meter_problem=meter.problem,
            meter_lost=timed_out,
        )

    def note_result(self, device_id: str, *, succeeded: bool) -> None:
        """Hear from a driver whether its command went through."""
        if controller := self.controllers.get(device_id):
            controller.writes.note_result(succeeded=succeeded)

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
            self._meter.restart()
        least_w = most_w = 0.0
        for draw in draws.values():
            least_w += draw.least_w
            most_w += draw.most_w
        stale_after_s = self.config.stale_after_s
        return self._meter.update(now_s, grid, (least_w, most_w), stale_after_s)

    def _rules(self, grid: Sample | Problem) -> Rules:
        newer_than_last_raise = isinstance(grid, Sample) and grid.at_s > self._raised_at_s
        return Rules(self.config.corridor, may_raise=newer_than_last_raise)

    def _hold(self, now_s: float, offers: list[Offer], *, timed_out: bool) -> dict[str, Grant]:
        """Without a grid reading nothing rises, and after the time-out all falls to safety."""
        if timed_out:
            reason = Reason(Why.METER_LOST_SAFE)
        else:
            remaining_s = self._meter.problem_since_s + self.config.meter_timeout_s - now_s
            reason = Reason(Why.METER_LOST_HOLDING, {"remaining_s": remaining_s})
        for offer in offers:
            offer.power_w = self.controllers[offer.id].blind_power_w(offer, timed_out=timed_out)
        kept_w = self._arbiter.hold(offers, {})
        return {offer.id: Grant(min(kept_w[offer.id], offer.power_w), reason) for offer in offers}

    def snapshot(self) -> dict[str, Any]:
        """The counters and timers that have to survive a restart, as JSON."""
        return {
            "devices": {key: item.snapshot() for key, item in self.controllers.items()},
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
        at_s = max([at_s, *(sample.at_s for sample in readings.pv_w.values())])
    return grid if at_s == grid.at_s else Sample(grid.value, at_s)
