"""The control space of each kind of device, built from its settings."""

from functools import lru_cache

from ..config import BatteryConfig, BatteryControl, BatteryMode, LoadConfig
from ..flex.control_space import (
    Actuator,
    Category,
    ControlSpace,
    FillLevelFunction,
    RunningMode,
    Timer,
    Transition,
    electric,
    everywhere,
    freely_connected,
)
from ..flex.messages import MAIN
from ..flex.profiles import Commodity, Element, Profile, Uncertain

OFF, ON, CHARGE = "off", "on", "charge"
MIN_ON, MIN_OFF = "minimum_on", "minimum_off"
# An allocation can no longer be overruled this long before its start.
ALLOCATION_DELAY_S = 10.0

UNCONTROLLED = ControlSpace(Category.UNCONTROLLED)


@lru_cache(maxsize=256)
def charge_point_space(least_w: float, most_w: float) -> ControlSpace:
    modes = freely_connected(
        RunningMode(OFF, everywhere(electric(0.0))),
        RunningMode(CHARGE, everywhere(electric(most_w)), least_power_w=least_w),
    )
    return ControlSpace(Category.UNCONSTRAINED, (Actuator(MAIN, modes),), ALLOCATION_DELAY_S)


def battery_space(config: BatteryConfig) -> ControlSpace:
    capacity_wh = config.capacity_wh
    reserve_wh = capacity_wh * config.empty_percent / 100
    one_way = (config.round_trip_percent / 100) ** 0.5
    modulates = config.control is BatteryControl.SETPOINT

    def mode(
        mode: BatteryMode, power_w: float, stored_w: float, low_wh: float = 0.0
    ) -> RunningMode:
        function = FillLevelFunction((low_wh, capacity_wh), (electric(power_w, stored_w / 3600),))
        return RunningMode(mode, function, least_power_w=0.0 if modulates and power_w else None)

    charge_w, discharge_w = config.max_charge_w, -config.max_discharge_w
    # `hold` comes first, so that it is the mode that a power of 0 stands for.
    modes = (
        mode(BatteryMode.HOLD, 0.0, 0.0),
        mode(BatteryMode.NORMAL, 0.0, 0.0),
        mode(BatteryMode.CHARGE, charge_w, charge_w * one_way),
        mode(BatteryMode.DISCHARGE, discharge_w, discharge_w / one_way, reserve_wh),
    )
    offered = freely_connected(*(item for item in modes if item.id in config.modes))
    return ControlSpace(
        Category.BUFFER,
        (Actuator(MAIN, offered),),
        ALLOCATION_DELAY_S,
        "energy",
        "Wh",
        FillLevelFunction((0.0, capacity_wh), (0.0,)),
    )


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
