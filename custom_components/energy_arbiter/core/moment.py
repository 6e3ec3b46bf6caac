"""The two clocks. Durations run on the steady one; deadlines and prices go by the wall clock."""

from typing import NamedTuple

# A longer gap between cycles is a pause, and does not count towards delays.
_LONGEST_CYCLE_GAP_S = 30.0
# The clocks are read one after the other, so their difference wavers a little.
_JITTER_S = 0.5


class Moment(NamedTuple):
    # On the steady clock, which nobody sets and whose zero means nothing.
    now_s: float
    # What to add for seconds since 1970 in UTC.
    offset_s: float = 0.0
    # Since the cycle before.
    elapsed_s: float = 0.0

    @property
    def wall_s(self) -> float:
        return self.now_s + self.offset_s

    def to_wall_s(self, steady_s: float) -> float:
        return steady_s + self.offset_s

    def to_steady_s(self, wall_s: float) -> float:
        return wall_s - self.offset_s

    def followed_by(self, now_s: float, wall_s: float) -> Moment:
        offset_s, elapsed_s = wall_s - now_s, now_s - self.now_s
        return Moment(
            now_s,
            self.offset_s if abs(offset_s - self.offset_s) < _JITTER_S else offset_s,
            elapsed_s if 0 <= elapsed_s <= _LONGEST_CYCLE_GAP_S else 0.0,
        )
