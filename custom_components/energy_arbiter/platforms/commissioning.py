"""The entities of a device's commissioning test."""

from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
)
from homeassistant.const import EntityCategory
from homeassistant.helpers.entity import EntityDescription

from ..core.commissioning.report import Result
from ..core.config import BatteryControl, ThermostatConfig
from ..entity import ArbiterEntity

_NOT_RUN, _RUNNING = "not_run", "running"
RESULT = SensorEntityDescription(
    key="test_result",
    device_class=SensorDeviceClass.ENUM,
    options=[_NOT_RUN, _RUNNING, *(result.value for result in Result)],
    entity_category=EntityCategory.DIAGNOSTIC,
)


class CommissioningEntity[DescriptionT: EntityDescription](ArbiterEntity[DescriptionT]):
    @property
    def applies(self) -> bool:
        """A battery that is only measured takes no commands; a thermostat runs when it likes."""
        is_measured = getattr(self.settings, "control", None) is BatteryControl.MEASURED
        return not (is_measured or isinstance(self.settings, ThermostatConfig))

    def shown(self) -> object:
        tester, entry = self.coordinator.tester, self.coordinator.config_entry
        subentry = entry.subentries.get(self.key)
        settings = subentry and subentry.data, entry.data
        return tester.running == self.key, tester.records.get(self.key), settings


class ResultSensor(CommissioningEntity[SensorEntityDescription], SensorEntity):
    _unrecorded_attributes = frozenset({"report", "findings"})

    @property
    def native_value(self) -> str:
        tester = self.coordinator.tester
        if tester.running == self.key:
            return _RUNNING
        return record["result"] if (record := tester.records.get(self.key)) else _NOT_RUN

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        tester = self.coordinator.tester
        if tester.running == self.key or (record := tester.records.get(self.key)) is None:
            return {}
        return {
            "tested_at": record["at"],
            "report": tester.report(self.key),
            "findings": tester.offer(self.key),
        }
