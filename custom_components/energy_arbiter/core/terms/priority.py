"""Priority is the price axis.

An owner's priority, 1 to 10, is the price in the solar band. The same order repeats in a band
below exporting (peak shaving) and in a band above importing (instant, planned and minimum
charging). Each band begins with an idle level, for power that a device will probably not take.
"""

from typing import NamedTuple

PEAK_BAND = -12
EXPORT = -1
SOLAR_BAND = 0
IMPORT = 11
GRID_BAND = 12
ALLOCATION = 23
EMERGENCY = 24


class Tranche(NamedTuple):
    """Power from the previous tranche's end up to `up_to_w` is wanted at `priority`."""

    up_to_w: float
    priority: int
