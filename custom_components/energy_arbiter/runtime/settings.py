"""The settings that entities and actions change: their limits, and how they are stored."""

from collections.abc import Mapping
from datetime import time
from typing import Any

from homeassistant.const import WEEKDAYS
from homeassistant.util import dt as dt_util

from ..const import Kind
from ..core.config import (
    HIGHEST_OWNER_PRIORITY,
    LOWEST_OWNER_PRIORITY,
    WHOLE_DAY_H,
    Mode,
    Plan,
    SiteConfig,
    next_time_s,
)
from ..core.stored import Parser, Stored, flag, number, optional, text, whole

# The key of the site's own settings, beside the subentry ids.
SITE = "site"
MODES: dict[str, list[str]] = {
    Kind.CHARGE_POINT: [mode.value for mode in Mode],
    Kind.LOAD: [mode.value for mode in Mode if mode is not Mode.MIN_SOLAR],
}
DEFAULT_READY_AT = "07:00:00"
PRICE_RANGE = (-1_000_000.0, 1_000_000.0)
GRID_LIMIT_RANGE_W = (0.0, 1_000_000_000.0)
PLAN_RANGE_KWH = (0.1, 1000.0)
PLAN_RANGE_PERCENT = (1.0, 100.0)
# Up to the year 5000, which a date can still show.
_MOMENTS_S = (0.0, 1e11)

type Settings = dict[str, dict[str, Any]]


def offered_modes(kind: str, mode: str | None, site: SiteConfig) -> list[str]:
    """With no limit on the export, there is never any sun above it."""
    modes = MODES.get(kind, [])
    return [item for item in modes if item != Mode.PEAK_SHAVING or site.has_peak or item == mode]


def _within(lowest: float, highest: float, parse: Parser[float] = number) -> Parser[float]:
    def parse_within(value: Any) -> float:
        if not lowest <= (parsed := parse(value)) <= highest:
            raise ValueError(f"{value} is out of range")
        return parsed

    return parse_within


def _plan(stored: Mapping[str, Any]) -> dict[str, Any]:
    optional(_within(*PLAN_RANGE_PERCENT))(stored.get("percent"))
    optional(_within(*PLAN_RANGE_KWH))(stored.get("energy_kwh"))
    optional(_within(*_MOMENTS_S))(stored.get("once_at_s"))
    time.fromisoformat(stored.get("ready_at", DEFAULT_READY_AT))
    plan_from(stored)
    return dict(stored)


_PERCENT = _within(0, 100)
_PARSERS: Mapping[str, Parser[Any]] = {
    "mode": lambda value: Mode(text(value)).value,
    "priority": _within(LOWEST_OWNER_PRIORITY, HIGHEST_OWNER_PRIORITY, whole),
    "cheap_below": number,
    "plan": _plan,
    "deadline_s": optional(_within(*_MOMENTS_S)),
    "grid_limit_w": optional(_within(*GRID_LIMIT_RANGE_W)),
    "grid_limit_until_s": optional(_within(*_MOMENTS_S)),
    **dict.fromkeys(("min_current_a", "max_current_a"), number),
    **dict.fromkeys(("first_until_percent", "support_above_percent"), _PERCENT),
    **dict.fromkeys(("min_percent", "limit_percent", "reserve_percent"), _PERCENT),
    **dict.fromkeys(("daily_minimum_h", "daily_maximum_h"), _within(0, WHOLE_DAY_H)),
    **dict.fromkeys(("watch_only", "cheap_charging", "phase_switching"), flag),
    **dict.fromkeys(("grid_charging", "sells", "curtails"), flag),
}
_MISSING = object()


def settings_from(stored: Stored) -> Settings:
    """A setting that is not understood falls back to its default. One that is not known stays."""
    settings: Settings = {}
    for key in stored:
        part = stored.part(key)
        found = {name: part.get(name, _PARSERS.get(name, lambda v: v), _MISSING) for name in part}
        settings[key] = {name: value for name, value in found.items() if value is not _MISSING}
    return settings


def plan_from(stored: Mapping[str, Any] | None) -> Plan | None:
    """The target and time of a cleared plan stay stored, for the entities to show."""
    if not stored or not (stored.get("weekdays") or stored.get("once_at_s")):
        return None
    return Plan(
        percent=stored.get("percent"),
        energy_wh=stored["energy_kwh"] * 1000 if stored.get("energy_kwh") else None,
        once_at_s=stored.get("once_at_s"),
        ready_at=time.fromisoformat(stored["ready_at"]),
        weekdays=frozenset(WEEKDAYS.index(day) for day in stored.get("weekdays", ())),
    )


def cleared_plan(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {**stored, "weekdays": [], "once_at_s": None}


def next_once_s(wall_s: float, ready_at: str) -> float:
    clock, zone = time.fromisoformat(ready_at), dt_util.get_default_time_zone()
    return next_time_s(wall_s, clock, frozenset(range(7)), zone)
