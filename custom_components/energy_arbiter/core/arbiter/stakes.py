"""What the devices of one priority lose at a given surplus, depending on who runs."""

from collections.abc import Iterable
from typing import NamedTuple

from ..terms.offer import EPSILON
from ..terms.weather import Weather

# Levels nearer together than this are one level.
_SAME_W = 100.0


class Span(NamedTuple):
    """The least and the most that a choice of running devices takes."""

    floor_w: float
    reach_w: float


class Stakes:
    def __init__(self, budget_w: float, present: Span, choices: Iterable[Span]) -> None:
        self._budget_w, self._present = budget_w, present
        self._choices = {present, *choices}
        self._usable_w = self._usable_at_w(budget_w)
        self._regrets: dict[Span, float] = {}

    def _usable_at_w(self, budget_w: float) -> float:
        """Sun counts as lost only if some choice could have used it without import."""
        most_w, fits_w = 0.0, max(budget_w, 0.0) + EPSILON
        for floor_w, reach_w in self._choices:
            if floor_w <= fits_w and reach_w > most_w:
                most_w = reach_w
        return min(budget_w, most_w)

    def loss_w(self, span: Span) -> float:
        """Import, plus sun that is not used."""
        return _loss_w(span, self._budget_w, self._usable_w)

    def gain_w(self, span: Span) -> float:
        return self.loss_w(self._present) - self.loss_w(span)

    def regret_w_per_s(self, span: Span, weather: Weather) -> float:
        """What this choice would lose at the last hour's levels, times how often those are met.

        A surplus that moves much, and not far from here, is soon at one of them again.
        """
        if span not in self._regrets:
            regret_w = apart_w = 0.0
            for level_w in weather.past_w:
                budget_w = self._budget_w + level_w - weather.surplus_w
                usable_w = self._usable_at_w(budget_w)
                more_w = _loss_w(span, budget_w, usable_w) - _loss_w(
                    self._present, budget_w, usable_w
                )
                regret_w += max(more_w, 0.0)
                apart_w += abs(level_w - weather.surplus_w) + _SAME_W
            self._regrets[span] = regret_w and regret_w * weather.unrest_w_per_s / apart_w
        return self._regrets[span]


def _loss_w(span: Span, budget_w: float, usable_w: float) -> float:
    return max(span.floor_w - max(budget_w, 0.0), 0.0) + max(usable_w - span.reach_w, 0.0)
