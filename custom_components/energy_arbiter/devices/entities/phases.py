"""Per-phase readings, and the other signals of the grid connection."""

from collections.abc import Mapping, Sequence
from math import copysign, sqrt
from typing import Any

from homeassistant.const import STATE_OFF, STATE_ON
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.util.hass_dict import HassKey

from ...const import DOMAIN
from ...core.evidence.source import is_marker
from ...core.readings import PhaseSample, Sample
from ..driver import Driver
from .read import AMPERES, WATTS, Reader, Units, available_state

# What §14a of the German energy act leaves a controllable device.
DEFAULT_DIMMED_W = 4200
_MOST_REACTIVE_A = 6.0
# By entity: the limit that it last stated. It outlasts a rename, new settings and a reload.
_STATED_W: HassKey[dict[str | None, float | None]] = HassKey(f"{DOMAIN}_stated_limits")


def read_all(reader: Reader, entity_ids: Sequence[str], units: Units) -> list[Sample]:
    """All of them, or none."""
    samples = [sample for item in entity_ids if (sample := reader.sample(item, units))]
    is_whole = len(samples) == len(entity_ids) and not any(is_marker(s.value) for s in samples)
    return samples if is_whole else []


def _active_a(current_a: float, by_power_a: float) -> float:
    """The power's word, as far as the current bears it out. Either of them may be stuck."""
    least_a = sqrt(max(current_a**2 - _MOST_REACTIVE_A**2, 0.0))
    return copysign(min(max(abs(by_power_a), least_a), current_a), by_power_a)


class EntityPhases(Driver[PhaseSample | None]):
    """Currents, powers, or currents that take their sign from the powers."""

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._currents: list[str] = data.get("phase_current_entities", [])
        self._powers: list[str] = data.get("phase_power_entities", [])
        self._sign = -1.0 if data.get("grid_inverted") else 1.0
        self._voltage_v: float = data.get("voltage_v", 230.0)
        self.watched_entity_ids = (*self._currents, *self._powers)

    def read(self) -> PhaseSample | None:
        reader = Reader(self._hass)
        currents = read_all(reader, self._currents, AMPERES)
        powers = read_all(reader, self._powers, WATTS)
        self.complaint = reader.complaint
        if not currents and not powers:
            return None
        values = [self._sign * sample.value / self._voltage_v for sample in powers]
        active_a = None
        if currents and len(currents) == len(powers):
            pairs = [(abs(item.value), amps) for item, amps in zip(currents, values, strict=True)]
            values = [copysign(*pair) for pair in pairs]
            active_a = sum(_active_a(*pair) for pair in pairs)
        elif not powers:
            values = [abs(sample.value) for sample in currents]
        # One meter measures all phases, so a quiet one is as fresh as the liveliest.
        at_s = max(sample.at_s for sample in currents or powers)
        return PhaseSample(tuple(values), at_s, bool(powers), active_a)


class EntitySignals(Driver[tuple[float | None, bool]]):
    """The grid operator's limit, and whether the inverters are curtailed."""

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        self._hass = hass
        self._limit_entity: str | None = data.get("grid_limit_entity")
        self._curtailed_entity: str | None = data.get("curtailed_entity")
        self._dimmed_w: float = data.get("dimmed_w", DEFAULT_DIMMED_W)
        self._stated_w = hass.data.setdefault(_STATED_W, {})
        registered = er.async_get(hass).async_get(self._limit_entity or "")
        self._key = registered.id if registered else self._limit_entity
        self.watched_entity_ids = (self._limit_entity,) if self._limit_entity else ()

    def read(self) -> tuple[float | None, bool]:
        reader, entity_id = Reader(self._hass), self._limit_entity
        state = available_state(self._hass, entity_id)
        if state and state.state in (STATE_ON, STATE_OFF):
            self._stated_w[self._key] = self._dimmed_w if state.state == STATE_ON else None
        elif (limit_w := reader.value(entity_id, WATTS)) is not None:
            self._stated_w[self._key] = limit_w if limit_w >= 0 else None
        self.complaint = reader.complaint
        curtailed = available_state(self._hass, self._curtailed_entity)
        # Until the entity says otherwise the limit applies, and through a gap it stays as it was.
        limit_w = self._stated_w.get(self._key, self._dimmed_w) if entity_id else None
        return limit_w, curtailed is not None and curtailed.state == STATE_ON
