"""How fast the surplus is moving."""

from collections import deque

_SPAN_S = 4.0
# Without a sample for this many spans, the movement is no longer known.
_EXPIRY_SPANS = 2.0


class Trend:
    """The lesser slope of two spans in a row. A kettle shows in only one, and so has no trend."""

    def __init__(self) -> None:
        self._points: deque[tuple[float, float]] = deque(maxlen=16)
        self._w_per_s = 0.0
        self._valid_until_s = 0.0

    def add(self, at_s: float, surplus_w: float) -> None:
        chosen = [(at_s, surplus_w)]
        for point in reversed(self._points):
            if len(chosen) < 3 and chosen[-1][0] - point[0] >= _SPAN_S * 0.9:
                chosen.append(point)
        if not self._points or at_s - self._points[-1][0] >= 0.9:
            self._points.append(chosen[0])
        self._w_per_s = 0.0
        if len(chosen) == 3:
            _, (middle_s, middle_w), (first_s, first_w) = chosen
            late = (surplus_w - middle_w) / (at_s - middle_s)
            early = (middle_w - first_w) / (middle_s - first_s)
            self._w_per_s = min(early, late, key=abs) if early * late > 0 else 0.0
            self._valid_until_s = at_s + _EXPIRY_SPANS * (at_s - middle_s)

    def w_per_s(self, now_s: float) -> float:
        return self._w_per_s if now_s <= self._valid_until_s else 0.0
