"""Compares the prices of the moment with what a battery's content is worth."""

from dataclasses import dataclass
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
_BELOW_EXPORT = PEAK_BAND + 1
# These follow on from each other with no further change of mode, or with one that is due anyway.
_SEQUELS: dict[Why | None, Why] = {
    Why.CHARGING_FOR_LATER: Why.SAVING_FOR_LATER,
    Why.SELLING: Why.SELLING_SUN,
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Trade:
    """One battery at one moment."""

    battery: Storage
    level_wh: float
    worth: Worth
    slot: int
    slot_left_s: float
    import_price: float
    # None if nothing may be sold now.
    export_price: float | None
    usual_price: float
    surplus_w: float
    # What it did in the last cycle.
    before: Why | None

    def choose(self) -> Guidance | None:
        return self._buy() or self._sell() or self._leave_sun() or self._hold()

    def _buy(self) -> Guidance | None:
        code, charging = Why.CHARGING_FOR_LATER, self.battery.charging
        end_wh = self.level_wh + self._least_wh(code)
        needs_grid = self._goes_on(code) or self.surplus_w < charging.at(self.level_wh).power_w
        if not (self.battery.buys and needs_grid and end_wh < charging.bounds[-1]):
            return None
        limit = min(map(self._takes_below, (self.level_wh, end_wh)))
        if not self._pays(code, limit - self.import_price):
            return None
        return Guidance(Reason(code, {"price": self.import_price, "limit_price": limit}), inf)

    def _sell(self) -> Guidance | None:
        code, battery, price = Why.SELLING, self.battery, self.export_price
        end_wh = self.level_wh - self._least_wh(code)
        if price is None or battery.sells_above_wh is None or end_wh <= battery.sells_above_wh:
            return None
        if self.surplus_w > _SMALL_W and not (battery.modulates or self._goes_on(code)):
            # The sun would refill it after an early sale, so that waits until it lasts the slot.
            drawn_wh = battery.discharging.at(self.level_wh).filling_rate * self.slot_left_s
            end_wh = max(min(end_wh, self.level_wh + drawn_wh), battery.sells_above_wh)
        limit = max(map(self._gives_above, (self.level_wh, end_wh)))
        if not self._pays(code, price - limit):
            return None
        reason = Reason(code, {"export_price": price, "limit_price": limit})
        # Where the sale has to wait, a driven one at least does not store the sun.
        return Guidance(reason, priority=_BELOW_EXPORT if battery.modulates else None, sells=True)

    def _leave_sun(self) -> Guidance | None:
        code, battery, price = Why.SELLING_SUN, self.battery, self.export_price
        has_sun = self.surplus_w > _SMALL_W or self.before is code
        if price is None or battery.sells_above_wh is None or not has_sun:
            return None
        limit = max(map(self._takes_below, (self.level_wh, self.level_wh + self._least_wh(code))))
        if not self._pays(code, price - limit):
            return None
        reason = Reason(code, {"export_price": price, "limit_price": limit})
        if battery.modulates:
            # It still takes what the grid does not.
            return Guidance(reason, priority=_BELOW_EXPORT)
        is_empty = self.level_wh <= battery.discharging.bounds[0] + self._step_wh
        return Guidance(reason, sells=True) if battery.sells_to_empty and is_empty else None

    def _hold(self) -> Guidance | None:
        code, battery = Why.SAVING_FOR_LATER, self.battery
        has_energy = self.level_wh > battery.discharging.bounds[0] + self._step_wh
        would_give = self.surplus_w < -_SMALL_W and has_energy
        if not (battery.holds and (would_give or self._goes_on(code))):
            return None
        # It has been given down to this level, so a little sun must not end the hold again.
        limit = min(map(self._gives_above, (self.level_wh, self.level_wh + self._least_wh(code))))
        if not self._pays(code, limit - self.import_price):
            return None
        figures = {"price": self.import_price, "limit_price": limit}
        return Guidance(Reason(code, figures), stops=True)

    @property
    def _step_wh(self) -> float:
        return _LEAST_SHARE * self.battery.charging.bounds[-1]

    def _goes_on(self, code: Why) -> bool:
        return code in (self.before, _SEQUELS.get(self.before))

    def _least_wh(self, code: Why) -> float:
        return 0.0 if self._goes_on(code) else self._step_wh

    def _pays(self, code: Why, gain_per_kwh: float) -> bool:
        return gain_per_kwh > self.usual_price * (_TO_GO_ON if self._goes_on(code) else _TO_BEGIN)

    def _takes_below(self, level_wh: float) -> float:
        """The price up to which a kWh is worth storing."""
        mode = self.battery.charging.at(level_wh)
        return self.worth.at(self.slot, level_wh) * mode.filling_rate * 3600 / mode.power_w

    def _gives_above(self, level_wh: float) -> float:
        """The price from which a kWh is worth giving."""
        mode = self.battery.discharging.at(level_wh)
        drawn = self.worth.at(self.slot, level_wh) * mode.filling_rate * 3600 / mode.power_w
        return drawn + self.battery.wear_per_kwh
