"""The engine counts seconds on a monotonic clock; Home Assistant speaks in dates."""

import time
from math import inf, isfinite

from homeassistant.core import HomeAssistant, State
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..core.moment import Moment

_LATEST: HassKey[Moment] = HassKey(f"{DOMAIN}_moment")
# By entity: its last report on the wall clock and on the steady one, and when we last looked.
_REPORTS: HassKey[dict[str, tuple[float, float, float]]] = HassKey(f"{DOMAIN}_reports")


def steady_s() -> float:
    return time.monotonic()


def wall_s() -> float:
    return dt_util.utcnow().timestamp()


def moment(hass: HomeAssistant) -> Moment:
    """Its offset only changes when the wall clock is set."""
    now_s = steady_s()
    latest = hass.data.get(_LATEST) or Moment(now_s, inf)
    now = hass.data[_LATEST] = latest.followed_by(now_s, wall_s())
    return now


def reported_at_s(hass: HomeAssistant, state: State) -> float:
    """On the steady clock. A report keeps its age when the wall clock is set."""
    reports, now_s = hass.data.setdefault(_REPORTS, {}), steady_s()
    stamp_s = state.last_reported_timestamp
    known_s, at_s, looked_at_s = reports.get(state.entity_id, (None, 0.0, -inf))
    if stamp_s != known_s:
        at_s = min(max(now_s - (time.time() - stamp_s), looked_at_s), now_s)
    reports[state.entity_id] = (stamp_s, at_s, now_s)
    return at_s


def iso(at_s: float | None) -> str | None:
    """For a moment on the wall clock."""
    if at_s is None or not isfinite(at_s):
        return None
    return dt_util.utc_from_timestamp(at_s).isoformat()
