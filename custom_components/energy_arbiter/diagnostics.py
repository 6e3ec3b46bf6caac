"""The diagnostics download: settings, the last readings and the last decision."""

from collections.abc import Mapping, Set
from dataclasses import fields, is_dataclass
from math import isfinite
from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.core import HomeAssistant

from .coordinator import SiteEntry
from .runtime.clock import moment


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: SiteEntry
) -> dict[str, Any]:
    site = entry.runtime_data
    subentries = {
        key: {"type": subentry.subentry_type, **_redacted(subentry.data)}
        for key, subentry in entry.subentries.items()
    }
    found = {
        "site": _redacted(entry.data),
        "subentries": subentries,
        "config": _plain(site.engine.config),
        "readings": _plain(site.hardware.readings),
        "decision": _plain(site.data),
        "engine": site.engine.snapshot(moment(hass)),
        "commissioning": {
            key: {**record, "report": site.tester.report(key)}
            for key, record in site.tester.records.items()
        },
        "failing_parts": site.store.parts.failing,
        "cycles": site.loop.cycles,
    }
    # A tag's number is all that it takes to start a charge.
    return async_redact_data(found, {"tag", "tags", "known_tags"})


def _redacted(data: Mapping[str, Any]) -> dict[str, Any]:
    # An owner's action sequence can hold anything, such as a token.
    return async_redact_data(
        dict(data),
        {"address", "bind_address", "password", *(key for key in data if key.endswith("_action"))},
    )


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | Set):
        return [_plain(item) for item in value]
    if isinstance(value, Exception):
        return repr(value)
    return None if isinstance(value, float) and not isfinite(value) else value
