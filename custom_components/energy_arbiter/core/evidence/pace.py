"""Numbers a device's commands, and keeps them within its write interval and daily budget."""

from collections import deque
from collections.abc import Iterable
from math import inf
from typing import Any

from ..config import DeviceConfig
from ..moment import Moment
from ..stored import Stored, number, optional

_DAY_S = 86400.0


class Pace:
    def __init__(self) -> None:
        # Of the latest command.
        self.number = 0
        self.last_at_s = -inf
        self.last_day: deque[float] = deque()

    def note(self, now_s: float, config: DeviceConfig) -> int:
        """Count a command, and return its number."""
        self.number, self.last_at_s = self.number + 1, now_s
        if config.daily_write_budget:
            self.last_day.append(now_s)
        return self.number

    def skip(self) -> int:
        """Number a command that may have nothing to write, and is not counted."""
        self.number += 1
        return self.number

    def allows(self, now_s: float, config: DeviceConfig) -> bool:
        wait_s = config.min_write_interval_s
        if budget := config.daily_write_budget:
            while self.last_day and self.last_day[0] <= now_s - _DAY_S:
                self.last_day.popleft()
            # These pauses add up to a day over the whole budget, so it slows but never runs out.
            wait_s = max(wait_s, 3 * _DAY_S * len(self.last_day) ** 2 / budget**3)
        return not 0 <= now_s - self.last_at_s < wait_s

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return {
            "last_at_s": None if self.last_at_s == -inf else now.to_wall_s(self.last_at_s),
            "last_day": [now.to_wall_s(at_s) for at_s in self.last_day],
        }

    def restore(self, now: Moment, stored: Stored) -> None:
        def past_s(wall_s: Any) -> float:
            return min(now.to_steady_s(number(wall_s)), now.now_s)

        last_at_s = stored.get("last_at_s", optional(past_s), None)
        self.last_at_s = -inf if last_at_s is None else last_at_s
        # In place, as the devices of a group share it.
        self.last_day.clear()
        self.last_day.extend(stored.each("last_day", past_s))


def share_write_counts(members: Iterable[tuple[str | None, Pace]]) -> None:
    counts: dict[str, deque[float]] = {}
    for group, pace in members:
        own = deque(pace.last_day)
        pace.last_day = counts.setdefault(group, own) if group else own
