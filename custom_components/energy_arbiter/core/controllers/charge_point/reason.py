"""Picks the reason for a plugged-in car: the arbiter's, the plan's, or its own mode's."""

from ...config import Mode
from ...reasons import UNREMARKABLE, Reason, Why
from ...terms.advice import Guidance
from ...terms.offer import EPSILON, Grant

_WAITING = (Why.WAITING_FOR_SUN, Why.WAITING_FOR_PEAK, Why.OUTRANKED)


def granted_reason(
    grant: Grant, mode: Mode, guidance: Guidance | None, least_w: float, saturated_w: float | None
) -> Reason:
    if guidance and not guidance.firm_w and grant.reason.code in _WAITING:
        return guidance.reason
    is_its_own_doing = grant.reason.code is Why.NOT_DRAWING and saturated_w is not None
    if grant.reason.code not in UNREMARKABLE and not is_its_own_doing:
        return grant.reason
    if saturated_w is not None:
        if not saturated_w:
            return Reason(Why.CAR_IDLE)
        return Reason(Why.CAR_SATURATED, {"power_w": saturated_w})
    if guidance and guidance.firm_w:
        return guidance.reason
    if mode is Mode.INSTANT:
        return Reason(Why.INSTANT, {"power_w": grant.power_w})
    if mode is Mode.MIN_SOLAR and grant.power_w <= least_w + EPSILON:
        return Reason(Why.MINIMUM_CURRENT, {"power_w": grant.power_w})
    return grant.reason
