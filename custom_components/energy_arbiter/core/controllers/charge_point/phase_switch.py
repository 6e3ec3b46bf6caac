"""The steps of a switch between one and three phases: stop, switch, pause, start again."""

from math import inf
from typing import Any

from ...config import ChargePointConfig
from ...decision import Fault
from ...evidence.record import Record, Stage
from ...moment import Moment
from ...stored import Stored, number, whole

# The contactor is given this long after the command.
_SWITCH_S = 4.0
# After the pause, the charge resumes with no on-delay for this long.
_RESUME_S = 30.0
_RETRIES = 2
_LONGEST_LOCKOUT_S = 3600.0
# A failed switch that is not tried again this long after its lock-out is no longer wanted.
_GIVEN_UP_S = 300.0


class PhaseSwitch:
    def __init__(self, config: ChargePointConfig) -> None:
        self.record = Record[int](config.reaction_s)
        self.record.adopt(config.phases)
        # The position that the car is being stopped for.
        self.target: int | None = None
        self.retries_left = 0
        # The most phases that are not ruled out.
        self.position = config.phases
        self._switched_at_s = self._ready_at_s = -inf
        self._misses = 0
        # Where it really is while switches are only pretended, if that is known.
        self._real_position: int | None = None
        self._awaits_word = self._awaits_measure = False

    def observe(self, now_s: float, shown: int | None, config: ChargePointConfig) -> bool:
        """Return whether someone else has moved it."""
        record = self.record
        record.show(now_s, shown)
        moved = record.stage is Stage.OVERRIDDEN and shown is not None
        if moved and shown:
            record.adopt(shown)
            self.retries_left = 0
        if self._awaits_word and (record.is_settled or record.fault(now_s)):
            self._awaits_word = False
            self._misses += not record.is_settled
            if shown and record.is_unmet and not record.failures:
                record.adopt(shown)
                self._awaits_measure = False
        self.position = max(record.states(now_s, 0.0))
        if record.failures and now_s - record.sent_at_s > self._lockout_s(config) + _GIVEN_UP_S:
            record.adopt(self.position)
        return moved

    def note_phases(self, in_use: int, *, is_telling: bool) -> None:
        """Take what the car is measured to use. A one-phase car cannot show three."""
        if self._awaits_measure and self.record.is_settled:
            self._awaits_measure = False
            is_right = (in_use > 1) == (self.position > 1)
            self._misses = 0 if is_right else self._misses + is_telling

    @property
    def fault(self) -> Fault | None:
        if self.record.failures:
            return Fault.COMMAND_FAILED
        return Fault.NOT_FOLLOWING if self._misses > _RETRIES else None

    def forget_car(self) -> None:
        self.retries_left, self.target, self._misses, self._awaits_word = 0, None, 0, False
        self.record.adopt(self.record.shown or self.position)

    def start_afresh(self, most_phases: int, *, is_pretending: bool) -> None:
        if not is_pretending:
            self.position = self._real_position or most_phases
        self._real_position = self.position if is_pretending else None
        self.forget_car()

    def begin(self, target: int) -> None:
        self.retries_left = _RETRIES if target != self.position else self.retries_left - 1
        self.target = target

    def complete(self, now_s: float, stopped_at_s: float, config: ChargePointConfig) -> None:
        """Note that the command has gone out. The car must have stopped drawing."""
        self.target, self._awaits_word, self._awaits_measure = None, True, True
        self._switched_at_s = now_s
        self._ready_at_s = max(now_s + _SWITCH_S, stopped_at_s + config.phase_pause_s)

    def is_busy(self, now_s: float) -> bool:
        pauses = self._switched_at_s <= now_s < self._ready_at_s
        return self.target is not None or self._awaits_word or pauses

    def is_resuming(self, now_s: float) -> bool:
        return self._ready_at_s <= now_s < self._ready_at_s + _RESUME_S

    def note_start(self) -> None:
        self._ready_at_s = -inf

    def is_locked(self, now_s: float, config: ChargePointConfig) -> bool:
        return 0 <= now_s - self._switched_at_s < self._lockout_s(config)

    def _lockout_s(self, config: ChargePointConfig) -> float:
        """Each try costs the car a pause, so one that keeps failing is rarely repeated."""
        return max(config.phase_lockout_s, _LONGEST_LOCKOUT_S if self._misses > _RETRIES else 0.0)

    def snapshot(self, now: Moment) -> dict[str, Any]:
        times_s = {"switched_at_s": self._switched_at_s, "ready_at_s": self._ready_at_s}
        return {"position": self.position} | {
            key: now.to_wall_s(at_s) for key, at_s in times_s.items() if at_s > -inf
        }

    def restore(self, now: Moment, stored: Stored, config: ChargePointConfig) -> None:
        self.position = 1 if stored.get("position", whole, config.phases) == 1 else config.phases
        self.record.adopt(self.position)
        switched_at_s, ready_at_s = (
            now.to_steady_s(stored.get(key, number, -inf))
            for key in ("switched_at_s", "ready_at_s")
        )
        self._switched_at_s = min(switched_at_s, now.now_s)
        self._ready_at_s = min(ready_at_s, now.now_s + max(config.phase_pause_s, _SWITCH_S))
