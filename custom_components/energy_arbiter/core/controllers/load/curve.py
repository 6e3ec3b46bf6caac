"""Learns what a dimmer's settings really draw. Few are linear, and no rating is exact."""

from bisect import bisect_left
from collections.abc import Sequence

_CLOSE_SHARE, _CLOSE_W = 0.02, 25.0
# A dimmer may give nothing up to the first share of its range. At its top it gives at least the
# second share of its rating, and at most the third. Less is its thermostat cutting out.
_DEAD_SHARE, _LEAST_SHARE, _MOST_SHARE = 0.3, 0.8, 1.5
_LEAST_RISE_W = 1.0


def is_close(one_w: float, other_w: float) -> bool:
    return abs(one_w - other_w) <= max(_CLOSE_SHARE * one_w, _CLOSE_W)


class Curve:
    def __init__(self, rated_w: Sequence[float]) -> None:
        self._rated_w = rated_w
        # What was measured, by the setting's rated power.
        self._points_w: dict[float, float] = {}
        self.steps_w = tuple(rated_w)

    def learn(self, step: int, measured_w: float) -> None:
        rated_w, top_w, points = self._rated_w[step - 1], self._rated_w[-1], self._points_w
        if measured_w > _MOST_SHARE * top_w:
            return
        least_w = (rated_w - _DEAD_SHARE * top_w) / (1 - _DEAD_SHARE)
        least_w = max([least_w, *(w for r, w in points.items() if r <= rated_w)])
        is_news = not is_close(measured_w, self.steps_w[step - 1])
        if is_news and measured_w < _LEAST_SHARE * least_w:
            # So the settings that seemed to give nothing may not be dead either.
            self._points_w = {r: w for r, w in points.items() if w > _CLOSE_W}
            is_news = self._points_w != points
        elif is_news or rated_w not in points:
            # A higher setting draws more, so an older point that says otherwise is outdated.
            kept = {r: w for r, w in points.items() if (r - rated_w) * (w - measured_w) > 0}
            self._points_w = kept | {rated_w: max(measured_w, 0.0)}
        if is_news:
            self.steps_w = self._interpolated()

    def _interpolated(self) -> tuple[float, ...]:
        points, top_w = [(0.0, 0.0), *sorted(self._points_w.items())], self._rated_w[-1]
        if (last := points[-1])[0] < top_w:
            # What was never measured draws at least what the rating says, so that no fuse trips.
            points.append((top_w, max(top_w, last[1] + (top_w - last[0]) / 2)))
        steps_w = [0.0]
        for rated_w in self._rated_w:
            index = bisect_left(points, (rated_w, -1.0))
            (from_r, from_w), (to_r, to_w) = points[index - 1], points[index]
            power_w = from_w + (to_w - from_w) * (rated_w - from_r) / (to_r - from_r)
            steps_w.append(max(round(power_w), steps_w[-1] + _LEAST_RISE_W))
        return tuple(steps_w[1:])
