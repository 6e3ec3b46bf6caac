"""Picks the reason for a charge point: its own state's, the arbiter's, the plan's or its mode's."""

from ...config import Mode
from ...decision import Fault
from ...reasons import UNREMARKABLE, Reason, Why
from ...terms.advice import Guidance
from ...terms.offer import EPSILON, Grant, Offer
from ...terms.priority import IMPORT
from .wallbox import Wallbox
from .wish import lacks_feed_in_limit

_WAITING = (Why.WAITING_FOR_SUN, Why.WAITING_FOR_PEAK, Why.OUTRANKED)


def resting_fault(box: Wallbox, offer: Offer | None) -> Fault | None:
    if box.deafness.least_a and not box.current_a:
        return Fault.NOT_FOLLOWING
    is_firm = offer is not None and offer.base_priority > IMPORT
    gave_up = box.seems_asleep and not box.car.wake_ups_left
    # One that has charged since it was plugged in is most likely full.
    return Fault.CAR_IDLE if is_firm and gave_up and not box.car.has_charged else None


def reason_for(
    now_s: float,
    box: Wallbox,
    guidance: Guidance | None,
    offer: Offer | None,
    grant: Grant | None,
    *,
    is_allocated: bool,
) -> Reason:
    switch, mode, saturated_a = box.switch, box.config.mode, box.car.saturated_at_a
    if not box.has_car:
        return Reason(Why.UNPLUGGED)
    if box.is_locked and mode is not Mode.OFF:
        return Reason(Why.WALLBOX_LOCKED)
    if switch.is_busy(now_s):
        phases = switch.target or switch.record.wanted or switch.position
        return Reason(Why.SWITCHING_PHASES, {"phases": phases})
    if guidance and guidance.stops and mode is not Mode.OFF:
        return guidance.reason
    is_past_limit = guidance and guidance.reason.code is Why.PLAN_PAST_LIMIT
    if guidance and is_past_limit and box.current_a and saturated_a != 0:
        return guidance.reason
    if is_allocated and (grant is None or grant.reason.code in UNREMARKABLE):
        return Reason(Why.ALLOCATED, {"power_w": grant.power_w if grant else 0.0})
    guidance = None if mode is Mode.OFF else guidance
    if grant is None or offer is None:
        if lacks_feed_in_limit(box.config, box.site):
            return guidance.reason if guidance else Reason(Why.NO_FEED_IN_LIMIT)
        return Reason(Why.MODE_OFF if mode is Mode.OFF else Why.NO_CURRENT_FITS)
    saturated_w = saturated_a and saturated_a * box.watts_per_amp
    return _granted_reason(grant, mode, guidance, offer.min_w, saturated_w)


def _granted_reason(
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
