"""Works out what each plugged-in car still needs for its plan."""

from dataclasses import dataclass
from datetime import tzinfo
from math import inf
from typing import Any, NamedTuple

from ..config import Plan
from ..controllers.charge_point.controller import ChargePoint
from ..controllers.charge_point.vehicle import Vehicle
from ..moment import Moment
from ..stored import Stored, amount, flag, number, optional

# A car that has taken nothing for this long is as full as it will get.
_FULL_S = 1800.0
# A target that is met by our estimate waits this long for the car's own word.
_CONFIRMING_S = 3600.0


class Draft(NamedTuple):
    """A plan that is not saved yet."""

    owner: str
    plan: Plan


class Goal(NamedTuple):
    # The vehicle or the charge point whose plan this is.
    owner: str
    plan: Plan
    # In the past for a plan that is late.
    deadline_s: float
    # None for a target in percent while the car's level is not known.
    remaining_wh: float | None


@dataclass(slots=True)
class _Pursuit:
    """One deadline of one plan, with the wallbox's energy counter when it was taken up."""

    deadline_s: float
    energy_wh: float | None
    from_wh: float
    is_met: bool = False
    # On the steady clock: until when the car may still say that it is not met.
    doubted_until_s: float = -inf


class Goals:
    def __init__(self) -> None:
        # By charge point, or by "charge point/vehicle".
        self._pursuits: dict[str, _Pursuit] = {}

    def find(
        self, now: Moment, point: ChargePoint, vehicle: Vehicle | None, zone: tzinfo
    ) -> Goal | None:
        """A vehicle's own plan comes before that of the charge point."""
        point_id = point.config.id
        if point.is_plugged is False:
            self._pursuits = {k: p for k, p in self._pursuits.items() if _point_of(k) != point_id}
        holders = (*([vehicle.config] if vehicle else ()), point.config) if point.is_plugged else ()
        for holder in holders:
            key = point_id if holder.id == point_id else f"{point_id}/{holder.id}"
            # Format 1.1 has a vehicle's under its charge point.
            known = self._pursuits.get(key) or self._pursuits.get(point_id)
            if not holder.plan:
                # One that is met is kept while its plan is, in case the clock goes back.
                self._pursuits.pop(key, None)
            elif pursuit := _pursuit(now, point, holder.plan, zone, known):
                self._pursuits[key] = pursuit
                remaining_wh = _remaining_wh(holder.plan, point, vehicle, pursuit)
                is_late = now.wall_s >= pursuit.deadline_s
                is_full = is_late and point.car.is_idle_for(now.now_s, _FULL_S)
                if is_full or _is_confirmed(holder.plan, point, vehicle, pursuit):
                    pursuit.doubted_until_s = -inf
                elif remaining_wh:
                    pursuit.doubted_until_s = now.now_s + _CONFIRMING_S
                pursuit.is_met = remaining_wh == 0 or is_full
                return Goal(holder.id, holder.plan, pursuit.deadline_s, remaining_wh)
        return None

    def suppose(
        self, now: Moment, point: ChargePoint, vehicle: Vehicle | None, draft: Draft, zone: tzinfo
    ) -> Goal | None:
        """The goal that a plan would be. Nothing is changed."""
        point_id = point.config.id
        key = point_id if draft.owner == point_id else f"{point_id}/{draft.owner}"
        if pursuit := _pursuit(now, point, draft.plan, zone, self._pursuits.get(key)):
            remaining_wh = _remaining_wh(draft.plan, point, vehicle, pursuit)
            return Goal(draft.owner, draft.plan, pursuit.deadline_s, remaining_wh)
        return None

    @property
    def milestone(self) -> object:
        return [(key, p.deadline_s, p.from_wh, p.is_met) for key, p in self._pursuits.items()]

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return {
            key: [p.deadline_s, p.energy_wh, p.from_wh, p.is_met]
            + [now.to_wall_s(p.doubted_until_s)] * (p.doubted_until_s > now.now_s)
            for key, p in self._pursuits.items()
        }

    def restore(self, now: Moment, stored: Stored, name: str) -> None:
        def parse(item: list[Any]) -> _Pursuit:
            pursuit = _Pursuit(amount(item[0]), optional(number)(item[1]), number(item[2]))
            pursuit.is_met = len(item) > 3 and flag(item[3])
            if len(item) > 4:
                until_s = now.to_steady_s(number(item[4]))
                pursuit.doubted_until_s = min(until_s, now.now_s + _CONFIRMING_S)
            return pursuit

        self._pursuits = stored.table(name, parse)


def _point_of(key: str) -> str:
    return key.partition("/")[0]


def _pursuit(
    now: Moment, point: ChargePoint, plan: Plan, zone: tzinfo, known: _Pursuit | None
) -> _Pursuit | None:
    """A plan that is late goes on to its target."""
    deadline_s = plan.deadline_s(now.wall_s, zone)
    is_open = known and (not known.is_met or now.now_s < known.doubted_until_s)
    is_late = known and is_open and known.deadline_s <= now.wall_s
    if known and is_late and plan.deadline_s(known.deadline_s - 1, zone) == known.deadline_s:
        deadline_s = known.deadline_s
    if known and (known.energy_wh, known.deadline_s) == (plan.energy_wh, deadline_s):
        return known
    if deadline_s is None:
        return None
    return _Pursuit(deadline_s, plan.energy_wh, point.box.energy_wh)


def _is_confirmed(
    plan: Plan, point: ChargePoint, vehicle: Vehicle | None, pursuit: _Pursuit
) -> bool:
    """The plan's end does not rest on our estimate of the car's level."""
    if vehicle is None:
        return True
    if plan.energy_wh is None:
        return vehicle.has_reported(plan.percent or 0.0)
    is_delivered = point.box.energy_wh - pursuit.from_wh >= plan.energy_wh
    return is_delivered or vehicle.has_reported(vehicle.config.limit_percent)


def _remaining_wh(
    plan: Plan, point: ChargePoint, vehicle: Vehicle | None, pursuit: _Pursuit
) -> float | None:
    """Only a target in percent may pass the vehicle's charge limit."""
    if plan.energy_wh is None:
        return vehicle.energy_to_wh(plan.percent or 0.0) if vehicle else None
    remaining_wh = max(plan.energy_wh - (point.box.energy_wh - pursuit.from_wh), 0.0)
    room_wh = vehicle.energy_to_wh(vehicle.config.limit_percent) if vehicle else None
    return remaining_wh if room_wh is None else min(remaining_wh, room_wh)
