"""Checks an instruction against a control space and its state."""

from .control_space import Actuator, ControlSpace, RunningMode, State
from .messages import Cause, Instruction

# A requested power may be this far outside what a mode can do.
_POWER_TOLERANCE_W = 1.0


def resolve(space: ControlSpace, state: State, instruction: Instruction) -> Instruction | Cause:
    """Fill in the running mode that a power stands for."""
    actuator = next((item for item in space.actuators if item.id == instruction.actuator), None)
    if actuator is None:
        return Cause.UNKNOWN_ACTUATOR
    modes = [mode for mode in actuator.modes if instruction.mode in (None, mode.id)]
    if not modes:
        return Cause.UNKNOWN_MODE
    for mode in modes:
        if instruction.power_w is None or _can_run_at(mode, state, instruction.power_w):
            return instruction._replace(mode=mode.id)
    return Cause.POWER_OUT_OF_RANGE


def _can_run_at(mode: RunningMode, state: State, power_w: float) -> bool:
    full_w = mode.function.at(state.fill_level or 0.0).power_w
    low_w, high_w = sorted((full_w, full_w if mode.least_power_w is None else mode.least_power_w))
    return low_w - _POWER_TOLERANCE_W <= power_w <= high_w + _POWER_TOLERANCE_W


def obstacle(state: State, mode: RunningMode) -> Cause | None:
    """What keeps a mode from running in this state."""
    if cause := state.impossible.get(mode.id):
        return Cause(cause)
    if state.fill_level is None:
        return None
    function = mode.function
    rate = function.at(state.fill_level).filling_rate
    if (rate > 0 and state.fill_level >= function.bounds[-1]) or (
        rate < 0 and state.fill_level <= function.bounds[0]
    ):
        # A freezer is full at its lowest level, so full goes by whether the mode consumes.
        consumes = function.at(state.fill_level).power_w > 0
        return Cause.BUFFER_FULL if consumes else Cause.BUFFER_EMPTY
    return None


def blocked_until_s(
    actuator: Actuator, from_mode: str, to_mode: str, timers_end_s: dict[str, float]
) -> float:
    """When a transition is free again. One that does not exist never is."""
    if from_mode == to_mode:
        return float("-inf")
    transition = actuator.transition(from_mode, to_mode)
    if transition is None:
        return float("inf")
    ends_s = (timers_end_s[timer] for timer in transition.blocking_timers if timer in timers_end_s)
    return max(ends_s, default=float("-inf"))


def started_timers(
    actuator: Actuator, from_mode: str, to_mode: str, now_s: float
) -> dict[str, float]:
    """The timers that a transition starts, with their ends."""
    transition = actuator.transition(from_mode, to_mode)
    started = transition.start_timers if transition else ()
    return {timer.id: now_s + timer.duration_s for timer in actuator.timers if timer.id in started}


def reachable(actuator: Actuator, state: State, now_s: float) -> list[RunningMode]:
    """The modes that the device may be in next."""
    present, ends_s = state.modes[actuator.id], dict(state.timers_end_s.get(actuator.id, {}))
    return [
        mode
        for mode in actuator.modes
        if blocked_until_s(actuator, present, mode.id, ends_s) <= now_s
        and not obstacle(state, mode)
    ]


def sequence_obstacle(
    space: ControlSpace, state: State, instructions: tuple[Instruction, ...], now_s: float
) -> Cause | None:
    """Walk through resolved instructions. The fill level is known only for those due now."""
    for actuator in space.actuators:
        present, ends_s = state.modes[actuator.id], dict(state.timers_end_s.get(actuator.id, {}))
        for start_s, mode_id, _, actuator_id in instructions:
            mode = actuator.mode(mode_id or "") if actuator_id == actuator.id else None
            if mode is None:
                continue
            if (start_s <= now_s or space.run) and (cause := obstacle(state, mode)):
                return cause
            if blocked_until_s(actuator, present, mode.id, ends_s) > start_s:
                return Cause.TRANSITION_BLOCKED
            runs = space.run and mode.id != present and mode.function.at(0).power_w > 0
            if runs and space.run and start_s + space.run.duration_s > (state.end_before_s or 0):
                return Cause.DEADLINE_MISSED
            ends_s |= started_timers(actuator, present, mode.id, start_s)
            present = mode.id
    return None
