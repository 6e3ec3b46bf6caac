"""A device's resource manager: it publishes the control space and carries out allocations.

Its messages are read by people and automations, so their times are on the wall clock.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from math import inf
from typing import Any, NamedTuple, TypedDict

from ..moment import Moment
from ..stored import Stored, amount, flag, number, optional, text
from .control_space import Category, ControlSpace, State, check_state
from .feasibility import obstacle, resolve, sequence_obstacle
from .messages import (
    Allocation,
    AllocationRevoke,
    Cause,
    ControlSpaceRevoke,
    Instruction,
    Message,
    Registration,
    StateUpdate,
    Status,
    StatusUpdate,
    SystemDescription,
)

MAX_ALLOCATIONS = 20
# A due allocation outlasts this much trouble, such as a device that is late after a restart.
TROUBLE_GRACE_S = 60.0
_SET_CLOCK_S = 0.01
# A test's order ends by itself unless it is given again within this long.
_TRIAL_S = 30.0


class _Header(TypedDict):
    id: str
    resource_id: str
    at_s: float


@dataclass(slots=True)
class Booking:
    allocation: Allocation
    status: Status


class Order(NamedTuple):
    """The instruction in force."""

    mode: str
    power_w: float | None
    emergency: bool
    end_s: float


class ResourceManager:
    def __init__(self, resource_id: str) -> None:
        self.resource_id = resource_id
        self.registration: Registration | None = None
        self.description: SystemDescription | None = None
        self.update: StateUpdate | None = None
        self.bookings: list[Booking] = []
        self.order: Order | None = None
        # Bounded, for callers that never collect.
        self.outbox: deque[Message] = deque(maxlen=200)
        # What a commissioning test orders, which is not stored, and how old that is.
        self._trial: Callable[[], tuple[str, float | None]] | None = None
        self._trial_age_s = 0.0
        self._trial_order: Order | None = None
        self._sent = 0
        self._trouble_since_s: float | None = None
        self._offset_s: float | None = None

    def header(self, now_s: float) -> _Header:
        """The time keeps ids apart across restarts, with no need for chance."""
        self._sent += 1
        message_id = f"{self.resource_id}-{round(now_s * 1000):x}-{self._sent}"
        return {"id": message_id, "resource_id": self.resource_id, "at_s": now_s}

    def describe(self, now_s: float, space: ControlSpace, state: State) -> None:
        """Take the device's present self, and send what is new."""
        known = self.description.space if self.description else None
        if known is not space and known != space:
            if known is None or _registered(known) != _registered(space):
                self.registration = Registration(**self.header(now_s), space=space)
                self.outbox.append(self.registration)
            self.description = SystemDescription(
                **self.header(now_s), valid_from_s=now_s, space=space
            )
            self.outbox.append(self.description)
            self.update = None
        if self.update is None or (self.update.state is not state and self.update.state != state):
            check_state(space, state)
            self._send_state(now_s, state)

    def _send_state(self, now_s: float, state: State) -> None:
        self.update = StateUpdate(**self.header(now_s), valid_from_s=now_s, state=state)
        self.outbox.append(self.update)

    def lose_device(self, now_s: float) -> None:
        if self.update:
            self.outbox.append(ControlSpaceRevoke(**self.header(now_s)))
        self.description = self.update = None

    def allocate(self, allocation: Allocation, refusal: Cause | None = None) -> StatusUpdate:
        """Accept or reject an allocation. An instruction in the past starts now."""
        now_s = allocation.at_s
        checked = refusal or self._check(allocation)
        if isinstance(checked, Cause):
            return self._report(now_s, allocation, Status.REJECTED, checked)
        for booking in self._rivals(checked):
            self._end(now_s, booking, Status.REVOKED, Cause.OVERRULED)
        self.bookings.append(Booking(checked, Status.ACCEPTED))
        self.bookings.sort(key=lambda booking: booking.allocation.start_s)
        return self._report(now_s, checked, Status.ACCEPTED)

    def _check(self, allocation: Allocation) -> Allocation | Cause:
        if self.description is None or self.update is None:
            return Cause.DEVICE_UNAVAILABLE
        space, state, now_s = self.description.space, self.update.state, allocation.at_s
        if all(len(actuator.modes) < 2 for actuator in space.actuators):
            return Cause.NOT_CONTROLLABLE
        if allocation.update_id not in (None, self.update.id):
            return Cause.STALE_UPDATE
        instructions = []
        for instruction in sorted(allocation.instructions, key=lambda item: item.start_s):
            resolved = resolve(space, state, instruction)
            if isinstance(resolved, Cause):
                return resolved
            instructions.append(resolved._replace(start_s=max(resolved.start_s, now_s)))
        allocation = replace(allocation, instructions=tuple(instructions))
        if instructions[-1].start_s >= allocation.end_s:
            return Cause.ALREADY_OVER
        rivals = self._rivals(allocation)
        if any(booking.status is not Status.ACCEPTED for booking in rivals):
            return Cause.ALREADY_PROCESSING
        if len(self.bookings) - len(rivals) >= MAX_ALLOCATIONS:
            return Cause.TOO_MANY
        return sequence_obstacle(space, state, allocation.instructions, now_s) or allocation

    def _rivals(self, allocation: Allocation) -> list[Booking]:
        """An emergency and an ordinary allocation are no rivals: the ordinary one waits."""
        return [
            booking
            for booking in self.bookings
            if (other := booking.allocation).emergency == allocation.emergency
            and other.start_s < allocation.end_s
            and allocation.start_s < other.end_s
        ]

    def revoke_allocations(self, now_s: float) -> list[str]:
        revoked = [booking.allocation.id for booking in self.bookings]
        self.outbox.append(AllocationRevoke(**self.header(now_s)))
        for booking in list(self.bookings):
            self._end(now_s, booking, Status.REVOKED, Cause.REVOKED)
        self.order = None
        if self.update:
            self._send_state(now_s, self.update.state)
        return revoked

    def try_out(self, mode_and_power: Callable[[], tuple[str, float | None]]) -> None:
        """Order this for a commissioning test, unless an allocation is running.

        It is asked after each reading, as that may show a car to use more phases.
        """
        self._trial, self._trial_age_s = mode_and_power, 0.0

    def end_trial(self) -> None:
        self.order, self._trial = None if self.is_on_trial else self.order, None

    @property
    def has_trial(self) -> bool:
        return self._trial is not None

    @property
    def is_on_trial(self) -> bool:
        return self.order is not None and self.order is self._trial_order

    def yield_to_hand(self, now_s: float) -> None:
        """The owner's hand ends the allocation that is running, short of an emergency."""
        self.end_trial()
        for booking in list(self.bookings):
            if booking.status is Status.STARTED and not booking.allocation.emergency:
                self._end(now_s, booking, Status.ABORTED, Cause.SWITCHED_BY_HAND)

    def advance(self, now: Moment, trouble: Cause | None) -> None:
        """Move the allocations on, and set `order`."""
        self._advance_bookings(now, trouble)
        self._trial_age_s += now.elapsed_s
        if self._trial_age_s > _TRIAL_S:
            self._trial = None
        if self._trial and not self.order:
            self.order = self._trial_order = Order(*self._trial(), False, inf)

    def _advance_bookings(self, now: Moment, trouble: Cause | None) -> None:
        self.order = None
        self.note_clock(now)
        if not self.bookings:
            self._trouble_since_s = None
            return
        now_s = now.wall_s
        trouble = Cause.DEVICE_UNAVAILABLE if self.update is None else trouble
        if trouble is None or self.bookings[0].allocation.start_s > now_s:
            self._trouble_since_s = None
        elif self._trouble_since_s is None:
            self._trouble_since_s = now_s
        for booking in list(self.bookings):
            order = self._advance(now_s, booking, trouble)
            if order and not (self.order and self.order.emergency):
                self.order = order

    def note_clock(self, now: Moment) -> None:
        """When the wall clock is set, what has begun moves with it, and so lasts as asked."""
        offset_s, self._offset_s = self._offset_s, now.offset_s
        if offset_s is None or abs(step_s := now.offset_s - offset_s) < _SET_CLOCK_S:
            return
        before_s = now.now_s + offset_s
        for booking in self.bookings:
            if (allocation := booking.allocation).start_s <= before_s:
                moved = (i._replace(start_s=i.start_s + step_s) for i in allocation.instructions)
                booking.allocation = replace(allocation, instructions=tuple(moved))
        self.bookings.sort(key=lambda booking: booking.allocation.start_s)
        if self._trouble_since_s is not None:
            self._trouble_since_s += step_s

    def _advance(self, now_s: float, booking: Booking, trouble: Cause | None) -> Order | None:
        allocation, started = booking.allocation, booking.status is Status.STARTED
        due = allocation.start_s <= now_s
        if now_s >= allocation.end_s:
            if started:
                self._end(now_s, booking, Status.FINISHED, Cause.COMPLETED)
            else:
                self._end(now_s, booking, Status.ABORTED, trouble or Cause.ALREADY_OVER)
            return None
        since_s = self._trouble_since_s
        if due and since_s is not None and now_s - since_s >= TROUBLE_GRACE_S:
            self._end(now_s, booking, Status.ABORTED, trouble)
            return None
        if self.description is None or self.update is None:
            return None
        space = self.description.space
        if (
            booking.status is Status.ACCEPTED
            and allocation.start_s - space.allocation_delay_s <= now_s
        ):
            self._move(now_s, booking, Status.PROCESSING)
        return self._carry_out(now_s, booking, space, self.update.state) if due else None

    def _carry_out(
        self, now_s: float, booking: Booking, space: ControlSpace, state: State
    ) -> Order | None:
        allocation, started = booking.allocation, booking.status is Status.STARTED
        instruction = [item for item in allocation.instructions if item.start_s <= now_s][-1]
        mode = space.actuators[0].mode(instruction.mode or "")
        cause = Cause.UNKNOWN_MODE if mode is None else obstacle(state, mode)
        if mode and not cause:
            if not started:
                self._move(now_s, booking, Status.STARTED)
            return Order(mode.id, instruction.power_w, allocation.emergency, allocation.end_s)
        reached_its_end = cause in (Cause.BUFFER_FULL, Cause.BUFFER_EMPTY, Cause.NO_RUN_PENDING)
        if not (started and reached_its_end):
            self._end(now_s, booking, Status.ABORTED, cause)
        elif instruction is allocation.instructions[-1]:
            done = space.category is Category.TIME_SHIFTER
            self._end(now_s, booking, Status.FINISHED, Cause.COMPLETED if done else cause)
        return None

    def _move(self, now_s: float, booking: Booking, status: Status) -> None:
        booking.status = status
        self._report(now_s, booking.allocation, status)

    def _end(self, now_s: float, booking: Booking, status: Status, cause: Cause | None) -> None:
        self.bookings.remove(booking)
        self._report(now_s, booking.allocation, status, cause)

    def _report(
        self, now_s: float, allocation: Allocation, status: Status, cause: Cause | None = None
    ) -> StatusUpdate:
        header = self.header(now_s)
        update = StatusUpdate(**header, allocation_id=allocation.id, status=status, cause=cause)
        self.outbox.append(update)
        return update

    def snapshot(self) -> list[dict[str, Any]]:
        return [
            asdict(booking.allocation)
            | {
                "instructions": [item._asdict() for item in booking.allocation.instructions],
                "status": booking.status,
            }
            for booking in self.bookings
        ]

    def restore(self, stored: Stored, name: str) -> None:
        self.bookings = stored.each(name, _booking)


def _booking(stored: dict[str, Any]) -> Booking:
    instructions = tuple(
        Instruction(
            amount(item["start_s"]),
            text(item["mode"]),
            optional(number)(item["power_w"]),
            text(item["actuator"]),
        )
        for item in stored["instructions"]
    )
    allocation = Allocation(
        id=text(stored["id"]),
        resource_id=text(stored["resource_id"]),
        at_s=amount(stored["at_s"]),
        instructions=(instructions[0], *instructions[1:]),
        duration_s=optional(amount)(stored["duration_s"]),
        update_id=optional(text)(stored["update_id"]),
        emergency=flag(stored["emergency"]),
    )
    return Booking(allocation, Status(stored["status"]))


def _registered(space: ControlSpace) -> object:
    """What a registration tells. A change to any of it needs a new one."""
    actuators = [(actuator.id, actuator.commodities) for actuator in space.actuators]
    return space.category, space.allocation_delay_s, space.fill_level_unit, actuators
