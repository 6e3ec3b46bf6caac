"""Estimates the draw of a device that is told a power and takes a while to follow."""

from math import inf

from ..readings import Sample
from .car import FRESH_S, UNMEASURED_REACTION_S, predates
from .controller import Draw

_STRAY_W = 300.0


class Follower:
    def __init__(self) -> None:
        self.power_w = 0.0
        self._changed_at_s = self._lowered_at_s = -inf
        # The range of commands that may still be in force.
        self._least_w = self._most_w = 0.0
        self._unused_w = 0.0

    def command(self, now_s: float, power_w: float) -> None:
        if power_w == self.power_w:
            return
        # What it did not take before, it does not give back now.
        self._unused_w = max(self._unused_w + min(power_w - self.power_w, 0.0), 0.0)
        if power_w < self.power_w:
            self._lowered_at_s = now_s
        self.power_w, self._changed_at_s = power_w, now_s
        self._least_w, self._most_w = min(self._least_w, power_w), max(self._most_w, power_w)

    def adopt(self, power_w: float) -> None:
        self.power_w = self._least_w = self._most_w = power_w

    def strays(self, now_s: float, sample: Sample, reaction_s: float) -> bool:
        """It does more than it was told, or the opposite. Doing less may be its own limit."""
        if now_s - self._changed_at_s < reaction_s or predates(sample, self._changed_at_s):
            return False
        return (
            not min(self.power_w, 0.0) - _STRAY_W
            <= sample.value
            <= max(self.power_w, 0.0) + _STRAY_W
        )

    def draw(
        self, now_s: float, sample: Sample | None, reaction_s: float, *, failing: bool = False
    ) -> Draw:
        if now_s - self._changed_at_s >= reaction_s and predates(sample, self._changed_at_s):
            sample = None
        if failing and sample is None:
            # The command before the failed one is still in force.
            self._changed_at_s = now_s
        if sample is None:
            reaction_s = min(reaction_s, UNMEASURED_REACTION_S)
        settled = not 0 <= now_s - self._changed_at_s < reaction_s
        if settled:
            self._least_w = self._most_w = self.power_w
        booked_w = max(self.power_w, 0.0)
        if sample is None:
            return Draw(self._least_w, self._most_w, booked_w, 0.0, self._lowered_at_s, failing)
        if settled:
            self._unused_w = booked_w - max(sample.value, 0.0)
        elif self._unused_w > 0:
            self._unused_w = min(self._unused_w, max(booked_w - sample.value, 0.0))
        least_w = most_w = sample.value
        if not settled and now_s - sample.at_s > FRESH_S:
            least_w, most_w = sorted((sample.value, self.power_w))
        return Draw(
            least_w, most_w, booked_w, self._unused_w, self._lowered_at_s, settled or failing
        )
