"""The steps of a switch between one and three phases: stop, switch, pause, start again."""

from math import inf
from typing import Any

from ..config import ChargePointConfig

# The contactor is given this long after the command.
_SWITCH_S = 4.0
# After the pause, the charge resumes with no on-delay for this long.
_RESUME_S = 30.0
_RETRIES = 2


class PhaseSwitch:
    def __init__(self, position: int) -> None:
        self.position = position
        self.target: int | None = None
        self.switched_at_s = -inf
        self.retries_left = 0
        self.failed = False
        self._ready_at_s = -inf

    def begin(self, target: int) -> None:
        self.retries_left = _RETRIES if target != self.position else self.retries_left - 1
        self.target = target

    def complete(self, now_s: float, stopped_at_s: float, config: ChargePointConfig) -> None:
        """Note that the command goes out. The car must have stopped drawing."""
        self.position, self.target = self.target or self.position, None
        self.switched_at_s = now_s
        self._ready_at_s = max(now_s + _SWITCH_S, stopped_at_s + config.phase_pause_s)

    def is_busy(self, now_s: float) -> bool:
        return self.target is not None or self.switched_at_s <= now_s < self._ready_at_s

    def is_resuming(self, now_s: float) -> bool:
        return self._ready_at_s <= now_s < self._ready_at_s + _RESUME_S

    def note_start(self) -> None:
        self._ready_at_s = -inf

    def is_locked(self, now_s: float, config: ChargePointConfig) -> bool:
        return 0 <= now_s - self.switched_at_s < config.phase_lockout_s

    def snapshot(self) -> dict[str, Any]:
        times_s = {"switched_at_s": self.switched_at_s, "ready_at_s": self._ready_at_s}
        return {"position": self.position} | {
            key: at_s for key, at_s in times_s.items() if at_s > -inf
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.position = state["position"]
        self.switched_at_s = state.get("switched_at_s", -inf)
        self._ready_at_s = state.get("ready_at_s", -inf)
