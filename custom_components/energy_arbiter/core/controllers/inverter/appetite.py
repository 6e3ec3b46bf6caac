"""Tells whether the batteries would take more sun.

A battery charges only when it sees export, and a throttled inverter leaves it none.
"""

from math import inf

from ...terms.draw import Balance

_SMALL_W = 100.0
# Export that they leave untouched for this long shows that they have enough...
_UNTOUCHED_S = 90.0
# ...until they take less than they did then, or this long has passed.
_SATED_S = 1800.0


class Appetite:
    def __init__(self) -> None:
        self.wants_more = False
        # Since when there is export, and what they took then.
        self._export: tuple[float, float] | None = None
        self._sated_at_s, self._sated_w = -inf, 0.0

    def observe(self, now_s: float, balance: Balance) -> None:
        appetites_w = [draw.appetite_w for draw in balance.draws.values() if draw.appetite_w]
        taken_w = sum(power_w for power_w, _ in appetites_w)
        if (balance.grid_w or 0.0) > -_SMALL_W:
            self._export = None
        elif self._export is None or taken_w > self._export[1] + _SMALL_W:
            self._export = (now_s, taken_w)
        elif now_s - self._export[0] >= _UNTOUCHED_S:
            self._sated_at_s, self._sated_w = now_s, taken_w
        if taken_w < self._sated_w - _SMALL_W:
            self._sated_at_s = -inf
        has_room = taken_w < sum(most_w for _, most_w in appetites_w) - _SMALL_W
        self.wants_more = has_room and now_s - self._sated_at_s >= _SATED_S
