"""Counts the one run of a run-once appliance."""

from typing import Any

from ...config import LoadConfig
from ...moment import Moment
from ...stored import Stored, amount, number, optional

# A run that is found this long overdue at a start is no longer wanted, or was done long ago.
_TOO_LATE_S = 86400.0


class Run:
    def __init__(self) -> None:
        self.ran_s = 0.0
        self.done_deadline_s: float | None = None
        self._counted_at_s: float | None = None

    def deadline_s(self, config: LoadConfig) -> float | None:
        """Of the run that is asked for and not yet done, on the wall clock."""
        is_open = config.run_s and config.deadline_s != self.done_deadline_s
        return config.deadline_s if is_open else None

    def remaining_s(self, config: LoadConfig) -> float:
        return max((config.run_s or 0.0) - self.ran_s, 0.0)

    def count(self, now_s: float, config: LoadConfig, *, is_on: bool) -> None:
        """If it is still on after a restart, it has been running meanwhile."""
        counted_at_s, self._counted_at_s = self._counted_at_s, now_s
        if self.deadline_s(config) is None:
            self.ran_s = 0.0
        elif is_on and counted_at_s is not None and now_s > counted_at_s:
            self.ran_s += now_s - counted_at_s
            if not self.remaining_s(config):
                self.done_deadline_s, self.ran_s = config.deadline_s, 0.0

    def snapshot(self, offset_s: float) -> dict[str, Any]:
        counts = self.ran_s and self._counted_at_s is not None
        return {
            "ran_s": self.ran_s,
            "ran_until_s": (self._counted_at_s or 0.0) + offset_s if counts else None,
            "done_deadline_s": self.done_deadline_s,
        }

    def restore(self, now: Moment, stored: Stored, config: LoadConfig) -> None:
        self.ran_s = stored.get("ran_s", amount, 0.0)
        self.done_deadline_s = stored.get("done_deadline_s", optional(number), None)
        until_s = stored.get("ran_until_s", optional(amount), None)
        self._counted_at_s = None if until_s is None else now.to_steady_s(until_s)
        if not self.ran_s and now.wall_s - (config.deadline_s or now.wall_s) > _TOO_LATE_S:
            self.done_deadline_s = config.deadline_s
