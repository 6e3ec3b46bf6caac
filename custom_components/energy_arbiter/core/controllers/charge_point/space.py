"""A charge point's control space."""

from functools import lru_cache

from ...flex.control_space import (
    ALLOCATION_DELAY_S,
    Actuator,
    Category,
    ControlSpace,
    RunningMode,
    electric,
    everywhere,
    freely_connected,
)
from ...flex.messages import MAIN

OFF, CHARGE = "off", "charge"


@lru_cache(maxsize=256)
def charge_point_space(least_w: float, most_w: float) -> ControlSpace:
    modes = freely_connected(
        RunningMode(OFF, everywhere(electric(0.0))),
        RunningMode(CHARGE, everywhere(electric(most_w)), least_power_w=least_w),
    )
    return ControlSpace(Category.UNCONSTRAINED, (Actuator(MAIN, modes),), ALLOCATION_DELAY_S)
