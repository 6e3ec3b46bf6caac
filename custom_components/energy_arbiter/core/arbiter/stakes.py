"""What the devices of one priority lose at a given surplus, depending on who runs."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from ..terms.offer import EPSILON
from ..terms.weather import Weather

# Levels nearer together than this are one level.
_SAME_W = 100.0


class Span(NamedTuple):
    """The least and the most that a choice of running devices takes."""

    floor_w: float
    reach_w: float


class _Level(NamedTuple):
    budget_w: float
    # Sun counts as lost only if some choice could have used it without import.
    usable_w: float

    def loss_w(self, span: Span) -> float:
        import_w = max(span.floor_w - max(self.budget_w, 0.0), 0.0)
        return import_w + max(self.usable_w - span.reach_w, 0.0)


class Stakes:
    def __init__(
        self, budget_w: float, present: Span, choices: Iterable[Span], weather: Weather
    ) -> None:
        self._present, self._choices, self.weather = present, {present, *choices}, weather
        self._now = self._level(budget_w)

    def _level(self, budget_w: float) -> _Level:
        most_w, fits_w = 0.0, max(budget_w, 0.0) + EPSILON
        for floor_w, reach_w in self._choices:
            if floor_w <= fits_w and reach_w > most_w:
                most_w = reach_w
        return _Level(budget_w, min(budget_w, most_w))

    def loss_w(self, span: Span) -> float:
        """Import, plus sun that is not used."""
        return self._now.loss_w(span)

    def gain_w(self, span: Span) -> float:
        return self.loss_w(self._present) - self.loss_w(span)

    @cached_property
    def _past(self) -> list[tuple[_Level, float]]:
        """The last hour's levels, each with what the present choice would lose there."""
        offset_w = self._now.budget_w - self.weather.surplus_w
        levels = (self._level(level_w + offset_w) for level_w in self.weather.past_w)
        return [(level, level.loss_w(self._present)) for level in levels]

    @cached_property
    def _apart_w(self) -> float:
        return sum(abs(w - self.weather.surplus_w) + _SAME_W for w in self.weather.past_w)

    def regret_w_per_s(self, span: Span) -> float:
        """What this choice would lose at the last hour's levels, times how often those are met.

        A surplus that moves much, and not far from here, is soon at one of them again.
        """
        regret_w = sum(max(level.loss_w(span) - now_w, 0.0) for level, now_w in self._past)
        return regret_w and regret_w * self.weather.unrest_w_per_s / self._apart_w
