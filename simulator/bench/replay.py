"""Plays sessions on one 11 kW circuit, in steps of 30 s. A start takes one step."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from enum import StrEnum, auto

from custom_components.energy_arbiter.core.config import (
    ChargePointConfig,
    CircuitConfig,
    Plan,
    SiteConfig,
)
from custom_components.energy_arbiter.core.engine import Engine
from custom_components.energy_arbiter.core.moment import Moment
from custom_components.energy_arbiter.core.planner.prices import Prices, PriceSlot
from custom_components.energy_arbiter.core.planner.solver import solve
from custom_components.energy_arbiter.core.readings import (
    ChargePointReading,
    PlugStatus,
    Readings,
    Sample,
)

from .stays import SLOT_S, ZONE, Stay

MAX_W = 11_040.0
_STEP_S = 30


class Strategy(StrEnum):
    PRODUCT = auto()
    AT_ONCE = auto()
    OWN_CHEAPEST = auto()


def bounds_s(stays: Sequence[Stay]) -> list[float]:
    edges_s = {edge for stay in stays for edge in (stay.arrival_s, stay.departure_s)}
    first_s, last_s = min(edges_s), max(edges_s)
    return sorted(
        edges_s | set(range(int(first_s - first_s % SLOT_S) + SLOT_S, int(last_s), SLOT_S))
    )


def published_until_s(now_s: float) -> float:
    local = datetime.fromtimestamp(now_s, ZONE)
    return datetime.combine(
        local.date() + timedelta(days=1 + (local.hour >= 13)), time(), ZONE
    ).timestamp()


class _Product:
    """The real engine and solver, with a plan for each car as it arrives."""

    def __init__(self, users: Sequence[str]) -> None:
        self._points = {user: ChargePointConfig(id=user, circuit="circuit") for user in users}
        circuits = (CircuitConfig(id="circuit", limit_a=16),)
        self._engine = Engine(
            SiteConfig(devices=tuple(self._points.values()), circuits=circuits, zone=ZONE)
        )
        self._offered_w = dict.fromkeys(users, 0.0)
        self._charging: set[str] = set()
        self._stays: list[Stay] = []

    def decide(
        self, now_s: float, missing_wh: dict[Stay, float], prices: Prices
    ) -> dict[Stay, float]:
        engine = self._engine
        self._charging = {user for user, watts in self._offered_w.items() if watts}
        engine.planning.outlook.import_prices = prices
        if list(missing_wh) != self._stays:
            self._stays = list(missing_wh)
            plans = {
                s.user: Plan(energy_wh=s.energy_wh, once_at_s=s.departure_s) for s in missing_wh
            }
            devices = tuple(
                replace(point, plan=plans.get(user)) for user, point in self._points.items()
            )
            engine.configure(replace(engine.config, devices=devices))
        # Three cycles: to see what is new, to act on the schedule, and to pass on what was freed.
        for second in range(3):
            decision = engine.cycle(
                now_s + second / 10, self._read(now_s + second / 10, missing_wh)
            )
            for command in decision.commands:
                self._offered_w[command.device_id] = command.power_w
                engine.note_result(command.device_id, succeeded=True)
            if problem := engine.planning.next_problem(Moment(now_s), engine.config):
                engine.planning.adopt(solve(problem))
            elif not decision.commands:
                break
        return {stay: self._offered_w[stay.user] for stay in missing_wh}

    def _read(self, now_s: float, missing_wh: dict[Stay, float]) -> Readings:
        wanting = {
            stay.user: wh > 0 and stay.user in self._charging for stay, wh in missing_wh.items()
        }
        powers_w = {
            user: watts * wanting.get(user, False) for user, watts in self._offered_w.items()
        }
        devices = {
            user: ChargePointReading(
                status=PlugStatus.CHARGING
                if watts
                else PlugStatus.CONNECTED
                if user in wanting
                else PlugStatus.UNPLUGGED,
                power_w=Sample(watts, now_s),
                offered_a=self._offered_w[user] / 690,
            )
            for user, watts in powers_w.items()
        }
        return Readings(grid_w=Sample(sum(powers_w.values()) + now_s % 7, now_s), devices=devices)


class _Simple:
    """Each car decides for itself, and the circuit is shared evenly among those that charge."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy = strategy
        self._slots: dict[tuple[Stay, Prices], list[tuple[float, float, float]]] = {}

    def decide(
        self, now_s: float, missing_wh: dict[Stay, float], prices: Prices
    ) -> dict[Stay, float]:
        charging = [
            stay
            for stay, wh in missing_wh.items()
            if wh > 0 and self._wants(now_s, stay, wh, prices)
        ]
        return {stay: MAX_W / len(charging) for stay in charging}

    def _wants(self, now_s: float, stay: Stay, missing_wh: float, prices: Prices) -> bool:
        if self._strategy is Strategy.AT_ONCE:
            return True
        if (stay, prices) not in self._slots:
            edges_s = bounds_s([stay])
            self._slots[stay, prices] = list(
                zip(prices.expected(edges_s[:-1]) or (), edges_s, edges_s[1:], strict=False)
            )
        ahead = [slot for slot in self._slots[stay, prices] if slot[2] > now_s]
        cheaper_s = sum(end_s - start_s for price, start_s, end_s in ahead if price < ahead[0][0])
        # Two minutes in hand for its starts.
        return MAX_W * (cheaper_s - 120) / 3600 < missing_wh


def replay(
    stays: Sequence[Stay], slots: Sequence[PriceSlot], strategy: Strategy
) -> tuple[float, list[float]]:
    """Return the cost, and the energy that each session was left short."""
    users = sorted({stay.user for stay in stays})
    control = _Product(users) if strategy is Strategy.PRODUCT else _Simple(strategy)
    real, known, known_until_s = Prices(slots), Prices(), 0.0
    missing_wh, cost = {stay: stay.energy_wh for stay in stays}, 0.0
    before_w: dict[Stay, float] = {}
    for now_s in range(
        int(stays[0].arrival_s), int(max(stay.departure_s for stay in stays)), _STEP_S
    ):
        if now_s % SLOT_S == 0 or not known_until_s:
            until_s = published_until_s(now_s)
            if until_s != known_until_s:
                known, known_until_s = (
                    Prices(slot for slot in slots if slot.start_s < until_s),
                    until_s,
                )
        present = {
            stay: wh
            for stay, wh in missing_wh.items()
            if stay.arrival_s <= now_s < stay.departure_s
        }
        if not any(missing_wh.values()):
            break
        powers_w = control.decide(now_s, present, known)
        for stay, power_w in powers_w.items():
            seconds = _STEP_S if before_w.get(stay) else 0
            energy_wh = min(power_w * seconds / 3600, missing_wh[stay])
            missing_wh[stay] -= energy_wh
            cost += energy_wh / 1000 * (real.at(now_s) or 0.0)
        before_w = powers_w
    return cost, list(missing_wh.values())
