"""Tells whether there is sun that a battery could take."""

# Between these, the last answer stands. So it does for a change that has not lasted yet.
_SPARE_W, _LASTS_S = 100.0, 5.0


class Sun:
    def __init__(self) -> None:
        self.is_there = False
        self._differs_since_s: float | None = None

    def observe(self, now_s: float, spare_w: float | None, *, is_held: bool) -> None:
        """`spare_w` is what would be exported without this battery."""
        if spare_w is None or abs(spare_w) <= _SPARE_W or (spare_w > 0) == self.is_there:
            self._differs_since_s = None
            return
        if self._differs_since_s is None:
            self._differs_since_s = now_s
        # Not to begin a hold costs no write, so that needs no patience.
        if now_s - self._differs_since_s >= _LASTS_S or (spare_w > 0 and not is_held):
            self.is_there, self._differs_since_s = spare_w > 0, None
