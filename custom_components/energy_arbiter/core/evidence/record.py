"""One actuator's record. A command is a wish until it shows.

wanted -> sent (numbered) -> accepted -> confirmed, by read-back or by a meter
               failed or overdue: repeated        overridden by someone else
"""

from enum import StrEnum, auto
from math import inf

from ..decision import Fault

FIRST_RETRY_S = 10.0
LONGEST_RETRY_S = 900.0
# A driver gives up sooner than this, so a command with no result by then has gone through.
_RESULT_S = 45.0
# No device is called faulty sooner than this, as many are polled once a minute.
_LEAST_PATIENCE_S = 90.0


class Stage(StrEnum):
    WANTED = auto()
    SENT = auto()
    ACCEPTED = auto()
    CONFIRMED = auto()
    FAILED = auto()
    OVERRIDDEN = auto()


class Record[T]:
    """For a current, a phase switch, a battery's mode or one relay."""

    def __init__(self, reaction_s: float) -> None:
        # How long a command may take to show.
        self.reaction_s = reaction_s
        # None until there is a wish, or the device's own state has been adopted.
        self.wanted: T | None = None
        self.stage = Stage.WANTED
        # The read-back, if there is one.
        self.shown: T | None = None
        self.sent_at_s = -inf
        # In a row.
        self.failures = 0
        self._number: int | None = None
        self._repeats = 0
        # Earlier wishes, and since when each has been replaced. Infinite: that is not sure yet.
        self._replaced_at_s: dict[T, float] = {}
        # A meter's word on the present wish: it is met, it is not, or None.
        self._metered: bool | None = None
        # The read-back has changed to the present wish, so it is no longer catching up.
        self._has_caught_up = False
        self._unmet_since_s: float | None = None

    def adopt(self, value: T) -> None:
        """Carry on with what the device is doing."""
        self.wanted, self.stage, self._number = value, Stage.CONFIRMED, None
        self.failures = self._repeats = 0
        self._replaced_at_s, self._metered, self._unmet_since_s = {}, None, None

    def doubt(self) -> None:
        """The device may have lost its setting, so the wish has to go out again."""
        self.stage, self._number, self._metered = Stage.WANTED, None, None
        self._has_caught_up = False

    def want(self, value: T) -> None:
        """Take a new wish, which has yet to go out."""
        if value != self.wanted:
            self._repeats = 0
            self._replaced_at_s.pop(value, None)
            if self.wanted is not None:
                self._replaced_at_s[self.wanted] = inf
        self.wanted = value
        self.doubt()

    def send(self, now_s: float, value: T, number: int) -> None:
        if value != self.wanted:
            self.want(value)
        self._repeats += self.stage is not Stage.WANTED
        self.stage, self._number, self.sent_at_s = Stage.SENT, number, now_s
        if self._unmet_since_s is None:
            self._unmet_since_s = now_s

    def hear(self, now_s: float, number: int, *, succeeded: bool) -> None:
        """Take a driver's result. One for an earlier command changes nothing."""
        if number != self._number:
            return
        self._number = None
        if not succeeded:
            # Even if it reads back: a part of it has not been done.
            self.stage, self.failures = Stage.FAILED, self.failures + 1
            return
        self.failures = 0
        if self.stage is Stage.SENT:
            self._reach(now_s, Stage.ACCEPTED)

    def show(self, now_s: float, value: T | None) -> None:
        """Take this cycle's read-back, or None."""
        before, self.shown = self.shown, value
        if self._number is not None and now_s - self.sent_at_s >= _RESULT_S:
            self.hear(now_s, self._number, succeeded=True)
        if self._replaced_at_s:
            horizon_s = now_s - max(self.reaction_s, _RESULT_S)
            self._replaced_at_s = {k: s for k, s in self._replaced_at_s.items() if s > horizon_s}
        if value is None or self.stage in (Stage.WANTED, Stage.FAILED):
            return
        is_echo = value in self._replaced_at_s and not (self._has_caught_up and self._metered)
        if value != before and value == self.wanted:
            self._has_caught_up = True
        elif value != before:
            self._metered = self._metered and None
            if is_echo and before is not None:
                # It follows our commands, only late.
                self._unmet_since_s = now_s
        if value == self.wanted:
            if self._metered is not False:
                self._reach(now_s, Stage.CONFIRMED)
        elif self.stage is Stage.CONFIRMED and not self._metered:
            self.stage = Stage.ACCEPTED if is_echo else Stage.OVERRIDDEN
            self._unmet_since_s = now_s

    def confirm(self, now_s: float) -> None:
        """A meter has shown the wish, which counts for more than a read-back that is late."""
        if self.stage in (Stage.SENT, Stage.ACCEPTED, Stage.CONFIRMED):
            self._metered = True
            self._reach(now_s, Stage.CONFIRMED)

    def is_denied(self, now_s: float) -> bool:
        """The read-back has had more time than any late one needs, and shows something else."""
        return self.shown not in (None, self.wanted) and now_s - self.sent_at_s >= self._patience_s

    def withdraw_proof(self, now_s: float) -> None:
        """What a meter seemed to show was something else, so the read-back counts again."""
        self._metered = None
        if self.stage is Stage.CONFIRMED and self.is_unmet:
            self.stage, self._unmet_since_s = Stage.ACCEPTED, now_s

    def weigh(self, now_s: float, *, contradicted: bool) -> None:
        """Take a meter's word on whether the device does more than the wish allows."""
        if contradicted:
            self._metered = False
            if self.stage is Stage.CONFIRMED:
                self.stage = Stage.ACCEPTED
            if self._unmet_since_s is None:
                self._unmet_since_s = now_s
        elif self._metered is False:
            self._metered = None
        elif self.is_settled and now_s - self.sent_at_s >= self.reaction_s:
            self._unmet_since_s = None

    def _reach(self, now_s: float, stage: Stage) -> None:
        if self.stage is Stage.CONFIRMED:
            # A device that something else keeps resetting is not written to ever faster.
            if self._repeats and now_s - self.sent_at_s > 2 * self._back_off_s(self._repeats + 1):
                self._repeats = 0
            return
        self.stage = stage
        self._replaced_at_s = {key: min(at_s, now_s) for key, at_s in self._replaced_at_s.items()}
        if stage is Stage.CONFIRMED:
            self._unmet_since_s = None

    @property
    def is_settled(self) -> bool:
        """Nothing is left to send, as far as is known."""
        return self.stage in (Stage.ACCEPTED, Stage.CONFIRMED) and not self.is_unmet

    @property
    def is_contradicted(self) -> bool:
        return self._metered is False

    @property
    def is_unmet(self) -> bool:
        """The evidence speaks against the wish."""
        if self._metered is None:
            return self.shown is not None and self.shown != self.wanted
        return not self._metered

    def states(self, now_s: float, following_s: float) -> list[T]:
        """All that is not ruled out, for a device that goes on with an old wish for a while."""
        found = [] if self.wanted is None else [self.wanted]
        if self.shown is not None and not self._metered:
            if self.stage is Stage.FAILED and now_s - self.sent_at_s >= _RESULT_S:
                return [self.shown]
            found.append(self.shown)
        if self._replaced_at_s:
            found += (key for key, s in self._replaced_at_s.items() if now_s - s < following_s)
        return found

    def recent(self) -> list[T]:
        """Earlier wishes that may still arrive, or still read back."""
        return list(self._replaced_at_s)

    def is_due(self, now_s: float, longest_wait_s: float = LONGEST_RETRY_S) -> bool:
        """Whether the wish has to be sent, or sent again."""
        if self.stage is Stage.WANTED:
            return True
        if self.stage is Stage.FAILED:
            wait_s = min(self._back_off_s(self.failures), longest_wait_s)
        elif self._number is None and self.is_unmet:
            wait_s = min(self._back_off_s(self._repeats + 1), longest_wait_s)
            if self.stage is not Stage.OVERRIDDEN:
                wait_s = max(wait_s, self.reaction_s)
        else:
            return False
        return not 0 <= now_s - self.sent_at_s < wait_s

    def is_unproven(self, now_s: float) -> bool:
        """Nothing reads back, and the last command is old: anything may have happened since."""
        return self.shown is None and not 0 <= now_s - self.sent_at_s < min(
            self.reaction_s, _RESULT_S
        )

    def disobeys(self, now_s: float) -> bool:
        return bool(self.failures) or self._unmet_s(now_s) >= self.reaction_s

    def fault(self, now_s: float) -> Fault | None:
        if self.failures:
            return Fault.COMMAND_FAILED
        keeps_straying = self._repeats > 3 and self._unmet_s(now_s) >= self.reaction_s / 2
        is_overdue = self._unmet_s(now_s) >= self._patience_s
        return Fault.NOT_FOLLOWING if keeps_straying or is_overdue else None

    @property
    def _patience_s(self) -> float:
        return max(2 * self.reaction_s, _LEAST_PATIENCE_S)

    def _unmet_s(self, now_s: float) -> float:
        since_s = self._unmet_since_s
        return now_s - since_s if since_s is not None and self.is_unmet else -inf

    @staticmethod
    def _back_off_s(attempts: int) -> float:
        return min(FIRST_RETRY_S * 2.0 ** min(attempts - 1, 10), LONGEST_RETRY_S)
