"""How the surplus has been behaving, as far as that says something of the next minutes."""

from typing import NamedTuple


class Weather(NamedTuple):
    """The default is a surplus that stands still."""

    # The part of its present movement that has lately tended to go on.
    trend_w_per_s: float = 0.0
    # How far it has lately moved in a second: about 1 on a clear day, 30 in broken cloud.
    unrest_w_per_s: float = 0.0
    surplus_w: float = 0.0
    # Levels of the last hour, each as likely as the others.
    past_w: tuple[float, ...] = ()


CALM = Weather()
