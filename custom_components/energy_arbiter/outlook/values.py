"""Reads the times and numbers in other integrations' data."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from math import isfinite
from typing import Any

from homeassistant.util import dt as dt_util

from ..core.errors import InputError

MAX_ITEMS = 5000


def timestamp(value: Any) -> float | None:
    """To the minute, as one source starts its intervals a second late. Local if it has no zone."""
    if isinstance(value, str):
        try:
            value = dt_util.parse_datetime(value)
        except ValueError:
            return None
    if not isinstance(value, datetime):
        return None
    return round(dt_util.as_utc(value).timestamp() / 60) * 60.0


def local(at_s: float) -> datetime:
    return datetime.fromtimestamp(at_s, dt_util.get_default_time_zone())


def midnight_s(at_s: float, days_ahead: int = 0) -> float:
    """The start of a local day, which may be 23 or 25 hours long."""
    return dt_util.start_of_local_day(local(at_s).date() + timedelta(days=days_ahead)).timestamp()


def number(value: Any) -> float | None:
    try:
        return float(value) if isfinite(float(value)) and not isinstance(value, bool) else None
    except TypeError, ValueError, OverflowError:
        return None


def unknown_shape(entity_id: str, found: Any) -> InputError:
    """Names what was found, so that the owner can tell a wrong entity from a new format."""
    described = ", ".join(map(str, found)) if isinstance(found, Mapping) else repr(found)
    return InputError("unknown_shape", entity=entity_id, found=described[:300] or "-")
