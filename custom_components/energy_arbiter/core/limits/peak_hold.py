"""Remembers a recent peak, so that room is not handed out the moment a load dips."""

from math import inf

_HOLD_S = 60.0


class PeakHold:
    def __init__(self) -> None:
        # The peaks of the previous and of the present half of the time.
        self._peaks = (-inf, -inf)
        self._since_s = -inf

    def below_peak(self, now_s: float, value: float) -> float:
        """How far a value lies under the highest of the last 30 to 60 s."""
        if 0 <= now_s - self._since_s < _HOLD_S / 2:
            self._peaks = (self._peaks[0], max(self._peaks[1], value))
        else:
            self._peaks, self._since_s = (self._peaks[1], value), now_s
        return max(self._peaks) - value
