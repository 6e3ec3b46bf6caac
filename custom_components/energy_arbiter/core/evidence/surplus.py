"""The likeliest surplus, within what the grid meter and the devices' ranges allow."""

from collections.abc import Sequence
from math import inf

from ..readings import Sample
from ..terms.draw import Draw
from .baseline import History
from .weather import WeatherWatch

_CLEAR_W = 100.0
# On a site whose devices never rest, an unclear sample has to do after this long.
_UNCLEAR_S = 15.0


class Surplus:
    def __init__(self) -> None:
        self.watch = WeatherWatch()
        self.value_w: float | None = None
        self._at_s = self._clear_at_s = -inf
        # The devices of which nothing finer is expected than their range, and the others' sum.
        self._others = History()
        self._expected_w = (0.0, 0.0)
        self._grouping: list[bool] = []
        self._grouped_at_s = -inf

    def restart(self) -> None:
        self.value_w, self._others = None, History()

    def record(self, now_s: float, draws: Sequence[Draw], regulated_w: float) -> None:
        grouping = [draw.expected_w is not None for draw in draws]
        if grouping != self._grouping:
            self._grouping, self._grouped_at_s = grouping, now_s
        least_w = most_w = regulated_w
        low_w = high_w = 0.0
        for draw in draws:
            if draw.expected_w is None:
                least_w, most_w = least_w + draw.least_w, most_w + draw.most_w
            else:
                low_w, high_w = low_w + draw.expected_w[0], high_w + draw.expected_w[1]
        self._others.record(now_s, least_w, most_w)
        self._expected_w = (low_w, high_w)

    def take(
        self,
        now_s: float,
        sample: Sample,
        from_s: float,
        drawn_w: tuple[float, float],
        slack_w: float,
    ) -> None:
        """The sample shows a moment since `from_s`, in which the devices drew within `drawn_w`."""
        least_w, most_w = drawn_w
        if any(self._grouping) and from_s > self._grouped_at_s:
            parts_w = zip(self._others.drawn(from_s, now_s), self._expected_w, strict=True)
            least_w, most_w = (min(max(sum(part), drawn_w[0]), drawn_w[1]) for part in parts_w)
        low_w, high_w = least_w - sample.value, most_w - sample.value
        guess_w = low_w
        if self.value_w is not None:
            # Where our own step hides the sun's, the sun goes on as it has.
            trend_w_per_s = self.watch.weather(now_s).trend_w_per_s if most_w > least_w else 0.0
            guess_w = self.value_w + trend_w_per_s * (sample.at_s - self._at_s)
        self.value_w = min(max(guess_w, low_w - slack_w), high_w + slack_w)
        self._at_s = sample.at_s
        if most_w - least_w < _CLEAR_W or sample.at_s - self._clear_at_s > _UNCLEAR_S:
            self._clear_at_s = sample.at_s
            self.watch.add(sample.at_s, self.value_w)
