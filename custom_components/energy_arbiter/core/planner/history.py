"""Learns a power hour by hour: its mean and its spread."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from math import exp, log, sqrt
from typing import Any, NamedTuple

from ..flex.profiles import Element
from ..stored import Stored, number
from .forecasts import Forecast, spread

HOUR_S = 3600.0
# How fast the picture of an hour follows new days.
_LEARNING_SHARE = 0.2
_LEAST_SEEN_S = 900.0
_SMALL_W = 100.0
# For a house of which nothing is known yet, and how long it has to be seen to count as much.
_USUAL_W, _USUAL_SPREAD, _USUAL_S = 500.0, 0.5, 1800.0
# Most houses take little at night and most in the evening: by the hour, as a share of their mean.
_USUAL_DAY = (0.7, *[0.55] * 5, 0.8, *[1.1] * 10, *[1.4] * 4, 1.2, 1.0, 0.85)
# What the house has lately taken beyond its habit is looked back on for this long, and fades so.
_LATELY_S, _FADING_S = 4 * HOUR_S, 8 * HOUR_S


class Hour(NamedTuple):
    start_s: float
    mean_w: float


class HourlyMean:
    def __init__(self) -> None:
        self._start_s = self.sum_ws = self.seen_s = 0.0

    def add(self, wall_s: float, power_w: float | None, elapsed_s: float) -> Hour | None:
        """Return the hour that has just ended, if enough of it was seen."""
        ended = None
        if not 0 <= wall_s - self._start_s < HOUR_S:
            if self.seen_s >= _LEAST_SEEN_S:
                ended = Hour(self._start_s, self.sum_ws / self.seen_s)
            self._start_s, self.sum_ws, self.seen_s = wall_s - wall_s % HOUR_S, 0.0, 0.0
        if power_w is not None:
            self.sum_ws += power_w * elapsed_s
            self.seen_s += elapsed_s
        return ended


class Habits:
    """The mean and the variance of each kind of hour. The first few days count alike."""

    def __init__(self) -> None:
        # With the number of days that they rest on.
        self.hours: dict[str, tuple[float, float, float]] = {}

    def learn(self, key: str, power_w: float) -> None:
        first = (power_w, (_USUAL_SPREAD * power_w) ** 2, 0)
        mean_w, variance, days = self.hours.get(key, first)
        error_w, share = power_w - mean_w, max(1 / (days + 1), _LEARNING_SHARE)
        if days:
            variance += share * ((1 - share) * error_w**2 - variance)
        self.hours[key] = (mean_w + share * error_w, variance, min(days + 1, 1 / _LEARNING_SHARE))

    def like(self, key: str) -> tuple[float, float, float] | None:
        """This hour, or else the same one on the other kind of day."""
        alike = (self.hours.get(k) for k in (key, f"work{key[4:]}", f"free{key[4:]}"))
        return next(filter(None, alike), None)

    def restore(self, stored: Stored, name: str) -> None:
        def parse(item: Sequence[Any]) -> tuple[float, float, float]:
            # Before format 1.4, the days were not counted.
            days = number(item[2]) if len(item) > 2 else 1 / _LEARNING_SHARE
            return max(number(item[0]), 0.0), abs(number(item[1])), max(days, 1.0)

        self.hours = stored.table(name, parse)


class HouseHistory:
    """The house's load in each local hour, on working days and on weekends."""

    def __init__(self) -> None:
        self._habits, self._hour = Habits(), HourlyMean()
        # The logarithm of what it has lately taken, over its habit.
        self._lately = 0.0

    def add(self, wall_s: float, house_w: float | None, elapsed_s: float, zone: tzinfo) -> None:
        if hour := self._hour.add(wall_s, house_w, elapsed_s):
            key = hour_key(hour.start_s + HOUR_S / 2, zone)
            if self._habits.hours:
                expected_w = self._expected(key, self._usual_w)[0]
                beyond = log((hour.mean_w + _SMALL_W) / (expected_w + _SMALL_W))
                self._lately += (beyond - self._lately) * HOUR_S / _LATELY_S
            self._habits.learn(key, hour.mean_w)

    @property
    def _usual_w(self) -> float:
        """Its mean over a whole day."""
        seen = [(mean_w, _usual_share(key)) for key, (mean_w, _, _) in self._habits.hours.items()]
        seen_ws = _USUAL_W * _USUAL_S + self._hour.sum_ws + sum(w for w, _ in seen) * HOUR_S
        return seen_ws / (_USUAL_S + self._hour.seen_s + sum(share for _, share in seen) * HOUR_S)

    def _expected(self, key: str, day_w: float) -> tuple[float, float]:
        """The mean and its standard deviation. An hour that was seen only once may be chance."""
        usual_w = day_w * _usual_share(key)
        mean_w, variance, days = self._habits.like(key) or (usual_w, 0.0, 0.0)
        doubt = max(1 - days * _LEARNING_SHARE, 0.0) / (days + 1)
        variance += doubt * ((_USUAL_SPREAD * usual_w) ** 2 - variance)
        return mean_w + doubt * (usual_w - mean_w), sqrt(variance)

    def forecast(self, wall_s: float, hours: int, zone: tzinfo) -> Forecast:
        start_s, usual_w, elements = wall_s - wall_s % HOUR_S, self._usual_w, []
        for hour in range(hours + 1):
            mean_w, apart_w = self._expected(
                hour_key(start_s + (hour + 0.5) * HOUR_S, zone), usual_w
            )
            mean_w *= exp(self._lately * exp(-hour * HOUR_S / _FADING_S))
            elements.append(Element(HOUR_S, spread(mean_w, min(apart_w, mean_w / 2), apart_w)))
        return Forecast(start_s, elements)

    def snapshot(self) -> dict[str, Any]:
        return dict(self._habits.hours)

    def restore(self, stored: Stored, name: str) -> None:
        self._habits.restore(stored, name)


def hour_key(at_s: float, zone: tzinfo) -> str:
    """The local hour, on a working day or on a weekend."""
    local = datetime.fromtimestamp(at_s, zone)
    return f"{'free' if local.weekday() >= 5 else 'work'} {local.hour}"


def _usual_share(key: str) -> float:
    hour = key.partition(" ")[2]
    return _USUAL_DAY[int(hour) % 24] if hour.isdecimal() else 1.0
