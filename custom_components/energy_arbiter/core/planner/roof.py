"""Learns what the roof really makes, to correct its forecast or to stand in for one."""

from dataclasses import astuple
from datetime import datetime, tzinfo
from math import cos, pi, sqrt
from typing import Any

from ..flex.profiles import Uncertain
from ..stored import Stored, amount
from .forecasts import Forecast, spread
from .history import HOUR_S, Habits, HourlyMean

# Each new day leaves this much of the weight of those before: about two weeks are remembered.
_KEPT_SHARE = 0.93
# The forecast itself counts as much as this many days on which it was right.
_TRUST_DAYS = 2.0
_MOST_FACTOR = 3.0
_THROTTLED_SHARE = 0.1
# What today has shown counts half once this share of its forecast is past.
_TELLING_SHARE = 0.04
# A roof of which nothing is known makes this at noon, give or take as much.
_UNKNOWN_PEAK_W = 2000.0
_NOON_H, _DAY_H = 12.5, 12.0
_NO_SUN = Uncertain.exact(0.0)


class Roof:
    """Its hours are in UTC, as the sun and the shadows do not follow a change of the clocks."""

    def __init__(self) -> None:
        self._habits, self._made, self._foreseen = Habits(), HourlyMean(), HourlyMean()
        self._throttled = HourlyMean()
        # For each hour: what was made, what was forecast, and on how many days.
        self._sums: dict[str, tuple[float, float, float]] = {}
        # The local date, and what was made and expected on it.
        self._today = (0, 0.0, 0.0)
        self._latest: tuple[float, float] | None = None

    def add(
        self,
        wall_s: float,
        pv_w: float | None,
        elapsed_s: float,
        forecast: Forecast | None,
        zone: tzinfo,
        *,
        is_throttled: bool = False,
    ) -> None:
        """A throttled hour only shows that the roof can make at least that much."""
        if pv_w is not None and not is_throttled:
            self._latest = (wall_s, pv_w)
        sun = forecast.at(wall_s) if forecast and pv_w is not None else None
        made = self._made.add(wall_s, pv_w, elapsed_s)
        foreseen = self._foreseen.add(wall_s, sun.mean if sun else None, elapsed_s)
        throttled = self._throttled.add(wall_s, float(is_throttled), elapsed_s)
        if made is None:
            return
        key, is_whole = _key(made.start_s), not throttled or throttled.mean_w < _THROTTLED_SHARE
        if is_whole or made.mean_w > self._usual(made.start_s + HOUR_S / 2, zone).mean:
            self._habits.learn(key, made.mean_w)
        if foreseen is None or not (is_whole or made.mean_w > foreseen.mean_w * self._factor(key)):
            return
        date = _date(made.start_s, zone)
        _, made_wh, expected_wh = self._today if self._today[0] == date else (date, 0.0, 0.0)
        expected_wh += foreseen.mean_w * self._factor(key)
        self._today = (date, made_wh + made.mean_w, expected_wh)
        before = (_KEPT_SHARE * item for item in self._sums.get(key, (0.0, 0.0, 0.0)))
        made_w, foreseen_w, days = before
        self._sums[key] = (made_w + made.mean_w, foreseen_w + foreseen.mean_w, days + 1)

    @property
    def has_made_any(self) -> bool:
        latest_w = self._latest[1] if self._latest else 0.0
        return any([latest_w, *(mean_w for mean_w, _, _ in self._habits.hours.values())])

    def _factor(self, key: str) -> float:
        made_w, foreseen_w, days = self._sums.get(key, (0.0, 0.0, 0.0))
        if not foreseen_w:
            return 1.0
        ratio = min(made_w / foreseen_w, _MOST_FACTOR)
        return 1 + (ratio - 1) * days / (days + _TRUST_DAYS)

    def expected(
        self, wall_s: float, times_s: list[float], forecast: Forecast | None, zone: tzinfo
    ) -> list[Uncertain]:
        today = _date(wall_s, zone)
        found = [(at_s, forecast.at(at_s) if forecast else None) for at_s in times_s]
        factor, sure = self._so_far(wall_s, forecast, zone)
        return [
            self._usual(at_s, zone)
            if sun is None
            else _scaled(sun, self._factor(_key(at_s)) * factor, 1 - sure / 2)
            if _date(at_s, zone) == today
            else _scaled(sun, self._factor(_key(at_s)), 1.0)
            for at_s, sun in found
        ]

    def _so_far(
        self, wall_s: float, forecast: Forecast | None, zone: tzinfo
    ) -> tuple[float, float]:
        """How today differs from its forecast, and how sure that is, from 0 to 1."""
        date, made_wh, expected_wh = self._today
        if forecast is None or date != _date(wall_s, zone) or not expected_wh:
            return 1.0, 0.0
        times_s = (wall_s + hour * HOUR_S for hour in range(24))
        suns = (forecast.at(at_s) for at_s in times_s if _date(at_s, zone) == date)
        day_wh = expected_wh + sum(sun.mean for sun in suns if sun)
        sure = expected_wh / (expected_wh + _TELLING_SHARE * day_wh)
        return 1 + (min(made_wh / expected_wh, _MOST_FACTOR) - 1) * sure, sure

    def _usual(self, at_s: float, zone: tzinfo) -> Uncertain:
        """As on the last days. An hour that was never seen is not taken to be dark."""
        if known := self._habits.hours.get(_key(at_s)):
            apart_w = sqrt(known[1])
            return spread(known[0], apart_w, apart_w)
        if not (height := _height(at_s, zone)):
            return _NO_SUN
        peak_w = _UNKNOWN_PEAK_W
        if self._latest and (then := _height(self._latest[0], zone)) > 0.3:
            peak_w = max(self._latest[1] / then, peak_w / 2)
        return spread(peak_w * height, peak_w * height, peak_w * height)

    def snapshot(self) -> dict[str, Any]:
        return {"made": dict(self._habits.hours), "sums": dict(self._sums), "today": self._today}

    def restore(self, stored: Stored) -> None:
        def three(item: Any) -> tuple[float, float, float]:
            return amount(item[0]), amount(item[1]), amount(item[2])

        self._habits.restore(stored, "made")
        self._sums = stored.table("sums", three)
        date, made_wh, expected_wh = stored.get("today", three, (0.0, 0.0, 0.0))
        self._today = (round(date), made_wh, expected_wh)


def _scaled(sun: Uncertain, factor: float, spread_share: float) -> Uncertain:
    return Uncertain(*(factor * (sun.mean + spread_share * (w - sun.mean)) for w in astuple(sun)))


def _height(at_s: float, zone: tzinfo) -> float:
    """Roughly how high the sun stands, from 0 to 1."""
    local = datetime.fromtimestamp(at_s, zone)
    from_noon_h = abs(local.hour + local.minute / 60 - _NOON_H)
    return cos(pi * from_noon_h / _DAY_H) if from_noon_h < _DAY_H / 2 else 0.0


def _key(at_s: float) -> str:
    return str(int(at_s // HOUR_S % 24))


def _date(at_s: float, zone: tzinfo) -> int:
    return datetime.fromtimestamp(at_s, zone).toordinal()
