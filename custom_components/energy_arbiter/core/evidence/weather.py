"""Learns from the last hour how the surplus behaves. Clouds and appliances both move it."""

from collections import deque
from math import exp, inf

from ..terms.weather import Weather
from .trend import Trend

# What happened this long ago counts about a third.
_MEMORY_S = 2000.0
_KEPT_S, _LEVEL_EVERY_S, _LEVELS = 3600.0, 30.0, 20
# A short span is quick, and a long one sees through a noisy meter.
_SPANS_S = (2.0, 6.0)
# Wavering by less than this, or than twice the meter's usual jitter, is no movement.
_PLAY_W = 50.0
_JITTER_STEP = 1.02


class WeatherWatch:
    def __init__(self) -> None:
        self._trends = [Trend(span_s) for span_s in _SPANS_S]
        self._latest_w: deque[float] = deque(maxlen=3)
        self._at_s = -inf
        # The median of how far a sample is off the line through the two before.
        self._jitter_w = 1.0
        # The surplus without its wavering, and the way that this has gone.
        self._followed_w = self._travelled_w = 0.0
        self._levels: deque[tuple[float, float]] = deque()
        self._past_w: tuple[float, ...] = ()

    def add(self, at_s: float, surplus_w: float) -> None:
        if at_s <= self._at_s:
            return
        kept_share, self._at_s = exp((self._at_s - at_s) / _MEMORY_S), at_s
        for trend in self._trends:
            trend.add(at_s, surplus_w, kept_share)
        self._follow(surplus_w, kept_share)
        if not self._levels or at_s - self._levels[-1][0] >= _LEVEL_EVERY_S:
            self._levels.append((at_s, surplus_w))
            while at_s - self._levels[0][0] > _KEPT_S:
                self._levels.popleft()
            self._past_w = _quantiles(at_s, self._levels)

    def _follow(self, surplus_w: float, kept_share: float) -> None:
        latest_w = self._latest_w
        if not latest_w:
            self._followed_w = surplus_w
        latest_w.append(surplus_w)
        if len(latest_w) == 3:
            is_more = abs(latest_w[0] - 2 * latest_w[1] + surplus_w) > self._jitter_w
            self._jitter_w = max(self._jitter_w * _JITTER_STEP ** (1 if is_more else -1), 1.0)
        play_w, before_w = max(_PLAY_W, 2 * self._jitter_w), self._followed_w
        self._followed_w = min(max(before_w, surplus_w - play_w), surplus_w + play_w)
        self._travelled_w = self._travelled_w * kept_share + abs(self._followed_w - before_w)

    def weather(self, now_s: float) -> Weather:
        trend = max(self._trends, key=lambda trend: trend.lasting_share)
        unrest_w_per_s = self._travelled_w / _MEMORY_S
        surplus_w = self._latest_w[-1] if self._latest_w else 0.0
        trend_w_per_s = trend.lasting_w_per_s(now_s)
        return Weather(trend_w_per_s, unrest_w_per_s, surplus_w, self._past_w, self._jitter_w)


def _quantiles(now_s: float, levels: deque[tuple[float, float]]) -> tuple[float, ...]:
    weighted = sorted((level_w, exp((at_s - now_s) / _MEMORY_S)) for at_s, level_w in levels)
    each, passed = sum(weight for _, weight in weighted) / _LEVELS, 0.0
    found: list[float] = []
    for level_w, weight in weighted:
        passed += weight
        found += [level_w] * (round(passed / each) - len(found))
    return tuple(found)
