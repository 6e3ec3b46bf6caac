"""Picks the reason for a battery's setting."""

from ...config import BatteryConfig, BatteryControl, BatteryMode
from ...reasons import LIMITS, UNREMARKABLE, Reason, Why
from ...terms.advice import Guidance
from ...terms.offer import Grant
from .store import Setting, Store


def reason_for(
    config: BatteryConfig,
    store: Store,
    wanted: Setting,
    guidance: Guidance | None,
    grant: Grant | None,
    *,
    is_allocated: bool,
    holds_for_car: bool,
) -> Reason:
    (mode, power_w), percent = wanted, store.percent
    leaves_sun = guidance is not None and guidance.priority is not None and not power_w
    if guidance and guidance.firm_w and grant and grant.reason.code in LIMITS and not is_allocated:
        return Reason(Why.PURCHASE_LIMITED, guidance.reason.figures)
    if grant and grant.reason.code not in UNREMARKABLE and not leaves_sun:
        return grant.reason
    if store.forced_w and mode is BatteryMode.NORMAL:
        return Reason(Why.CHARGED_BY_OWNER)
    if is_allocated and mode is not BatteryMode.NORMAL:
        return Reason(Why.ALLOCATED, {"power_w": power_w})
    if guidance and _is_followed(guidance, wanted):
        return guidance.reason
    if power_w < 0:
        return Reason(Why.COVERING_DEMAND, {"power_w": -power_w})
    if mode is BatteryMode.HOLD and holds_for_car:
        return Reason(Why.HELD_FOR_CAR)
    if percent is not None and percent < config.first_until_percent:
        return Reason(Why.BATTERY_FIRST, {"percent": config.first_until_percent})
    if config.control is not BatteryControl.SETPOINT:
        return Reason(Why.WRITE_LIMIT if mode is BatteryMode.HOLD else Why.SELF_REGULATING)
    if grant:
        return grant.reason
    return Reason(Why.LEVEL_UNKNOWN if percent is None else Why.BUFFER_FULL)


def _is_followed(guidance: Guidance, wanted: Setting) -> bool:
    if guidance.sells:
        return wanted.mode is BatteryMode.DISCHARGE
    return wanted.mode is BatteryMode.HOLD or (wanted.power_w > 0 and bool(guidance.firm_w))
