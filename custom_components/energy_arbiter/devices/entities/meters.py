"""The grid meter and inverters, read from sensors."""

from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ...core.readings import Problem, Sample
from ...runtime.clock import reported_at_s, steady_s
from ..driver import Driver, GridDriver
from .read import WATTS, Reader, available_state, read_number

# A sensor that has been quiet for this long is checked against the others of its device.
_QUIET_S = 10.0


class EntityGrid(GridDriver):
    """One signed sensor, or one for import and one for export."""

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._sign = -1.0 if data.get("grid_inverted") else 1.0
        keys = ("grid_entity", "export_entity")
        self.watched_entity_ids = self._entity_ids = tuple(data[key] for key in keys if key in data)
        self.source = self._entity_ids[0]

    def read(self) -> Sample | Problem:
        samples = []
        for entity_id in self._entity_ids:
            result = read_number(self._hass, entity_id, WATTS)
            if isinstance(result, Problem):
                self.source = entity_id
                return result
            samples.append(result)
        power_w = samples[0].value
        if len(samples) == 2:
            power_w = abs(power_w) - abs(samples[1].value)
        # Of a pair, the one that rests at 0 says nothing about the other's age.
        at_s = min((s.at_s for s in samples if s.value), default=max(s.at_s for s in samples))
        return Sample(self._sign * power_w, at_s)

    def alive_at_s(self, sample: Sample) -> float:
        """Some integrations skip equal values, so a sibling's report vouches for a quiet sensor."""
        if steady_s() - sample.at_s < _QUIET_S:
            return sample.at_s
        states = (available_state(self._hass, item) for item in self._siblings())
        return max([sample.at_s, *(reported_at_s(self._hass, state) for state in states if state)])

    def _siblings(self) -> Iterable[str]:
        registry = er.async_get(self._hass)
        entry = registry.async_get(self._entity_ids[0])
        if entry is None or entry.device_id is None:
            return ()
        # Only the same integration's measurements: an uptime or a helper ticks on regardless.
        return (
            sibling.entity_id
            for sibling in er.async_entries_for_device(registry, entry.device_id)
            if sibling.platform == entry.platform
            and sibling.original_device_class in ("power", "current", "voltage", "frequency")
        )


class EntityInverter(Driver[Sample | None]):
    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._data = data

    def read(self) -> Sample | None:
        reader = Reader(self._hass)
        sample = reader.power(self._data)
        self.complaint = reader.complaint
        return sample
