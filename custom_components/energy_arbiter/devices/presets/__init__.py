"""Fills in a charge point's settings from a charger that another integration provides."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from .cloud import EASEE, WALLBOX, ZAPTEC
from .local import GO_E, KEBA, NRGKICK, PEBLAR
from .model import PresetError, Settings
from .ocpp import OCPP
from .source import Source
from .tesla import TESLA_FLEET, TESLEMETRY

__all__ = ["DOMAINS", "PRESETS", "PresetError", "async_ask", "fill", "find", "mended"]

_LOGGER = logging.getLogger(__name__)

PRESETS = {
    preset.domain: preset
    for preset in (
        GO_E,
        EASEE,
        ZAPTEC,
        WALLBOX,
        OCPP,
        TESLA_FLEET,
        TESLEMETRY,
        KEBA,
        PEBLAR,
        NRGKICK,
    )
}
DOMAINS: tuple[str, ...] = tuple(PRESETS)

# No entity knows the wiring, so a rating above 16 A is for the owner to enter.
_DEFAULTS = {"phases": "3", "rated_current_a": 16, "step_a": 1}
_MAX_NAME_LENGTH = 60
_POLLED_KEYS = ("reaction_s", "min_write_interval_s")
_MAX_POLLED_S = 1800
_ANSWER_S = 15.0


def find(hass: HomeAssistant) -> dict[str, str]:
    """The chargers that are present, as {source id: label}."""
    sources = sorted(_sources(hass).values(), key=lambda source: source.label.casefold())
    return {source.id: source.label for source in sources if not source.disabled}


def fill(hass: HomeAssistant, source_id: str, *, switch_phases: bool) -> dict[str, Any]:
    """The flat data of a charge point, or a `PresetError`."""
    sources = _sources(hass)
    if (source := sources.get(source_id)) is None:
        raise PresetError("preset_entity_missing", entity=source_id)
    preset = source.preset
    alike = _alike(source, sources)
    shares_parent = bool(preset.if_parent_shared and source.parent_id) and any(
        other.parent_id == source.parent_id for other in alike if other is not source
    )
    data = _resolve(
        source,
        len(alike),
        {
            "name": source.name[:_MAX_NAME_LENGTH],
            "status_entity": preset.status,
            **_DEFAULTS,
            **preset.settings,
            **(preset.if_parent_shared if shares_parent else {}),
        },
    )
    if switch_phases:
        # A shared parent's switch would move the other chargers too.
        if shares_parent or not preset.phase_switch:
            raise PresetError("preset_no_phase_switch")
        data |= _phase_switch(hass, source)
    return data


async def async_ask(hass: HomeAssistant, source_id: str) -> dict[str, Any]:
    """The settings that depend on the charger's own word. Some never answer, which is no error."""
    source = _sources(hass).get(source_id)
    if source is None or (question := source.preset.question) is None:
        return {}
    domain, _, name = question.action.partition(".")
    try:
        async with asyncio.timeout(_ANSWER_S):
            answer = await hass.services.async_call(
                domain, name, source.resolve(question.data), blocking=True, return_response=True
            )
    # Other integrations can raise anything.
    except Exception as error:
        _LOGGER.info("%s has not answered %s: %r", source.name, question.action, error)
        return {}
    value = str((answer or {}).get("value")).strip().lower()
    return source.resolve(question.settings.get(value, {}))


def mended(hass: HomeAssistant, stored: Mapping[str, Any]) -> dict[str, Any]:
    """A charge point's settings from the first release, with what its preset has learned since."""
    data, sources = dict(stored), _sources(hass)
    for source in sources.values():
        for mend in source.preset.mends if source.status_id == data.get("status_entity") else ():
            # Without an entity that it needs, the charge point stays as it was.
            with suppress(PresetError):
                found = source.resolve(mend.found)
                if found.items() <= data.items():
                    settings = _resolve(source, len(_alike(source, sources)), mend.settings)
                    data |= {k: v for k, v in settings.items() if k in found or k not in data}
    return data


def _alike(source: Source, sources: Mapping[str, Source]) -> list[Source]:
    return [other for other in sources.values() if other.preset is source.preset]


def _resolve(source: Source, chargers: int, settings: Settings) -> dict[str, Any]:
    data, polling_s = source.resolve(settings), source.preset.poll_per_charger_s * chargers
    for key in data.keys() & _POLLED_KEYS:
        data[key] = min(data[key] + polling_s, _MAX_POLLED_S)
    return data


def _phase_switch(hass: HomeAssistant, source: Source) -> dict[str, Any]:
    try:
        data = source.resolve(source.preset.phase_switch)
    except PresetError as error:
        # Models that cannot switch have no such entity.
        if error.key == "preset_entity_missing":
            raise PresetError("preset_no_phase_switch") from error
        raise
    state = hass.states.get(data["phase_entity"]) if "phase_entity" in data else None
    # A phase count ends at 1 on a single-phase supply.
    if state and "max" in state.attributes:
        options = (data["one_phase_option"], data["three_phase_option"])
        if max(map(float, options)) > state.attributes["max"]:
            raise PresetError("preset_no_phase_switch")
    return data


def _sources(hass: HomeAssistant) -> dict[str, Source]:
    sources = (
        Source(hass, preset, entry)
        for entry in er.async_get(hass).entities.values()
        if (preset := PRESETS.get(entry.platform)) and preset.status.match(entry) is not None
    )
    return {source.id: source for source in sources}
