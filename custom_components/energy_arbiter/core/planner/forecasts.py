"""Forecasts of power, with their spread."""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate

from ..flex.profiles import Commodity, Element, Profile, Uncertain


def spread(mean_w: float, below_w: float, above_w: float) -> Uncertain:
    """From one standard deviation to each side. Power does not go below 0."""
    low_95, low_68 = (max(mean_w - n * below_w, 0.0) for n in (2, 1))
    return Uncertain(low_95, low_68, mean_w, mean_w + above_w, mean_w + 2 * above_w)


class Forecast:
    """A profile from a moment on."""

    def __init__(self, start_s: float, elements: Iterable[Element[Uncertain]]) -> None:
        self.profile = Profile(Commodity.ELECTRICITY, tuple(elements))
        durations_s = (element.duration_s for element in self.profile.elements)
        self._bounds_s = list(accumulate(durations_s, initial=start_s))

    def at(self, at_s: float) -> Uncertain | None:
        index = bisect_right(self._bounds_s, at_s) - 1
        return (
            self.profile.elements[index].value if 0 <= index < len(self.profile.elements) else None
        )

    def since(self, at_s: float) -> Profile[Uncertain] | None:
        index = bisect_right(self._bounds_s, at_s) - 1
        if not 0 <= index < len(self.profile.elements):
            return None
        first, *rest = self.profile.elements[index:]
        return Profile(
            Commodity.ELECTRICITY, (Element(self._bounds_s[index + 1] - at_s, first.value), *rest)
        )
