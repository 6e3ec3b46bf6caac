"""Counts how long a load has run on each local day."""

from datetime import datetime, time, timedelta, tzinfo
from math import inf
from typing import Any

from ...config import WHOLE_DAY_H, LoadConfig
from ...moment import Moment
from ...stored import Stored, amount, optional

# A clock that was wrong for a while may come back to one of these.
_KEPT_DAYS = 3


class Daily:
    def __init__(self) -> None:
        # By date, the latest last.
        self._ran_s: dict[str, float] = {}
        self._date = ""
        self._zone: tzinfo | None = None
        # On the wall clock.
        self._starts_at_s, self.ends_at_s = inf, -inf
        self._duty, self._counted_at_s = 0.0, 0.0

    @property
    def ran_s(self) -> float:
        return self._ran_s.get(self._date, 0.0)

    @property
    def is_running(self) -> bool:
        return self._duty > 0

    def missing_s(self, config: LoadConfig) -> float:
        return max(min(config.daily_minimum_h * 3600 - self.ran_s, self.allowed_s(config)), 0.0)

    def allowed_s(self, config: LoadConfig) -> float:
        """What its maximum leaves."""
        maximum_h = config.daily_maximum_h
        return inf if maximum_h >= WHOLE_DAY_H else maximum_h * 3600 - self.ran_s

    def count(self, now: Moment, zone: tzinfo, duty: float | None) -> None:
        """`duty` is 1 while it runs, and None while that is not known.

        If it runs before and after a gap, such as a restart, it has run meanwhile.
        """
        if zone is not self._zone or not self._starts_at_s <= now.wall_s < self.ends_at_s:
            self._turn_to(now.wall_s, zone)
        if duty is None:
            return
        seconds = min(now.now_s - self._counted_at_s, now.wall_s - self._starts_at_s)
        self._ran_s[self._date] += max(seconds, 0.0) * min(duty, self._duty)
        self._duty, self._counted_at_s = duty, now.now_s

    def _turn_to(self, wall_s: float, zone: tzinfo) -> None:
        day = datetime.fromtimestamp(wall_s, zone).date()
        self._starts_at_s, self.ends_at_s = (
            datetime.combine(day + timedelta(days=n), time(), zone).timestamp() for n in (0, 1)
        )
        self._date, self._zone = day.isoformat(), zone
        ran_s = self._ran_s.pop(self._date, 0.0)
        self._ran_s = dict([*self._ran_s.items()][1 - _KEPT_DAYS :]) | {self._date: ran_s}

    def snapshot(self, now: Moment) -> dict[str, Any]:
        return {
            "ran_s": {date: ran_s for date, ran_s in self._ran_s.items() if ran_s},
            "duty": self._duty,
            "counted_at_s": now.to_wall_s(self._counted_at_s) if self._duty else None,
        }

    def restore(self, now: Moment, stored: Stored) -> None:
        self._ran_s = stored.table("ran_s", amount)
        if (at_s := stored.get("counted_at_s", optional(amount), None)) is not None:
            self._duty = min(stored.get("duty", amount, 0.0), 1.0)
            self._counted_at_s = now.to_steady_s(at_s)
