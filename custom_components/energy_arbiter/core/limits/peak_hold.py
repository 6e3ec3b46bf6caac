"""Remembers recent peaks, so that room is not handed out the moment a load dips."""

from math import inf

_HOLD_S = 60.0
# A reading that wavers by this much around a step would raise and lower a device each minute.
_NOISE_A, _NOISE_HOLD_S = 0.25, 1800.0


class PeakHolds:
    def __init__(self) -> None:
        # Since when, and the peaks of the previous and of the present half of the time.
        self._peaks: dict[str, tuple[float, float, float]] = {}
        # When the highest of the values near the present one came, and that value.
        self._crests: dict[str, tuple[float, float]] = {}

    def below_peak(self, name: str, now_s: float, value: float) -> float:
        """How far a value lies under the highest of the last 30 to 60 s."""
        since_s, previous, present = self._peaks.get(name, (-inf, -inf, -inf))
        if 0 <= now_s - since_s < _HOLD_S / 2:
            present = max(present, value)
        else:
            since_s, previous, present = now_s, present, value
        self._peaks[name] = (since_s, previous, present)
        at_s, crest = self._crests.get(name, (-inf, value))
        if not 0 < crest - value <= _NOISE_A or now_s - at_s > _NOISE_HOLD_S:
            crest = value
            self._crests[name] = (now_s, crest)
        return max(previous, present, crest) - value
