"""What an owner wants by when."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    """A charge level or an amount of energy, once or on weekdays (0 is Monday)."""

    percent: float | None = None
    energy_wh: float | None = None
    once_at_s: float | None = None
    ready_at: time = time(7)
    weekdays: frozenset[int] = frozenset()

    def deadline_s(self, now_s: float, zone: tzinfo) -> float | None:
        if self.weekdays:
            return next_time_s(now_s, self.ready_at, self.weekdays, zone)
        return self.once_at_s if self.once_at_s and self.once_at_s > now_s else None


def next_time_s(now_s: float, clock: time, weekdays: frozenset[int], zone: tzinfo) -> float:
    """By the wall clock, so that 07:00 stays 07:00 when the clocks change."""
    today = datetime.fromtimestamp(now_s, zone).date()
    days = (today + timedelta(days=ahead) for ahead in range(8))
    times_s = (
        datetime.combine(day, clock, zone).timestamp() for day in days if day.weekday() in weekdays
    )
    return next(at_s for at_s in times_s if at_s > now_s)
