"""Remembers the day's starts, stops and changes of reason."""

from collections import deque
from typing import Any

from ..core.decision import Decision
from ..core.reasons import Why
from ..core.stored import Stored, flag, number, text
from ..runtime.storage import SiteStore

MAX_ENTRIES = 1000
_KEPT_S = 86400.0
# A new reason is only worth a line once it has lasted this long. Starts and stops always are.
_SETTLED_S = 20.0
# These pass in moments, and what comes of them is recorded.
_PASSING = {
    Why.ON_DELAY,
    Why.OFF_DELAY,
    Why.PHASE_DELAY,
    Why.QUEUED,
    Why.WAITING_FOR_METER,
    Why.WAITING_FOR_ROOM,
    Why.WRITE_LIMIT,
}
# Going from one of these to its twin is no news.
_TWINS = {
    Why.AT_MAXIMUM: Why.FOLLOWING_SURPLUS,
    Why.OUTRANKED: Why.WAITING_FOR_SUN,
    Why.COVERING_DEMAND: Why.FOLLOWING_SURPLUS,
}


class Timeline:
    def __init__(self, store: SiteStore) -> None:
        # A line that is not understood is not worth a repair issue.
        lines = Stored(store.on_disk).each("timeline", _line)
        self.entries: deque[dict[str, Any]] = deque(lines, maxlen=MAX_ENTRIES)
        store.keep("timeline", lambda: list(self.entries))
        # For each device: whether it runs, and why.
        self._last = {
            item["device"]: (item["runs"], _gist(Why(item["code"]))) for item in self.entries
        }
        self._unsettled: dict[str, dict[str, Any]] = {}

    def note(self, decision: Decision) -> None:
        for key, outcome in decision.devices.items():
            # A battery that is driven swings around 0 all day, so only its reason counts.
            runs = bool(outcome.current_a or outcome.status == "on")
            code = outcome.reason.code
            ran, gist = self._last.get(key, (False, None))
            earlier = self._unsettled.pop(key, None)
            if runs == ran and (code in _PASSING or _gist(code) == gist):
                continue
            switched = runs != ran and outcome.status is not None
            entry: dict[str, Any] = {
                "at_s": decision.wall_s,
                "device": key,
                "event": ("started" if runs else "stopped") if switched else "note",
                "runs": runs,
                "code": code.value,
                "figures": dict(outcome.reason.figures),
            }
            if not switched:
                if earlier and _gist(Why(earlier["code"])) == _gist(code):
                    entry = earlier
                if abs(decision.wall_s - entry["at_s"]) < _SETTLED_S:
                    self._unsettled[key] = entry
                    continue
            self._last[key] = (runs, _gist(code))
            self.entries.append(entry)
        while self.entries and self.entries[0]["at_s"] < decision.wall_s - _KEPT_S:
            self.entries.popleft()


def _line(item: dict[str, Any]) -> dict[str, Any]:
    figures = {k: v if isinstance(v, str) else number(v) for k, v in item["figures"].items()}
    return {
        "at_s": number(item["at_s"]),
        "device": text(item["device"]),
        "event": text(item["event"]),
        "runs": flag(item["runs"]),
        "code": Why(item["code"]).value,
        "figures": figures,
    }


def _gist(code: Why) -> Why:
    return _TWINS.get(code, code)
