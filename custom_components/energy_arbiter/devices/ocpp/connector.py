"""What one connector has said of its car, its transaction and its meter."""

from collections import deque
from enum import StrEnum
from math import inf
from typing import NamedTuple

from .values import Measured

# A status from before a transaction may still arrive this long after its start.
_CROSSING_S = 10.0
# A car is on its way up for this long after its start.
_RISE_S = 10.0
# Whoever has ended a charge in one of these ways does not want it started again.
_ENDED_ON_PURPOSE = ("Local", "DeAuthorized", "EmergencyStop", "UnlockCommand")


class Status(StrEnum):
    AVAILABLE = "Available"
    PREPARING = "Preparing"
    CHARGING = "Charging"
    PAUSED = "SuspendedEVSE"
    CAR_RESTS = "SuspendedEV"
    FINISHING = "Finishing"
    RESERVED = "Reserved"
    UNAVAILABLE = "Unavailable"
    FAULTED = "Faulted"


IN_TRANSACTION = (Status.CHARGING, Status.PAUSED, Status.CAR_RESTS)


class Transaction(NamedTuple):
    id: int
    tag: str | None = None
    # On our steady clock, as the others may be set. Not known of one that was under way.
    started_at_s: float | None = None
    is_refused: bool = False


class Connector:
    def __init__(self) -> None:
        self.status: Status | None = None
        # The one before its connection was lost, while it has told no other.
        self.last_status: Status | None = None
        self.error = ""
        # What our profiles have left in it: the position of its phase switch, and a default.
        self.phases: int | None = None
        self.has_default = False
        # The last limit of a transaction that it has taken, and when that ends.
        self.limit = (0.0, -inf)
        self.transaction: Transaction | None = None
        self.measured = Measured()
        self.status_at_s = self.measured_at_s = self.waits_since_s = -inf
        self.rises_until_s = -inf
        self.has_meter = self.was_ended = False
        self._started_at_s = -inf
        # One that only a status has ended. After a boot, it may go on.
        self._presumed_over: Transaction | None = None
        self._stopped: deque[int] = deque(maxlen=8)

    @property
    def is_in_transaction(self) -> bool:
        """Its id may not be known."""
        return self.transaction is not None or self.status in IN_TRANSACTION

    @property
    def position(self) -> int | None:
        """Of a charge that was under way on one phase, the switch is best taken to be at one."""
        in_use = self.measured.phases_in_use if self.status is Status.CHARGING else 0
        if in_use > 1 and self.measured_at_s >= self.status_at_s:
            return 3
        return self.phases or (1 if in_use == 1 else None)

    def is_latest(self, transaction_id: int | None) -> bool:
        """A status may have ended it before its stop has come."""
        if self.transaction:
            return self.transaction.id == transaction_id
        return bool(self._stopped) and self._stopped[-1] == transaction_id

    def presume_status(self, now_s: float) -> None:
        """One that cannot be asked tells its status only when that changes."""
        if self.status is None and self.last_status:
            has_begun = self.transaction and self.last_status not in IN_TRANSACTION
            self.note_status(now_s, Status.CAR_RESTS if has_begun else self.last_status, self.error)

    def forget_readings(self) -> None:
        self.status, self.measured, self.measured_at_s = None, Measured(), -inf

    def note_status(self, now_s: float, status: Status, error: str) -> None:
        if status is not self.status:
            self.status_at_s = self.waits_since_s = now_s
            self.rises_until_s = now_s + _RISE_S if self.status else -inf
        # Some go on preparing in a transaction, until they may offer a current.
        is_back = status is Status.PREPARING and self.last_status is not status
        is_over = is_back or status is Status.FINISHING
        self.status, self.last_status, self.error = status, status, error
        # Its stop may have been lost.
        if status is Status.AVAILABLE or (is_over and now_s - self._started_at_s > _CROSSING_S):
            self._presumed_over = self.transaction or self._presumed_over
            self._end(now_s)
        self.was_ended &= status is not Status.AVAILABLE

    def start(self, now_s: float, transaction: Transaction) -> None:
        self.transaction, self._started_at_s, self.was_ended = transaction, now_s, False

    def stop(self, now_s: float, reason: str) -> None:
        self._end(now_s)
        self._presumed_over = None
        self.was_ended = reason in _ENDED_ON_PURPOSE and self.status is not Status.AVAILABLE

    def _end(self, now_s: float) -> None:
        self.phases, self.limit = self.phases if self.has_default else None, (0.0, -inf)
        if self.transaction:
            self._stopped.append(self.transaction.id)
            self.transaction, self.waits_since_s = None, now_s
            self.measured, self.measured_at_s = Measured(), -inf

    def note_values(self, now_s: float, values: Measured, transaction_id: int | None) -> None:
        """They name the transaction, which may have begun under another central system."""
        resumed = self._presumed_over
        is_open = self.status in IN_TRANSACTION and not self.transaction
        if resumed and resumed.id == transaction_id and is_open and resumed.id in self._stopped:
            self._stopped.remove(resumed.id)
            self.transaction, self._presumed_over = resumed, None
        if transaction_id in self._stopped:
            return
        known = self.transaction
        is_news = (
            transaction_id and transaction_id > 0 and (not known or known.id != transaction_id)
        )
        if transaction_id and is_news and self.status in IN_TRANSACTION:
            # Some give it an id of their own, in place of ours.
            tag, is_refused = (known.tag, known.is_refused) if known else (None, False)
            self.transaction = Transaction(transaction_id, tag, is_refused=is_refused)
        given = {key: item for key, item in values._asdict().items() if item not in (None, ())}
        if self.measured.has_draw and not values.has_draw:
            # Such as those that go by the clock, which have a list of their own.
            self.measured = self.measured._replace(**given)
        elif given:
            self.measured, self.measured_at_s = values, now_s
            self.has_meter |= values.has_draw
