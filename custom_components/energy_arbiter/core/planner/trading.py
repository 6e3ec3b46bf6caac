"""Compares the prices of the moment with what a battery's content is worth."""

from math import inf

from ..reasons import Reason, Why
from ..terms.advice import Guidance
from ..terms.priority import PEAK_BAND
from .problem import Storage, Worth

# A change of mode has to gain this share of the usual import price on each kWh. It is kept for
# as long as it gains the second.
_TO_BEGIN, _TO_GO_ON = 0.015, 0.002
# And it has to gain that on this share of the capacity.
_LEAST_SHARE = 0.015
_SMALL_W = 30.0
# These follow on from each other with no further change of mode, or with one that is due anyway.
_SEQUELS: dict[Why | None, Why] = {
    Why.CHARGING_FOR_LATER: Why.SAVING_FOR_LATER,
    Why.SELLING: Why.SELLING_SUN,
}


def trade(
    battery: Storage,
    worth: Worth,
    slot: int,
    *,
    prices: tuple[float, float | None],
    usual_price: float,
    surplus_w: float,
    before: Why | None,
) -> Guidance | None:
    """`prices` are for import and export, and `before` is what it did in the last cycle."""
    (import_price, export_price), level_wh = prices, battery.level_wh
    charging, discharging = battery.charging.at(level_wh), battery.discharging.at(level_wh)
    lowest_wh, highest_wh = battery.discharging.bounds[0], battery.charging.bounds[-1]
    goes_on = {before, _SEQUELS.get(before)}

    def least_wh(code: Why) -> float:
        return 0.0 if code in goes_on else _LEAST_SHARE * highest_wh

    def pays(code: Why, gain_per_kwh: float) -> bool:
        return gain_per_kwh > usual_price * (_TO_GO_ON if code in goes_on else _TO_BEGIN)

    def buy_below(code: Why) -> float:
        per_kwh = worth.at(slot, level_wh + least_wh(code))
        return per_kwh * charging.filling_rate * 3600 / charging.power_w

    def give_above(at_wh: float) -> float:
        per_kwh = worth.at(slot, at_wh) * discharging.filling_rate * 3600 / discharging.power_w
        return per_kwh + battery.wear_per_kwh

    code = Why.CHARGING_FOR_LATER
    has_room = level_wh + least_wh(code) < highest_wh and surplus_w < charging.power_w
    if battery.buys and has_room and pays(code, (limit := buy_below(code)) - import_price):
        return Guidance(Reason(code, {"price": import_price, "limit_price": limit}), inf)

    if battery.sells_above_wh is not None and export_price is not None:
        code = Why.SELLING
        end_wh = level_wh - least_wh(code)
        limit = give_above(end_wh)
        if end_wh > battery.sells_above_wh and pays(code, export_price - limit):
            figures = {"export_price": export_price, "limit_price": limit}
            return Guidance(Reason(code, figures), sells=True)
        code = Why.SELLING_SUN
        limit = buy_below(code)
        if (surplus_w > _SMALL_W or before is code) and pays(code, export_price - limit):
            reason = Reason(code, {"export_price": export_price, "limit_price": limit})
            if battery.modulates:
                # It still takes what the grid does not.
                return Guidance(reason, priority=PEAK_BAND + 1)
            if battery.sells_to_empty and level_wh <= lowest_wh + _LEAST_SHARE * highest_wh:
                return Guidance(reason, sells=True)

    code = Why.SAVING_FOR_LATER
    would_give = surplus_w < -_SMALL_W and level_wh > lowest_wh + least_wh(code)
    limit = give_above(level_wh + least_wh(code) / 2)
    if battery.holds and (would_give or before is code) and pays(code, limit - import_price):
        return Guidance(Reason(code, {"price": import_price, "limit_price": limit}), stops=True)
    return None
