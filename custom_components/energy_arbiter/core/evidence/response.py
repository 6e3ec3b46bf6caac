"""Learns from the grid meter how soon a device follows a command, long before its sensor says."""

from collections import deque
from math import inf

# From a command until the grid meter shows it.
_DELAYS_S = (0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 12.0, 15.0, 20.0, 25.0, 30.0, 45.0, 75.0)
# A delay is known once it has explained this much, and others are ruled out below this share of it.
_CONVINCING_W, _RIVAL_SHARE = 1200.0, 0.75
# What was learned counts half after this much more has been commanded.
_HALF_LIFE_W = 20_000.0
# A car ramps up, but drops at once.
_RAMP_S = 3.0


class _Delay:
    """Each candidate earns the jumps of the meter that it explains, and pays for false ones."""

    def __init__(self) -> None:
        self._scores_w = [0.0] * len(_DELAYS_S)
        # The earliest and the latest that is not ruled out.
        self.span_s: tuple[float, float] | None = None

    def fade(self, step_w: float) -> None:
        kept_share = 0.5 ** (abs(step_w) / _HALF_LIFE_W)
        self._scores_w = [score_w * kept_share for score_w in self._scores_w]

    def score(self, jump_w: float, foretold_w: list[float]) -> None:
        scores_w = self._scores_w
        for index, step_w in enumerate(foretold_w):
            scores_w[index] += abs(jump_w) - abs(jump_w - step_w)
        best_w, self.span_s = max(scores_w), None
        if best_w >= _CONVINCING_W:
            rivals = [index for index, w in enumerate(scores_w) if w >= _RIVAL_SHARE * best_w]
            self.span_s = (_DELAYS_S[max(rivals[0] - 1, 0)], _DELAYS_S[rivals[-1]])


class Response:
    def __init__(self) -> None:
        # A car takes longer to start than to change its current.
        self._to_start, self._to_change = _Delay(), _Delay()
        # (since when, the power that it was told)
        self._told: deque[tuple[float, float]] = deque()
        self._started_at_s = -inf
        self._meter: tuple[float, float] | None = None

    def command(self, now_s: float, from_w: float, to_w: float) -> None:
        told = self._told
        if not told:
            told.append((-inf, from_w))
        starts = told[-1][1] <= 0 < to_w
        self._started_at_s = now_s if starts else self._started_at_s
        (self._to_start if starts else self._to_change).fade(to_w - told[-1][1])
        told.append((now_s, to_w))
        while told[1][0] < now_s - 2 * _DELAYS_S[-1]:
            told.popleft()

    def forget_commands(self) -> None:
        """What it was told no longer says what it draws."""
        self._told.clear()
        self._started_at_s = -inf

    @property
    def told_w(self) -> float | None:
        return self._told[-1][1] if self._told else None

    def latest_s(self, now_s: float) -> float | None:
        """The longest that its latest command takes to show, if that is known."""
        is_starting = now_s - self._started_at_s <= _DELAYS_S[-1]
        span_s = (self._to_start if is_starting else self._to_change).span_s
        return span_s and span_s[1] + _RAMP_S

    def _told_at_w(self, at_s: float) -> float:
        """A start has a delay of its own, so nothing before the latest one counts."""
        at_s = max(at_s, self._started_at_s)
        return next((w for since_s, w in reversed(self._told) if since_s <= at_s), self._told[0][1])

    def watch(self, at_s: float, meter_w: float, sun_w_per_s: float) -> None:
        """Take a sample of the grid meter, which a growing surplus lowers all the while."""
        before, self._meter = self._meter, (at_s, meter_w)
        if not before or at_s <= before[0] or not self._told:
            return
        if before[0] - self._told[-1][0] > _DELAYS_S[-1]:
            return
        jump_w = meter_w - before[1] + sun_w_per_s * (at_s - before[0])
        if before[0] - self._started_at_s <= _DELAYS_S[-1]:
            ages_s = (before[0] - self._started_at_s, at_s - self._started_at_s)
            start_w = self._told_at_w(self._started_at_s)
            self._to_start.score(
                jump_w, [start_w * (ages_s[0] < s <= ages_s[1]) for s in _DELAYS_S]
            )
            if not self._to_start.span_s or ages_s[0] < self._to_start.span_s[1] + _RAMP_S:
                return
        steps_w = [self._told_at_w(at_s - s) - self._told_at_w(before[0] - s) for s in _DELAYS_S]
        self._to_change.score(jump_w, steps_w)

    def shown_w(self, now_s: float) -> tuple[float, float] | None:
        """The least and the most that the grid meter shows of it, if it does as it usually does."""
        if not self._told or not self._to_change.span_s:
            return None
        early_s, late_s = self._to_change.span_s
        possible_w = [self._told_at_w(now_s - late_s)]
        possible_w += (w for at_s, w in self._told if early_s < now_s - at_s < late_s)
        least_w, most_w = (
            min(*possible_w, self._told_at_w(now_s - late_s - _RAMP_S)),
            max(possible_w),
        )
        early_s, late_s = self._to_start.span_s or (0.0, _DELAYS_S[-1])
        age_s = now_s - self._started_at_s
        if age_s < late_s + _RAMP_S:
            return min(least_w, 0.0), most_w if age_s > early_s else 0.0
        return least_w, most_w
