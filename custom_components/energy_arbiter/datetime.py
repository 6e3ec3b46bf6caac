"""The deadline of a run-once appliance."""

from datetime import datetime

from homeassistant.components.datetime import DateTimeEntity, DateTimeEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .actions.fields import check_deadline, invalid, moment_s
from .const import Kind
from .coordinator import SiteEntry
from .core.controllers.load.controller import Load
from .entity import ArbiterEntity, add_entities

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: SiteEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    descriptions = {Kind.LOAD.value: [DateTimeEntityDescription(key="finish_by")]}
    add_entities(entry, async_add_entities, FinishBy, descriptions)


class FinishBy(ArbiterEntity[DateTimeEntityDescription], DateTimeEntity):
    """Setting it asks for one run. It is empty again once that is done."""

    @property
    def applies(self) -> bool:
        return bool(self.settings.run_s)

    @property
    def native_value(self) -> datetime | None:
        load = self.coordinator.engine.fleets.controllers[self.key]
        deadline_s = load.pending_deadline_s if isinstance(load, Load) else None
        return None if deadline_s is None else dt_util.utc_from_timestamp(deadline_s)

    def shown(self) -> object:
        return self.native_value

    async def async_set_value(self, value: datetime) -> None:
        deadline_s = check_deadline(moment_s("datetime")(value))
        if deadline_s == self.settings.deadline_s and self.native_value is None:
            raise invalid("run_done")
        self.coordinator.change_settings(self.key, {"deadline_s": deadline_s})
