"""How the surplus has been behaving, as far as that says something of the next minutes."""

from typing import NamedTuple

# No more than this share of the last hour's highest surplus is foretold to come or go.
_FARTHEST_SHARE, _LEAST_RANGE_W = 0.4, 1000.0


class Weather(NamedTuple):
    """The default is a surplus that stands still."""

    # The part of its present movement that has lately tended to go on.
    trend_w_per_s: float = 0.0
    # How far it has lately moved in a second: about 1 on a clear day, 30 in broken cloud.
    unrest_w_per_s: float = 0.0
    surplus_w: float = 0.0
    # Levels of the last hour, rising, and each as likely as the others.
    past_w: tuple[float, ...] = ()
    # How much it wavers from one sample to the next.
    jitter_w: float = 0.0

    def change_w(self, lead_s: float) -> float:
        """What to expect by then. The steeper a cloud's edge, the sooner it is over."""
        change_w = self.trend_w_per_s * lead_s
        most_w = _FARTHEST_SHARE * max(self.surplus_w, *self.past_w[-1:], _LEAST_RANGE_W)
        return change_w if abs(change_w) <= most_w else most_w**2 / change_w


CALM = Weather()
