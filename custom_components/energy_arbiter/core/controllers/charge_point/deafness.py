"""Remembers that a wallbox starts and stops, but ignores the current that it is given."""

from math import inf

from .car import overdraws

# After this long without a charge, a lower current is tried again.
_KEPT_S = 600.0
_OBEYING_S = 10.0


class Deafness:
    def __init__(self) -> None:
        # It is started only where there is room for this current. 0 while it obeys.
        self.least_a = 0.0
        self._noted_at_s, self._obeys_since_s = -inf, inf
        # The highest wish of this charge, and the highest draw of this plug-in.
        self._highest_wish_a = self._highest_a = 0.0

    def observe(
        self, now_s: float, wanted_a: float, drawn_a: float | None, *, disobeys: bool
    ) -> None:
        """`drawn_a` is what is measured or reads back, if anything is."""
        self._highest_wish_a = max(self._highest_wish_a, wanted_a) if wanted_a else 0.0
        if wanted_a and drawn_a:
            self._highest_a = max(self._highest_a, drawn_a)
            # A slow wallbox may linger at an earlier wish, but has no cause to pass them all.
            if overdraws(drawn_a, wanted_a if disobeys else self._highest_wish_a):
                self.least_a, self._noted_at_s = drawn_a if disobeys else self._highest_a, now_s
            elif overdraws(self.least_a, wanted_a) and not overdraws(drawn_a, wanted_a):
                self._note_obedience(now_s)
                return
        self._obeys_since_s = inf
        if now_s - self._noted_at_s > _KEPT_S and not wanted_a:
            self.least_a = 0.0

    def _note_obedience(self, now_s: float) -> None:
        """A car on its way up passes any current."""
        self._obeys_since_s = min(self._obeys_since_s, now_s)
        if now_s - self._obeys_since_s >= _OBEYING_S:
            self.least_a = 0.0
