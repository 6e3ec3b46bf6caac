"""A load's control space, built from its settings and what is known of it."""

from collections.abc import Sequence

from ...config import Buffer, LoadConfig
from ...flex.control_space import (
    ALLOCATION_DELAY_S,
    Actuator,
    Category,
    ControlSpace,
    FillLevelFunction,
    RunningMode,
    Timer,
    Transition,
    electric,
    everywhere,
)
from ...flex.messages import MAIN
from ...flex.profiles import Commodity, Element, Profile, Uncertain

OFF, ON = "off", "on"
MIN_ON, MIN_OFF = "minimum_on", "minimum_off"


def load_modes(config: LoadConfig) -> list[str]:
    """The mode of each step, from off upwards."""
    count = len(config.steps_w)
    if count == 1 or config.is_variable:
        return [OFF, *[ON] * count]
    return [OFF, *(f"step_{n}" for n in range(1, count + 1))]


def load_space(config: LoadConfig, steps_w: Sequence[float], buffer: Buffer | None) -> ControlSpace:
    """A mode with several steps modulates between the first and the last of them."""
    powers_w = dict(zip(load_modes(config), (0.0, *steps_w), strict=True))
    modes = []
    for name, power_w in powers_w.items():
        function = everywhere(electric(power_w))
        if buffer:
            rate = buffer.span / buffer.fill_s + buffer.span / buffer.drain_s
            behaviour = electric(power_w, rate * power_w / steps_w[-1])
            function = FillLevelFunction(buffer.bounds, (behaviour,))
        transitions = tuple(_transition(name, to) for to in powers_w if to != name)
        least_w = steps_w[0] if config.is_variable and power_w else None
        modes.append(RunningMode(name, function, transitions, least_w))
    timers = (Timer(MIN_ON, config.min_on_s), Timer(MIN_OFF, config.min_off_s))
    actuators = (Actuator(MAIN, tuple(modes), timers),)
    if buffer:
        leakage = FillLevelFunction(buffer.bounds, (buffer.span / buffer.drain_s,))
        return ControlSpace(
            Category.BUFFER, actuators, ALLOCATION_DELAY_S, "fill level", buffer.unit, leakage
        )
    if config.run_s:
        element = Element(config.run_s, Uncertain.exact(steps_w[-1]))
        run = Profile(Commodity.ELECTRICITY, (element,))
        return ControlSpace(Category.TIME_SHIFTER, actuators, ALLOCATION_DELAY_S, run=run)
    return ControlSpace(Category.UNCONSTRAINED, actuators, ALLOCATION_DELAY_S)


def _transition(from_mode: str, to_mode: str) -> Transition:
    if from_mode == OFF:
        return Transition(to_mode, blocking_timers=(MIN_OFF,), start_timers=(MIN_ON,))
    if to_mode == OFF:
        return Transition(to_mode, blocking_timers=(MIN_ON,), start_timers=(MIN_OFF,))
    return Transition(to_mode)
