"""Learns when a battery gives less than its rating, as when it is cold or keeps a reserve."""

from math import inf

from ...evidence.unended import STRAY_W
from ...readings import Sample

# An import of this long shows all that it can give, which then holds for the second time.
_SHORT_S, _KEPT_S = 20.0, 3600.0


class Shortfall:
    def __init__(self) -> None:
        self.gives_w = inf
        self._short_since_s = self._shown_at_s = inf

    def observe(
        self, now_s: float, power: Sample | None, grid_w: float | None, asked_w: float
    ) -> None:
        """`asked_w` is the most that it is meant to give now."""
        given_w = max(-power.value, 0.0) if power else inf
        if given_w > self.gives_w + STRAY_W or now_s - self._shown_at_s > _KEPT_S:
            self.gives_w = inf
        if min(grid_w or 0.0, asked_w - given_w) <= STRAY_W:
            self._short_since_s = inf
        elif now_s - self._short_since_s >= _SHORT_S:
            self.gives_w, self._shown_at_s = given_w, now_s
        else:
            self._short_since_s = min(self._short_since_s, now_s)
