"""A battery's control space, built from its settings."""

from ...config import BatteryConfig, BatteryControl, BatteryMode
from ...flex.control_space import (
    ALLOCATION_DELAY_S,
    Actuator,
    Category,
    ControlSpace,
    FillLevelFunction,
    RunningMode,
    electric,
    freely_connected,
)
from ...flex.messages import MAIN


def running_modes(config: BatteryConfig) -> dict[str, RunningMode]:
    """All that it does, also where it cannot be told to."""
    capacity_wh = config.capacity_wh
    reserve_wh = capacity_wh * config.empty_percent / 100
    one_way = config.one_way_share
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
    return {item.id: item for item in modes}


def battery_space(config: BatteryConfig) -> ControlSpace:
    modes = running_modes(config).values()
    offered = freely_connected(*(item for item in modes if item.id in config.modes))
    return ControlSpace(
        Category.BUFFER,
        (Actuator(MAIN, offered),),
        ALLOCATION_DELAY_S,
        "energy",
        "Wh",
        FillLevelFunction((0.0, config.capacity_wh), (0.0,)),
    )


def sale_floor_wh(config: BatteryConfig) -> float | None:
    """Where a sale has to be stopped; None for one that runs until it stops by itself, empty."""
    percent = max(config.empty_percent, config.reserve_percent, config.first_until_percent)
    if percent <= config.empty_percent and config.control is not BatteryControl.SETPOINT:
        return None
    # With what it still gives until the stop takes effect.
    return config.capacity_wh * percent / 100 + config.max_discharge_w * config.reaction_s / 3600
