"""What binds a load for a time: its minimum on and off times, and its owner's hand."""

from collections.abc import Mapping
from math import inf
from typing import Any

from ...moment import Moment
from ...reasons import Reason, Why
from ...stored import Stored, number, optional

# A load that someone else has switched is left alone for this long.
_BY_HAND_S = 3600.0


class Timers:
    def __init__(self) -> None:
        # By the timers' names in the control space.
        self.ends_s: dict[str, float] = {}
        self.by_hand_until_s = -inf

    def remaining_s(self, now_s: float, name: str) -> float:
        return max(self.ends_s.get(name, -inf) - now_s, 0.0)

    def note_hand(self, now_s: float) -> None:
        self.by_hand_until_s = now_s + _BY_HAND_S

    def end_hand(self) -> None:
        self.by_hand_until_s = -inf

    def by_hand_reason(self, now: Moment) -> Reason:
        return Reason(Why.SWITCHED_BY_HAND, {"until_at": now.to_wall_s(self.by_hand_until_s)})

    def wall_ends_s(self, now: Moment) -> dict[str, float]:
        return {name: now.to_wall_s(end_s) for name, end_s in self.ends_s.items()}

    def snapshot(self, now: Moment) -> dict[str, Any]:
        until_s = self.by_hand_until_s
        return {
            "timers_end_s": self.wall_ends_s(now),
            "by_hand_until_s": now.to_wall_s(until_s) if until_s > now.now_s else None,
        }

    def restore(self, now: Moment, stored: Stored, lengths_s: Mapping[str, float]) -> None:
        """No timer comes back longer than it can be, whatever the clock has done meanwhile."""
        self.ends_s = {
            name: min(now.to_steady_s(end_s), now.now_s + lengths_s[name])
            for name, end_s in stored.table("timers_end_s", number).items()
            if name in lengths_s
        }
        if (until_s := stored.get("by_hand_until_s", optional(number), None)) is not None:
            self.by_hand_until_s = min(now.to_steady_s(until_s), now.now_s + _BY_HAND_S)
