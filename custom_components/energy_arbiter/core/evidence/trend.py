"""How fast the surplus is moving, and how much of such a movement goes on."""

from collections import deque
from typing import NamedTuple

# A slope is judged by what the surplus has done this much later.
_CHECK_S = 10.0
# Without a sample for this many spans, the movement is no longer known.
_EXPIRY_SPANS = 2.0
# What is believed of a slope before any has been judged, and the movement that this counts as.
_FIRST_SHARE, _FIRST_W = 0.7, 300.0
# A slope that foretells less than this counts for less, and a steep one for no more than its size.
_SMALL_W = 100.0


class _Point(NamedTuple):
    at_s: float
    surplus_w: float
    w_per_s: float


class Trend:
    """The lesser slope of two spans in a row. A kettle shows in only one, and so has no trend."""

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._points: deque[_Point] = deque(maxlen=16)
        self._w_per_s = self._valid_until_s = 0.0
        # The movement that its slopes have foretold, and how much of that came.
        self._foretold_w = self._came_w = 0.0

    def add(self, at_s: float, surplus_w: float, kept_share: float) -> None:
        """`kept_share` is how much of what was learned before this sample still counts."""
        self._w_per_s = 0.0
        middle = self._before(at_s, self._span_s)
        if middle and (first := self._before(middle.at_s, self._span_s)):
            late = (surplus_w - middle.surplus_w) / (at_s - middle.at_s)
            early = (middle.surplus_w - first.surplus_w) / (middle.at_s - first.at_s)
            self._w_per_s = min(early, late, key=abs) if early * late > 0 else 0.0
            self._valid_until_s = at_s + max(_EXPIRY_SPANS * (at_s - middle.at_s), _CHECK_S)
        self._foretold_w *= kept_share
        self._came_w *= kept_share
        if then := self._before(at_s, _CHECK_S):
            foretold_w = then.w_per_s * (at_s - then.at_s)
            weight = foretold_w / (abs(foretold_w) + _SMALL_W)
            self._foretold_w += weight * foretold_w
            self._came_w += weight * (surplus_w - then.surplus_w)
        if not self._points or at_s - self._points[-1].at_s >= 0.9:
            self._points.append(_Point(at_s, surplus_w, self._w_per_s))

    def _before(self, at_s: float, span_s: float) -> _Point | None:
        for point in reversed(self._points):
            if at_s - point.at_s >= span_s * 0.9:
                return point
        return None

    @property
    def lasting_share(self) -> float:
        share = (self._came_w + _FIRST_SHARE * _FIRST_W) / (self._foretold_w + _FIRST_W)
        return min(max(share, 0.0), 1.0)

    def lasting_w_per_s(self, now_s: float) -> float:
        return self._w_per_s * self.lasting_share if now_s <= self._valid_until_s else 0.0
