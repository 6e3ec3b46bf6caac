"""The time by which a plan is to be met."""

from datetime import time

from homeassistant.components.time import TimeEntity, TimeEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import PLAN_HOLDERS
from .coordinator import SiteEntry
from .entity import add_entities
from .platforms.plan_entity import PlanEntity

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: SiteEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    descriptions = {kind.value: [TimeEntityDescription(key="plan_time")] for kind in PLAN_HOLDERS}
    add_entities(entry, async_add_entities, PlanTime, descriptions)


class PlanTime(PlanEntity[TimeEntityDescription], TimeEntity):
    @property
    def native_value(self) -> time:
        return time.fromisoformat(self.plan["ready_at"])

    async def async_set_value(self, value: time) -> None:
        self.edit(ready_at=value.isoformat("seconds"), once=self.is_once)
