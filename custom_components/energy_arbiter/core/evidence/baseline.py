"""Separates the rest of the house from our own devices in a meter that lags behind them."""

from collections import deque

_HISTORY_S = 240.0


class History:
    """What the controlled devices have drawn lately."""

    def __init__(self) -> None:
        # (since when, least, most) of what the devices drew.
        self._history: deque[tuple[float, float, float]] = deque()

    def record(self, now_s: float, least: float, most: float) -> None:
        history = self._history
        if history and history[-1][1:] == (least, most):
            return
        history.append((now_s, least, most))
        while len(history) > 2 and history[2][0] < now_s - _HISTORY_S:
            # Merged, not dropped: a window may reach further back than the history.
            (since_s, low, high), (_, next_low, next_high) = history.popleft(), history[0]
            history[0] = (since_s, min(low, next_low), max(high, next_high))

    def drawn(self, from_s: float, until_s: float) -> tuple[float, float]:
        """The least and the most that the devices drew in a window."""
        least, most = float("inf"), float("-inf")
        first = self._history[0]
        for entry in reversed(self._history):
            since_s, low, high = entry
            if since_s <= until_s or entry is first:
                least, most = min(least, low), max(most, high)
                if since_s <= from_s:
                    break
        return least, most

    def lowest_most(self, from_s: float) -> float:
        """The lowest that the upper bound of the draw has been since a moment."""
        lowest = float("inf")
        for since_s, _, high in reversed(self._history):
            lowest = min(lowest, high)
            if since_s <= from_s:
                break
        return lowest


class Baseline(History):
    """Estimates a meter's value without the controlled devices.

    A sample shows the devices as they were at some moment of a recent window. That bounds the
    rest from both sides. The estimate moves only as far as those bounds force it, so power that
    is commanded but not yet visible is never handed out twice.
    """

    value: float | None = None

    def update(self, measured: float, from_s: float, until_s: float, slack: float = 0.0) -> float:
        """`slack` is how far the meter's rounding may have moved its value."""
        least, most = self.drawn(from_s, until_s)
        # With nothing to go by, assume that the house takes as much as it could.
        previous = measured - least if self.value is None else self.value
        self.value = min(max(previous, measured - slack - most), measured + slack - least)
        return self.value
