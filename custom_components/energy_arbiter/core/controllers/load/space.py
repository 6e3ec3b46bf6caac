"""A load's control space, built from its settings."""

from ...config import LoadConfig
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
    return [OFF, ON] if count == 1 else [OFF, *(f"step_{n}" for n in range(1, count + 1))]


def load_space(config: LoadConfig) -> ControlSpace:
    names, buffer = load_modes(config), config.buffer
    modes = []
    for name, power_w in zip(names, (0.0, *config.steps_w), strict=True):
        function = everywhere(electric(power_w))
        if buffer:
            rate = buffer.span / buffer.fill_s + buffer.span / buffer.drain_s
            behaviour = electric(power_w, rate * power_w / config.steps_w[-1])
            function = FillLevelFunction(buffer.bounds, (behaviour,))
        others = [other for other in names if other != name]
        modes.append(RunningMode(name, function, tuple(_transition(name, to) for to in others)))
    timers = (Timer(MIN_ON, config.min_on_s), Timer(MIN_OFF, config.min_off_s))
    actuators = (Actuator(MAIN, tuple(modes), timers),)
    if buffer:
        leakage = FillLevelFunction(buffer.bounds, (buffer.span / buffer.drain_s,))
        return ControlSpace(
            Category.BUFFER, actuators, ALLOCATION_DELAY_S, "fill level", buffer.unit, leakage
        )
    if config.run_s:
        element = Element(config.run_s, Uncertain.exact(config.steps_w[-1]))
        run = Profile(Commodity.ELECTRICITY, (element,))
        return ControlSpace(Category.TIME_SHIFTER, actuators, ALLOCATION_DELAY_S, run=run)
    return ControlSpace(Category.UNCONSTRAINED, actuators, ALLOCATION_DELAY_S)


def _transition(from_mode: str, to_mode: str) -> Transition:
    if from_mode == OFF:
        return Transition(to_mode, blocking_timers=(MIN_OFF,), start_timers=(MIN_ON,))
    if to_mode == OFF:
        return Transition(to_mode, blocking_timers=(MIN_ON,), start_timers=(MIN_OFF,))
    return Transition(to_mode)
