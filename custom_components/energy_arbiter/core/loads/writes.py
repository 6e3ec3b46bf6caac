"""Paces the writes to a device, and repeats those that did not arrive."""

from collections import deque
from collections.abc import Iterable
from math import inf
from typing import Any

from ..config import DeviceConfig

_DAY_S = 86400.0
_FIRST_RETRY_S = 10.0
_LONGEST_RETRY_S = 900.0


class WriteLimit:
    def __init__(self) -> None:
        self.last_at_s = -inf
        self.failures = 0
        self.in_flight = False
        # Repeats of the present command.
        self.repeats = 0
        # A fuse above the device is overloaded, so a repeat does not back off.
        self.is_urgent = False
        self.last_day: deque[float] = deque()

    def note(self, now_s: float, config: DeviceConfig, *, repeat: bool) -> None:
        self.last_at_s, self.in_flight = now_s, True
        self.repeats = self.repeats + 1 if repeat else 0
        if config.daily_write_budget:
            self.last_day.append(now_s)

    def note_result(self, *, succeeded: bool) -> None:
        self.in_flight = False
        self.failures = 0 if succeeded else self.failures + 1

    def allows_change(self, now_s: float, config: DeviceConfig) -> bool:
        wait_s = max(config.min_write_interval_s, _back_off_s(self.failures))
        if budget := config.daily_write_budget:
            while self.last_day and self.last_day[0] <= now_s - _DAY_S:
                self.last_day.popleft()
            # These pauses add up to a day over the whole budget, so it slows but never runs out.
            wait_s = max(wait_s, 3 * _DAY_S * len(self.last_day) ** 2 / budget**3)
        return not 0 <= now_s - self.last_at_s < wait_s

    def allows_repeat(self, now_s: float, config: DeviceConfig) -> bool:
        if self.is_urgent:
            return now_s - self.last_at_s >= _FIRST_RETRY_S and not self.in_flight
        waited = now_s - self.last_at_s >= _back_off_s(self.repeats + 1)
        return waited and not self.in_flight and self.allows_change(now_s, config)

    def snapshot(self) -> dict[str, Any]:
        last_at_s = None if self.last_at_s == -inf else self.last_at_s
        return {"last_at_s": last_at_s, "last_day": list(self.last_day)}

    def restore(self, state: dict[str, Any]) -> None:
        self.last_at_s = -inf if state["last_at_s"] is None else state["last_at_s"]
        # In place, as the devices of a group share it.
        self.last_day.clear()
        self.last_day.extend(state["last_day"])


def share_write_counts(members: Iterable[tuple[str | None, WriteLimit]]) -> None:
    counts: dict[str, deque[float]] = {}
    for group, limit in members:
        own = deque(limit.last_day)
        limit.last_day = counts.setdefault(group, own) if group else own


def _back_off_s(attempts: int) -> float:
    return min(_FIRST_RETRY_S * 2.0 ** min(attempts - 1, 10), _LONGEST_RETRY_S) if attempts else 0.0
