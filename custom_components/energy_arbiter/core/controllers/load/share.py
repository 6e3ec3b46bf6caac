"""Tells a heat pump how much of the grid operator's limit is its own."""

from collections import deque
from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from ...evidence.record import Record
from ...readings import LoadReading
from ..controller import Turn

LIFTED = inf
# A share that is not too high changes only by this much, and this rarely.
_WORTH_A_WRITE_W, _CALM_S = 300.0, 300.0
# A share counts on the sun that has been there for this long.
_SUN_S = 600.0
_ROUNDING_W = 100.0


class Portion(NamedTuple):
    """What one of the heat pumps could be told in this cycle."""

    # Its part of the limit and of the surplus, less what runs by itself; and of all grants.
    limit_w: float
    sun_w: float
    others_w: float
    usual_w: float

    def share_w(self, sun_w: float) -> float:
        """The others make way for what it draws, so they never cut it below its usual power."""
        room_w = self.limit_w + sun_w
        return min(max(min(room_w - self.others_w, self.limit_w), self.usual_w), room_w)


def divide(turn: Turn, usual_w: Mapping[str, float]) -> dict[str, Portion]:
    """In proportion to their usual powers. With no limit in force, there is nothing to divide."""
    if turn.operator_w is None or not usual_w:
        return {}
    granted_w = unyielding_w = 0.0
    for key, draw in turn.balance.draws.items():
        if key not in usual_w:
            grant_w = max(turn.grants[key].power_w, 0.0) if key in turn.grants else 0.0
            granted_w += grant_w
            if draw.disobeys and draw.least_w > grant_w + _ROUNDING_W:
                unyielding_w += draw.least_w - grant_w
    limit_w = max(turn.operator_w - unyielding_w, 0.0)
    room_w = turn.operator_w + max(turn.balance.surplus_w or 0.0, 0.0) - unyielding_w
    whole = (limit_w, max(room_w - limit_w, 0.0), granted_w)
    total_w = sum(usual_w.values())
    portions = {}
    for key, own_w in usual_w.items():
        limit_w, sun_w, others_w = (watts * own_w / total_w for watts in whole)
        portions[key] = Portion(limit_w, sun_w, others_w, own_w)
    return portions


class Share:
    def __init__(self, reaction_s: float) -> None:
        self.record = Record[float](reaction_s)
        self.record.adopt(LIFTED)
        self.portion: Portion | None = None
        # (when, watts), rising in both: the first is the lowest.
        self._suns: deque[tuple[float, float]] = deque()

    @property
    def told_w(self) -> float:
        return LIFTED if self.record.wanted is None else self.record.wanted

    def observe(self, now_s: float, reading: LoadReading | None) -> None:
        shown_w = reading.limit_w if reading else None
        if reading and shown_w is not None:
            is_met = shown_w <= self.told_w + 1
            if self.told_w == LIFTED:
                is_met = not reading.is_limit_ours
            # Whatever else it shows is one state to the record, which needs no more.
            shown_w = self.told_w if is_met else -1.0
        self.record.show(now_s, shown_w)

    def wish_w(self, now_s: float) -> float:
        """Many heat pumps store each setting, so only one that is too high changes at once."""
        if (portion := self.portion) is None:
            self._suns.clear()
            return LIFTED
        wish_w, told_w = portion.share_w(self._lasting_sun_w(now_s, portion.sun_w)), self.told_w
        is_too_high = told_w > portion.limit_w + portion.sun_w + 1
        is_calm = now_s - self.record.sent_at_s >= _CALM_S
        if is_too_high or (is_calm and abs(wish_w - told_w) >= _WORTH_A_WRITE_W):
            return (wish_w + 1e-6) // _ROUNDING_W * _ROUNDING_W
        return told_w

    def _lasting_sun_w(self, now_s: float, sun_w: float) -> float:
        suns = self._suns
        while suns and suns[-1][1] >= sun_w:
            suns.pop()
        suns.append((now_s, sun_w))
        while suns[0][0] < now_s - _SUN_S:
            suns.popleft()
        return suns[0][1]
