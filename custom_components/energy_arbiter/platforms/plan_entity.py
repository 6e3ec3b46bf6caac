"""What the entities of a plan share. Together they edit one stored plan."""

from typing import Any

from homeassistant.helpers.entity import EntityDescription

from ..const import Kind
from ..entity import ArbiterEntity
from ..runtime.clock import wall_s
from ..runtime.settings import DEFAULT_READY_AT, next_once_s

_DEFAULT_TARGETS: dict[str, dict[str, Any]] = {
    Kind.VEHICLE: {"percent": 80},
    Kind.CHARGE_POINT: {"energy_kwh": 20},
}


class PlanEntity[DescriptionT: EntityDescription](ArbiterEntity[DescriptionT]):
    @property
    def plan(self) -> dict[str, Any]:
        stored: dict[str, Any] = self.coordinator.store.settings.get(self.key, {}).get("plan", {})
        has_target = stored.get("percent") or stored.get("energy_kwh")
        return (
            {"ready_at": DEFAULT_READY_AT}
            | stored
            | ({} if has_target else _DEFAULT_TARGETS[self.kind])
        )

    @property
    def is_once(self) -> bool:
        """A plan that is late is still on."""
        at_s = self.plan.get("once_at_s") or 0
        prospect = self.coordinator.engine.planning.prospects.get(self.key)
        return at_s > wall_s() or (prospect is not None and prospect.goal.deadline_s == at_s)

    def shown(self) -> object:
        return self.plan, self.is_once

    def edit(self, *, once: bool = False, **changes: Any) -> None:
        plan = self.plan | changes
        if once:
            plan["once_at_s"] = next_once_s(wall_s(), plan["ready_at"])
        self.coordinator.change_settings(self.key, {"plan": plan})
