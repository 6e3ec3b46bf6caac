"""The engine counts seconds; Home Assistant speaks in dates."""

from math import isfinite

from homeassistant.util import dt as dt_util


def now_s() -> float:
    return dt_util.utcnow().timestamp()


def iso(at_s: float | None) -> str | None:
    if at_s is None or not isfinite(at_s):
        return None
    return dt_util.utc_from_timestamp(at_s).isoformat()
