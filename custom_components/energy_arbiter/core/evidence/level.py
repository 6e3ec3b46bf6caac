"""A fill level ages, and cannot jump faster than its buffer can fill or drain."""

from math import inf

# A jump is believed once it has lasted this long. Failing sensors like the very ends best.
_LASTING_S, _LASTING_AT_AN_END_S = 30.0, 300.0
# Of the whole range: what rounding and recalibration move at once.
_SLACK_SHARE = 0.1


class Level:
    def __init__(self, kept_s: float) -> None:
        # How long a level outlasts its sensor.
        self._kept_s = kept_s
        self.value: float | None = None
        self.changed_at_s = self.seen_at_s = -inf
        self._jumped_at_s: float | None = None

    def observe(
        self, now_s: float, shown: float | None, ends: tuple[float, float], crossing_s: float
    ) -> float | None:
        """`crossing_s` is the least time in which it can go from one end to the other."""
        if shown is None:
            self._jumped_at_s = None
            if now_s - self.seen_at_s > self._kept_s:
                self.value = None
        elif shown == self.value:
            self.seen_at_s, self._jumped_at_s = now_s, None
        elif self._is_credible(now_s, shown, ends, crossing_s):
            self.value, self._jumped_at_s = shown, None
            self.changed_at_s = self.seen_at_s = now_s
        return self.value

    def _is_credible(
        self, now_s: float, shown: float, ends: tuple[float, float], crossing_s: float
    ) -> bool:
        if self.value is None:
            return True
        is_marker = shown == 0 or shown == ends[1]
        # An old value allows a large move, but a marker has to be near even then.
        since_s = self.seen_at_s if is_marker else self.changed_at_s
        reach_share = _SLACK_SHARE + (now_s - since_s) / crossing_s
        if self._jumped_at_s is None:
            if abs(shown - self.value) <= min(reach_share, 0.5) * (ends[1] - ends[0]):
                return True
            self._jumped_at_s = now_s
        return now_s - self._jumped_at_s >= (_LASTING_AT_AN_END_S if is_marker else _LASTING_S)
