"""Finds the surplus that a curtailed inverter hides, one trial step at a time."""

from collections.abc import Sequence
from math import inf

from ..terms.draw import Curb
from ..terms.offer import Offer

# The inverter gets at least this long to follow a step.
_FOLLOW_S = 30.0
# After a step that the sun could not pay for, there is no trial for this long.
_PAUSE_S = 900.0
# Nor is there after a cloud, which was not the step's fault.
_CLOUD_S = 120.0
_UNTAKEN_S = 120.0
_IMPORT_W = 150.0
_STEPLESS_W = 400.0
# Enough above a step to carry it across any usual corridor.
_MARGIN_SHARE, _MARGIN_W = 0.2, 100.0


class Trials:
    def __init__(self) -> None:
        self._held_w = 0.0
        self._raised_at_s = self._paused_until_s = -inf
        self._trying = self._offers_step = False
        self._offered_at_s = -inf
        # What the devices may take together in a trial.
        self.offered_w = -inf

    def update(
        self,
        now_s: float,
        offers: Sequence[Offer],
        grid_w: float,
        *,
        curtailed: bool,
        curbs: Sequence[Curb],
    ) -> None:
        follow_s = max([_FOLLOW_S, *(curb.follow_s for curb in curbs)])
        is_held_back = any(curb.is_binding for curb in curbs)
        held_w, before_w = sum(offer.power_w for offer in offers), self._held_w
        self._held_w = held_w
        if held_w > before_w or (is_held_back and grid_w > _IMPORT_W):
            self._raised_at_s = now_s
        following = now_s - self._raised_at_s < follow_s
        importing = not following and grid_w > _IMPORT_W
        if self._trying and (held_w < before_w or importing):
            has_failed = now_s - self._raised_at_s < 2 * follow_s
            self._paused_until_s = now_s + (_PAUSE_S if has_failed else _CLOUD_S)
            self._trying = False
        if not curtailed or importing or now_s < self._paused_until_s:
            self.offered_w, self._offers_step = -inf, False
            return
        if not self._trying:
            self._trying, self._raised_at_s = True, self._raised_at_s if held_w else now_s
        # A step that nobody takes, as a limit or a timer forbids it, gives way to a larger one.
        steps_w = sorted({_next_step_w(offer) for offer in offers} - {inf}) or [inf]
        if following or not self._offers_step:
            self._offered_at_s = now_s
        self._offers_step = steps_w[0] < inf
        untaken = int((now_s - self._offered_at_s) // _UNTAKEN_S)
        step_w = steps_w[min(untaken, len(steps_w) - 1)]
        self.offered_w = held_w
        if not following and step_w < inf:
            self.offered_w += step_w * (1 + _MARGIN_SHARE) + _MARGIN_W


def _next_step_w(offer: Offer) -> float:
    if not offer.runs_at(offer.power_w):
        return offer.min_w
    return (offer.above(offer.power_w, _STEPLESS_W) or inf) - offer.power_w
