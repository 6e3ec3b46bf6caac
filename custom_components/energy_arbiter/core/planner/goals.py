"""Works out what each plugged-in car still needs for its plan."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, NamedTuple

from ..loads.charge_point import ChargePoint
from ..loads.vehicles import Vehicle
from .plan import Plan


class Goal(NamedTuple):
    # The vehicle or the charge point whose plan this is.
    owner: str
    plan: Plan
    deadline_s: float
    # None for a target in percent while the car's level is not known.
    remaining_wh: float | None


@dataclass(slots=True)
class _Count:
    """Where the wallbox's energy counter stood when a plan in kWh began."""

    deadline_s: float
    energy_wh: float
    from_wh: float


class Goals:
    def __init__(self) -> None:
        self._counts: dict[str, _Count] = {}

    def find(
        self, now_s: float, point: ChargePoint, vehicle: Vehicle | None, zone: tzinfo
    ) -> Goal | None:
        """A vehicle's own plan comes before that of the charge point."""
        key = point.config.id
        for holder in (
            (*([vehicle.config] if vehicle else ()), point.config) if point.is_plugged else ()
        ):
            plan = holder.plan
            if plan is None or (deadline_s := plan.deadline_s(now_s, zone)) is None:
                continue
            if plan.energy_wh is None:
                remaining_wh = vehicle.energy_to_wh(plan.percent or 0.0) if vehicle else None
                return Goal(holder.id, plan, deadline_s, remaining_wh)
            count = self._counts.get(key)
            if count is None or (count.deadline_s, count.energy_wh) != (deadline_s, plan.energy_wh):
                count = self._counts[key] = _Count(deadline_s, plan.energy_wh, point.energy_wh)
            remaining_wh = max(plan.energy_wh - (point.energy_wh - count.from_wh), 0.0)
            room_wh = vehicle.energy_to_wh(100) if vehicle else None
            return Goal(
                holder.id,
                plan,
                deadline_s,
                remaining_wh if room_wh is None else min(remaining_wh, room_wh),
            )
        if point.is_plugged is not None:
            self._counts.pop(key, None)
        return None

    def snapshot(self) -> dict[str, Any]:
        return {key: [c.deadline_s, c.energy_wh, c.from_wh] for key, c in self._counts.items()}

    def restore(self, state: dict[str, Any]) -> None:
        self._counts = {key: _Count(*values) for key, values in state.items()}
