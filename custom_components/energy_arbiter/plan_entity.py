"""What the entities of a plan share. Together they edit one stored plan."""

from typing import Any

from homeassistant.helpers.entity import EntityDescription

from .const import Kind
from .entity import ArbiterEntity
from .publish.plans import DEFAULT_READY_AT, next_once_s
from .times import now_s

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
        return bool((self.plan.get("once_at_s") or 0) > now_s())

    def shown(self) -> object:
        return self.plan, self.is_once

    def edit(self, *, once: bool = False, **changes: Any) -> None:
        plan = self.plan | changes
        if once:
            plan["once_at_s"] = next_once_s(now_s(), plan["ready_at"])
        self.coordinator.change_settings(self.key, plan=plan)
