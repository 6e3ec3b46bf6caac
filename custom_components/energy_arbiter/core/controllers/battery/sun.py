"""Tells whether there is sun that a battery could take."""

from math import inf

from ...terms.draw import Balance

# Between these, the last answer stands. So it does for a change that has not lasted yet.
_SPARE_W, _LASTS_S = 100.0, 5.0


class Sun:
    def __init__(self) -> None:
        self.is_there = False
        self._differs_since_s: float | None = None

    def observe(self, now_s: float, own_w: float, balance: Balance, *, is_held: bool) -> None:
        spare_w = _spare_w(own_w, balance, is_held=is_held)
        if spare_w is None or abs(spare_w) <= _SPARE_W or (spare_w > 0) == self.is_there:
            self._differs_since_s = None
            return
        if self._differs_since_s is None:
            self._differs_since_s = now_s
        # Not to begin a hold costs no write, so that needs no patience.
        if now_s - self._differs_since_s >= _LASTS_S or (spare_w > 0 and not is_held):
            self.is_there, self._differs_since_s = spare_w > 0, None


def _spare_w(own_w: float, balance: Balance, *, is_held: bool) -> float | None:
    """What would be exported without this battery, and without a limit on that."""
    if balance.grid_w is None:
        return None
    # A charge that a held battery shows is left over from before the hold.
    spare_w = (min(own_w, 0.0) if is_held else own_w) - balance.grid_w
    return inf if balance.is_curtailed and spare_w >= -_SPARE_W else spare_w
