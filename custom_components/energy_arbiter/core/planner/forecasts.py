"""PV forecasts, and the house's load as learned from its own history."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from itertools import accumulate
from math import sqrt
from typing import Any

from ..flex.profiles import Commodity, Element, Profile, Uncertain
from ..stored import Stored, number

_HOUR_S = 3600.0
# How fast the picture of an hour follows new days.
_LEARNING_SHARE = 0.2
# For a house of which nothing is known yet.
_USUAL_W, _USUAL_SPREAD = 500.0, 0.5
_LEAST_SEEN_S = 900.0


def spread(mean_w: float, below_w: float, above_w: float) -> Uncertain:
    """From one standard deviation to each side. Power does not go below 0."""
    low_95, low_68 = (max(mean_w - n * below_w, 0.0) for n in (2, 1))
    return Uncertain(low_95, low_68, mean_w, mean_w + above_w, mean_w + 2 * above_w)


class Forecast:
    """A profile from a moment on."""

    def __init__(self, start_s: float, elements: Iterable[Element[Uncertain]]) -> None:
        self.profile = Profile(Commodity.ELECTRICITY, tuple(elements))
        durations_s = (element.duration_s for element in self.profile.elements)
        self._bounds_s = list(accumulate(durations_s, initial=start_s))

    def at(self, at_s: float) -> Uncertain | None:
        index = bisect_right(self._bounds_s, at_s) - 1
        return (
            self.profile.elements[index].value if 0 <= index < len(self.profile.elements) else None
        )

    def since(self, at_s: float) -> Profile[Uncertain] | None:
        index = bisect_right(self._bounds_s, at_s) - 1
        if not 0 <= index < len(self.profile.elements):
            return None
        first, *rest = self.profile.elements[index:]
        return Profile(
            Commodity.ELECTRICITY, (Element(self._bounds_s[index + 1] - at_s, first.value), *rest)
        )


class HouseHistory:
    """The mean and variance of each local hour, for working days and for weekends."""

    def __init__(self) -> None:
        self._hours: dict[str, Sequence[float]] = {}
        self._start_s = self._sum_ws = self._seen_s = 0.0

    def add(self, wall_s: float, house_w: float | None, elapsed_s: float, zone: tzinfo) -> None:
        if not 0 <= wall_s - self._start_s < _HOUR_S:
            if self._seen_s >= _LEAST_SEEN_S:
                self._learn(_key(self._start_s + _HOUR_S / 2, zone), self._sum_ws / self._seen_s)
            self._start_s, self._sum_ws, self._seen_s = wall_s - wall_s % _HOUR_S, 0.0, 0.0
        if house_w is not None:
            self._sum_ws += house_w * elapsed_s
            self._seen_s += elapsed_s

    def _learn(self, key: str, power_w: float) -> None:
        mean_w, variance = self._hours.get(key, (power_w, (_USUAL_SPREAD * power_w) ** 2))
        error_w = power_w - mean_w
        variance += _LEARNING_SHARE * (error_w**2 - variance)
        self._hours[key] = (mean_w + _LEARNING_SHARE * error_w, variance)

    def forecast(self, wall_s: float, hours: int, zone: tzinfo) -> Forecast:
        means_w = [mean_w for mean_w, _ in self._hours.values()] or [_USUAL_W]
        usual_w = sum(means_w) / len(means_w)
        start_s, elements = wall_s - wall_s % _HOUR_S, []
        for hour in range(hours + 1):
            key = _key(start_s + (hour + 0.5) * _HOUR_S, zone)
            alike = (self._hours.get(item) for item in (key, f"work{key[4:]}", f"free{key[4:]}"))
            mean_w, variance = next(filter(None, alike), (usual_w, (_USUAL_SPREAD * usual_w) ** 2))
            elements.append(Element(_HOUR_S, spread(mean_w, sqrt(variance), sqrt(variance))))
        return Forecast(start_s, elements)

    def snapshot(self) -> dict[str, Any]:
        return dict(self._hours)

    def restore(self, stored: Stored, name: str) -> None:
        self._hours = stored.table(name, lambda pair: (number(pair[0]), abs(number(pair[1]))))


def _key(at_s: float, zone: tzinfo) -> str:
    local = datetime.fromtimestamp(at_s, zone)
    return f"{'free' if local.weekday() >= 5 else 'work'} {local.hour}"
